"""The scenarios that are kept in the workspace."""

from functools import partial

import streamlit as st

from market_core import questions
from market_core.workspace import Changes, slots_text
from market_ui.components import frame, widgets
from market_ui.runtime import state
from market_ui.what_if.effect_panel import effect_panel

# The column of the scenario's table for each field that has one.
COLUMNS = {
    "budgets": "budget",
    "daily_budgets": "daily_budget",
    "budget_scale": "budget_scale",
    "value_scale": "value_scale",
    "score_scale": "score_scale",
    "return_targets": "return_target",
}


def saved_panel(loaded: state.Loaded) -> None:
    scenarios, draws = loaded.workspace.scenarios, widgets.draw_settings()
    if not scenarios:
        frame.finding("No scenario is kept yet. Build one under Scenario, and give it a name.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "The scenarios that were saved under a name in this workspace."
        name = widgets.choose("Kept scenario", list(scenarios), f"kept {loaded.identity}", help)
        changes = Changes.of(scenarios[name])
        if _fits_the_table(changes, loaded):
            help = "Opens these changes in the Scenario tab, replacing what is there."
            st.button("Edit a copy", help=help, on_click=partial(_edit, loaded, changes))
        forget = partial(state.change_workspace, lambda saved: saved.scenarios.pop(name, None))
        st.button("Delete scenario", help="Removes it from the workspace.", on_click=forget)
    effect_panel(loaded.workspace, questions.WhatIf(changes=changes, **draws), st.container())


def _fits_the_table(changes: Changes, loaded: state.Loaded) -> bool:
    """Whether the page's controls can show this scenario. One made in Python may hold more."""
    names = {name for field in (*COLUMNS, "remove") for name in getattr(changes, field)}
    has_lists = any(
        isinstance(own, tuple) for own in (changes.floor, *changes.daily_budgets.values())
    )
    return names <= {*loaded.workspace.market.buyers} and not (has_lists or changes.quality_scores)


def _edit(loaded: state.Loaded, changes: Changes) -> None:
    loaded.edits["scenario"] = {(name, "remove"): True for name in changes.remove} | {
        (name, column): None if amount == float("inf") else f"{amount:.12f}".rstrip("0").rstrip(".")
        for field, column in COLUMNS.items()
        for name, amount in getattr(changes, field).items()
    }
    texts = {
        "rise": "",
        "traffic": f"{100 * changes.traffic_scale - 100:.10g}" * (changes.traffic_scale != 1),
        "floor": "" if changes.floor is None else f"{changes.floor:.12g}",
        "slots": "" if changes.slots is None else slots_text(changes.slots),
    }
    st.session_state.update({f"{name} {loaded.identity}": text for name, text in texts.items()})
    st.session_state.question = "Scenario"
