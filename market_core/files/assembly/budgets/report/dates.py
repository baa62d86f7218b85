"""Find the date columns of a budget report, work out what each one means, and parse them."""

import re
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from market_core.common.errors import InputError
from market_core.files.assembly.calendar import LogDays
from market_core.files.cells.table import Table, flags
from market_core.files.cells.times.of_log import date_in_parts
from market_core.files.cells.times.parsing import SPREADSHEET_DAYS, Times, read_times
from market_core.files.cells.times.zones import on_clock_of
from market_core.files.cells.vocabulary import DATE, is_number, role_of, words
from market_core.files.notes import ReadingNotes

# A row may be for a "day", or report on a window. It may hold from when it was "changed" until it
# was "replaced". A campaign's flight has a "start" and an "end".
Kind = Literal[
    "day", "window start", "window end", "changed", "replaced", "start", "end", "loaded", "created"
]

_STARTS = {"start", "starts", "started", "starting", "begin", "begins", "launch", "from"}
_ENDS = {"end", "ends", "ended", "ending", "stop", "stops", "finish", "until", "to", "through"}
_ENDS |= {"expiry", "expires", "expiration"}
_WINDOWS = {"reporting", "report", "window", "range", "stats", "spend", "data", "interval"}
_CHANGES = {"updated", "update", "modified", "modify", "modification", "changed", "change"}
_CHANGES |= {"edited", "edit", "effective", "valid", "since", "asof", "revised", "fivetran"}
_LOADS = {"synced", "sync", "loaded", "load", "extracted", "ingested", "ingestion", "emitted"}
_LOADS |= {"exported", "export", "fetched", "inserted", "batch", "etl", "pulled", "imported"}
_LOADS |= {"downloaded", "batched", "run"}
_CREATIONS = {"created", "create", "creation"}
_TIME_WORDS = {"date", "time", "day", "dt", "ds", "ts", "at", "week", "month"} | _STARTS | _ENDS
# Only forms in which day and month cannot be swapped.
_SURE_DATE = r"(\d{4}-\d\d-\d\d|[A-Za-z]{3,9} \d\d?, \d{4}|\d\d? [A-Za-z]{3,9} \d{4})"
_RANGE = re.compile(rf"{_SURE_DATE} ?(?:[-–—~]|to) ?{_SURE_DATE}")
_TITLE = "the title above the header"
_PACKED_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d")
_EARLIEST, _LATEST = pd.Timestamp("1990-01-01"), pd.Timestamp("2200-01-01")


class DateColumn(NamedTuple):
    header: str
    kind: Kind
    times: pd.Series  # one for each row, in the account's zone; NaT for a blank or "Ongoing"
    doubt: str = ""  # a warning to give if the column is used

    @property
    def days(self) -> pd.Series:
        return self.times.dt.normalize()


def terms_of(header: str) -> list[str]:
    """Split a header into words, counting a compound such as "startdate" as two words."""
    return re.sub(r"(?<!up)(date|time(?:stamp)?)", r" \1 ", " ".join(words(header))).split()


def is_about_loading(header: str) -> bool:
    return not _LOADS.isdisjoint(terms_of(header))


def _kind_of(header: str, headers: list[str]) -> Kind:
    terms = set(terms_of(header))
    is_start, is_end = bool(terms & _STARTS), bool(terms & _ENDS)
    # Meta's API gives the reporting window as date_start and date_stop.
    is_metas = terms_of(header)[0] == "date" and ["date", "stop"] in map(terms_of, headers)
    if terms & _LOADS and not (is_start or is_end):
        return "loaded"
    if terms & _CREATIONS:
        return "created"
    if terms & _CHANGES or {"as", "of"} <= terms:
        return "replaced" if is_end else "changed"
    if (terms & _WINDOWS or is_metas) and (is_start or is_end):
        return "window start" if is_start else "window end"
    if terms - {"date", "day"} in ({"first"}, {"last"}):
        return "start" if "first" in terms else "end"
    if terms & {"week", "month"}:
        return "day"
    return "start" if is_start else "end" if is_end else "day"


def date_columns(
    table: Table, free: list[str], zone: str | None, days: LogDays | None, notes: ReadingNotes
) -> list[DateColumn]:
    """Find and parse the ``free`` columns that hold dates.

    Columns with a usual header for a day come first in the result.
    """
    ranges = {column: _window_in(table.sample(column, len(table)), column) for column in free}
    ranges[_TITLE] = next(
        filter(None, (_window_in([own] * len(table), _TITLE) for own in table.titles)), []
    )
    found = {own.column: own for own in [date_in_parts(table, free)] if own}
    for column in sorted(free, key=lambda own: role_of(own) not in ("time", "date")):
        if ranges[column]:
            continue
        try:
            if times := _dates_in(table, column):
                found[column] = times
        except InputError as error:
            reason = getattr(error, "reason", error)
            notes.doubts.append(f"{reason} So the dates in that column were not used.")
    orders = {order for own in found.values() if len(own.spans) == 1 for order in own.spans}
    columns = []
    for column, times in found.items():
        kind, doubt = _kind_of(column, free), ""
        if len(times.spans) == 2:
            times, doubt = _in_likelier_order(table, times, orders, days)
        values = on_clock_of(zone, times.utc) if zone and _is_instant(times) else times.values
        values = values.where(values >= _EARLIEST).clip(upper=_LATEST).astype("M8[s]")
        columns.append(DateColumn(column, kind, values.reindex(range(len(table))), doubt))
    return columns + [own for window in ranges.values() for own in window]


def _window_in(cells: list[str], header: str) -> list[DateColumn]:
    """Parse date ranges such as "May 4, 2026 - May 10, 2026" into a start and an end column.

    The result is empty if the first cell holds no such range.
    """
    if not _RANGE.search(cells[0]):
        return []
    ends = pd.Series(cells, dtype="str").str.extract(_RANGE)
    first, last = (pd.to_datetime(ends[end], format="mixed", errors="coerce") for end in ends)
    is_flight = not {"flight", "schedule", "campaign"}.isdisjoint(words(header))
    kinds: tuple[Kind, Kind] = ("start", "end") if is_flight else ("window start", "window end")
    return [
        DateColumn(header, kind, times.astype("M8[s]"))
        for kind, times in zip(kinds, (first, last), strict=True)
    ]


def _is_instant(times: Times) -> bool:
    """Whether these are moments in a known zone, which can be converted to another zone.

    Midnight in UTC on every row does not count, because that is how a warehouse writes plain dates.
    """
    return times.utc is not None and times.has_clock


def _dates_in(table: Table, column: str, day_first: bool | None = None) -> Times | None:
    if column in table.repeated:
        return None
    has_digits = flags(pc.match_substring_regex(table.text(column), "[1-9]"))
    if not has_digits.any():
        return None
    first = table.text(column)[int(has_digits.argmax())].as_py().strip()
    terms = set(terms_of(column))
    is_said = bool(terms & (_TIME_WORDS | _CHANGES | _LOADS)) and not terms & {"id", "zone"}
    if not (DATE.match(first) or (is_said and is_number(first))):
        return None
    try:
        times = read_times(table.only(has_digits), column, day_first)
    except InputError:
        if is_said and (DATE.match(first) or _PACKED_DATE.match(first)):
            raise
        return None
    may_count_days = (
        times
        and times.values.dtype.kind != "M"
        and terms & {"day", "at", "time", *_STARTS, *_ENDS, *_CHANGES}
    )
    if times and may_count_days and times.values.between(*SPREADSHEET_DAYS).all():
        times = Times.of_spreadsheet(times.values, column)
    if not (times and times.has_dates):
        return None
    rows = np.flatnonzero(has_digits)[times.values.index]
    utc = None if times.utc is None else times.utc.set_axis(rows)
    return times._replace(values=times.values.set_axis(rows), utc=utc)


def _in_likelier_order(
    table: Table, times: Times, known_orders: set[bool], days: LogDays | None
) -> tuple[Times, str]:
    """Decide whether dates such as 03/04/2026 have the day or the month first.

    They follow the report's other dates, or else the order that puts them nearer to the log. Return
    the parsed dates and a warning, which may be empty.
    """
    readings = {order: _dates_in(table, times.column, order) or times for order in (False, True)}
    if len(known_orders) == 1:
        return readings[next(iter(known_orders))], ""
    if days is None or readings[False].values.equals(readings[True].values):
        return times, ""

    def distance(order: bool) -> pd.Timedelta:
        values = readings[order].values.dt.normalize()
        return (values - values.clip(days.dates[0], days.dates[-1])).abs().mean()

    day_first = min(readings, key=distance)
    doubt = (
        f"The dates in {times.column!r} of {table.name} may have the day or the month first. The "
        f"{'day' if day_first else 'month'} was taken to come first, which puts them nearer to "
        "the log. Write dates as 2026-03-31."
    )
    is_of_log = readings[day_first].values.dt.normalize().isin(days.dates).any()
    return readings[day_first], doubt * (_kind_of(times.column, []) != "day" or not is_of_log)
