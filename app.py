"""The first page: the loaded market at a glance, and where another comes from."""

import streamlit as st

from market_core.report.equilibrium_figures import multiplier_histogram, spend_against_budget
from market_core.report.findings import equilibrium_finding
from market_core.report.words import WORDS
from market_ui.components import frame, widgets
from market_ui.data.large_log_panel import large_log_panel
from market_ui.data.simulate_panel import simulate_panel
from market_ui.runtime import log_folder, state
from market_ui.upload.panel import upload_panel

loaded = frame.open_page("Data")
equilibrium = loaded.equilibrium

frame.finding(equilibrium_finding(equilibrium))
widgets.headline_figures(equilibrium)
with st.container(horizontal=True):
    frame.link("Equilibrium", "See who is paced")
    frame.link("Intervals", "See how sure this is, and download it")

st.subheader("Choose a market", anchor=False)
st.radio(
    "Model",
    list(WORDS),
    format_func=lambda model: WORDS[model].title,
    captions=["Budgets are ceilings; bids are paced.", "Every budget is spent."],
    horizontal=True,
    key="model",
    help="Ad logs are first-price auctions. A Fisher market shares out goods among buyers.",
    **widgets.KEPT,
)
if state.chosen_model() != equilibrium.model:
    state.load(equilibrium.market, loaded.label, loaded.simulation)

logs = log_folder.root()
source = widgets.tabs(
    "Source", ["Sample", "Upload", "Simulate", *["Large log"] * bool(logs)], "source"
)
if source == "Upload":
    upload_panel(state.chosen_model())
elif source == "Simulate":
    simulate_panel()
elif source == "Large log" and logs:
    large_log_panel(logs)
else:
    st.caption(
        "The sample's values are simulated from a click model of real iPinYou logs (Liao, Peng, "
        "Liu and Shen, 2014; for non-commercial use). Its budgets are invented. "
        "Choose Upload to use your own log."
    )
    if loaded.label != state.SAMPLE_LABEL:
        if st.button("Use the sample", type="primary", help="It replaces the loaded market."):
            state.load(state.sample_market, state.SAMPLE_LABEL)
    else:
        left, right = st.columns(2)
        with left:
            widgets.chart(multiplier_histogram(equilibrium), "multipliers", "The multipliers")
        with right:
            widgets.chart(spend_against_budget(equilibrium), "spend", "Spend against budget")
