"""Budgets: from a file of their own, from columns of the bids, or as amounts given in Python."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.files.actuals.reported import read_reported
from market_core.files.assembly.budget_rows import (
    NOT_A_BUDGET,
    budget_rows,
    plain_rows,
    read_amounts,
)
from market_core.files.assembly.calendar import Calendar
from market_core.files.assembly.periods import totals
from market_core.files.assembly.targets import read_targets
from market_core.files.cells.columns import budget_roles, candidates, find_column
from market_core.files.cells.labels import places, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers, note_currencies
from market_core.files.cells.table import Table
from market_core.files.cells.times import read_times
from market_core.files.cells.vocabulary import NO_BID, is_number, is_total, role_of, words
from market_core.files.formats import containers
from market_core.files.formats.tables import load, read_table
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, ReadingOptions, Source, named_columns
from market_core.market.alignment import is_frame

Budgets: TypeAlias = Source | Mapping[Any, float] | pd.Series | Iterable[float] | None
Amounts = dict[str, float] | list[float]

_NAMED_MEMBERS = 3
_REPORTED = ("paid", "multiplier", "return_target", "target_cpa", "conversion_rate")
_MAYBE_BUDGETS = (None, "auction", "value", "paid")


class Totals(NamedTuple):
    """Budgets for the whole log. Each member of a shared one has all of it."""

    amounts: Amounts | None
    pool_of: dict[str, str]  # the buyer that each member of a shared budget becomes
    origin: str
    reported: pd.DataFrame | None = None  # by name: real spend, multipliers and return targets


def totals_of(
    rows: pd.DataFrame | None,
    origin: str,
    calendar: Calendar | None,
    notes: ReadingNotes,
    is_named: bool = True,
) -> Totals:
    if rows is None:
        return Totals(None, {}, origin)
    stated = rows.dropna(subset="amount")
    amounts = totals(stated, calendar, notes).to_dict() if len(stated) else {}
    pool_of: dict[str, str] = {}
    for pool, own in rows[rows.pool != ""].drop_duplicates("name").groupby("pool", sort=False).name:
        members, sizes = list(own), {amounts[name] for name in own if name in amounts}
        if len(members) > 1 and len(sizes) == 1:
            others = f" + {len(members) - 1} others" if members[_NAMED_MEMBERS:] else ""
            pool_of |= dict.fromkeys(
                members, members[0] + others if others else " + ".join(members)
            )
            amounts |= dict.fromkeys(members, sizes.pop())
        elif len(sizes) > 1:
            notes.doubts.append(
                f"{name_some(members)} have the budget id {pool!r} but different amounts, so "
                "each keeps its own. If they share one budget, give each row all of it."
            )
    return Totals(amounts if is_named else list(amounts.values()), pool_of, origin)


class BudgetFile:
    """Its names come first, since they help to understand the bids file; its amounts last."""

    def __init__(self, table: Table, options: ReadingOptions, notes: ReadingNotes) -> None:
        self._table, self._options, self._notes = table, options, notes
        columns = list(table.columns)
        notes.offered |= {f"budget_{role}column": columns for role in ("", "name_", "id_")}
        self._roles: dict[str, tuple[str, ...]] = {}
        self._name_columns: list[str] = []
        self.names = columns if table.has_header else []
        if not self._is_one_row():
            amounts = self._find("budget_column", "budget", candidates(columns, "advertiser"))
            if len(columns) > 1 and options.get("budget_name_column") != "":
                found = self._find("budget_name_column", "advertiser", amounts)
                self._table = _without_total_rows(table, found[0], notes)
                # Budgets belong to the finest level: campaigns, say, rather than their owners.
                self._name_columns = sorted(found, key=lambda each: -len(set(self._cells(each))))
            free = [column for column in columns if column not in self._name_columns]
            self._roles = budget_roles(table, amounts, free, options, notes)
            self.names = (
                list(dict.fromkeys(self._cells(self._name_columns[0])))
                if self._name_columns
                else []
            )
        require_within(table.name, "advertisers", len(self.names) or len(table))

    def _cells(self, column: str) -> list[str]:
        return read_labels(self._table, column, are_names=True).cells()

    def _is_one_row(self) -> bool:
        """Whether the advertisers stand side by side."""
        table = self._table
        if len(table) > 1 or len(table.columns) < 3 - table.has_header:
            return False
        return all(is_number(table.sample(name)[0]) and not role_of(name) for name in table.columns)

    def _find(self, option: str, role: str, spoken_for: list[str]) -> list[str]:
        table = self._table
        free = [column for column in table.columns if column not in spoken_for]
        if given := named_columns(self._options, option):
            found = [find_column(table, given[0], option)]
        else:
            plain = [column for column in free if role_of(column) in _MAYBE_BUDGETS]
            last = (
                free[-1:]
                if len(free) == 1 or len(table.columns) == 2
                else plain * (len(plain) == 1)
            )
            found = candidates(free, role) or last
        if not found:
            raise ChoiceNeededError(
                f"{table.name} has no column that is clearly the {role}, among "
                f"{name_some(table.columns, 12)}. Choose one.",
                option,
            )
        self._notes.taken[option] = (found[0],)
        return found

    def read(self, bidders: Collection[str], calendar: Calendar | None) -> Totals:
        table, options, notes = self._table, self._options, self._notes
        columns = self._roles.get("budget") or tuple(table.columns)
        numbers = Numbers(table, columns, options.get("decimal"), notes)
        for column in candidates(table.columns, "currency"):
            note_currencies(table, column, notes)
        if self._name_columns:
            rows = self._named_rows(numbers, bidders)
            found = totals_of(rows, table.name, calendar, notes)
            return found._replace(reported=self._reported(numbers, rows, calendar))
        if self._roles:
            rows = budget_rows(numbers, self._roles, list(map(str, range(len(table)))), options)
            table.require(_has_amount(rows), columns[0], NOT_A_BUDGET)
            rows = rows[rows.amount > 0]
        else:
            amounts = [read_amounts(numbers, column, options) for column in columns]
            for column, own in zip(columns, amounts, strict=True):
                table.require(own > 0, column, NOT_A_BUDGET)
            rows = plain_rows(
                list(columns), list(np.ravel(amounts)), options.get("budget_period") or ""
            )
        return totals_of(rows, table.name, calendar, notes, bool(self.names))

    def _reported(
        self, numbers: Numbers, rows: pd.DataFrame, calendar: Calendar | None
    ) -> pd.DataFrame:
        table, options = self._table, self._options
        taken = [*self._name_columns, *(own for role in self._roles.values() for own in role)]
        free = [column for column in table.columns if column not in taken]
        numbers = numbers.settled_by(own for own in free if role_of(own) in _REPORTED)
        found = read_reported(numbers, free, options)
        if (targets := read_targets(numbers, free, options)) is not None:
            found["return_target"] = targets
        rows = rows[~rows.index.duplicated()]
        if calendar:
            rows = rows[rows.day.isna() | rows.day.isin(calendar.day_shares().index)]
        return found.loc[rows.index].set_axis(rows.name)

    def _named_rows(self, numbers: Numbers, bidders: Collection[str]) -> pd.DataFrame:
        """Of an id column and a name column, say, take the one that the bids use."""
        table, notes, option = self._table, self._notes, "budget_name_column"
        found = {
            own: places(bidders, dict.fromkeys(self._cells(own))) for own in self._name_columns
        }
        column = max(found, key=lambda own: len(set(found[own]) - {-1}))
        notes.taken[option] = (column,)
        parts = (
            f"{role.replace('_', ' ')} from {name_some(own)}"
            for role, own in self._roles.items()
            if own
        )
        notes.facts.append(f"{table.name}: advertiser from {column!r}; {'; '.join(parts)}.")
        names = pd.Series(self._cells(column))
        complaint = "should name an advertiser. Fill it in, or delete the row."
        table.require((names != "").to_numpy(), column, complaint, option)
        rows = budget_rows(numbers, self._roles, list(names), self._options)
        if names.duplicated().any():
            rows = self._dated(rows, names, column)
        is_stated = names.isin(rows.name[rows.amount > 0]) | names.map(is_total)
        is_stated |= names.isin(
            rows.name[rows.pool.isin(rows.pool[rows.amount > 0]) & (rows.pool != "")]
        )
        is_bidder = names.isin(names.unique()[[at for at in found[column] if at >= 0]])
        table.require((is_stated | ~is_bidder).to_numpy(), self._roles["budget"][0], NOT_A_BUDGET)
        if not is_stated.all():
            idle = name_some(names[~is_stated].unique())
            notes.facts.append(f"Left out {idle}, with neither a budget nor bids.")
        flights = [own for own in table.columns if {"end", "stop"}.intersection(words(own))]
        if flights and ((rows.period == "total") & (rows.amount > 0)).any():
            notes.doubts.append(
                f"Lifetime budgets were given to this log in full, whatever {flights[0]!r} says. "
                "If campaigns run for longer, give the part that was meant for these days."
            )
        rows = rows[rows.name.isin(names[is_stated])]
        # Meta writes 0 for the kind of budget that a campaign does not have.
        is_used = rows.amount.groupby([rows.name, rows.period]).transform("max").to_numpy() > 0
        return rows.assign(amount=rows.amount.where(is_used))

    def _dated(self, rows: pd.DataFrame, names: pd.Series, name_column: str) -> pd.DataFrame:
        """An advertiser may have a row for each day."""
        table = self._table
        days = pd.Series(pd.NaT, names.index, "M8[s]")
        for column in (*candidates(table.columns, "time"), *candidates(table.columns, "date"))[:1]:
            if (times := read_times(table, column)) and times.has_dates:
                days = times.values.dt.normalize().astype("M8[s]").reindex(names.index)
                is_dated = days.notna() | names.map(is_total)
                table.require(is_dated.to_numpy(), column, "should be the budget's day.")
        is_new = ~pd.concat([names, days], axis=1).duplicated().to_numpy()
        complaint = "has a budget in an earlier row too. Keep one row an advertiser, or a day."
        table.require(is_new, name_column, complaint, "budget_name_column")
        return rows.assign(day=days.to_numpy()[rows.index], period=rows.period.replace("", "day"))


def _has_amount(rows: pd.DataFrame) -> np.ndarray:
    return np.asarray((rows.amount > 0).groupby(level=0).any())


def _without_total_rows(table: Table, name_column: str, notes: ReadingNotes) -> Table:
    """A report ends in rows such as "Total: Account", which name no advertiser."""
    is_nameless = np.array(
        [cell.lower() in NO_BID[:5] for cell in table.sample(name_column, len(table))]
    )
    rows = [
        row
        for row in np.flatnonzero(is_nameless)
        if any(
            re.match(r"(?i)\W*(grand )?total", str(cells[row])) for cells in table.columns.values()
        )
    ]
    return table.without({"total row": np.array(rows, int)}, notes)


class GivenBudgets:
    """Amounts from Python, with the members of a ``BudgetFile``."""

    def __init__(self, budgets: Any, options: ReadingOptions, notes: ReadingNotes) -> None:
        divisor, is_named = (
            DIVISORS[options.get("budget_unit") or "plain"],
            hasattr(budgets, "items"),
        )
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
            raise InputError("budgets names an advertiser twice. Keep one budget an advertiser.")
        self.names, self._notes = names if is_named else [], notes
        self._rows = plain_rows(names, amounts, options.get("budget_period") or "")

    def read(self, bidders: Collection[str], calendar: Calendar | None) -> Totals:
        return totals_of(self._rows, "the budgets given", calendar, self._notes, bool(self.names))


def open_budgets(
    budgets: Any, options: ReadingOptions, notes: ReadingNotes
) -> BudgetFile | GivenBudgets | None:
    if not (containers.is_source(budgets) or is_frame(budgets)):
        return None if budgets is None else GivenBudgets(budgets, options, notes)
    wanted = containers.Wanted("budget", "budget_sheet", options.get("budget_sheet"))
    return BudgetFile(read_table(load(budgets, wanted), wanted, options, notes), options, notes)


def budget_names(budgets: BudgetFile | GivenBudgets | None) -> list[str]:
    return [name for name in budgets.names if not is_total(name)] if budgets else []
