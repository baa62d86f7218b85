"""The bids file as a sparse matrix of values, in any of the three layouts."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from market_core.errors import counted, name_some
from market_core.files.account import Account
from market_core.files.auctions import Auctions, read_auctions
from market_core.files.budgets import budgets_beside_bids
from market_core.files.columns import Plan
from market_core.files.labels import Labels, read_ids, read_labels
from market_core.files.limits import require_within
from market_core.files.numbers import DIVISORS, Numbers, note_currencies
from market_core.files.options import ChoiceNeededError, Options
from market_core.files.table import Table, flags
from market_core.files.tables import without_totals
from market_core.files.vocabulary import is_total, key, unit_of, without_unit

_NUMERIC = ("value", "multiplier", "click_rate", "floor", "budget", "count")
_NULLS = ("null", "NULL", "None", "nan", "NaN", "--", "\\N")
LONE_BIDS = "No auction has more than one bid. Is the auction column right?"
NO_BID = "with a blank or 0: no bid."


@dataclass(frozen=True)
class Bids:
    values: sparse.csr_array
    advertisers: list[str]
    auctions: Auctions
    budgets: dict[str, float] | None = None
    is_named: bool = True  # False where the advertisers are only numbered

    def of_auctions(self, rows: np.ndarray) -> "Bids":
        return replace(self, values=self.values[rows], auctions=self.auctions.take(rows))

    def of_advertisers(self, keep: list[int]) -> "Bids":
        names = [self.advertisers[column] for column in keep]
        return replace(self, values=self.values[:, keep], advertisers=names)


def read_bids(table: Table, plan: Plan, options: Options, account: Account) -> Bids:
    if plan.layout != "buyers-in-rows":
        label = plan.column("auction") or next(iter(table.columns))
        table = without_totals(table, label, account)
    columns = plan.columns(*_NUMERIC) + ([] if plan.layout == "long" else plan.rest)
    numbers = Numbers(table, columns, options.decimal, account)
    for column in plan.columns("currency"):
        note_currencies(table, column, account)
    unit = options.value_unit or _unit_in_header(table, plan)
    account.taken["value_unit"] = unit
    if unit != "plain":
        account.facts.append(f"Values are in {unit}, and were divided by {DIVISORS[unit]:,}.")
    read = {"long": _long, "wide": _wide, "buyers-in-rows": _buyers_in_rows}[plan.layout]
    bids = read(numbers, plan, options, unit)
    if unit != "plain":
        bids.values.data /= DIVISORS[unit]
    return bids


def _unit_in_header(table: Table, plan: Plan) -> str:
    if column := plan.column("value"):
        return unit_of(column) or "plain"
    values = [column for column in plan.rest if not is_total(column)]
    units = {unit_of(column.removeprefix(without_unit(column))) or "plain" for column in values}
    if len(units) > 1:
        raise ChoiceNeededError(
            f"The headers of {table.name} name several units: {name_some(sorted(units))}. "
            "Convert the columns to one, and say which.",
            "value_unit",
        )
    return units.pop() if units else "plain"


def _long(numbers: Numbers, plan: Plan, options: Options, unit: str) -> Bids:
    table, account = numbers.table, numbers.account
    name_column, value_column = plan.columns("advertiser", "value")
    ids = read_ids(table, plan.roles["auction"])
    advertisers = read_labels(table, name_column)
    require_within(table.name, "advertisers", len(advertisers.names))
    values = numbers.money(value_column, "value_column")
    is_bid = values > 0
    complaint = "should name the advertiser who made this bid. Fill it in, or delete the row."
    table.require(~(is_bid & advertisers.is_blank()), name_column, complaint, "advertiser_column")
    values = _unpaced(numbers, plan, values, is_bid)
    rows, columns = ids.codes, advertisers.codes
    if not is_bid.all():
        account.facts.append(f"{counted(int((~is_bid).sum()), 'row')} {NO_BID}")
        rows, columns, values = rows[is_bid], columns[is_bid], values[is_bid]
    matrix = highest_bids(rows, columns, values, (len(ids.names), len(advertisers.names)), account)
    if len(ids.names) == len(table) > 20 and len(advertisers.names) > 1:
        account.doubts.append(LONE_BIDS)
    if nulls := [cell for cell in _NULLS if pc.index(ids.names, cell).as_py() >= 0]:
        account.doubts.append(
            f"All rows with the auction id {nulls[0]!r} were taken as one auction. If their ids "
            "are missing, fill them in or delete the rows."
        )
    for column in plan.roles["auction"]:
        if key(column) == "deliveryperiodindex" and len(table.cells(column).unique()) > 1:
            account.doubts.append(
                f"{table.name} spans several delivery periods, but each budget is counted once."
            )
    names = advertisers.names.to_pylist()
    budgets = budgets_beside_bids(numbers, plan.column("budget"), advertisers, options)
    bids = Bids(matrix, names, read_auctions(numbers, plan, ids, unit), budgets)
    if "" not in names:
        return bids
    return bids.of_advertisers([column for column, name in enumerate(names) if name])


def _unpaced(numbers: Numbers, plan: Plan, values: np.ndarray, is_bid: np.ndarray) -> np.ndarray:
    """Values per auction, from bids that may be paced or per click."""
    table, facts = numbers.table, numbers.account.facts
    for column in plan.columns("click_rate"):
        rates = numbers.read(column, "click_rate_column", may_be_percent=True)
        complaint = "is not a click rate. Give one from 0 to 1, or with a % sign, for every bid."
        table.require(~is_bid | ((rates >= 0) & (rates <= 1)), column, complaint)
        facts.append(f"Values are per click, and were multiplied by {column!r}.")
        values = values * rates
    for column in plan.columns("multiplier"):
        multipliers = numbers.read(column, "multiplier_column", may_be_percent=True)
        complaint = "is not a pacing multiplier. Give one above 0 and at most 1 for every bid."
        is_good = ~is_bid | ((multipliers > 0) & (multipliers <= 1))
        table.require(is_good, column, complaint, "multiplier_column")
        facts.append(f"Bids were divided by {column!r} to recover values.")
        return values / np.where(is_bid, multipliers, 1)
    return values


def highest_bids(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    shape: tuple[int, int],
    account: Account,
) -> sparse.csr_array:
    """The matrix of each advertiser's highest bid in each auction."""
    matrix = sparse.coo_array((values, (rows, columns)), shape).tocsr()
    if n_lower := len(values) - matrix.nnz:  # SciPy has added them up
        cells = rows.astype(np.int64) * shape[1] + columns
        order = np.argsort(cells)
        starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        matrix.data = np.maximum.reduceat(values[order], starts)
        account.doubts.append(
            f"Dropped {counted(n_lower, 'bid')} where an advertiser bid more than once in an "
            "auction; the highest was kept."
        )
    return matrix


def _wide(numbers: Numbers, plan: Plan, options: Options, unit: str) -> Bids:
    table, account = numbers.table, numbers.account
    require_within(table.name, "advertisers", len(plan.rest))
    if table.has_header and (unnamed := [name for name in plan.rest if name in table.unnamed]):
        raise ChoiceNeededError(
            f"{table.name}, {unnamed[0]}, has no header. Name its advertiser, or ignore it.",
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
            account.doubts.append(
                f"An auction id is repeated in {counted(n_repeats, 'row')} of {table.name}. "
                "Each row was taken as an auction of its own."
            )
    names = plan.rest if table.has_header else [str(at) for at in range(len(plan.rest))]
    if all(without_unit(name) not in (name, "") for name in names):
        names = [without_unit(name) for name in names]
    values = _matrix(numbers, plan.rest).tocsr()
    if len(table) > 3 and values[[-1]].nnz > 1 and adds_up(values[[-1]], values[:-1]):
        account.doubts.append(
            f"{table.name}, row {table.rows[-1]:,}, is the sum of the rows above, but was taken "
            "as an auction. If it is a total, label it 'Total' or delete it."
        )
    auctions = read_auctions(numbers, plan, rows, unit)
    return Bids(values, names, auctions, is_named=table.has_header)


def _buyers_in_rows(numbers: Numbers, plan: Plan, options: Options, unit: str) -> Bids:
    table, account = numbers.table, numbers.account
    require_within(table.name, "advertisers", len(table))
    if totals := [column for column in plan.rest if is_total(column)]:
        account.facts.append(f"{table.name}: dropped the total column {name_some(totals)}.")
    items = [column for column in plan.rest if column not in totals]
    names = [str(row) for row in range(len(table))]
    if column := plan.column("advertiser"):
        buyers = read_labels(table, column)
        table.require(~buyers.is_blank(), column, "should name a buyer. Fill it in.")
        names = buyers.names.take(buyers.codes).to_pylist()
        times = Counter(names)
        complaint = "names a buyer who has another row too. Rename or merge them."
        table.require(np.array([times[name] == 1 for name in names]), column, complaint)
    rows = Labels(np.arange(len(table)), pa.array(names))
    budgets = budgets_beside_bids(numbers, plan.column("budget"), rows, options)
    values = _matrix(numbers, items).T.tocsr()
    return Bids(values, names, Auctions(pa.array(items)), budgets, is_named=bool(column))


def _matrix(numbers: Numbers, columns: list[str]) -> sparse.csc_array:
    """Built a column at a time, so that blanks take no room."""
    values, rows, ends = [np.empty(0)], [np.empty(0, np.int32)], [0]
    for column in columns:
        amounts = numbers.money(column, "ignore_columns", "layout")
        rows.append(np.flatnonzero(amounts > 0).astype(np.int32))
        values.append(amounts[rows[-1]])
        ends.append(ends[-1] + len(rows[-1]))
    parts = np.concatenate(values), np.concatenate(rows), ends
    return sparse.csc_array(parts, shape=(len(numbers.table), len(columns)))


def adds_up(total: sparse.sparray, parts: sparse.sparray) -> bool:
    """Whether the one row of ``total`` is the sum of those of ``parts``, but for rounding."""
    sums = parts.sum(axis=0)
    return bool(np.allclose(total.toarray()[0], sums, rtol=0.01, atol=0.01 * sums.mean()))
