"""From the columns beside the budgets: what each advertiser spent, and its multiplier."""

import numpy as np
import pandas as pd

from market_core.common.errors import InputError
from market_core.files.cells.columns import candidates, find_column
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.vocabulary import unit_of, words
from market_core.files.options import ReadingOptions, named_columns


def if_readable(numbers: Numbers, column: str) -> np.ndarray | None:
    try:
        amounts = numbers.read(column, may_be_percent=True)
        is_amount = ~(amounts < 0) & ~np.isinf(amounts)
        numbers.table.require(is_amount, column, "is no amount. Correct it, or leave it blank.")
    except InputError as error:
        numbers.notes.doubts.append(f"{error} So that column is not used for a back-test.")
        return None
    return amounts


def chosen_column(
    numbers: Numbers, free: list[str], role: str, option: str, options: ReadingOptions
) -> str | None:
    given = named_columns(options, option)
    found = [find_column(numbers.table, name, option) for name in given or ()]
    chosen = tuple((candidates(free, role) if given is None else found)[:1])
    numbers.notes.taken[option], numbers.notes.offered[option] = chosen, free
    return chosen[0] if chosen else None


def money_divisor(column: str, options: ReadingOptions) -> int:
    """Meta gives budgets in cents and spend in money, so only micros carry over from budgets."""
    in_cents, in_micros = "cents" in words(column), options.get("budget_unit") == "micros"
    return DIVISORS[
        unit_of(column) or ("cents" if in_cents else "micros" if in_micros else "plain")
    ]


def read_reported(numbers: Numbers, free: list[str], options: ReadingOptions) -> pd.DataFrame:
    """A row for each of the table's, with ``spend`` and ``multiplier`` where it has them."""
    found = pd.DataFrame(index=range(len(numbers.table)))
    spend = chosen_column(numbers, free, "paid", "spend_column", options)
    multiplier = next(iter(candidates(free, "multiplier")), None)
    for name, column in (("spend", spend), ("multiplier", multiplier)):
        if column and (amounts := if_readable(numbers, column)) is not None:
            found[name] = amounts / (money_divisor(column, options) if name == "spend" else 1)
            numbers.notes.facts.append(f"{numbers.table.name}: real {name} from {column!r}.")
    return found
