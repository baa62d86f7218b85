"""Edit budgets, values and the floor, and see every advertiser respond."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core.market import targets_or_ones
from market_core.report.findings import describe
from market_core.report.words import WORDS
from market_core.settings.analysis import Analysis
from market_ui.components import frame, tables, widgets
from market_ui.runtime import state
from market_ui.text import plain
from market_ui.what_if.effect_panel import draw_settings, effect_panel


def scenario_panel(loaded: state.Loaded) -> None:
    equilibrium, headline = loaded.equilibrium, st.container()
    changes = _edited_changes(loaded)
    with st.container(width=260):
        floor = st.number_input(
            "Floor price",
            min_value=0.0,
            value=None,
            format="%g",
            key=f"floor_{loaded.identity}",
            help="An auction with no bid this high is unsold, and earns nothing.",
            placeholder="As it is",
            **widgets.KEPT,
        )
    if floor is None and not any(changes.values()):
        with headline:
            frame.finding("Change a budget below, and see how everyone else's pacing responds.")
            st.caption("Double-click a cell to edit it. Your market itself stays as it is.")
        return
    analysis = Analysis.model_validate(
        {"kind": "what-if", "model": equilibrium.model, "floor": floor} | changes | draw_settings()
    )
    st.caption(plain(describe(analysis.scenario)))
    effect_panel(analysis, [equilibrium.market], None, headline)


def _edited_changes(loaded: state.Loaded) -> dict[str, Any]:
    market, words = loaded.equilibrium.market, WORDS[loaded.equilibrium.model]
    unedited = pd.DataFrame(
        {
            "name": market.buyers,
            "budget": np.where(np.isinf(market.budgets), np.nan, market.budgets),
            "value_scale": 1.0,
            "return_target": targets_or_ones(market),
            "remove": False,
            "spend": loaded.equilibrium.spend,
            "multiplier": loaded.equilibrium.multipliers,
        },
        market.buyers,
    ).pipe(tables.with_short_names, "name")
    number, money = st.column_config.NumberColumn, tables.rounding(unedited.spend)
    help = "The value that it wants for a unit of money: 4 is 400%, and 1 is no target."
    target = number("Return target", help=help, required=True)
    edited = tables.kept_editor(
        loaded,
        "scenario",
        unedited,
        ["budget", "value_scale", "return_target", "remove"],
        placeholder="No limit",
        column_config={
            "name": words.model.buyer.capitalize(),
            "budget": number(
                "Budget", help="Double-click to edit it. Empty is no limit.", format=money
            ),
            "value_scale": number(
                "Values ×", help="1.1 is a tenth more, as from a better click model.", required=True
            ),
            "return_target": target if loaded.equilibrium.model.has_pacing else None,
            "remove": st.column_config.CheckboxColumn("Leaves", help="Take it out of the market."),
            "spend": number("Spend now", format=money),
            "multiplier": number(
                f"{words.multiplier.capitalize()} now", format=tables.rounding(unedited.multiplier)
            ),
        },
    )
    staying = edited[~edited.remove]
    budgets, targets = staying.budget.fillna(np.inf), staying.return_target
    return {
        "budgets": budgets[budgets != market.budgets[~edited.remove]].to_dict(),
        "value_scale": staying.value_scale[staying.value_scale != 1].to_dict(),
        "return_targets": targets[targets != unedited.return_target[~edited.remove]].to_dict(),
        "remove": list(edited.index[edited.remove]),
    }
