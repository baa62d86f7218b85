"""From files to a draft of the market. This is the slow part of reading."""

from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from market_core.files.assembly.advertisers import Roster, make_roster, unlike_totals
from market_core.files.assembly.bids import BidLog, read_bids
from market_core.files.assembly.budgets import BudgetFile, Budgets, budget_names, open_budgets
from market_core.files.assembly.counts import with_counts
from market_core.files.cells.columns import describe_columns
from market_core.files.cells.vocabulary import is_total
from market_core.files.formats import containers
from market_core.files.formats.containers import Wanted
from market_core.files.formats.tables import read_table
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, Source
from market_core.market import TIME


@dataclass(frozen=True)
class Draft:
    """Bids that were understood, with budgets that may be missing or not match them yet."""

    bids: BidLog
    roster: Roster
    notes: ReadingNotes
    may_be_transposed: bool


def read_files(
    bids: Source,
    budgets: Budgets,
    counts: Source | None,
    options: ReadingOptions,
    notes: ReadingNotes,
) -> Draft:
    of_bids = Wanted("bid", "sheet", options.get("sheet"))
    file = containers.load(bids, of_bids)
    given = open_budgets(budgets, options, notes)
    table = read_table(file, of_bids, options, notes, set(budget_names(given)))
    notes.preview, notes.columns = table.preview(), list(table.columns)
    if given is None and _holds_budgets(options, notes):
        of_budgets = Wanted("budget", "budget_sheet", options.get("budget_sheet"))
        given = BudgetFile(read_table(file, of_budgets, options, notes), options, notes)
    del file  # as large as the log
    plan = describe_columns(
        table, options, set(budget_names(given)), notes, wants_budgets=not given
    )
    log = read_bids(table, plan, options, notes)
    amounts = given.read(log.advertisers) if given else log.budgets
    origin = given.origin if given else f"column {plan.column('budget')!r} of {table.name}"
    if not log.is_named and isinstance(amounts, dict):
        log = _named_in_order(log, [name for name in amounts if not is_total(name)], origin, notes)
    spellings, not_sums = (
        dict.fromkeys(log.advertisers, table.name),
        unlike_totals(log.values, log.advertisers),
    )
    roster = make_roster(spellings, not_sums, amounts, origin, table.name, notes)
    place = {name: at for at, name in enumerate(roster.bidders)}
    places = [place.get(roster.bidder_of.get(name, ""), -1) for name in log.advertisers]
    log = log.of_advertisers(list(place), places, notes)
    if counts is not None:
        of_counts = Wanted("count", None, None)
        counts_table = read_table(containers.load(counts, of_counts), of_counts, options, notes)
        log = with_counts(log, counts_table, options, notes)
    notes.sum_up()
    may_be_transposed = "layout" not in options and plan.layout == "wide" and not plan.roles
    return Draft(_in_time_order(log, notes), roster, notes, may_be_transposed)


def _holds_budgets(options: ReadingOptions, notes: ReadingNotes) -> bool:
    """Whether the bids' workbook or archive has a budgets table as well."""
    taken = options.get("sheet") or notes.taken.get("sheet")
    others = [part for part in notes.offered.get("sheet", []) if part != taken]
    is_named = any("budget" in PurePosixPath(part).name.lower() for part in others)
    if others:
        notes.offered["budget_sheet"] = others
    return is_named or options.get("budget_sheet") is not None


def _named_in_order(log: BidLog, names: list[str], origin: str, notes: ReadingNotes) -> BidLog:
    if len(names) != len(log.advertisers) or set(names) == set(log.advertisers):
        return log
    notes.doubts.append(
        f"The bids file names no advertisers, so they were named in the order of {origin}."
    )
    return replace(log, advertisers=names)


def _in_time_order(log: BidLog, notes: ReadingNotes) -> BidLog:
    attributes = log.auctions.attributes
    if attributes is None or TIME not in attributes or attributes[TIME].is_monotonic_increasing:
        return log
    notes.facts.append("Auctions were sorted by time.")
    return log.of_auctions(np.argsort(attributes[TIME].array, kind="stable"))
