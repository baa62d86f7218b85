"""Read a file of budgets, and find which of its columns have the names and the amounts."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.files.assembly.budgets.report.reading import Report
from market_core.files.assembly.budgets.report.repeats import without_child_rows
from market_core.files.assembly.budgets.rows import (
    NOT_A_BUDGET,
    budget_rows,
    plain_rows,
    read_amounts,
)
from market_core.files.assembly.budgets.totals import Totals, totals_of
from market_core.files.assembly.calendar import LogDays
from market_core.files.cells.columns import budget_roles, candidates, find_column
from market_core.files.cells.labels import places, read_labels
from market_core.files.cells.numbers import Numbers, note_currencies
from market_core.files.cells.table import Table
from market_core.files.cells.times.parsing import read_times
from market_core.files.cells.times.zones import zone_in_table
from market_core.files.cells.vocabulary import NO_BID, is_number, role_of
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, ReadingOptions, named_columns

_MAYBE_BUDGETS = (None, "auction", "value", "paid")
_SPEND_TOLERANCE = 1.1  # times a budget


class BudgetFile:
    """A budgets file, which is read in two stages.

    The advertisers' names are read at once, since they help to understand the bids file. The
    amounts are read by ``read``, once the log's bidders and days are known.
    """

    def __init__(self, table: Table, options: ReadingOptions, notes: ReadingNotes) -> None:
        self.table, self._notes = table, notes
        self.options = options.copy()  # to which the file may add a time zone and an overspend
        columns = list(table.columns)
        notes.offered |= {f"budget_{role}column": columns for role in ("", "name_", "id_")}
        self._roles: dict[str, tuple[str, ...]] = {}
        self._name_columns: list[str] = []
        self.names = columns if table.has_header else []
        if not self._is_one_row():
            amounts = self._find("budget_column", "budget", candidates(columns, "advertiser"))
            if len(columns) > 1 and options.get("budget_name_column") != "":
                found = self._find("budget_name_column", "advertiser", amounts)
                self.table = _without_total_rows(table, found[0], notes)
                self.table = without_child_rows(self.table, found[0], amounts[0], notes)
                # Budgets belong to the finest level: campaigns, say, rather than their owners.
                self._name_columns = sorted(found, key=lambda each: -len(set(self._cells(each))))
            free = [column for column in columns if column not in self._name_columns]
            self._roles = budget_roles(table, amounts, free, options, notes)
            self.names = (
                list(dict.fromkeys(self._cells(self._name_columns[0])))
                if self._name_columns
                else []
            )
            self._take_stated_options(free)
        require_within(table.name, "advertisers", len(self.names) or len(table))

    def _take_stated_options(self, free: list[str]) -> None:
        table, notes = self.table, self._notes
        if "time_zone" not in self.options and (zone := zone_in_table(table, free, notes)):
            self.options["time_zone"] = zone
        for column in candidates(free, "daily_overspend")[:1]:
            stated = self._read_shares(column)
            complaint = (
                "should be the share by which a day may run over its budget, such as 0.25. It must "
                "be 0 or more, and the same on every row."
            )
            table.require(
                (stated == stated[0]) & (stated >= 0) & (stated < np.inf), column, complaint
            )
            self.options.setdefault("daily_overspend", float(stated[0]))
            self._roles["daily_overspend"] = (column,)
        self._roles["day_share"] = notes.taken["day_share_column"] = tuple(
            candidates(free, "day_share")[:1]
        )

    def _read_shares(self, column: str) -> np.ndarray:
        numbers = Numbers(self.table, [column], self.options.get("decimal"), ReadingNotes())
        return numbers.read(column, may_be_percent=True)

    def stated_shares(self) -> pd.Series | None:
        """Return the share of each day that the log covers, if this file has a column for it.

        Pacebound's own exports have such a column. Without it, the result is None.
        """
        table, columns = self.table, self._roles.get("day_share")
        if not columns:
            return None
        dates = [read_times(table, own) for own in candidates(table.columns, "time")[:1]]
        if not (dates and dates[0] and dates[0].has_dates):
            raise InputError(
                f"{table.name} has {columns[0]!r} but no column 'date'. Add a column that says "
                "which day each row is for."
            )
        days = dates[0].values.dt.normalize().astype("M8[s]").reindex(range(len(table)))
        stated = pd.Series(self._read_shares(columns[0]))
        is_good = (
            (stated > 0) & (stated < np.inf) & (stated == stated.groupby(days).transform("max"))
        )
        complaint = (
            "should be the share of the day that the log covers, such as 1 for a whole day. It "
            "must be above 0, and the same on all rows of one day."
        )
        table.require(is_good.to_numpy(), columns[0], complaint)
        return stated.groupby(days).max()

    def _cells(self, column: str) -> list[str]:
        return read_labels(self.table, column, are_names=True).cells()

    def _is_one_row(self) -> bool:
        """Whether the file is a single row of budgets, with a column for each advertiser."""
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

    def read(
        self, bidders: Collection[str], days: LogDays | None, options: ReadingOptions
    ) -> Totals:
        table, notes = self.table, self._notes
        columns = self._roles.get("budget") or tuple(table.columns)
        numbers = Numbers(table, columns, options.get("decimal"), notes)
        for column in candidates(table.columns, "currency"):
            note_currencies(table, column, notes)
        if self._name_columns:
            report = Report(numbers, self._roles, self._name_column(bidders), days, options)
            rows, figures = report.read(bidders)
            totals = totals_of(rows, table.name, days, options, notes)._replace(reported=figures)
            return (
                totals if report.dates_spend else _without_spend_of_whole_days(totals, days, notes)
            )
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
        return totals_of(rows, table.name, days, options, notes, bool(self.names))

    def _name_column(self, bidders: Collection[str]) -> str:
        """Choose the column whose names match the most bidders, if several name advertisers."""
        table, notes, option = self.table, self._notes, "budget_name_column"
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
        return column


def _without_spend_of_whole_days(
    totals: Totals, days: LogDays | None, notes: ReadingNotes
) -> Totals:
    """Warn of spend without dates if the log covers only a part of its first or last day.

    Such spend may be for whole days. It is dropped if it is well above some advertiser's budget for
    the log's hours.
    """
    figures, is_prorated = totals.reported, notes.taken.get("budget_period") != "total"
    if (
        not (days and days.has_part_days and is_prorated)
        or figures is None
        or "spend" not in figures
    ):
        return totals
    spend = figures.spend.groupby(level=0).sum()
    is_over = spend > _SPEND_TOLERANCE * pd.Series(totals.amounts).reindex(spend.index)
    said = (
        f"The log covers only a part of its first or last day, and {totals.origin} does not say "
        f"what period {notes.taken['spend_column'][0]!r} is for."
    )
    remedy = "Export the report with a row for each day."
    if not is_over.any():
        notes.doubts.append(f"{said} That spend was taken to be for just the log's hours. {remedy}")
        return totals
    notes.doubts.append(
        f"{said} That spend is more than {name_some(spend.index[is_over])} could spend in the "
        f"log's hours, so it is not used for a back-test. {remedy}"
    )
    return totals._replace(reported=figures.drop(columns="spend"))


def _has_amount(rows: pd.DataFrame) -> np.ndarray:
    return np.asarray((rows.amount > 0).groupby(level=0).any())


def _without_total_rows(table: Table, name_column: str, notes: ReadingNotes) -> Table:
    """Drop a report's summary rows, such as "Total: Account", which name no advertiser."""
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
