"""Read return targets from the budgets file, as value ÷ spend or as a cost per conversion."""

import numpy as np

from market_core.files.actuals.reported import chosen_column, money_divisor
from market_core.files.cells.columns import candidates
from market_core.files.cells.numbers import Numbers
from market_core.files.cells.vocabulary import key, role_of
from market_core.files.options import ReadingOptions

_OPTION = "return_target_column"
LIKELY_PERCENT = 50  # few campaigns want fifty times their money back


def read_targets(numbers: Numbers, free: list[str], options: ReadingOptions) -> np.ndarray | None:
    """Read each row's return target, with NaN for a blank or 0. Return None if no row has one."""
    column = chosen_column(numbers, free, "return_target", _OPTION, options)
    if _OPTION in options:
        columns = [column] if column else []
    else:  # "Target" is also a company's name, so this header counts only in the budgets file
        returns = [column] if column else [own for own in free if key(own) == "target"]
        columns = [*returns, *candidates(free, "target_cpa")[:1]]
    targets = np.full(len(numbers.table), np.nan)
    for column in columns:
        stated = numbers.shares(column, _OPTION)
        complaint = "is not a target. Give one such as 4 or 400%, or leave the cell blank."
        numbers.table.require(~(stated < 0) & ~np.isinf(stated), column, complaint, _OPTION)
        if np.any(stated > 0):
            stated = np.where(stated > 0, stated, np.nan)
            if role_of(column) == "target_cpa":
                own = _from_costs(numbers, column, stated / money_divisor(column, options), free)
            else:
                own = _from_returns(numbers, column, stated)
            targets = np.where(np.isnan(targets), own, targets)
    return None if np.isnan(targets).all() else targets


def _from_returns(numbers: Numbers, column: str, stated: np.ndarray) -> np.ndarray:
    table, notes = numbers.table, numbers.notes
    notes.facts.append(f"{table.name}: return targets (value ÷ spend) were read from {column!r}.")
    if (highest := np.nanmax(stated)) >= LIKELY_PERCENT:
        notes.doubts.append(
            f"{column!r} has a target of {highest:g} times the spend. If that is a percentage, "
            "put a % sign in the cells or the header."
        )
    return stated


def _from_costs(numbers: Numbers, column: str, costs: np.ndarray, free: list[str]) -> np.ndarray:
    """Convert target costs per conversion to return targets: a conversion's value ÷ its cost."""
    notes, worths = numbers.notes, np.full(costs.size, np.nan)
    if found := candidates(free, "conversion_value"):
        worths = numbers.money(found[0], _OPTION)
        notes.facts.append(f"Return targets are {found[0]!r} ÷ {column!r}.")
    elif found := candidates(free, "conversion_rate"):
        rates = numbers.shares(found[0], _OPTION)
        worths = 1 / np.where(rates > 0, rates, np.nan)
        notes.doubts.append(
            f"Multipliers are capped at {column!r} × {found[0]!r}. This takes the rate as "
            "conversions per unit of value, which is right if the values are expected clicks. If "
            "the values are money, add a column 'value per conversion'."
        )
    if n_unused := int(np.sum((costs > 0) & ~(worths > 0))):
        notes.doubts.append(
            f"{column!r} was not used in {n_unused:,} of its rows, for lack of a conversion rate "
            "or a value per conversion. Add one, or those advertisers bid with no target."
        )
    return np.where(worths > 0, worths / costs, np.nan)
