"""Budgets: from a file of their own or a column of the bids, or amounts given in Python."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from market_core.errors import InputError, name_some
from market_core.files.cells.columns import candidates, find_column
from market_core.files.cells.labels import Labels, one_per_group, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers, note_currencies
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import is_number, is_total, role_of, unit_of
from market_core.files.formats import containers
from market_core.files.formats.tables import read_table
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, ReadingOptions, Source, named_columns

Budgets: TypeAlias = Source | Mapping[Any, float] | pd.Series | Iterable[float] | None
Amounts = dict[str, float] | list[float]

_POSITIVE = "is not a budget. Give a positive amount (inf for no limit), or remove the advertiser."


class BudgetFile:
    """Its names come first, since they help to understand the bids file; its amounts last."""

    def __init__(self, table: Table, options: ReadingOptions, notes: ReadingNotes) -> None:
        self.table, self.options, self.notes, self.origin = table, options, notes, table.name
        require_within(table.name, "advertisers", len(table))
        columns = list(table.columns)
        notes.offered |= {"budget_name_column": columns, "budget_column": columns}
        self._amount_columns = columns
        self._name_columns: list[str] = []
        self.names = columns if table.has_header else []
        if self._is_one_row():
            return
        amounts, *others = self._find("budget_column", "budget", candidates(columns, "advertiser"))
        self._amount_columns = [amounts]
        if others:
            notes.doubts.append(
                f"The budget column of {table.name} could also be {name_some(others)}; "
                f"{amounts!r} was taken."
            )
        if len(columns) > 1 and options.get("budget_name_column") != "":
            found = self._find("budget_name_column", "advertiser", [amounts])
            # Budgets belong to the finest level: campaigns, say, rather than their owners.
            self._name_columns = sorted(found, key=lambda each: -len(set(self._cells(each))))
        self.names = self._cells(self._name_columns[0]) if self._name_columns else []

    def _cells(self, column: str) -> list[str]:
        return read_labels(self.table, column, are_names=True).cells()

    def _is_one_row(self) -> bool:
        """Whether the advertisers stand side by side."""
        table = self.table
        if len(table) > 1 or len(table.columns) < 3 - table.has_header:
            return False
        return all(is_number(table.sample(name)[0]) and not role_of(name) for name in table.columns)

    def _find(self, option: str, role: str, spoken_for: list[str]) -> list[str]:
        table = self.table
        free = [column for column in table.columns if column not in spoken_for]
        if given := named_columns(self.options, option):
            found = [find_column(table, given[0], option)]
        else:
            found = candidates(free, role) or free[-1:] * (
                len(free) == 1 or len(table.columns) == 2
            )
        if not found:
            raise ChoiceNeededError(
                f"{table.name} has no column that is clearly the {role}, among "
                f"{name_some(table.columns, 12)}. Choose one.",
                option,
            )
        self.notes.taken[option] = (found[0],)
        return found

    def read(self, advertisers: Collection[str]) -> Amounts:
        table, notes = self.table, self.notes
        names = self._row_names(set(advertisers)) if self._name_columns else self.names
        numbers = Numbers(table, self._amount_columns, self.options.get("decimal"), notes)
        for column in candidates(table.columns, "currency"):
            note_currencies(table, column, notes)
        amounts: list[float] = []
        for column in self._amount_columns:
            cells = _amounts(numbers, column, self.options)
            is_good = cells > 0
            if self._name_columns:
                is_good |= np.array([is_total(name) for name in names])
            table.require(is_good, column, _POSITIVE)
            amounts += cells.tolist()
        return dict(zip(names, amounts, strict=True)) if names else amounts

    def _row_names(self, advertisers: set[str]) -> list[str]:
        """Of an id column and a name column, say, take the one that the bids use."""
        table, option = self.table, "budget_name_column"
        column = max(self._name_columns, key=lambda each: len(advertisers & {*self._cells(each)}))
        self.notes.taken[option] = (column,)
        self.notes.facts.append(
            f"{table.name}: advertiser from {column!r}; budget from {self._amount_columns[0]!r}."
        )
        names = pd.Index(self._cells(column))
        complaint = "should name an advertiser. Fill it in, or delete the row."
        table.require(names != "", column, complaint, option)
        complaint = "has a budget in an earlier row too. Keep one row an advertiser."
        table.require(~names.duplicated(), column, complaint, option)
        return list(names)


class GivenBudgets:
    """Amounts from Python, with the members of a ``BudgetFile``."""

    origin = "the budgets given"

    def __init__(self, budgets: Any, options: ReadingOptions) -> None:
        divisor, is_named = (
            DIVISORS[options.get("budget_unit") or "plain"],
            hasattr(budgets, "items"),
        )
        try:
            if isinstance(budgets, bytes | set | pd.DataFrame):
                raise TypeError(f"got {type(budgets).__name__}")
            pairs = list(budgets.items() if is_named else enumerate(budgets))
            self._amounts = [float(amount) / divisor for _, amount in pairs]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"budgets must be a file, numbers by advertiser, or a list of numbers ({error})."
            ) from None
        self.names = [str(name).strip() for name, _ in pairs if is_named]
        if len(set(self.names)) < len(self.names):
            raise InputError("budgets names an advertiser twice. Keep one budget an advertiser.")

    def read(self, advertisers: Collection[str]) -> Amounts:
        return dict(zip(self.names, self._amounts, strict=True)) if self.names else self._amounts


def open_budgets(
    budgets: Any, options: ReadingOptions, notes: ReadingNotes
) -> BudgetFile | GivenBudgets | None:
    if not containers.is_source(budgets):
        return None if budgets is None else GivenBudgets(budgets, options)
    wanted = containers.Wanted("budget", "budget_sheet", options.get("budget_sheet"))
    return BudgetFile(
        read_table(containers.load(budgets, wanted), wanted, options, notes), options, notes
    )


def budget_names(budgets: BudgetFile | GivenBudgets | None) -> list[str]:
    return [name for name in budgets.names if not is_total(name)] if budgets else []


def budgets_beside_bids(
    numbers: Numbers, column: str | None, advertisers: Labels, options: ReadingOptions
) -> dict[str, float] | None:
    """From a column that gives an advertiser's budget on every row, or on just one."""
    if column is None:
        return None
    cells = _amounts(numbers, column, options)
    numbers.table.require(cells != 0, column, _POSITIVE)
    amounts = one_per_group(numbers.table, column, cells, advertisers, "advertiser")
    pairs = zip(advertisers.names.to_pylist(), amounts.tolist(), strict=True)
    return {name: amount for name, amount in pairs if name and not np.isnan(amount)}


def _amounts(numbers: Numbers, column: str, options: ReadingOptions) -> np.ndarray:
    unit = options.get("budget_unit") or (
        "micros" if "micros" in (unit_of(column) or "") else "plain"
    )
    if unit != "plain" and numbers.notes.taken.get("budget_unit") != unit:
        numbers.notes.facts.append(f"Budgets are in {unit}: divided by {DIVISORS[unit]:,}.")
    numbers.notes.taken["budget_unit"] = unit
    return numbers.money(column, "budget_column", may_be_infinite=True) / DIVISORS[unit]
