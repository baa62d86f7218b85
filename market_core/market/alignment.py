"""Align tables and Series with a market's values by their labels, where both have labels."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.common.errors import InputError, name_some


def is_frame(thing: object) -> bool:
    """Whether this is a table of pandas, Polars or Arrow, and not a single column."""
    is_column = type(thing).__name__ in ("Series", "ChunkedArray")
    return hasattr(type(thing), "__arrow_c_stream__") and not is_column


def with_buyers(values: Any, buyers: Any) -> tuple[Any, Any]:
    """Return the values and the buyers' names, with a table's columns matched to the names.

    If ``buyers`` are the table's own column names, the columns are put in that order. Otherwise
    ``buyers`` rename the columns by position.
    """
    if not is_frame(values):
        return values, buyers
    frame = values if isinstance(values, pd.DataFrame) else pa.table(values).to_pandas()
    if buyers is None:
        return frame, frame.columns
    if isinstance(buyers, str) or not np.iterable(buyers) or _is_unlabelled(frame.columns):
        return frame, buyers
    names, columns = pd.Index([str(name) for name in buyers]), frame.columns.map(str)
    if len(names) != len(columns) or not (names.is_unique and columns.is_unique):
        return frame, names
    places = columns.get_indexer(names)
    if places.min() >= 0:
        return frame.iloc[:, places], names
    if (moved := names[(places >= 0) & (names != columns)]).size:
        raise InputError(
            f"buyers lists {name_some(moved)} in another place than the columns of values do, and "
            "also has new names, so it is unclear whether to reorder the columns or to rename "
            "them. Rename the columns, or give buyers in the columns' order."
        )
    return frame, names


def in_row_order(name: str, data: Any, values: Any) -> Any:
    """Reorder a Series or DataFrame so that its index matches the rows of ``values``."""
    if not (isinstance(values, pd.DataFrame) and isinstance(data, pd.Series | pd.DataFrame)):
        return data
    rows, own = values.index, data.index
    if own.equals(rows):
        return data
    # With no labels of its own, values says nothing about which rows of a longer Series it means.
    may_select = own.is_unique and (len(own) == len(rows) or not _is_unlabelled(rows))
    if may_select and (places := own.get_indexer(rows)).min() >= 0:
        return data.iloc[places]
    if _is_unlabelled(rows) or _is_unlabelled(own):
        return data
    fault = f"lacks {name_some(rows.difference(own).map(str))}" if own.is_unique else "has repeats"
    raise InputError(
        f"The index of {name} does not match that of values: it {fault}. Give it the same index, "
        "or use to_numpy() to match rows by position."
    )


def _is_unlabelled(index: pd.Index) -> bool:
    return bool(index.equals(pd.RangeIndex(len(index))))
