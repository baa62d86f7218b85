"""Validate a market's values, names and rows. Each error says where the fault is."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError, name_some
from market_core.market.amounts import as_numbers, frozen
from market_core.market.days import NEEDS_DATES, DailyBudgets, checked_daily_budgets, days_of

TIME = "time"  # the attribute that says when an auction ran


def datetimes_in(attributes: pd.DataFrame | None) -> pd.Series | None:
    """The time of each auction, or None if the attributes do not give it as a date."""
    if attributes is None or TIME not in attributes or attributes[TIME].dtype.kind != "M":
        return None
    return attributes[TIME]


def _is_frozen_already(values: Any) -> bool:
    """Whether ``values`` is a read-only array of floats that a market can keep without copying.

    For a large log, that halves the memory.
    """
    if type(values) is not np.ndarray or values.dtype != float:
        return False
    return values.flags.owndata and values.flags.c_contiguous and not values.flags.writeable


def checked_matrix(values: Any) -> Any:
    is_ready = sparse.issparse(values) or _is_frozen_already(values)
    matrix = values if is_ready else as_numbers("values", values)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(
            "values must be a table with a row for each auction and a column for each buyer, and "
            f"at least one of each; got shape {matrix.shape}."
        )
    if not sparse.issparse(matrix):
        return frozen(matrix)
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for part in (matrix.data, matrix.indices, matrix.indptr):
        frozen(part)
    return matrix


def checked_names(buyers: Any, n_buyers: int) -> tuple[str, ...]:
    if buyers is not None and (isinstance(buyers, str) or not np.iterable(buyers)):
        raise InputError(f"buyers must be a list of names, one for each column; got {buyers!r}.")
    names = tuple(str(name) for name in (range(n_buyers) if buyers is None else buyers))
    if len(names) != n_buyers:
        raise InputError(
            f"buyers has {len(names)} names but values has {n_buyers} columns. Give one name for "
            "each column."
        )
    for column, name in enumerate(names):
        if not name.strip():
            raise InputError(f"The buyer in column {column} has an empty name. Give it one.")
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise InputError(
            f"Duplicate buyer names: {name_some(repeated)}. Rename or merge those columns."
        )
    return names


def check_values(matrix: Any, names: tuple[str, ...]) -> None:
    cells = matrix.data if sparse.issparse(matrix) else matrix.ravel()
    if cells.size == 0 or (cells.min() >= 0 and cells.max() < np.inf):
        return
    first = int(np.argmax(~(np.isfinite(cells) & (cells >= 0))))
    if sparse.issparse(matrix):
        row, column = np.searchsorted(matrix.indptr, first, "right") - 1, matrix.indices[first]
    else:
        row, column = np.unravel_index(first, matrix.shape)
    raise InputError(
        f"The value of buyer {names[column]!r} in row {row} (counting from 0) is {cells[first]}. "
        "Values must be finite and not negative; use 0 where a buyer did not bid."
    )


def _check_rows(name: str, column: np.ndarray, is_good: Any, n_rows: int, rule: str) -> None:
    if column.shape != (n_rows,):
        raise InputError(
            f"{name} has shape {column.shape} but values has {n_rows} rows. Give one entry for "
            "each row."
        )
    if not np.all(is_good):
        row = int(np.argmin(is_good))
        raise InputError(f"{name} is {column[row]} in row {row} (counting from 0). {rule}")


def checked_counts(counts: Any, n_rows: int) -> np.ndarray:
    column = as_numbers("counts", counts)
    is_good = (column >= 1) & (column < 2**53) & (column == np.floor(column))
    _check_rows("counts", column, is_good, n_rows, "Counts are whole numbers from 1 up.")
    return frozen(column.astype(np.int64))


def checked_clusters(clusters: Any, n_rows: int) -> np.ndarray:
    column = np.array(pd.Series(clusters) if isinstance(clusters, list | tuple) else clusters)
    _check_rows("clusters", column, ~np.asarray(pd.isna(column)), n_rows, "Label every row.")
    return frozen(column)


def checked_floor(floor: Any, n_rows: int) -> np.ndarray:
    column = as_numbers("floor", floor)
    if column.ndim == 0:
        column = np.full(n_rows, column)
    is_good = np.isfinite(column) & (column >= 0)
    _check_rows("floor", column, is_good, n_rows, "A floor price is finite and not negative.")
    return frozen(column)


def checked_days(
    daily_budgets: Any, buyers: tuple[str, ...], attributes: pd.DataFrame | None
) -> tuple[DailyBudgets | None, np.ndarray | None]:
    if daily_budgets is None:
        return None, None
    if (times := datetimes_in(attributes)) is None:
        raise InputError(NEEDS_DATES)
    day_of_row, days = days_of(times)
    daily = checked_daily_budgets(daily_budgets, buyers, days)
    return (None, None) if np.isinf(daily.amounts).all() else (daily, frozen(day_of_row))


def checked_attributes(
    attributes: pd.DataFrame, n_rows: int, time_zone: str | None
) -> pd.DataFrame:
    if not isinstance(attributes, pd.DataFrame):
        raise InputError(f"attributes must be a DataFrame; got {type(attributes).__name__}.")
    frame = attributes.rename(columns=str).reset_index(drop=True)
    if repeated := list(frame.columns[frame.columns.duplicated()]):
        raise InputError(
            f"attributes has {name_some(repeated)} twice. Give each column a different name."
        )
    if len(frame) != n_rows:
        raise InputError(
            f"attributes has {len(frame)} rows but values has {n_rows}. Give attributes one row "
            "for each row of values."
        )
    for name, column in frame.items():
        if column.hasnans:
            rule = "Give every auction a value for it, such as 'unknown'."
            _check_rows(f"The attribute {name!r}", column.array, column.notna(), n_rows, rule)
    if TIME in frame and frame[TIME].dtype.kind not in "Miuf":
        raise InputError(
            f"The attribute {TIME!r} must hold datetimes or numbers; got {frame[TIME].dtype}. "
            "Convert it with pandas.to_datetime."
        )
    if time_zone and TIME in frame and isinstance(frame[TIME].dtype, pd.DatetimeTZDtype):
        frame[TIME] = frame[TIME].dt.tz_convert(time_zone)
    return frame


def checked_items(items: Any, n_rows: int) -> pd.Index | None:
    """Validate the rows' names. Return None if there are none, or they only count from 0."""
    if items is None:
        return None
    if isinstance(items, str) or not np.iterable(items):
        raise InputError(f"items must be a list of names, one for each row; got {items!r}.")
    names = items.to_flat_index() if isinstance(items, pd.Index) else pd.Index(items)
    if len(names) != n_rows:
        raise InputError(
            f"items has {len(names)} names but values has {n_rows} rows. Give one name for each "
            "row."
        )
    return None if names.equals(pd.RangeIndex(n_rows)) else names.rename("item")
