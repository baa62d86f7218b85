"""The first page: the loaded market at a glance, and where another comes from."""

import streamlit as st

from market_core.report.words import WORDS
from market_ui.components import frame, slots, widgets
from market_ui.data.large_log_panel import large_log_panel
from market_ui.data.overview import overview, sample_panel
from market_ui.data.simulate_panel import simulate_panel
from market_ui.data.workspaces_panel import workspaces_panel
from market_ui.runtime import capacity, state
from market_ui.upload.panel import choose_files_early, upload_panel

loaded = frame.open_page("Data", while_compiling=choose_files_early)
decisions, summary = st.container(), st.container()

logs = capacity.LOG_FOLDER
with st.container(horizontal=True, vertical_alignment="center", gap="large"):
    sources = ["Sample", "Upload", "Workspaces", "Simulate", *["Large log"] * bool(logs)]
    first = "Workspaces" if loaded.key else "Upload" if loaded.is_stand_in else None
    source = widgets.tabs("Source", sources, "source", first)
    st.radio(
        "Model",
        list(WORDS),
        format_func=lambda model: WORDS[model].title,
        horizontal=True,
        key="model",
        help="Ad logs are first-price auctions: budgets are ceilings, and bids are paced. A Fisher "
        "market shares out goods among buyers, and every budget is spent.",
        **widgets.KEPT,
    )
    if state.chosen_model().has_pacing:
        slots.market_slots_field()
state.reload()

if source == "Upload":
    upload_panel(state.chosen_model(), decisions)
elif source == "Workspaces":
    workspaces_panel(loaded)
elif source == "Simulate":
    simulate_panel()
elif source == "Large log" and logs:
    large_log_panel(logs)
else:
    sample_panel(loaded)

frame.show_market(loaded, st.session_state.heading)
with summary:
    overview(loaded)
