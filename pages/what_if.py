"""What a change would do, and what an experiment did."""

import streamlit as st

from market_ui.components import frame, widgets
from market_ui.what_if.ab_panel import ab_panel
from market_ui.what_if.saved_panel import saved_panel
from market_ui.what_if.scenario_panel import scenario_panel
from market_ui.what_if.sweep_panel import sweep_panel

loaded = frame.open_page("What-if")

PANELS = {
    "Scenario": scenario_panel,
    "Kept scenarios": saved_panel,
    "Sweep": sweep_panel,
    "A/B test": ab_panel,
}
if loaded.proposed_budgets is not None:
    st.session_state.question = "Scenario"
question = widgets.tabs("Question", list(PANELS), "question")
if question == "Sweep":
    frame.stop_unless_in_memory(loaded)
PANELS[question](loaded)
