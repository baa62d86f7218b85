"""Cells as times."""

import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from market_core.files.cells.labels import read_labels
from market_core.files.cells.table import Table
from market_core.files.notes import ReadingNotes


def read_times(table: Table, column: str, notes: ReadingNotes) -> pd.Series | None:
    """Datetimes or numbers for the rows that have one, by position. None if it is in doubt."""
    labels = read_labels(table, column)
    cells = labels.names.to_pandas()
    cells, rows = cells[cells != ""], np.flatnonzero(~labels.is_blank())
    if cells.empty:
        return None
    readings = _readings(cells)
    fewest_faults = min(readings, key=lambda reading: reading.isna().sum())
    is_good = ~np.isin(labels.codes, cells.index[fewest_faults.isna()])
    complaint = "is not a time like the others. Write times as 2026-03-31 14:05:00, or as numbers."
    table.require(is_good, column, complaint, "time_column")
    first, *others = sorted((each for each in readings if not each.hasnans), key=np.ptp)
    if any(not other.rank().equals(first.rank()) for other in others):
        notes.doubts.append(
            f"Dates in {column!r} such as {cells.iloc[0]!r} may have the day or the "
            "month first, so auctions keep the file's order. Write dates as 2026-03-31."
        )
        return None
    return first.loc[labels.codes[rows]].set_axis(rows)


def _readings(cells: pd.Series) -> list[pd.Series]:
    """Each way to read the cells as times, with gaps where it fails; only one if that is sure."""
    as_numbers = pd.to_numeric(cells.str.replace(",", ".").iloc[:1], errors="coerce")
    if as_numbers.notna().all():
        return [pd.to_numeric(cells.str.replace(",", "."), errors="coerce")]
    cells = cells.str.removesuffix(" UTC")  # as BigQuery writes them
    standard = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
    if standard.notna().all():
        return [standard]
    first = cells.iloc[0]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parsing dates")
        guessed = {guess_datetime_format(first, dayfirst=day) for day in (False, True)}
    dates = ("%m/%d/%y", "%d/%m/%y", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y-%m-%d-")
    clocks = ("", "%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
    usual = {
        f"{date} {clock}".replace("- ", "-").strip() for date in ("", *dates) for clock in clocks
    }
    patterns = [
        pattern
        for pattern in sorted((guessed | usual) - {None, ""})
        if pd.notna(pd.to_datetime(first, format=pattern, errors="coerce"))
    ]
    others = (pd.to_datetime(cells, format=each, errors="coerce", utc=True) for each in patterns)
    return [standard, *others]
