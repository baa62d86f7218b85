"""The rows of a table as budgets, each with its period, its day and whom it is shared with."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.common.errors import name_some
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import one_per_group, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import NO_BID, period_of, unit_of, words
from market_core.files.options import ReadingOptions

NOT_A_BUDGET = (
    "is not a budget. Give a positive amount (inf for no limit), or remove the advertiser."
)
_NO_ID = (*NO_BID, "0", "false", "no")
_YES = ("true", "yes")

Roles = Mapping[str, tuple[str, ...]]


def plain_rows(names: list[str], amounts: list[float], period: str) -> pd.DataFrame:
    rows = pd.DataFrame(
        {"name": pd.array(names, "str"), "amount": amounts, "period": period, "pool": ""}
    )
    return rows.assign(day=pd.Series(pd.NaT, rows.index, "M8[s]"))


def budget_rows(
    numbers: Numbers, roles: Roles, names: list[str], options: ReadingOptions
) -> pd.DataFrame:
    """A row for each row of the table and each column of amounts, under the table's position."""
    table, given = numbers.table, options.get("budget_period")
    kinds = [""] * len(table) if given else _periods(numbers, roles)
    pools = _pools(numbers, roles)
    pieces = []
    for column in roles["budget"]:
        periods = [given or kind or period_of(column) for kind in kinds]
        if len(roles["budget"]) > 1 and period_of(column) and not given:
            periods = [period_of(column)] * len(table)
        rows = plain_rows(names, list(read_amounts(numbers, column, options)), "")
        pieces.append(rows.assign(period=periods, pool=pools))
    return pd.concat(pieces).sort_index(kind="stable")


def read_amounts(numbers: Numbers, column: str, options: ReadingOptions) -> np.ndarray:
    notes, values = numbers.notes, numbers.notes.taken.get("value_column") or ("",)
    in_cents = "cents" in words(column) and "cents" not in words(values[0])
    said = "micros" if "micros" in (unit_of(column) or "") else "cents" if in_cents else "plain"
    unit = options.get("budget_unit") or said
    if unit != "plain" and notes.taken.get("budget_unit") != unit:
        notes.facts.append(f"Budgets are in {unit}: divided by {DIVISORS[unit]:,}.")
    notes.taken["budget_unit"] = unit
    return numbers.money(column, "budget_column", may_be_infinite=True, unit=unit) / DIVISORS[unit]


def _periods(numbers: Numbers, roles: Roles) -> list[str]:
    table = numbers.table
    for column in roles.get("budget_period", ()):
        cells = read_labels(table, column).cells()
        periods = list(map(period_of, cells))
        if any(periods):
            is_known = [
                bool(own) or cell.lower() in NO_BID
                for own, cell in zip(periods, cells, strict=True)
            ]
            complaint = "is not a period. Write daily, weekly, monthly or total."
            table.require(np.array(is_known), column, complaint, "budget_period")
            return periods
        numbers.notes.doubts.append(f"{column!r} names no period, with {name_some(set(cells))}.")
    return [""] * len(table)


def _pools(numbers: Numbers, roles: Roles) -> list[str]:
    table = numbers.table
    for column in roles.get("budget_id", ()):
        cells = read_labels(table, column).cells()
        complaint = "says that a budget is shared, but not with whom. Give a column of budget ids."
        table.require(~np.isin(np.char.lower(cells), _YES), column, complaint, "budget_id_column")
        return [cell * (cell.lower() not in _NO_ID) for cell in cells]
    return [""] * len(table)


def beside_bids(numbers: Numbers, plan: LogColumns, options: ReadingOptions) -> pd.DataFrame | None:
    """From columns that give an advertiser's budget on every row, or on just one."""
    if not plan.column("budget"):
        return None
    table, name_column = numbers.table, plan.column("advertiser")
    if name_column is None:
        names = [str(row) for row in range(len(table))]
    else:
        table = _distinct(table, plan.columns("advertiser", "budget", "budget_period", "budget_id"))
        names = (advertisers := read_labels(table, name_column, are_names=True)).cells()
    rows = budget_rows(numbers.of(table), plan.roles, names, options)
    is_only_0 = (rows.amount.groupby(level=0).max() == 0).to_numpy()
    table.require(~is_only_0, plan.roles["budget"][0], NOT_A_BUDGET)
    for place, column in enumerate(plan.roles["budget"] if name_column else ()):
        amounts = rows.amount.to_numpy()[place :: len(plan.roles["budget"])]
        one_per_group(table, column, amounts, advertisers, "advertiser")
    return rows[(rows.amount > 0) & (rows.name != "")].drop_duplicates()


def _distinct(table: Table, columns: list[str]) -> Table:
    cells = pa.table([*map(table.cells, columns), np.arange(len(table))], [*columns, ""])
    is_first = np.zeros(len(table), bool)
    is_first[cells.group_by(columns).aggregate([("", "min")])["_min"].to_numpy()] = True
    return table.only(is_first)
