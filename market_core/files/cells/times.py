"""Cells as times: on the log's own clock, or as plain numbers such as time steps."""

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.tseries.api import guess_datetime_format

from market_core.common.errors import InputError
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.table import Table, as_text, flags
from market_core.files.cells.vocabulary import NO_BID, words

# Since 1970, in any of these units, the years 1998 to 2128 lie in one such range.
_EPOCH_RANGE, _EPOCH_UNITS = (9e8, 5e9), {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S", 17: "%Y%m%d%H%M%S%f"}
_SPREADSHEET_DAYS = 36_526, 73_051  # the years 2000 to 2099, as Excel counts days
_CLOCK_DAY = pd.Timestamp("1900-01-01")  # what a time of day without a date falls on
Spans = dict[bool, tuple[pd.Timestamp, pd.Timestamp]]  # by whether the day comes first


class Times(NamedTuple):
    values: pd.Series  # of the rows that have one, by position
    can_sort: bool = True  # False if swapping day and month would change the order
    spans: Spans = {}  # noqa: RUF012

    @property
    def has_dates(self) -> bool:
        return self.values.dtype.kind == "M" and self.values.iloc[0].normalize() != _CLOCK_DAY


def day_comes_first(spans: Spans) -> bool:
    """Where dates such as 03/04/2026 read both ways, the way that makes the log shorter."""
    return min(sorted(spans), key=lambda order: spans[order][1] - spans[order][0])


def read_times(table: Table, column: str, day_first: bool | None = None) -> Times | None:
    """None if the column is blank."""
    times = _stored_times(table, column, day_first)
    is_date = bool({"date", "datetime"} & {*words(column)})
    if (
        is_date
        and times
        and times.values.dtype.kind != "M"
        and times.values.between(*_SPREADSHEET_DAYS).all()
    ):
        return Times(pd.to_datetime(times.values, unit="D", origin="1899-12-30").dt.round("s"))
    return times


def _stored_times(table: Table, column: str, day_first: bool | None) -> Times | None:
    cells = table.cells(column)
    if pa.types.is_string(cells.type):
        with contextlib.suppress(pa.ArrowInvalid):
            cells[:100].cast(pa.timestamp("us"))  # failing is slow, so fail early
            cells = cells.cast(pa.timestamp("us"))
    if pa.types.is_string(cells.type) or pa.types.is_time(cells.type):
        return _from_text(table, column, day_first)
    rows = np.flatnonzero(~flags(cells.is_null(nan_is_null=True)))
    if pa.types.is_date(cells.type):
        cells = cells.cast(pa.timestamp("us"))
    elif not pa.types.is_timestamp(cells.type) and not pa.types.is_integer(cells.type):
        cells = cells.cast(pa.float64(), safe=False)
    values = cells.take(rows).to_pandas().set_axis(rows)
    if values.empty:
        return None
    return Times(values.dt.tz_localize(None) if values.dtype.kind == "M" else _from_numbers(values))


def times_of_log(table: Table, plan: LogColumns) -> tuple[Times | None, Times | None]:
    """The times that order the log, and those that date it. Often they are the same."""
    column = plan.column("time")
    times = read_times(table, column, plan.day_first) if column else None
    if times and times.has_dates:
        return times, times
    for column in plan.columns("date"):
        with contextlib.suppress(InputError):  # it was only a guess, and a budget will say so
            if (dates := read_times(table, column, plan.day_first)) and dates.has_dates:
                if times and times.values.dtype.kind == "M":
                    clock = times.values - _CLOCK_DAY
                    times = dates = dates._replace(
                        values=(dates.values.dt.normalize() + clock).dropna()
                    )
                return times, dates
    return times, None


def _from_numbers(numbers: pd.Series) -> pd.Series:
    low, high = numbers.min(), numbers.max()
    if numbers.hasnans or not np.isfinite(high):
        return numbers
    pattern = _PACKED.get(len(str(int(low)))) if str(int(low)).startswith("20") else None
    if pattern and (numbers % 1 == 0).all():
        with contextlib.suppress(ValueError):
            return pd.to_datetime(numbers.astype(np.int64).astype(str), format=pattern)
    for unit, size in _EPOCH_UNITS.items():
        if _EPOCH_RANGE[0] * size <= low and high < _EPOCH_RANGE[1] * size:
            return pd.to_datetime(numbers, unit=unit)
    return numbers


def _from_text(table: Table, column: str, day_first: bool | None) -> Times | None:
    encoded = pc.utf8_trim_whitespace(as_text(table.cells(column))).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    cells = encoded.chunks[-1].dictionary.to_pandas()
    if (cells := cells[~cells.str.lower().isin(NO_BID)]).empty:
        return None
    readings = _readings(cells, day_first)
    _, fewest_faults = min(readings, key=lambda reading: reading[1].isna().sum())
    is_good = ~np.isin(codes, cells.index[fewest_faults.isna()])
    complaint = "is not a time like the others. Write times as 2026-03-31 14:05:00, or as numbers."
    table.require(is_good, column, complaint, "time_column")
    whole = {order: times for order, times in readings if not times.hasnans}
    spans = {order: (own.min(), own.max()) for order, own in whole.items() if order is not None}
    chosen = whole[day_comes_first(spans) if spans else None]
    can_sort = all(own.rank().equals(chosen.rank()) for own in whole.values() if own is not chosen)
    rows = np.flatnonzero(np.isin(codes, cells.index))
    return Times(chosen.loc[codes[rows]].set_axis(rows), can_sort, spans)


def _readings(cells: pd.Series, day_first: bool | None) -> list[tuple[bool | None, pd.Series]]:
    """Each way to read the cells, with gaps where it fails, and whether its day comes first."""
    if pd.to_numeric(cells.iloc[:1].str.replace(",", "."), errors="coerce").notna().all():
        return [(None, _from_numbers(pd.to_numeric(cells.str.replace(",", "."), errors="coerce")))]
    cells = cells.str.removesuffix(" UTC")  # as BigQuery writes them
    first, standard = cells.iloc[0], _parsed(cells, "ISO8601")
    if not standard.hasnans:
        return [(None, standard)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parsing dates")
        guessed = {guess_datetime_format(first, dayfirst=day) for day in (False, True)}
    dates = ("%m/%d/%y", "%d/%m/%y", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y-%m-%d-")
    clocks = ("", "%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
    usual = {
        f"{date} {clock}".replace("- ", "-").strip() for date in ("", *dates) for clock in clocks
    }
    readings: list[tuple[bool | None, pd.Series]] = [(None, standard)]
    for pattern in sorted((guessed | usual) - {None, ""}):
        order = {"%d": True, "%m": False}.get(pattern[:2])
        is_ruled_out = pattern[3:5] == "%d" and pattern[:2] == "%Y"
        is_ruled_out |= None not in (order, day_first) and order != day_first
        if not is_ruled_out and pd.notna(pd.to_datetime(first, format=pattern, errors="coerce")):
            readings.append((order, _parsed(cells, pattern)))
    return readings


def _parsed(cells: pd.Series, pattern: str) -> pd.Series:
    """In the first cell's time zone, so that days begin where the log's do."""
    first = pd.to_datetime(cells.iloc[0], format=pattern, errors="coerce")
    times = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
    return times + first.utcoffset() if first.tzinfo else times
