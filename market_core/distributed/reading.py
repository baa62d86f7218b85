"""Read a long log, from files or a Dask DataFrame, onto the workers of a cluster."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from market_core.common.errors import InputError, counted, name_some
from market_core.distributed.cluster import ready
from market_core.distributed.fragments import day_numbers
from market_core.distributed.parts import OnCluster, Passes, PassProgress
from market_core.distributed.scan import Scan, Scanner, with_days
from market_core.distributed.sources import chunks_from, first_table
from market_core.equilibrium.passes.partitioned import PartitionedMarket
from market_core.equilibrium.passes.parts import summed
from market_core.files.actuals.by_buyer import Figures
from market_core.files.actuals.logged import Logged
from market_core.files.api import warn_of
from market_core.files.assembly.advertisers import final_budgets, make_roster, pooled
from market_core.files.assembly.bids import REPEATS, read_bids
from market_core.files.assembly.budgets.sources import (
    Budgets,
    budget_names,
    open_budgets,
    read_budgets,
    with_stated_options,
)
from market_core.files.assembly.calendar import Calendar
from market_core.files.assembly.days import Caps, caps_by_day, undated_error, warn_of_overspend
from market_core.files.assembly.log import conclude, note_throttled, require_bids
from market_core.files.assembly.reader import budgets_origin, is_log_in_utc, understand
from market_core.files.cells import repeats
from market_core.files.cells.labels import places
from market_core.files.cells.numbers import note_currency
from market_core.files.cells.statuses import report_statuses
from market_core.files.cells.times.parsing import day_comes_first
from market_core.files.cells.vocabulary import is_total
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, checked, named_columns
from market_core.market.accounts import checked_accounts
from market_core.market.actuals import AuctionRules
from market_core.market.amounts import ONE_SLOT, checked_budgets, checked_slots, checked_targets
from market_core.market.model import Model
from market_core.market.throttling import checked_throttled, detected_throttled

MOST_DOUBTS = 10
IN_MEMORY_ONLY = ("layout", "attribute_columns", "sheet", "counts")
NO_SCORES = "Quality scores need every auction in memory."


def read_partitioned(
    bids: Any,
    budgets: Budgets,
    client: Any = None,
    *,
    progress: PassProgress | None = None,
    **options: Unpack[ReadingOptions],
) -> PartitionedMarket:
    """Read a log that need not fit in memory onto the workers of a Dask cluster.

    Parameters
    ----------
    bids : folder, pattern, list of paths or Dask DataFrame
        The log, with a row for each bid, in any format that `read_market` takes. The bids of one
        auction may be spread over several files.
    budgets : path, binary file or mapping
        The advertisers' budgets, as for `read_market`. They set the order of the buyers.
    client : distributed.Client, optional
        The client of the cluster that will hold the log. By default it is Dask's current client.
    progress : callable, optional
        A function that is called with (title, done, total) during this pass over the log, and
        during later ones.
    **options
        The reading options of `read_market`. What they leave open is guessed from the first file.

    Returns
    -------
    PartitionedMarket
        A market whose auctions stay on the workers, ready for `solve`.

    Examples
    --------
    >>> market = mc.read_partitioned("bids*.csv", "budgets.csv", client)
    >>> mc.solve(market).paced
    array([ True,  True, False])
    """
    market, notes = read_partitioned_log(bids, budgets, client, progress, options)
    warn_of(notes.doubts)
    return market


def read_partitioned_log(
    bids: Any,
    budgets: Budgets,
    client: Any,
    progress: PassProgress | None,
    chosen: Mapping[str, Any],
) -> tuple[PartitionedMarket, ReadingNotes]:
    """Read a log as `read_partitioned` does, and return the market with the reader's notes.

    This takes the steps of ``read_files`` and ``make_log``, with the bids read on the workers.
    """
    if refused := [name for name in IN_MEMORY_ONLY if chosen.get(name)]:
        raise InputError(
            "A log that is read on Dask must have one row per bid, and cannot take the option "
            f"{name_some(refused)}. Leave it out, or read the log without Dask."
        )
    options, notes = checked({**chosen, "layout": "long"}), ReadingNotes()
    passes, given = Passes(ready(client), progress), open_budgets(budgets, options, notes)
    options = with_stated_options(options, given)
    (log_name, chunks), names = chunks_from(bids, budgets, notes), budget_names(given)
    table = first_table(passes.client, chunks, options, notes, set(names))
    table, plan = understand(table, options, set(names), notes, wants_budgets=not given)
    if named_columns(options, "quality_score_column"):
        raise InputError(f"{NO_SCORES} Read the log, or a sample of it, without Dask.")
    plan.rest += plan.roles.pop("quality_score", ())
    read_bids(
        table,
        plan,
        options,
        first := ReadingNotes(taken=dict(notes.taken), decimals=notes.decimals),
    )
    plan.decimal = first.taken.get("decimal", plan.decimal)
    plan.is_cpm_per_thousand = first.taken.get("is_cpm_per_thousand")
    text = checked({name: notes.taken.get(name) for name in ("header_row", "delimiter")})
    log = _Log(passes, chunks, Scanner(options | text, plan, tuple(table.columns), (), ()))
    del table
    scan = log.settled(names)
    if is_log_in_utc(_calendar(scan), log.scanner.plan, notes):
        scan = log.in_utc()
    plan, share = log.scanner.plan, options.get("sampled_share", 1.0)
    plan.note(options, notes)
    notes.facts += first.facts
    for found in scan.in_chunks:
        notes.statuses.update(found.notes.statuses)
    report_statuses(named_columns(options, "keep_statuses"), notes)

    spellings: dict[str, str] = {}
    for found in scan.in_chunks:
        spellings |= {name: file for name, file in found.spellings.items() if name not in spellings}
    for found in scan.in_chunks:  # the currency says whether budgets can be in cents
        for sign, place in found.notes.currencies.items():
            note_currency(sign, place, notes)
    bidders, not_sums = set[str]().union(*(found.bidders for found in scan.in_chunks)), set[str]()
    if any(map(is_total, spellings)):
        not_sums = not_sums.union(*(part.not_sums for part in log.scan(list(spellings)).in_parts))
    totals, days = read_budgets(
        given,
        [found.budgets for found in scan.in_chunks if found.budgets is not None],
        budgets_origin(plan, log_name),
        bidders,
        _calendar(scan),
        _logged(scan),
        options | {"time_zone": plan.time_zone},
        notes,
    )
    members = make_roster(spellings, bidders, not_sums, totals, log_name, notes)
    roster = pooled(members, totals.pool_of, notes)
    by_name = final_budgets(roster, Model.FPPE, share, notes)
    buyers, advertisers = tuple(roster.budgets or ()), list(members.budgets or ())
    is_as_named = [*places(advertisers, names), len(names)] == list(range(len(advertisers) + 1))
    buyer_of = places([roster.bidder_of[name] for name in advertisers], buyers)
    scan = log.settled(names if is_as_named else advertisers, buyer_of)
    if faults := [part.fault for part in scan.in_parts if part.fault]:
        raise InputError(faults[0])
    sums = summed([part.sums for part in scan.in_parts])
    require_bids(sums.n_values, log_name)
    figures = Figures(totals.reported, _logged(scan), totals.pool_of)
    _gather_notes(scan, notes)
    caps = Caps(np.array([by_name[name] for name in buyers]), None)
    if totals.schedule and days:
        caps = caps_by_day(roster, totals.schedule, days, list(buyers), share, {}, {}, notes)
        warn_of_overspend(roster, totals.schedule, days, figures, share, notes)
    dates = caps.daily.days if caps.daily else None
    if dates and (undated := [own for part in scan.in_parts for own in part.undated_ids]):
        raise undated_error(undated, log_name)
    place_days = partial(with_days, day_numbers(np.array(dates or (), "M8[D]")))
    market = PartitionedMarket(
        buyers,
        checked_budgets(caps.total, buyers),
        OnCluster(scan.parts, (place_days,), passes=passes),
        summed([part.census for part in scan.in_parts]),
        has_floor=bool(plan.column("floor")),
        is_clustered=plan.has_clusters,
        return_targets=checked_targets(figures.return_targets(buyers, notes), buyers),
        actuals=figures.actuals(buyers, share, dates),
        currency=notes.currency,
        slots=checked_slots(options.get("slots", ONE_SLOT)),
        daily=caps.daily,
    )
    if columns := notes.taken.get("quality_score_column"):
        notes.facts[:] = [fact for fact in notes.facts if not fact.startswith("Bids are ranked by")]
        notes.doubts.append(
            f"{NO_SCORES} So {columns[0]!r} was not used, and the highest bid wins."
        )
    labels = figures.labels(buyers, options, notes)
    is_named = labels["throttled"] is not None
    market = replace(
        market,
        accounts=checked_accounts(labels["accounts"], buyers),
        throttled=checked_throttled(labels["throttled"], buyers)
        if is_named
        else detected_throttled(market),
        shared_budgets=labels["shared_budgets"],
    )
    note_throttled(market, not is_named, notes)
    notes.sum_up({REPEATS: log.scanner.plan.repeats_hint})
    conclude(market, sums, Model.FPPE, notes)
    return market, notes


class _Log:
    """Scans a log on the workers, and scans it again whenever a guess about it has to change.

    The guesses come from the first chunk and the budgets' names. They are nearly always right, and
    the log is then read only once.
    """

    def __init__(self, passes: Passes, chunks: list[Any], scanner: Scanner) -> None:
        self._passes, self._chunks, self.scanner = passes, chunks, scanner
        self._last: Scan | None = None
        self._has_sampled = False

    def scan(self, advertisers: list[str], buyer_of: list[int] | None = None) -> Scan:
        buyers = range(len(advertisers)) if buyer_of is None else buyer_of
        return self._with(advertisers=tuple(advertisers), buyer_of=tuple(buyers))

    def settled(self, advertisers: list[str], buyer_of: list[int] | None = None) -> Scan:
        return self._with_whole_ids(self._in_one_date_order(self.scan(advertisers, buyer_of)))

    def in_utc(self) -> Scan:
        return self._with(plan=replace(self.scanner.plan, is_utc=True))

    def _with(self, **changes: Any) -> Scan:
        if (scanner := replace(self.scanner, **changes)) != self.scanner or self._last is None:
            self.scanner, self._last = scanner, None  # so that the workers let go of it
            self._last = scanner.run(self._passes, self._chunks)
        return self._last

    def _in_one_date_order(self, scan: Scan) -> Scan:
        """Return a scan in which all files' dates have the same order of day and month.

        One day's file cannot show whether 03/04 is in March, but the whole log usually can.
        """
        spans = [found.date_spans for found in scan.in_chunks if found.date_spans]
        if not spans:
            return scan
        whole = {
            order: (min(own[order][0] for own in spans), max(own[order][1] for own in spans))
            for order in (False, True)
            if all(order in own for own in spans)
        }
        if not whole:
            raise InputError(
                "Some files write their dates with the day first, and some with the month first. "
                "Use one order in all files."
            )
        if set(map(day_comes_first, spans)) == {day_first := day_comes_first(whole)}:
            return scan
        return self._with(plan=replace(self.scanner.plan, day_first=day_first))

    def _with_whole_ids(self, scan: Scan) -> Scan:
        ids = [own for found in scan.findings for own in found.repeated_ids]
        plan = self.scanner.plan
        if self._has_sampled or not ids or not repeats.has_other_columns(plan):
            return scan
        self._has_sampled, ids = True, ids[:: 1 + len(ids) // repeats.SAMPLED_IDS]
        sample = self.scanner.sample(self._passes, self._chunks, ids)
        wider = repeats.widened(plan, sample, "auction_column" not in self.scanner.options)
        plan.repeats_hint = wider.repeats_hint
        return self._with(plan=wider)


def _calendar(scan: Scan) -> Calendar | None:
    calendars = [found.calendar for found in scan.in_chunks if found.calendar]
    return Calendar.merged(calendars) if calendars else None


def _logged(scan: Scan) -> Logged | None:
    """Merge what the chunks say really happened, counting once any win that two of them hold."""
    logs = [found.logged for found in scan.in_chunks if found.logged]
    for twice in (part.resent for part in scan.in_parts if len(part.resent)):
        refunds = twice.assign(spend=-twice.spend)
        logs.append(Logged(refunds[["spend"]], AuctionRules(), refunds.dropna()))
    return Logged.merged(logs) if logs else None


def _gather_notes(scan: Scan, notes: ReadingNotes) -> None:
    doubts: dict[str, None] = {}
    for own in (found.notes for found in scan.findings):
        doubts |= {doubt: None for doubt in own.doubts if doubt not in notes.doubts}
        notes.tallies += own.tallies
    notes.doubts += list(doubts)[:MOST_DOUBTS]
    if (n_more := len(doubts) - MOST_DOUBTS) > 0:
        notes.doubts.append(f"And {counted(n_more, 'more warning')} from other parts of the log.")
