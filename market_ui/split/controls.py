"""The amount to split, who takes part, and the limits."""

import math
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core.report.tables import rounding
from market_core.report.words import money
from market_ui.components import widgets
from market_ui.components.editor import editor, number_column
from market_ui.runtime import state

OBJECTIVES = {"revenue": "The platform's revenue", "value": "The value that they win"}


def split_fields(loaded: state.Loaded) -> dict[str, Any] | None:
    """Draw the controls, and return the split question's fields, or None without an amount."""
    market, key = loaded.equilibrium.market, loaded.identity
    accounts = sorted(set(market.accounts or ()) - set(market.buyers))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = (
            "The extra money for all the days of the log together. 0 redistributes the present "
            "budgets, and a negative amount is a cut."
        )
        hint = f"5% of revenue is {money(0.05 * loaded.equilibrium.revenue, None)}"
        amount = widgets.amount("Amount", f"pot {key}", help, -math.inf, placeholder=hint)
        among = st.multiselect(
            "Among",
            [*accounts, *market.buyers],
            key=f"among {key}",
            placeholder="All campaigns",
            help="The accounts or campaigns that take part.",
            **widgets.KEPT,
        )
        help, name = "What the split should make as large as it can.", OBJECTIVES.__getitem__
        objective = widgets.choose("Aim for", list(OBJECTIVES), "objective", help, name)
    takes_part = np.isfinite(market.budgets) & (market.budgets > 0)
    if among:
        owners = np.array(market.accounts or market.buyers)
        takes_part &= np.isin(market.buyers, among) | (
            np.isin(owners, among) & np.isin(owners, accounts)
        )
    with st.expander("Limits and locked campaigns"):
        limits = _limits(loaded, takes_part)
    if amount is None:
        return None
    return {"amount": amount, "among": among or None, "objective": objective, **limits}


def _limits(loaded: state.Loaded, takes_part: np.ndarray) -> dict[str, Any]:
    market, key = loaded.equilibrium.market, loaded.identity
    with st.container(horizontal=True):
        help = (
            "The most by which any one budget may fall. If this is blank, budgets can fall only "
            "when the amount is 0 or negative."
        )
        cut = widgets.amount("Largest cut (%)", f"cut {key}", help, 0, 100)
        help = (
            "The most by which any one budget may rise. If this is blank, budgets can rise only "
            "when the amount is 0 or positive."
        )
        rise = widgets.amount("Largest raise (%)", f"raise {key}", help)
        search = widgets.search_field(f"search limits {key}", "Find in the table")
    blank = {"budget": market.budgets, "lower": np.nan, "upper": np.nan, "locked": False}
    unedited = pd.DataFrame(blank, market.buyers).replace(np.inf, np.nan)
    help = "A limit on the campaign's new budget for the whole log. Double-click to edit it."
    columns = {
        "budget": st.column_config.NumberColumn("Budget now", format=rounding(market.budgets)),
        "lower": number_column("Lower limit", help),
        "upper": number_column("Upper limit", help),
        "locked": st.column_config.CheckboxColumn(
            "Locked", help="A locked campaign's budget stays as it is."
        ),
    }
    typed, editable = loaded.edits["limits"], ["lower", "upper", "locked"]
    edited = editor(typed, f"limits {key}", unedited, editable, columns, search, placeholder="–")
    edited = edited[takes_part]

    def limit(name: str, factor: float | None) -> Any:
        if edited[name].isna().all():
            return factor
        return (
            edited[name]
            .fillna(edited.budget * (np.nan if factor is None else factor))
            .dropna()
            .to_dict()
        )

    return {
        "lower": limit("lower", None if cut is None else 1 - cut / 100),
        "upper": limit("upper", None if rise is None else 1 + rise / 100),
        "locked": list(edited.index[edited.locked]),
    }
