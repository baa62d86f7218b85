"""The editable table of budgets."""

import numpy as np
import pandas as pd
import streamlit as st

from market_core.workspace import Model
from market_core.workspace.uploads import Draft
from market_ui.components.tables import kept_editor
from market_ui.components.widgets import amount

_EDITS = "upload budget edits"


def edit_budgets(draft: Draft, model: Model, key: str) -> dict[str, float] | None:
    """The budgets as the visitor has set them, or None if the files' budgets stand."""
    known = draft.roster.budgets or {}
    names = list(dict.fromkeys([*draft.bids.advertisers, *known]))
    unstated = 1.0 if not model.has_pacing and draft.roster.budgets is None else np.nan
    amounts = np.array([known.get(name, unstated) for name in names])
    table = pd.DataFrame(
        {
            "name": names,
            "budget": np.where(np.isinf(amounts), np.nan, amounts),
            "unlimited": np.isinf(amounts),
        }
    )
    no_limit = st.column_config.CheckboxColumn("No limit", help="It is then never paced.")
    if st.session_state.get(_EDITS, {}).get("for") != key:
        st.session_state[_EDITS] = {"for": key}
    edited = kept_editor(
        st.session_state[_EDITS],
        f"{key} table",
        table,
        ["budget", "unlimited"],
        placeholder="type a budget",
        column_config={
            "name": model.buyer.capitalize(),
            "budget": st.column_config.NumberColumn(
                "Budget", min_value=0.0, help="A total for these auctions. Double-click to edit it."
            ),
            "unlimited": no_limit if model.has_pacing or np.isinf(amounts).any() else None,
        },
        alt="Budgets, a row an advertiser; editable",
    )
    typed = np.where(edited["unlimited"], np.inf, edited["budget"].to_numpy(float, na_value=np.nan))
    if np.isnan(amounts).any():
        help = "Each of them gets this much, as a total for these auctions."
        rest = amount("Budget for everyone left blank", key, help)
        typed[np.isnan(typed)] = np.nan if rest is None else rest
    if np.array_equal(typed, amounts, equal_nan=True):
        return None
    return {name: budget for name, budget in zip(names, typed, strict=True) if not np.isnan(budget)}
