"""Parse a column as dates and times, or as plain numbers such as time steps."""

import contextlib
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.tseries.api import guess_datetime_format

from market_core.files.cells.table import Table, as_text, flags
from market_core.files.cells.vocabulary import NO_BID, words

# A time since 1970 lies in this range of seconds for the years 1998 to 2128. The range is narrow
# enough that the size of a number shows its unit.
_EPOCH_RANGE, _EPOCH_UNITS = (9e8, 5e9), {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S", 17: "%Y%m%d%H%M%S%f"}
SPREADSHEET_DAYS = 36_526, 73_051  # the years 2000 to 2099, as Excel counts days
CLOCK_DAY = pd.Timestamp("1900-01-01")  # what a time of day without a date falls on
_OFFSET = r":\d\d(?:\.\d+)? ?(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?$"
_UTC_SUFFIX = " UTC"  # as BigQuery writes times
Spans = dict[bool, tuple[pd.Timestamp, pd.Timestamp]]  # by whether the day comes first


class Times(NamedTuple):
    values: pd.Series  # indexed by row, for the rows that have a time; in the zone as written
    column: str
    utc: pd.Series | None = None  # the same in UTC, if the cells say which zone they are in
    can_sort: bool = True  # False if swapping day and month would change the order
    spans: Spans = {}  # noqa: RUF012
    step: int = 0  # minutes between two times that the cells can tell apart, if that is known
    mixed_units: str = ""  # a warning about numbers that count in different units
    mixed_offsets: str = ""  # a warning about mixed time zones, unless the account's is known

    @classmethod
    def of_spreadsheet(cls, days: pd.Series, column: str) -> "Times":
        return cls(pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("s"), column)

    @property
    def has_dates(self) -> bool:
        return self.values.dtype.kind == "M" and self.values.max().normalize() != CLOCK_DAY

    @property
    def has_clock(self) -> bool:
        """Whether these dates have a time of day."""
        some = (self.values.iloc[:1000], self.values)
        return self.step > 0 or any((own != own.dt.normalize()).any() for own in some)


def day_comes_first(spans: Spans) -> bool:
    """Whether to read dates such as 03/04/2026 with the day first.

    The order that makes the log span less time is chosen.
    """
    return min(sorted(spans), key=lambda order: spans[order][1] - spans[order][0])


def read_times(table: Table, column: str, day_first: bool | None = None) -> Times | None:
    """Read a column as times, or as plain numbers if it holds no times. Return None if blank."""
    times = _stored_times(table, column, day_first)
    is_date = bool({"date", "datetime"} & {*words(column)})
    if (
        is_date
        and times
        and times.values.dtype.kind != "M"
        and times.values.between(*SPREADSHEET_DAYS).all()
    ):
        return Times.of_spreadsheet(times.values, column)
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
    if values.dtype.kind != "M":
        return _from_numbers(table, column, values)
    utc = values.dt.tz_convert(None) if values.dt.tz else None
    return Times(values.dt.tz_localize(None), column, utc)


def _from_numbers(table: Table, column: str, numbers: pd.Series) -> Times:
    """Interpret numbers as dates such as 20260331, or as time since 1970. Others stay numbers."""
    low = numbers.min()
    high = numbers.max()
    usual = numbers.iloc[:: 1 + len(numbers) // 99].median()
    if not np.isfinite(high - low):
        return Times(numbers, column)
    pattern = _PACKED.get(len(str(int(usual)))) if str(int(usual)).startswith("20") else None
    if pattern and (numbers % 1 == 0).all():
        with contextlib.suppress(ValueError):
            digits = numbers[numbers > 0].astype(np.int64).astype(str)
            times = pd.to_datetime(digits, format=pattern)
            times = times.reindex(numbers.index, fill_value=pd.Timestamp(0))
            return Times(times, column, step=60 * pattern.endswith("%H"))
    ranges = {unit: np.multiply(_EPOCH_RANGE, size) for unit, size in _EPOCH_UNITS.items()}
    for unit, (least, most) in ranges.items():
        if least <= low and high < most:
            return Times(times := pd.to_datetime(numbers, unit=unit), column, times)
    in_unit = {unit: numbers[numbers.between(*own, "left")] for unit, own in ranges.items()}
    if 2 * sum(map(len, in_unit.values())) <= len(numbers):
        return Times(numbers, column)
    # A number that is no time in any unit, such as 0, stands for a missing one. It becomes 1970.
    pieces = [pd.to_datetime(own, unit=unit).dt.as_unit("ns") for unit, own in in_unit.items()]
    times = pd.concat(pieces).reindex(numbers.index, fill_value=pd.Timestamp(0))
    main, *others = sorted(in_unit, key=lambda unit: -len(in_unit[unit]))
    doubt = ""
    if (rows := np.sort(np.concatenate([in_unit[unit].index for unit in others]))).size:
        # One part of a log does not know its rows' numbers in the file.
        where = (
            f"rows such as that with {numbers[rows[0]]}" if table.is_part else table.some_rows(rows)
        )
        doubt = (
            f"The times in {column!r} of {table.name} mix units. Most count {_UNIT_NAMES[main]} "
            f"since 1970, but not those in {where}. Each was read in the unit "
            "that its size suggests."
        )
    return Times(times, column, times, mixed_units=doubt)


def _from_text(table: Table, column: str, day_first: bool | None) -> Times | None:
    encoded = pc.utf8_trim_whitespace(as_text(table.cells(column))).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    cells = encoded.chunks[-1].dictionary.to_pandas()
    if (cells := cells[~cells.str.lower().isin(NO_BID)]).empty:
        return None
    rows = np.flatnonzero(np.isin(codes, cells.index))

    def by_row(by_cell: pd.Series) -> pd.Series:
        return by_cell.loc[codes[rows]].set_axis(rows)

    def require(by_cell: pd.Series) -> None:
        is_good = ~np.isin(codes, cells.index[by_cell.isna()])
        complaint = (
            "is not a time like the others. Write times as 2026-03-31 14:05:00, or as numbers."
        )
        table.require(is_good, column, complaint, "time_column")

    if pd.to_numeric(cells.iloc[:1].str.replace(",", "."), errors="coerce").notna().all():
        require(numbers := pd.to_numeric(cells.str.replace(",", "."), errors="coerce"))
        return _from_numbers(table, column, by_row(numbers))
    if (is_unset := cells.str.startswith("0000-00-00")).any():  # MySQL's date for "not known"
        cells = cells.mask(is_unset, "1970-01-01")
    readings = _readings(cells.str.removesuffix(_UTC_SUFFIX), day_first)
    require(min((times for _, times in readings), key=lambda times: times.isna().sum()))
    whole = {order: times for order, times in readings if not times.hasnans}
    spans = {order: (own.min(), own.max()) for order, own in whole.items() if order is not None}
    chosen = whole[day_comes_first(spans) if spans else None]
    can_sort = all(own.rank().equals(chosen.rank()) for own in whole.values() if own is not chosen)
    is_hourly = re.fullmatch(r"\d{4}-\d\d-\d\d[-T ]\d\d", cells.iloc[0]) is not None
    times = Times(by_row(chosen), column, None, can_sort, spans, 60 * is_hourly)
    if not (cells.iloc[0].endswith(("Z", _UTC_SUFFIX)) or re.search(_OFFSET, cells.iloc[0])):
        return times
    offsets, doubt = _offsets(cells), ""
    if not _follow_one_clock(offsets, chosen):
        offsets[:], doubt = (
            offsets.iloc[0],
            f"The times in {column!r} of {table.name} are in several time zones. Days were taken "
            f"to begin at midnight in the zone of {cells.iloc[0]!r}. Give the account's time_zone.",
        )
    return times._replace(values=by_row(chosen + offsets), utc=times.values, mixed_offsets=doubt)


def _offsets(cells: pd.Series) -> pd.Series:
    """Return how far each cell's time is ahead of UTC, according to its written offset."""
    parts = pc.extract_regex(pa.array(cells), _OFFSET)
    sign, hours, minutes = (pc.struct_field(parts, at).fill_null("") for at in range(3))
    hours, minutes = (pc.utf8_lpad(own, 1, "0").cast(pa.int64()) for own in (hours, minutes))
    ahead = np.where(flags(pc.equal(sign, "-")), -1, 1) * (60 * np.array(hours) + np.array(minutes))
    return pd.Series(ahead.astype("m8[m]").astype("m8[s]"), cells.index)


def _follow_one_clock(offsets: pd.Series, utc: pd.Series) -> bool:
    """Whether these UTC offsets could all come from one time zone.

    One zone's offset changes by an hour at most, and only twice a year.
    """
    if (spread := offsets.max() - offsets.min()) == pd.Timedelta(0):
        return True
    in_order = offsets.to_numpy()[np.argsort(utc.to_numpy())]
    n_changes = np.count_nonzero(np.diff(in_order))
    return bool(spread <= pd.Timedelta(hours=1) and n_changes <= 1 + utc.dt.month.nunique() // 4)


def _readings(cells: pd.Series, day_first: bool | None) -> list[tuple[bool | None, pd.Series]]:
    """List the possible readings of these cells as times.

    A reading is a pair: whether the day comes before the month (None if that does not arise), and
    the parsed times, which are missing where a cell does not fit.
    """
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
    usual.add("%Y-%m-%d-%H")  # as Hive and Iceberg name an hour's folder
    readings: list[tuple[bool | None, pd.Series]] = [(None, standard)]
    for pattern in sorted((guessed | usual) - {None, ""}):
        order = {"%d": True, "%m": False}.get(pattern[:2])
        is_ruled_out = pattern[3:5] == "%d" and pattern[:2] == "%Y"
        is_ruled_out |= None not in (order, day_first) and order != day_first
        if not is_ruled_out and pd.notna(pd.to_datetime(first, format=pattern, errors="coerce")):
            readings.append((order, _parsed(cells, pattern)))
    return readings


def _parsed(cells: pd.Series, pattern: str) -> pd.Series:
    """Parse cells with one format, giving NaT where it fails. Times with an offset become UTC."""
    return pd.to_datetime(cells, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
