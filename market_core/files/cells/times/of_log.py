"""Work out each row's time in the account's time zone, from one column or several."""

import contextlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import InputError
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import read_labels
from market_core.files.cells.table import Table
from market_core.files.cells.times.parsing import CLOCK_DAY, Times, read_times
from market_core.files.cells.times.zones import on_clock_of
from market_core.files.cells.vocabulary import part_of_time, words

_RANGES = {"year": (1970, 2200), "month": (1, 12), "day": (1, 31), "hour": (0, 23)}
_RANGES["minute"] = 0, 59


class LogTimes(NamedTuple):
    order: Times | None  # from the time column, by which auctions are sorted; may be plain numbers
    dates: Times | None  # dates with their time of day, on the account's clock


def times_of_log(table: Table, plan: LogColumns) -> LogTimes:
    column = plan.column("time")
    order = read_times(table, column, plan.day_first) if column else None
    dates = order if order and order.has_dates else None
    if dates is None or not dates.has_clock:
        dates = _with_other_columns(table, plan, dates)
    if dates and order and order.values.dtype.kind == "M" and not order.has_dates:
        clock = order.values - CLOCK_DAY
        values = (dates.values.dt.normalize() + clock).dropna()
        order = dates = dates._replace(values=values, utc=None, step=0, column=order.column)
    if order and order.utc is not None:
        order = order._replace(values=order.utc)
    return LogTimes(order, dates and _on_account_clock(dates, plan))


def _on_account_clock(times: Times, plan: LogColumns) -> Times:
    is_said_utc = bool({"utc", "gmt"}.intersection(words(times.column))) and times.has_clock
    if times.utc is None and (is_said_utc or plan.is_utc):
        times = times._replace(utc=times.values)
    if plan.time_zone is None or times.utc is None:
        return times
    return times._replace(values=on_clock_of(plan.time_zone, times.utc))


def _with_other_columns(table: Table, plan: LogColumns, dates: Times | None) -> Times | None:
    """Complete the dates, and then their time of day, from the log's other date columns."""
    clock = None
    for column in plan.columns("date"):
        # The column was a guess; a budget that needs dates will say so.
        with contextlib.suppress(InputError):
            found = read_times(table, column, plan.day_first)
            if found and found.has_dates:
                dates = dates or found
                if found.has_clock and (found is dates or _refines(found, dates, plan)):
                    return found
            elif found and found.values.dtype.kind == "M":
                clock = found.values - CLOCK_DAY if clock is None else clock
    parts = _parts(table, plan.columns("date"))
    dates = dates or date_in_parts(table, plan.columns("date"))
    if dates is None or (clock is None and "hour" not in parts):
        return dates
    if clock is None:
        clock = pd.to_timedelta(60 * parts["hour"] + parts.get("minute", 0), "min")
    clock = clock.reindex(dates.values.index).fillna(pd.Timedelta(0))
    is_hourly = "hour" in parts and "minute" not in parts
    return dates._replace(values=dates.values + clock, utc=None, step=60 * is_hourly)


def _refines(times: Times, dates: Times, plan: LogColumns) -> bool:
    """Whether ``times`` can replace a column of plain ``dates`` and add the time of day.

    They can if they fall on the same days, or can be converted to the account's zone. Otherwise the
    dates may be the account's days, beside times in UTC that fall on other days.
    """
    if not times.values.index.equals(dates.values.index):
        return False
    times = _on_account_clock(times, plan)
    if plan.time_zone and times.utc is not None:
        return True
    return bool((times.values.dt.normalize() == dates.values).all())


def date_in_parts(table: Table, columns: list[str]) -> Times | None:
    """Combine columns of a year, a month and a day into dates, or return None if one is missing.

    The result is named after the day's column.
    """
    parts = _parts(table, columns)
    if not parts.keys() >= {"year", "month", "day"}:
        return None
    days = pd.DataFrame({part: parts[part] for part in ("year", "month", "day")}).dropna()
    values = pd.to_datetime(days, errors="coerce").dropna()
    return Times(values, parts["day"].name) if len(values) else None


def _parts(table: Table, columns: list[str]) -> dict[str, pd.Series]:
    """Read the columns that give a year, a month, a day of the month, an hour or a minute."""
    parts: dict[str, pd.Series] = {}
    for column in columns:
        if (part := part_of_time(column)) and part not in parts:
            codes, cells = read_labels(table, column)
            # An hour may be written as 7, as 07:00, or as 07:00:00 - 07:59:59.
            digits = cells.to_pandas().str.extract(r"^(\d{1,4})(?::00[-–\d: ]*)?$")[0]
            numbers = pd.to_numeric(digits).to_numpy(float, na_value=np.nan)
            is_blank = cells.to_pandas().to_numpy() == ""
            low, high = _RANGES[part]
            if (is_blank | (numbers >= low) & (numbers <= high)).all() and not is_blank.all():
                parts[part] = pd.Series(numbers[codes], name=column)
    return parts
