"""Read a table's rows as budgets, each with its period, its dates and any shared budget id."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.common.errors import InputError, name_some
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import Labels, one_per_group, paired, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers, note_currency
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import (
    NO_BID,
    WITHOUT_CENTS,
    currencies_of,
    is_count,
    is_money,
    period_of,
    says_no_limit,
    unit_of,
    words,
)
from market_core.files.options import ChoiceNeededError, ReadingOptions

NOT_A_BUDGET = (
    "is not a budget. Give a positive amount (inf for no limit), or remove the advertiser."
)
_NO_ID = (*NO_BID, "0", "false", "no")
_YES = ("true", "yes")

_DATES = ("day", "since", "until", "start", "end")
_UNLIMITED = "unlimited"
_KINDS = {"type", "kind", "unit", "units", "basis", "metric", "measure"}

Roles = Mapping[str, tuple[str, ...]]


def plain_rows(names: list[str], amounts: list[float], period: str) -> pd.DataFrame:
    """Make a table of budgets with ``name``, ``amount``, ``period``, ``pool`` and blank dates.

    ``pool`` is the id of a shared budget. A row may be for one ``day``, or apply ``since`` one time
    ``until`` another. The campaign's flight runs from the day ``start`` to the day ``end``, both
    included.
    """
    columns = {"name": pd.array(names, "str"), "amount": amounts, "period": period, "pool": ""}
    return pd.DataFrame(columns | dict.fromkeys(_DATES, np.full(len(names), "NaT", "M8[s]")))


def budget_rows(
    numbers: Numbers, roles: Roles, names: list[str], options: ReadingOptions
) -> pd.DataFrame:
    """Return a row of budgets for each row of the table and each of its columns of amounts.

    The index is the position of the row in the table.
    """
    table, given = numbers.table, options.get("budget_period")
    kinds = _periods(numbers, roles, is_given=bool(given))
    pools, is_unlimited = _pools(numbers, roles), np.array(kinds) == _UNLIMITED
    kinds = [kind.replace(_UNLIMITED, "total") for kind in kinds]
    pieces = []
    for column in roles["budget"]:
        in_header = period_of(column)
        periods = [given or kind or in_header for kind in kinds]
        if len(roles["budget"]) > 1 and in_header and not given:
            periods = [in_header] * len(table)
        amounts = np.where(is_unlimited, np.inf, read_amounts(numbers, column, options))
        pieces.append(plain_rows(names, list(amounts), "").assign(period=periods, pool=pools))
    return pd.concat(pieces).sort_index(kind="stable")


def read_amounts(numbers: Numbers, column: str, options: ReadingOptions) -> np.ndarray:
    notes, values = numbers.notes, numbers.notes.taken.get("value_column") or ("",)
    for sign in currencies_of(column):
        note_currency(sign, f"{numbers.table.name}, header {column!r}", notes)
    in_cents = "cents" in words(column) and "cents" not in words(values[0])
    said = "micros" if "micros" in (unit_of(column) or "") else "cents" if in_cents else "plain"
    unit = options.get("budget_unit") or said
    if unit == "cents" and (whole := sorted(WITHOUT_CENTS & notes.currencies.keys())):
        unit = "plain"
        if notes.taken.get("budget_unit") != unit:
            notes.doubts.append(
                f"{whole[0]} has no cents, so the budgets were not divided by 100. If they are "
                "really in hundredths, divide them in the file."
            )
    if unit != "plain" and notes.taken.get("budget_unit") != unit:
        notes.facts.append(f"Budgets are in {unit}: divided by {DIVISORS[unit]:,}.")
    notes.taken["budget_unit"] = unit
    return numbers.money(column, "budget_column", may_be_infinite=True, unit=unit) / DIVISORS[unit]


def _periods(numbers: Numbers, roles: Roles, *, is_given: bool) -> list[str]:
    """Return the period of each row's budget, or "" where the table does not say.

    If the user has given a period, the table is only searched for cells that mean "no limit".
    """
    table = numbers.table
    for column in roles.get("budget_period", ()):
        cells = read_labels(table, column).cells()
        said = {cell: _UNLIMITED if says_no_limit(cell) else period_of(cell) for cell in set(cells)}
        periods = [said[cell] for cell in cells]
        if is_given:
            return [period * (period == _UNLIMITED) for period in periods]
        # Display & Video 360's "Budget Type" says what a budget counts, and not its period.
        unknown = {
            cell
            for cell, period in said.items()
            if not (period or cell.lower() in NO_BID or is_money(cell) or is_count(cell))
        }
        if any(periods):
            complaint = "is not a period. Write daily, weekly, monthly or total."
            table.require(~np.isin(cells, list(unknown)), column, complaint, "budget_period")
            return periods
        if unknown:
            numbers.notes.doubts.append(
                f"{column!r} was not used as the budgets' period, because it holds "
                f"{name_some(sorted(unknown))}. If it is meant as the period, write daily, weekly, "
                "monthly or total."
            )
    return [""] * len(table)


def counted_rows(table: Table, roles: Roles, is_needed: np.ndarray) -> np.ndarray:
    """Mark the rows whose budgets count impressions or clicks, and not money.

    If ``is_needed`` is true for such a row, raise an error.
    """
    complaint = (
        "says that this budget is not money. Convert it to money, for example at the campaign's "
        "usual price, or write inf for no limit."
    )
    for column in filter(is_count, roles["budget"]):
        raise ChoiceNeededError(
            f"In {table.name}, the header {column!r} {complaint}", "budget_column"
        )
    is_counted = np.zeros(len(table), bool)
    for column in table.columns:
        said = set(words(column))
        is_of_budget = said & {"budget", "cap"} and said & _KINDS
        if (
            is_of_budget
            or said in ({"unit"}, {"units"})
            or column in roles.get("budget_period", ())
        ):
            codes, cells = read_labels(table, column)
            own = np.array([is_count(cell) for cell in cells.to_pylist()])[codes]
            table.require(~(own & is_needed), column, complaint)
            is_counted |= own
    return is_counted


def _pools(numbers: Numbers, roles: Roles) -> list[str]:
    table = numbers.table
    for column in roles.get("budget_id", ()):
        cells = read_labels(table, column).cells()
        complaint = "says that a budget is shared, but not with whom. Give a column of budget ids."
        table.require(~np.isin(np.char.lower(cells), _YES), column, complaint, "budget_id_column")
        return [cell * (cell.lower() not in _NO_ID) for cell in cells]
    return [""] * len(table)


def beside_bids(
    numbers: Numbers,
    plan: LogColumns,
    options: ReadingOptions,
    dates: np.ndarray | None = None,
    auctions: np.ndarray | None = None,
) -> pd.DataFrame | None:
    """Read the budgets that stand in columns of the bids file, or return None if it has none.

    An advertiser's budget may be on all of its rows, or on just one. ``dates`` has each auction's
    date, and ``auctions`` says which auction each row is in. A daily budget keeps the day on which
    it was seen in ``since``, for ``joined_rows`` to compare.
    """
    if not plan.column("budget"):
        return None
    table, name_column = numbers.table, plan.column("advertiser")
    days = np.full(len(table), np.datetime64("NaT", "s"))
    if dates is not None:
        days = dates.astype("M8[D]").astype("M8[s]")[auctions]
    if name_column is None:
        names = [str(row) for row in range(len(table))]
    else:
        columns = plan.columns("advertiser", "budget", "budget_period", "budget_id")
        is_first = _is_first_of_its_kind(table, columns, days)
        table, days = table.only(is_first), days[is_first]
        names = (advertisers := read_labels(table, name_column, are_names=True)).cells()
    rows = budget_rows(numbers.of(table), plan.roles, names, options)
    counted_rows(table, plan.roles, has_limit(rows))
    is_only_0 = (rows.amount.groupby(level=0).max() == 0).to_numpy()
    table.require(~is_only_0, plan.roles["budget"][0], NOT_A_BUDGET)
    rows["since"] = pd.Series(days[rows.index], rows.index).where(rows.period == "day")
    for place, column in enumerate(plan.roles["budget"] if name_column else ()):
        own = rows.iloc[place :: len(plan.roles["budget"])]
        owners, noun = advertisers, "advertiser"
        if own.since.notna().any():
            on_day = pd.factorize(own.since.dt.strftime("%Y-%m-%d").fillna("any day"))
            owners, noun = paired(advertisers, Labels.of(*on_day)), "advertiser and day"
        one_per_group(table, column, own.amount.to_numpy(), owners, noun)
    return rows[(rows.amount > 0) & (rows.name != "")].drop_duplicates()


def has_limit(rows: pd.DataFrame) -> np.ndarray:
    """For each row of the table, whether it states an amount that is neither 0 nor unlimited."""
    amounts = rows.amount.to_numpy()
    return np.asarray(np.bincount(rows.index, (amounts > 0) & (amounts < np.inf)) > 0)


def joined_rows(pieces: list[pd.DataFrame], origin: str) -> pd.DataFrame:
    """Join the budgets that ``beside_bids`` found in the parts of a log into one table.

    A daily budget applies until the day on which it changes.
    """
    rows = pd.concat(pieces, ignore_index=True).drop_duplicates()
    stated = rows.drop_duplicates(["name", "period", "since", "amount"])
    if twice := list(stated.name[stated.duplicated(["name", "period", "since"])]):
        raise InputError(
            f"{origin} differs for the same advertiser, {twice[0]!r}. Give that advertiser the "
            "same budget on all its rows."
        )
    order = pd.factorize(rows.name)[0]
    # An advertiser's budget id may stand on only some of its rows.
    rows = rows.assign(order=order, pool=rows.groupby("name").pool.transform("max"))
    rows = rows.sort_values(["order", "since"], kind="stable").drop(columns="order")
    rows = rows[rows.amount != rows.groupby(["name", "period"]).amount.shift()]
    changes = rows.groupby(["name", "period"]).since
    return rows.assign(since=rows.since.where(changes.cumcount() > 0), until=changes.shift(-1))


def _is_first_of_its_kind(table: Table, columns: list[str], days: np.ndarray) -> np.ndarray:
    keys = [*map(table.cells, columns), days.view(np.int64)]
    labels = [str(place) for place in range(len(keys))]
    cells = pa.table([*keys, np.arange(len(table))], [*labels, "row"])
    is_first = np.zeros(len(table), bool)
    is_first[cells.group_by(labels).aggregate([("row", "min")])["row_min"].to_numpy()] = True
    return is_first
