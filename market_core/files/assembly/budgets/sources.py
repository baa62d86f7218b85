"""Open budgets from a file, the log's columns or Python, and total them for the log."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from market_core.common.errors import InputError
from market_core.files.actuals.logged import Logged
from market_core.files.assembly.budgets.file import BudgetFile
from market_core.files.assembly.budgets.rows import joined_rows, plain_rows
from market_core.files.assembly.budgets.totals import Totals, totals_of
from market_core.files.assembly.budgets.units import in_money
from market_core.files.assembly.calendar import Calendar, LogDays
from market_core.files.cells.numbers import DIVISORS
from market_core.files.cells.vocabulary import is_total
from market_core.files.formats import containers
from market_core.files.formats.tables import load, read_table
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, Source
from market_core.market.alignment import is_frame

Budgets: TypeAlias = Source | Mapping[Any, float] | pd.Series | Iterable[float] | None


class GivenBudgets:
    """Budgets given as amounts in Python, with the same interface as a ``BudgetFile``."""

    def __init__(self, budgets: Any, options: ReadingOptions, notes: ReadingNotes) -> None:
        divisor = DIVISORS[options.get("budget_unit") or "plain"]
        is_named = hasattr(budgets, "items")
        try:
            if isinstance(budgets, bytes | set):
                raise TypeError(f"got {type(budgets).__name__}")
            pairs = list(budgets.items() if is_named else enumerate(budgets))
            amounts = [float(amount) / divisor for _, amount in pairs]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"budgets must be a file, numbers by advertiser, or a list of numbers ({error})."
            ) from None
        names = [str(name).strip() for name, _ in pairs]
        if len(set(names)) < len(names):
            raise InputError(
                "budgets names an advertiser twice. Keep one budget for each advertiser."
            )
        self.names, self._notes = names if is_named else [], notes
        self._rows = plain_rows(names, amounts, options.get("budget_period") or "")

    def read(
        self, bidders: Collection[str], days: LogDays | None, options: ReadingOptions
    ) -> Totals:
        origin, is_named = "the budgets given", bool(self.names)
        return totals_of(self._rows, origin, days, options, self._notes, is_named)


def open_budgets(
    budgets: Any, options: ReadingOptions, notes: ReadingNotes
) -> BudgetFile | GivenBudgets | None:
    if not (containers.is_source(budgets) or is_frame(budgets)):
        return None if budgets is None else GivenBudgets(budgets, options, notes)
    wanted = containers.Wanted("budget", "budget_sheet", options.get("budget_sheet"))
    return BudgetFile(read_table(load(budgets, wanted), wanted, options, notes), options, notes)


def budget_names(budgets: BudgetFile | GivenBudgets | None) -> list[str]:
    return [name for name in budgets.names if not is_total(name)] if budgets else []


def with_stated_options(
    options: ReadingOptions, budgets: BudgetFile | GivenBudgets | None
) -> ReadingOptions:
    """Return the options, with any time zone and overspend that the budgets file states.

    An option that the user gave takes precedence over the file.
    """
    return budgets.options if isinstance(budgets, BudgetFile) else options


def read_budgets(
    given: BudgetFile | GivenBudgets | None,
    beside_bids: Sequence[pd.DataFrame],
    origin: str,
    bidders: Collection[str],
    calendar: Calendar | None,
    logged: Logged | None,
    options: ReadingOptions,
    notes: ReadingNotes,
) -> tuple[Totals, LogDays | None]:
    """Return the budgets for the log, and the log's days if it has dates.

    The budgets are those that were ``given``, or else those in the log's own column, which
    ``origin`` names.
    """
    stated_shares = given.stated_shares() if isinstance(given, BudgetFile) else None
    days = calendar.days(stated_shares, notes) if calendar else None
    if isinstance(given, BudgetFile):
        totals = given.read(bidders, days, options)
        return in_money(totals, given.table, logged, options, notes), days
    if given:
        return given.read(bidders, days, options), days
    rows = joined_rows(list(beside_bids), origin) if beside_bids else None
    return totals_of(rows, origin, days, options, notes), days
