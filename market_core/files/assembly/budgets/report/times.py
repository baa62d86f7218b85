"""Work out what time each row of a report is about: a day, a window, a flight or a change."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.files.assembly.budgets.flights import ONE_DAY
from market_core.files.assembly.budgets.report.dates import DateColumn, Kind, terms_of
from market_core.files.assembly.calendar import LogDays
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import TOTAL
from market_core.files.notes import ReadingNotes

_COLUMNS = ("day", "since", "start", "end", "first", "last", "replaced")


@dataclass
class ReportTimes:
    """Works out the dates of each row of a budget report, and stores them in ``by_row``.

    The columns ``day``, ``since``, ``start`` and ``end`` are as ``plain_rows`` describes them. A
    row's spend is for the days from ``first`` to ``last``. A history may say when a row was
    ``replaced``.
    """

    table: Table
    names: pd.Series
    columns: list[DateColumn]
    days: LogDays | None
    notes: ReadingNotes
    used: list[str] = field(default_factory=list)  # the headers of the date columns in use
    # The columns of ``by_row`` that tell an advertiser's rows apart in time.
    keys: list[str] = field(default_factory=list)
    window_columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        blank = pd.Series(pd.NaT, self.names.index, "M8[s]")
        self.by_row = pd.DataFrame(dict.fromkeys(_COLUMNS, blank))

    @property
    def is_history(self) -> bool:
        return self.keys == ["since"]

    def work_out(self, amounts: pd.Series, has_spend: bool) -> None:
        """Decide what each date column means, and fill in ``by_row``.

        ``amounts`` tells budgets apart: rows with the same budgets have the same number.
        """
        self.notes.taken["flight_columns"] = ()
        if not self.columns:
            return
        window = self._first("window start"), self._first("window end")
        flight = self._first("start"), self._first("end")
        if not any(window) and self._is_window(*flight, has_spend):
            window, flight = flight, (None, None)
        day = next((own for own in self._of_kind("day") if self._parts_rows(own)), None)
        changed = next((own for own in self._of_kind("changed") if self._parts_rows(own)), None)
        if changed is None and self._first("replaced") and not self.names.duplicated().any():
            changed = self._first("changed")
        if day and self._lists_changes(day, amounts):
            self.notes.doubts.append(
                f"{self.table.name} has no row for some of the log's days, so each budget was "
                f"taken to hold from its {day.header!r} until the advertiser's next row."
            )
            day, changed = None, day
        if day:
            self._take_days(day)
            self.used += [own.header for own in window if own]  # each row's own day says more
        elif changed and not (window[0] and self._parts_rows(window[0])):
            self._take_history(changed)
        elif window[0] and window[1]:
            self._take_window(window[0], window[1])
        else:
            self._take_lone_date()
        self._take_flights(*flight)

    def warn_of_unused(self) -> None:
        """Warn of unused date columns, except dates of creation or loading, which set no budget."""
        for column in self.columns:
            if column.header in self.used or column.kind in ("created", "loaded"):
                continue
            where = f"{column.header!r} in {self.table.name}"
            if column.kind not in ("changed", "replaced"):
                if not self._repeats_used(column):
                    self.notes.doubts.append(
                        f"The dates of {where} were not used, and each budget holds for the whole "
                        "log. If they say when a campaign runs, name the columns start_date and "
                        "end_date."
                    )
            elif column.kind == "changed" and self.days is not None and not self.keys:
                late = list(self.names[column.times > self.days.first].unique())
                if late:
                    self.notes.doubts.append(
                        f"According to {where}, {name_some(late)} changed after the log began, and "
                        "the file has no earlier budget. If the budget changed, add a row for the "
                        "old one."
                    )

    def _repeats_used(self, column: DateColumn) -> bool:
        """Whether a date column adds nothing to the dates in use, as the week of each day does."""
        if self.keys != ["first"]:
            return False
        return bool((column.days.groupby(self.by_row["first"]).nunique() <= 1).all())

    def _of_kind(self, kind: Kind) -> list[DateColumn]:
        return [column for column in self.columns if column.kind == kind]

    def _first(self, kind: Kind) -> DateColumn | None:
        return next(iter(self._of_kind(kind)), None)

    def _use(self, *columns: DateColumn) -> None:
        self.used += [column.header for column in columns]
        self.notes.doubts += [column.doubt for column in columns if column.doubt]

    def _parts_rows(self, column: DateColumn) -> bool:
        """Whether some advertiser has different dates in this column on different rows."""
        times = column.days if column.kind == "day" else column.times
        return bool((times.groupby(self.names).nunique() > 1).any())

    def _is_window(self, start: DateColumn | None, end: DateColumn | None, has_spend: bool) -> bool:
        """Whether a start and an end column give the reporting window, and not the flights.

        Amazon gives its reporting window the headers that others use for a flight. Unlike a flight,
        a window is the same for all advertisers.
        """
        if not (start and end):
            return False
        if self._parts_rows(start):
            return bool((start.days == end.days).all())
        if not has_spend or self.days is None or self.names.nunique() < 2:
            return False
        if start.days.nunique(dropna=False) > 1 or end.days.nunique(dropna=False) > 1:
            return False
        if "from" in terms_of(start.header) and set(terms_of(start.header)) <= {"from", "date"}:
            return True
        dates = self.days.dates
        return bool(start.days.iloc[0] > dates[0] or end.days.iloc[0] < dates[-1])

    def _lists_changes(self, column: DateColumn, amounts: pd.Series) -> bool:
        """Whether a plain date column dates changes of budget, and not the days of a report.

        In a history of changes, most advertisers have one row, from before the log.
        """
        if self.days is None or self.days.dates.isin(column.days).all():
            return False
        rows = pd.DataFrame({"name": self.names, "day": column.days, "amount": amounts})
        rows = rows.drop_duplicates().sort_values("day")
        by_name = rows.groupby("name")
        is_each_a_change = not (rows.amount == by_name.amount.shift()).any()
        begins_early = by_name.day.min().median() <= self.days.dates[0]
        return bool(is_each_a_change and begins_early and by_name.size().min() == 1)

    def _take_days(self, column: DateColumn) -> None:
        self._use(column)
        is_dated = column.days.notna() | self.names.str.match(TOTAL)
        self.table.require(is_dated.to_numpy(), column.header, "should be the budget's day.")
        last, terms = column.days, terms_of(column.header)
        if "week" in terms:
            last = last + 6 * ONE_DAY
        elif "month" in terms:
            last = last + pd.offsets.MonthEnd(0)
        self._take_spans(column.days, last, column.header)

    def _take_window(self, start: DateColumn, end: DateColumn) -> None:
        self._use(start, end)
        if self._parts_rows(start):
            self._take_spans(start.days, end.days, start.header, end.header)
        else:
            self._take_spend_window(start.days, end.days, start.header, end.header)

    def _take_spans(self, first: pd.Series, last: pd.Series, *headers: str) -> None:
        """Record that each row gives the budget and spend from ``first`` to ``last``."""
        self._take_spend_window(first, last, *headers)
        self.keys = ["first"]
        if are_days := bool((first.dropna() == last[first.notna()]).all()):
            self.by_row["day"] = first
        else:
            self.by_row["since"], self.by_row["replaced"] = first, last + ONE_DAY
        self.notes.facts.append(
            f"{self.table.name} has a row for each {'day' if are_days else 'period'}, dated by "
            f"{name_some(headers)}."
        )

    def _take_spend_window(self, first: pd.Series, last: pd.Series, *headers: str) -> None:
        self.by_row["first"], self.by_row["last"], self.window_columns = (
            first,
            last,
            tuple(dict.fromkeys(headers)),
        )

    def _take_history(self, column: DateColumn) -> None:
        self._use(column)
        self.keys, self.by_row["since"] = ["since"], column.times
        if replaced := self._first("replaced"):
            self._use(replaced)
            is_whole_day = replaced.times == replaced.days
            self.by_row["replaced"] = replaced.times.mask(is_whole_day, replaced.times + ONE_DAY)
        self.notes.facts.append(
            f"{self.table.name} is a history of changes: each budget holds from its "
            f"{column.header!r} until the next. A day with a change gets each budget for the "
            "hours in which it held."
        )

    def _take_lone_date(self) -> None:
        """Handle a report with one date for each advertiser, which then dates only the spend.

        The budgets apply to every day of the log.
        """
        for column in self._of_kind("day")[:1]:
            if self.days is not None and column.days.dropna().isin(self.days.dates).all():
                self._use(column)
                self._take_spend_window(column.days, column.days, column.header)

    def _take_flights(self, start: DateColumn | None, end: DateColumn | None) -> None:
        columns = [column for column in (start, end) if column]
        self._use(*columns)
        self.notes.taken["flight_columns"] = tuple(column.header for column in columns)
        if start:
            self.by_row["start"] = start.days
        if end:
            self.by_row["end"] = end.days.mask(self._ends_at_midnight(end), end.days - ONE_DAY)
        if start and not self.keys and self._parts_rows(start):
            self.keys = ["start"]
            self._take_spend_window(self.by_row.start, self.by_row.end, *self.used[-len(columns) :])
            if end is None:  # each row then holds until the next one starts
                self.keys, self.by_row["since"] = ["since"], start.times
        if columns:
            headers = name_some([column.header for column in columns])
            self.notes.facts.append(
                f"{self.table.name}: the dates on which campaigns run were read from {headers}."
            )

    def _ends_at_midnight(self, end: DateColumn) -> np.ndarray:
        """Mark the rows whose flight ends at 00:00, so that the end date is not one of its days.

        A plain end date is the flight's last day, and so is any end date on which the campaign has
        bids.
        """
        if self.days is None or "time" not in terms_of(end.header):
            return np.zeros(len(self.names), bool)
        owners, names = pd.factorize(self.names)
        day_places = self.days.dates.get_indexer(end.days)
        has_bids = self.days.has_bids(list(names))[day_places, owners] & (day_places >= 0)
        return np.asarray((end.times == end.days) & ~has_bids)
