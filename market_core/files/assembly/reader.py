"""Read the files into a draft of the market. This is the slow part of reading."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from market_core.files.actuals.by_buyer import Figures
from market_core.files.assembly.advertisers import Roster, make_roster, pooled, unlike_totals
from market_core.files.assembly.auctions import likely_attributes
from market_core.files.assembly.bids import REPEATS, BidLog, read_bids
from market_core.files.assembly.budgets.file import BudgetFile
from market_core.files.assembly.budgets.sources import (
    Budgets,
    GivenBudgets,
    budget_names,
    open_budgets,
    read_budgets,
    with_stated_options,
)
from market_core.files.assembly.budgets.totals import Schedule
from market_core.files.assembly.calendar import Calendar, LogDays
from market_core.files.assembly.counts import with_counts
from market_core.files.cells import repeats
from market_core.files.cells.columns import CLUSTER_PERIODS, LogColumns
from market_core.files.cells.describe import describe_columns
from market_core.files.cells.statuses import report_statuses
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import is_total, role_of
from market_core.files.formats import containers
from market_core.files.formats.containers import Wanted
from market_core.files.formats.folders import folder_cells, is_aside, note_skipped
from market_core.files.formats.shards import load_files, read_shards
from market_core.files.formats.tables import data_rows, load, read_table
from market_core.files.limits import within_memory
from market_core.files.notes import ReadingNotes
from market_core.files.options import BidSource, ReadingOptions, Source, named_columns
from market_core.files.remote import fetched
from market_core.market import TIME


@dataclass(frozen=True)
class Draft:
    """The files as they were read, before the budgets are checked against the bidders.

    Budgets may still be missing, or may not match the bidders' names.
    """

    bids: BidLog
    roster: Roster
    notes: ReadingNotes
    may_be_transposed: bool
    figures: Figures
    days: LogDays | None
    schedule: Schedule | None
    time_zone: str | None
    options: ReadingOptions


@within_memory()
def read_files(
    bids: BidSource,
    budgets: Budgets,
    counts: Source | None,
    options: ReadingOptions,
    notes: ReadingNotes,
) -> Draft:
    with fetched(bids) as local_bids, fetched(budgets) as local_budgets:
        table, given = _open(local_bids, local_budgets, options, notes)
    options = with_stated_options(options, given)
    table, plan = understand(
        table, options, set(budget_names(given)), notes, wants_budgets=not given
    )
    if "attribute_columns" not in options:
        plan.attributes = notes.taken["attribute_columns"] = likely_attributes(table, plan)
    plan.note(options, notes)
    log = read_bids(table, plan, options, notes)
    if is_log_in_utc(log.calendar, plan, notes):
        again = ReadingNotes(taken=dict(notes.taken), decimals=notes.decimals)
        log = read_bids(table, replace(plan, is_utc=True), options, again)
    report_statuses(named_columns(options, "keep_statuses"), notes)
    options = options | {"time_zone": plan.time_zone}
    totals, days = read_budgets(
        given,
        [] if log.budgets is None else [log.budgets],
        budgets_origin(plan, table.name),
        given.names if given and not log.is_named else log.bidders,
        log.calendar,
        log.logged if counts is None else None,
        options,
        notes,
    )
    if not log.is_named and isinstance(totals.amounts, dict):
        log = _named_in_order(
            log, [own for own in totals.amounts if not is_total(own)], totals.origin, notes
        )
    spellings = dict.fromkeys(log.advertisers, table.name)
    not_sums = unlike_totals(log.values, log.advertisers)
    roster = make_roster(spellings, log.bidders, not_sums, totals, table.name, notes)
    log = log.of_advertisers(list(roster.bidders), roster.places_of(log.advertisers), notes)
    roster = pooled(roster, totals.pool_of, notes)
    log = log.of_advertisers(
        list(roster.bidders), roster.places_of(log.advertisers), ReadingNotes()
    )
    logged, notes.offered["throttled"] = log.logged, list(roster.bidders)
    if counts is not None:
        # The log's prices are then for one of many auctions.
        logged = logged and logged._replace(sums=logged.sums.drop(columns="spend", errors="ignore"))
        of_counts = Wanted("count", None, None)
        with fetched(counts) as local:
            table = read_table(load(local, of_counts), of_counts, options, notes)
        log = with_counts(log, table, options, notes)
    notes.sum_up({REPEATS: plan.repeats_hint})
    is_said = "layout" in options or role_of(plan.column("auction") or "") == "auction"
    may_be_transposed = plan.layout == "wide" and not is_said and plan.roles.keys() <= {"auction"}
    return Draft(
        _with_dates(_in_time_order(log, notes), days, options),
        roster,
        notes,
        may_be_transposed,
        Figures(totals.reported, logged, totals.pool_of),
        days,
        totals.schedule,
        plan.time_zone,
        options,
    )


def _open(
    bids: BidSource, budgets: Budgets, options: ReadingOptions, notes: ReadingNotes
) -> tuple[Table, BudgetFile | GivenBudgets | None]:
    of_bids = Wanted("bid", "sheet", options.get("sheet"))
    of_budgets = Wanted("budget", "budget_sheet", options.get("budget_sheet"))
    files, given = load_files(bids, budgets, of_bids), open_budgets(budgets, options, notes)
    shards = files if len(files) != 1 or folder_cells(files[0][0]) else []
    if not shards and isinstance(files[0][1], bytes):
        shards = containers.shards_in(*files[0], of_bids)
    inside = [own for own in shards if "budget" in PurePosixPath(own[0]).name.lower()]
    if given is None and len(inside) == 1:
        given = BudgetFile(read_table(inside[0], of_budgets, options, notes), options, notes)
    names = set(budget_names(given))
    if shards:
        note_skipped(bids, [name for name, _ in shards], notes)
        table = read_shards([own for own in shards if not is_aside(own[0])], options, notes, names)
    else:
        note_skipped(bids, [], notes)
        table = read_table(files[0], of_bids, options, notes, names)
    notes.preview, notes.columns = table.preview(), list(table.columns)
    notes.offered["cluster_column"] = list(dict.fromkeys([*table.columns, *CLUSTER_PERIODS]))
    if given is None and _holds_budgets(options, notes):
        given = BudgetFile(read_table(files[0], of_budgets, options, notes), options, notes)
    return table, given


def understand(
    table: Table,
    options: ReadingOptions,
    names: Collection[str],
    notes: ReadingNotes,
    *,
    wants_budgets: bool,
) -> tuple[Table, LogColumns]:
    """Return the table without rows that are not data, and what each of its columns means."""
    plan = describe_columns(table, options, names, notes, wants_budgets=wants_budgets)
    table = data_rows(table, plan, notes)
    if (
        plan.layout == "long"
        and repeats.has_other_columns(plan)
        and (ids := repeats.repeated_ids(table, plan))
    ):
        plan = repeats.widened(
            plan, repeats.sample_of(table, plan, ids), "auction_column" not in options
        )
    return table, plan


def is_log_in_utc(calendar: Calendar | None, plan: LogColumns, notes: ReadingNotes) -> bool:
    """Whether the log's times, which name no zone, should be read again as UTC.

    Such times are taken to be in the account's zone, unless they make whole days only as UTC.
    """
    if plan.time_zone:
        notes.taken["time_zone"] = plan.time_zone
    if calendar is None or plan.time_zone is None or calendar.is_zoned or plan.is_utc:
        return False
    if notes.taken.get("day_share_column") or not calendar.seems_to_be_utc(plan.time_zone):
        notes.facts.append(
            f"The log's times name no zone, and were taken to be in {plan.time_zone} already. If "
            "they are in UTC, say so in their header, as in 'timestamp_utc'."
        )
        return False
    notes.doubts.append(
        f"The log's times name no zone. They were taken to be in UTC, because only then do they "
        f"make whole days in {plan.time_zone}. If they are local times, write them with their "
        "offset from UTC."
    )
    return True


def budgets_origin(plan: LogColumns, log_name: str) -> str:
    return f"column {plan.column('budget')!r} of {log_name}"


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


def _with_dates(log: BidLog, days: LogDays | None, options: ReadingOptions) -> BidLog:
    """Convert the sorted auctions' attribute "time" to the account's time zone."""
    if days is None or log.auctions.dates is None:
        return log
    dates, attributes = days.within(pd.Series(log.auctions.dates)), log.auctions.attributes
    if attributes is not None and TIME in attributes:
        is_wanted = attributes[TIME].dtype.kind == "M"  # and not a time step
    else:
        is_wanted = options.get("time_column") != "" and log.has_sure_dates
    log = replace(log, auctions=replace(log.auctions, dates=dates.to_numpy()))
    return replace(log, auctions=log.auctions.dated()) if is_wanted and not dates.hasnans else log


def _in_time_order(log: BidLog, notes: ReadingNotes) -> BidLog:
    attributes = log.auctions.attributes
    if attributes is None or TIME not in attributes or attributes[TIME].is_monotonic_increasing:
        return log
    notes.facts.append("Auctions were sorted by time.")
    return log.of_auctions(np.argsort(attributes[TIME].array, kind="stable"))
