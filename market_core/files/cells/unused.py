"""Warn of unused columns that may change the answer, since no list of headers is complete."""

import re
from collections.abc import Iterable

from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import (
    DATE,
    NO_BID,
    is_count,
    is_money,
    is_number,
    period_of,
    role_of,
    words,
)
from market_core.files.notes import ReadingNotes

SAMPLED_CELLS, MOST_LEVELS = 1000, 6
_RATES = {"rate", "ctr", "pctr", "ectr", "cvr", "pcvr", "prob", "probability", "multiplier"}
_RATES |= {"factor", "modifier", "pacing", "shading", "throttle", "quality", "weight"}
# Most rates in a report are results, such as a click rate. These ones change what money means.
_RATES_OF_MONEY = {"exchange", "fx", "sample", "sampling", "overspend", "overdelivery", "rollover"}
_UNITS = {"micros", "micro", "cents", "cent", "pence", "thousands", "nanos", "minor"}
_BID_UNITS = {"cpm", "vcpm", "cpc", "cpa", "cpv", "cpi"}
_PERIODS = {"period", "frequency", "interval", "recurrence", "cadence", "duration", "reset"}
_NOT_BUDGETS = {"remaining", "left", "lost", "missed", "id", "name", "recommended", "suggested"}
_NOT_BUDGETS |= {"share", "used", "utilization", "utilisation", "spent", "frequency", "freq", "bid"}
_NOT_BUDGETS |= {"cpc", "time", "date", "is", "has"}


def warn_of_unused_in_bids(
    table: Table, columns: Iterable[str], has_times: bool, has_budgets: bool, notes: ReadingNotes
) -> None:
    """Warn of each of these unused columns of the bids file that looks as if it matters.

    ``has_budgets`` says whether the budgets are taken from this table.
    """
    for column, said, cells in _filled(table, columns, notes):
        are_numbers, hint = all(map(is_number, cells)), ""
        if role_of(column) in ("return_target", "target_cpa"):
            hint = "Targets go in the budgets file."
        elif all(map(DATE.match, cells)):
            if has_budgets and said & {"start", "end", "starts", "ends", "stop"}:
                hint = "If it says when a campaign runs, put it in a budgets file."
            elif not has_times:
                hint = "If it says when each auction ran, choose it as the time column."
        elif are_numbers and _may_be_budget(said):
            hint = (
                "It may be a second budget. If it is the one that applies, give it as the budget."
            )
        elif are_numbers and (said & (_RATES | _RATES_OF_MONEY) or "%" in column + cells[0]):
            hint = (
                "It may be a rate. If the values have to be multiplied or divided by it, choose "
                "it as the click rate column or the multiplier column."
            ) * (not set(cells) <= {"1", "1.0"})
        elif not are_numbers and _names_units(said, cells, _UNITS | _BID_UNITS):
            hint = f"It says {cells[0]!r}. If that is the unit of the bids, give the value_unit."
            hint *= not set(words(" ".join(cells))) <= set(words(notes.taken["value_unit"]))
        elif has_budgets and not are_numbers and _names_periods(said, cells):
            hint = "If it says what period a budget is for, give the budget_period."
        if hint:
            notes.doubts.append(f"{column!r} was not used. {hint}")


def warn_of_unused_in_budgets(
    table: Table, columns: Iterable[str], budgets: Iterable[str], notes: ReadingNotes
) -> None:
    """Warn of each of these unused columns of the budgets file that looks as if it matters.

    ``budgets`` are the columns whose amounts were used.
    """
    used = [table.sample(column, len(table)) for column in budgets]
    for column, said, cells in _filled(table, columns, notes, len(table)):
        are_numbers, hint = all(map(is_number, cells)), ""
        if are_numbers and _may_be_budget(said) and "%" not in column + cells[0]:
            hint = (
                "It may be a second budget. If it is the one that applies, choose it as the budget "
                "column."
            )
            hint *= table.sample(column, len(table)) not in used
        elif are_numbers and said & _RATES_OF_MONEY:
            hint = "It may be a rate that applies to the budgets. If so, apply it in the file."
            hint *= not set(cells) <= {"1", "1.0"}
        elif (not are_numbers and _names_units(said, cells, _UNITS)) or said >= {
            "currency",
            "offset",
        }:
            hint = (
                f"It says {cells[0]!r}. If that is the unit of the budgets, give the budget_unit."
            )
            hint *= notes.taken.get("budget_unit") == "plain"
        elif any(map(is_money, cells)) and any(map(is_count, cells)) and "type" in said:
            hint = "If it says what the budgets count, convert those that are not money."
            hint *= "budget" not in said  # such a column was used
        elif _names_periods(said, cells) if not are_numbers else said & {"days", "duration"}:
            hint = "If it says what period a budget is for, give the budget_period."
        if hint:
            notes.doubts.append(f"{column!r} in {table.name} was not used. {hint}")


def _filled(
    table: Table, columns: Iterable[str], notes: ReadingNotes, n_rows: int = SAMPLED_CELLS
) -> Iterable[tuple[str, set[str], list[str]]]:
    """Yield each column that has content and no warning yet, with its header's words and cells.

    The cells are the distinct ones in a sample, without blanks and zeros.
    """
    for column in columns:
        if any(repr(column) in doubt for doubt in notes.doubts):
            continue
        cells = dict.fromkeys(table.sample(column, n_rows))
        filled = [cell for cell in cells if cell.lower() not in NO_BID and cell.strip("0.,")]
        if filled:
            yield column, set(words(column)), filled[:SAMPLED_CELLS]


def _may_be_budget(said: set[str]) -> bool:
    is_named = any(re.search("budget|spendcap|^cap$|^limit$|^allowance$", word) for word in said)
    return is_named and said.isdisjoint(_NOT_BUDGETS)


def _names_units(said: set[str], cells: list[str], units: set[str]) -> bool:
    is_named = said & {"unit", "units"} and said & {"bid", "price", "value", "budget", "amount"}
    if is_named and not all(is_money(cell) or is_count(cell) for cell in cells):
        return True
    return len(cells) <= MOST_LEVELS and all(units.intersection(words(cell)) for cell in cells)


def _names_periods(said: set[str], cells: list[str]) -> bool:
    if said & _PERIODS and said <= _PERIODS | {"budget", "cap", "campaign", "spend", "type"}:
        return True
    if len(cells) > MOST_LEVELS or said & {"name", "campaign", "label", "labels", "attribution"}:
        return False
    return all(
        period_of(cell) and len(words(cell)) <= 4 and not cell[0].isdigit() for cell in cells
    )
