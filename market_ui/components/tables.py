"""Tables on a page. Numbers are rounded, and names shortened, for the screen only."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core.report.names import LONG, cut, short_names
from market_core.rounding import decimals
from market_ui.runtime import state

ENDS = ["estimate", "lower", "upper"]
HELP = {
    "lower": "The low end of the interval.",
    "upper": "The high end of the interval.",
    "std_error": "How far the estimate typically is from its long-run level.",
    "flag": "Borderline: at the edge of its budget. Thin: it wins few auctions.",
    "paced": "Its bids are scaled down so that its budget lasts.",
    "return_target": "The value that it wants for a unit of money. 1 is no target.",
    "state": "What keeps it from bidding more.",
    "budget": "A total for these auctions. A dash is no limit.",
    "leftover": "Budget that is not spent.",
    "value": "What its wins are worth to it.",
    "wins": "Tied bids share what they tie for, so this can be a fraction.",
}


def table(rows: pd.DataFrame, alike: Sequence[Sequence[str]] = (), **titles: str) -> None:
    """The columns of each group in ``alike`` get the same digits."""
    columns: dict[str, Any] = {}
    for name, dtype in rows.dtypes.items():
        title, help = titles.get(name, name.replace("_", " ").capitalize()), HELP.get(name)
        if dtype.kind == "f":
            digits = rounding(rows[next((list(group) for group in alike if name in group), name)])
            columns[name] = st.column_config.NumberColumn(title, format=digits, help=help)
        else:
            width = 560 if name == "explanation" else None
            columns[name] = st.column_config.Column(title, width=width, help=help)
    if "buyer" in rows:
        rows = with_short_names(rows, "buyer")
    rows = rows.replace(np.inf, np.nan)
    height = 66 if "explanation" in rows else None  # only a tall row wraps its text
    st.dataframe(rows, hide_index=True, column_config=columns, placeholder="–", row_height=height)


def kept_editor(
    loaded: state.Loaded, name: str, unedited: pd.DataFrame, editable: list[str], **style: Any
) -> pd.DataFrame:
    """An editor forgets its edits on another page, so it then starts from the last ones."""
    key = f"{name}_{loaded.identity}"
    if key not in st.session_state:
        loaded.edits[name, "start"] = loaded.edits.get((name, "latest"), unedited)
    loaded.edits[name, "latest"] = edited = st.data_editor(
        loaded.edits[name, "start"],
        key=key,
        hide_index=True,
        disabled=unedited.columns.drop(editable),
        **style,
    )
    return edited


def with_short_names(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Long names would push every number off the screen, so they go last."""
    names = rows[column]
    if not (names.str.len() > LONG).any():
        return rows
    short = {name: cut(text, LONG) for name, text in short_names(names).items()}
    return rows.assign(**{column: names.map(short), "Full name": names})


def rounding(numbers: Iterable[float]) -> str:
    places = decimals(np.asarray(numbers, float))
    return f"%,.{places}f" if places <= 7 else "%.2e"
