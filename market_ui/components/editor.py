"""An editable table with a row for each buyer, whose edits are kept when the table is hidden."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core.report.tables import with_short_names
from market_ui.components import screen, widgets
from market_ui.components.buyer_table import matching
from market_ui.text import worded

Typed = dict[tuple[str, str], Any]  # by buyer and column: the text, or whether the box is ticked


def number_column(title: str, help: str) -> Any:
    """Configure a column of editable numbers.

    The cells hold text, because Streamlit's number column silently drops an entry such as "1,200".
    """
    return st.column_config.TextColumn(title, help=help, alignment="right")


def as_text(number: float) -> str | None:
    """Format a number for an editable cell. Only the display is rounded, and NaN gives a blank."""
    if np.isnan(number):
        return None
    is_large = abs(number) >= 10
    return np.format_float_positional(number, 2 if is_large else 4, fractional=is_large, trim="-")


def editor(
    typed: Typed,
    key: str,
    unedited: pd.DataFrame,
    editable: Sequence[str],
    columns: dict[str, Any],
    search: str = "",
    most_rows: int = 9,
    **style: Any,
) -> pd.DataFrame:
    """Draw an editable table, and return all of its rows with the visitor's edits applied.

    Only the rows that match ``search`` are shown. The edits are also recorded in ``typed``.
    ``unedited`` has the buyers' names as its index. A blank number is NaN.
    """
    numbers = [name for name in editable if unedited[name].dtype.kind == "f"]
    usual = unedited.assign(
        **{name: unedited[name].map(as_text).astype(object) for name in numbers}
    )
    widget = f"{key} {search}".strip()
    # Streamlit forgets the edits of a widget that was not drawn, so restore them from ``typed``.
    if widget not in st.session_state:
        start = usual.copy()
        for (buyer, column), cell in typed.items():
            start.loc[buyer, column] = cell
        start = with_short_names(start.assign(name=start.index), "name")
        st.session_state[f"start of {key}"] = start.loc[matching(start.index, search)]
    start = st.session_state[f"start of {key}"]
    name = st.column_config.Column(worded("Advertiser"), width=screen.name_width())
    edited = st.data_editor(
        start,
        key=widget,
        hide_index=True,
        column_order=["name", *(own for own in start if own != "name" and columns.get(own, True))],
        column_config={"name": name} | columns,
        disabled=start.columns.drop(editable),
        # The last row is cut in half, to show that there are more.
        height=min(38 + 35 * max(len(start), 1), 20 + 35 * most_rows),
        **style,
    )
    for column in editable:
        for buyer, cell, before in zip(
            edited.index, edited[column], usual[column][edited.index], strict=True
        ):
            cell, before = (None if pd.isna(own) or own == "" else own for own in (cell, before))
            if cell == before:
                typed.pop((buyer, column), None)
            else:
                typed[buyer, column] = cell
    result = unedited.copy()
    for (buyer, column), cell in typed.items():
        if column in numbers:
            cell = widgets.read_typed(cell or "", f"In the row of {buyer!r}")
        result.loc[buyer, column] = np.nan if cell is None else cell
    return result
