"""Read the bids file, in any of the three layouts, into a sparse matrix of values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from market_core.common.errors import InputError, counted, name_some
from market_core.files.actuals.logged import Logged, Rows, read_logged
from market_core.files.actuals.reported import read_scores
from market_core.files.assembly.auctions import (
    Auctions,
    earliest,
    read_auctions,
    read_counts,
    read_floors,
    settle_floors,
)
from market_core.files.assembly.budgets.rows import beside_bids
from market_core.files.assembly.calendar import Calendar
from market_core.files.assembly.values import in_money
from market_core.files.cells.columns import CLUSTER_PERIODS, LogColumns
from market_core.files.cells.labels import Labels, read_ids, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers, note_currencies
from market_core.files.cells.repeats import auction_ids
from market_core.files.cells.statuses import competing_rows
from market_core.files.cells.table import Table, flags, joined_error
from market_core.files.cells.times.of_log import times_of_log
from market_core.files.cells.times.parsing import Spans
from market_core.files.cells.vocabulary import is_total, key, role_of, without_unit
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes, Tally
from market_core.files.options import ChoiceNeededError, ReadingOptions, named_columns

_NUMERIC = ("value", "multiplier", "click_rate", "quality_score", "floor", "budget", "count")
_NULLS = ("null", "NULL", "None", "nan", "NaN", "--", "\\N")
_NO_BID = Tally("", "row", "had a blank or 0 as the value, which was read as no bid.")
REPEATS = Tally(
    "Dropped",
    "bid",
    "where an advertiser bid more than once in an auction; the highest was kept.",
    True,
)


@dataclass(frozen=True)
class BidLog:
    """What was read from the bids file: values by auction and advertiser, and all else in it."""

    values: sparse.csr_array
    advertisers: list[str]
    auctions: Auctions
    budgets: pd.DataFrame | None = None  # as ``budget_rows`` gives them
    calendar: Calendar | None = None
    date_spans: Spans = field(default_factory=dict)
    has_sure_dates: bool = True  # False if swapping day and month would change their order
    logged: Logged | None = None
    is_named: bool = True  # False where the advertisers are only numbered
    scores: sparse.csr_array | None = None  # the quality score of each of the values

    @property
    def bidders(self) -> set[str]:
        """The advertisers that have at least one bid left after the reader has filtered them."""
        has_bid = np.bincount(self.values.indices, minlength=len(self.advertisers))
        return {self.advertisers[column] for column in np.flatnonzero(has_bid)}

    def of_auctions(self, rows: np.ndarray) -> "BidLog":
        scores = None if self.scores is None else self.scores[rows]
        auctions = self.auctions.take(rows)
        return replace(self, values=self.values[rows], scores=scores, auctions=auctions)

    def of_advertisers(
        self, names: list[str], places: Sequence[int], notes: ReadingNotes
    ) -> "BidLog":
        """Return the log with one column for each of ``names``.

        ``places`` gives each present advertiser's position among ``names``, or -1 to drop its bids.
        Where advertisers are merged, their best bid in each auction is kept.
        """
        values, scores, shape = self.values, self.scores, (self.values.shape[0], len(names))
        if list(places) != list(range(len(names))):
            cells = values.tocoo()
            columns = np.array(places, np.int32)[cells.col]
            kept = columns >= 0
            bids = cells.row[kept], columns[kept], cells.data[kept]
            values, scores = best_bids(
                *bids, None if scores is None else scores.data[kept], shape, notes
            )
        return replace(self, values=values, scores=scores, advertisers=names)


def read_bids(
    table: Table, plan: LogColumns, options: ReadingOptions, notes: ReadingNotes
) -> BidLog:
    columns = plan.columns(*_NUMERIC) + ([] if plan.layout == "long" else plan.rest)
    numbers = Numbers(table, columns, plan.decimal, notes)
    for column in plan.columns("currency") if plan.layout != "long" else ():
        note_currencies(table, column, notes)
    unit = plan.unit
    if unit != "plain":
        notes.facts.append(f"Values are in {unit}, and were divided by {DIVISORS[unit]:,}.")
    read = {"long": _long, "wide": _wide, "buyers-in-rows": _buyers_in_rows}[plan.layout]
    return read(numbers, plan, options)


def _long(numbers: Numbers, plan: LogColumns, options: ReadingOptions) -> BidLog:
    table, notes = numbers.table, numbers.notes
    name_column, value_column = plan.columns("advertiser", "value")
    ids = auction_ids(table, plan)
    advertisers = read_labels(table, name_column, are_names=True)
    require_within(table.name, "advertisers", len(advertisers.names))
    values = numbers.money(value_column, "value_column")
    is_bid = has_amount = values > 0
    for column in plan.columns("currency"):
        note_currencies(table, column, notes, has_amount)
    notes.tallies[_NO_BID] += int((~is_bid).sum())
    for column in plan.columns("status"):
        kept = named_columns(options, "keep_statuses")
        is_bid = is_bid & competing_rows(table, column, has_amount, kept, notes)
    complaint = "should name the advertiser who made this bid. Fill it in, or delete the row."
    table.require(~(is_bid & advertisers.is_blank()), name_column, complaint, "advertiser_column")
    values, factors = in_money(numbers, plan, values, is_bid)
    floor = read_floors(numbers, plan, values)
    if floor is not None and table.is_part:  # other parts may state other floors
        ids, floor = _apart_by_floor(ids, floor)
    elif floor is not None:
        may_compete, floor = settle_floors(ids.codes, np.where(is_bid, values, 0), floor, notes)
        is_bid = is_bid & may_compete
    rows, columns = ids.codes, advertisers.codes
    floors = np.zeros(len(ids.names)) if floor is None else floor
    column = plan.column("quality_score") or ""
    scores = read_scores(numbers, column, is_bid) if column else None
    bids = Rows(rows, advertisers, is_bid, factors, values, floors, None, False, scores)
    if not is_bid.all():
        rows, columns, values = rows[is_bid], columns[is_bid], values[is_bid]
        scores = None if scores is None else scores[is_bid]
    shape = len(ids.names), len(advertisers.names)
    matrix, scores_of_bids = best_bids(rows, columns, values, scores, shape, notes)
    if nulls := [cell for cell in _NULLS if pc.index(ids.names, cell).as_py() >= 0]:
        notes.doubts.append(
            f"All rows with the auction id {nulls[0]!r} were taken as one auction. If their ids "
            "are missing, fill them in or delete the rows."
        )
    for column in plan.roles["auction"]:
        if key(column) == "deliveryperiodindex" and len(table.cells(column).unique()) > 1:
            notes.doubts.append(
                f"{table.name} spans several delivery periods, but each advertiser's budget was "
                "counted only once for all of them."
            )
    log = _with_auctions(numbers, plan, matrix, advertisers.names.to_pylist(), ids, floor)
    dates = log.auctions.dates
    return replace(
        log,
        scores=scores_of_bids,
        budgets=beside_bids(numbers, plan, options, dates, ids.codes),
        logged=read_logged(
            numbers, plan, bids._replace(dates=dates, has_repeats=matrix.nnz < len(values))
        ),
    )


def _apart_by_floor(ids: Labels, floors: np.ndarray) -> tuple[Labels, np.ndarray]:
    """Split auctions so that there is one for each pair of id and floor.

    Return the new auctions' labels, in which an id may repeat, and their floors.
    """
    kinds, stated = pd.factorize(floors, use_na_sentinel=False)
    codes, pairs = pd.factorize(ids.codes.astype(np.int64) * len(stated) + kinds)
    return Labels(codes, ids.names.take(pairs // len(stated))), stated[pairs % len(stated)]


def _with_auctions(
    numbers: Numbers,
    plan: LogColumns,
    values: sparse.csr_array,
    names: list[str],
    ids: Labels,
    floor: np.ndarray | None,
) -> BidLog:
    times, dates = times_of_log(numbers.table, plan)
    log = BidLog(values, names, read_auctions(numbers, plan, ids, floor, times))
    if dates is None:
        return _with_periods(log, numbers.table, plan)
    doubts = dates.mixed_units, dates.mixed_offsets * (plan.time_zone is None)
    numbers.notes.doubts += filter(None, doubts)
    by_auction = earliest(dates, ids)
    log = replace(
        log,
        auctions=replace(log.auctions, dates=by_auction.reindex(range(len(ids.names))).to_numpy()),
        calendar=Calendar.of(numbers.table, dates, by_auction, ids, values, names),
        date_spans=dates.spans,
        has_sure_dates=dates.can_sort,
    )
    return _with_periods(log, numbers.table, plan)


def _with_periods(log: BidLog, table: Table, plan: LogColumns) -> BidLog:
    """Make each day or each hour a cluster of auctions, if the user has asked for that."""
    if (period := plan.cluster_period) is None:
        return log
    dates = log.auctions.dates
    if dates is None or (np.isnat(dates).any() and not table.is_part):
        raise ChoiceNeededError(
            f"Treating each {period} as a cluster needs the date and time of every auction, which "
            f"{table.name} does not give.",
            "time_column",
            "cluster_column",
        )
    periods, codes = np.unique(dates.astype(CLUSTER_PERIODS[period]), return_inverse=True)
    labels = np.where(np.isnat(periods), "", periods.astype(str)).astype(object)
    return replace(log, auctions=replace(log.auctions, clusters=labels[codes]))


def highest_bids(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    shape: tuple[int, int],
    notes: ReadingNotes,
) -> sparse.csr_array:
    """Return the matrix of each advertiser's highest bid in each auction."""
    matrix = sparse.coo_array((values, (rows, columns)), shape).tocsr()
    if n_lower := len(values) - matrix.nnz:  # SciPy has added them up
        cells = rows.astype(np.int64) * shape[1] + columns
        order = np.argsort(cells)
        starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        matrix.data = np.maximum.reduceat(values[order], starts)
        notes.tallies[REPEATS] += n_lower
    return matrix


def best_bids(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    scores: np.ndarray | None,
    shape: tuple[int, int],
    notes: ReadingNotes,
) -> tuple[sparse.csr_array, sparse.csr_array | None]:
    """Keep each advertiser's top-ranked bid in each auction, and return its value and score.

    The results are two sparse matrices. The second is None if there are no quality scores.
    """
    if scores is None or not values.size:
        return highest_bids(rows, columns, values, shape, notes), None
    ranked = highest_bids(rows, columns, values * scores, shape, notes)
    best = values * scores == ranked[rows, columns]
    highest = partial(highest_bids, rows[best], columns[best], shape=shape, notes=ReadingNotes())
    return highest(values[best]), -highest(-scores[best])


def _wide(numbers: Numbers, plan: LogColumns, options: ReadingOptions) -> BidLog:
    table, notes = numbers.table, numbers.notes
    require_within(table.name, "advertisers", len(plan.rest))
    if table.has_header and (unnamed := [name for name in plan.rest if name in table.unnamed]):
        raise ChoiceNeededError(
            f"{table.name}, {unnamed[0]}, has no header. Write the advertiser's name at the top of "
            "the column, or ignore the column.",
            "ignore_columns",
        )
    rows = Labels(np.arange(len(table)), pa.array(np.arange(len(table))))
    if plan.column("auction"):
        ids = read_ids(table, plan.roles["auction"])
        rows = rows._replace(names=ids.names.take(ids.codes))
        is_budget = flags(pc.match_substring_regex(rows.names, r"(?i)^budgets?$"))
        complaint = "is not an auction. Move the budgets to a file of their own."
        table.require(~is_budget, plan.roles["auction"][0], complaint)
        if n_repeats := len(table) - len(ids.names):
            notes.doubts.append(
                f"An auction id is repeated in {counted(n_repeats, 'row')} of {table.name}. "
                "Each row was taken as an auction of its own."
            )
    names = plan.rest if table.has_header else [str(at) for at in range(len(plan.rest))]
    if all(without_unit(name) not in (name, "") for name in names):
        names = [without_unit(name) for name in names]
    values = _matrix(numbers, plan.rest, plan.unit).tocsr()
    if len(table) > 3 and values[[-1]].nnz > 1 and adds_up(values[[-1]], values[:-1]):
        notes.doubts.append(
            f"{table.name}, row {table.rows[-1]:,}, is the sum of the rows above, but was taken "
            "as an auction. If it is a total, label it 'Total' or delete it."
        )
    log = _with_auctions(
        numbers, plan, values, names, rows, read_floors(numbers, plan, values.data)
    )
    return replace(log, is_named=table.has_header)


def _buyers_in_rows(numbers: Numbers, plan: LogColumns, options: ReadingOptions) -> BidLog:
    table, notes = numbers.table, numbers.notes
    require_within(table.name, "advertisers", len(table))
    if totals := [column for column in plan.rest if is_total(column)]:
        notes.facts.append(f"{table.name}: dropped the total column {name_some(totals)}.")
    items = [column for column in plan.rest if column not in totals]
    names, counts = [str(row) for row in range(len(table))], None
    if column := plan.column("advertiser"):
        is_supply = np.array(
            [role_of(own) in ("quantity", "count") for own in table.sample(column, len(table))]
        )
        if is_supply.sum() == 1 < len(table):
            supply = numbers.of(table.only(is_supply))
            counts = np.nan_to_num(
                np.ravel([read_counts(supply, item, 1) for item in items]), nan=1
            )
            table = table.without({"row of quantities": np.flatnonzero(is_supply)}, notes)
            numbers = numbers.of(table)
        buyers = read_labels(table, column, are_names=True)
        table.require(~buyers.is_blank(), column, "should name a buyer. Fill it in.")
        names = buyers.cells()
        times = Counter(names)
        complaint = (
            "names a buyer who has another row too. Rename one of the buyers, or merge the rows."
        )
        table.require(np.array([times[name] == 1 for name in names]), column, complaint)
    values = _matrix(numbers, items, plan.unit).T.tocsr()
    auctions = Auctions(pa.array(items), counts)
    return BidLog(
        values, names, auctions, beside_bids(numbers, plan, options), is_named=bool(column)
    )


def _matrix(numbers: Numbers, columns: list[str], unit: str) -> sparse.csc_array:
    """Read these columns into a sparse matrix, one at a time, so that blanks take no memory."""
    values, rows, ends = [np.empty(0)], [np.empty(0, np.int32)], [0]
    errors = []
    for column in columns:
        try:
            amounts = numbers.money(column, "ignore_columns", "layout")
        except InputError as error:
            errors.append(error)
            continue
        rows.append(np.flatnonzero(amounts > 0).astype(np.int32))
        values.append(amounts[rows[-1]] / DIVISORS[unit])
        ends.append(ends[-1] + len(rows[-1]))
    if errors:
        raise joined_error(errors)
    parts = np.concatenate(values), np.concatenate(rows), ends
    return sparse.csc_array(parts, shape=(len(numbers.table), len(columns)))


def adds_up(total: sparse.sparray, parts: sparse.sparray) -> bool:
    """Whether the single row of ``total`` is the sum of the rows of ``parts``, up to rounding."""
    sums = parts.sum(axis=0)
    return bool(np.allclose(total.toarray()[0], sums, rtol=0.01, atol=0.01 * sums.mean()))
