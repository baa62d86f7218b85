"""The top of the Data page, and its "Sample" choice."""

from functools import partial

import streamlit as st

from market_core.report.words import WORDS
from market_core.workspace import Sample
from market_ui.components import frame, results, widgets
from market_ui.runtime import state

SAMPLES = {
    Sample("ipinyou"): (
        "Use the iPinYou sample",
        "Ten advertisers. Values are simulated from a click model of real iPinYou logs (Liao, "
        "Peng, Liu and Shen, 2014; for non-commercial use), and budgets are invented.",
    ),
    Sample("platform"): (
        "Use the sample platform",
        "Two weeks of 60 made-up campaigns with daily budgets and a feedback pacer. It comes with "
        "the platform's real spend, so the back-test has something to check.",
    ),
    Sample("week"): (
        "Use the sample week",
        "300 made-up campaigns, a few large and many small, over seven days. Auctions are labelled "
        "by device and placement.",
    ),
}


def overview(loaded: state.Loaded) -> None:
    at = loaded.equilibrium
    if st.session_state.get(state.UPLOAD_WAITS):
        if st.session_state.source != "Upload":
            st.info("Your upload is not in use yet. Choose Upload to finish it.")
        return
    if loaded.is_stand_in:
        st.info(frame.GONE, icon=":material/info:")
        return
    frame.headline(results.overview().sentences[0])
    widgets.headline_figures(at)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Find a campaign" if at.model.has_pacing else "Find a buyer",
            at.market.buyers,
            index=None,
            key="find",
            help="Type a part of a name, and choose it to open its page.",
            on_change=_open_found,
            placeholder="Type a part of its name",
        )
        if at.market.daily_budgets is not None:
            frame.link("Equilibrium", "Who runs out, and when?")
        if loaded.workspace.has_advice:
            frame.link("Opportunities", "Who needs more budget?")
        frame.link("Intervals", "How sure is this?")


def _open_found() -> None:
    if st.session_state.find is not None:
        frame.open_campaign(st.session_state.find)


def sample_panel(loaded: state.Loaded) -> None:
    in_use, words = None if loaded.is_stand_in else loaded.simulation, WORDS[state.chosen_model()]
    for (sample, (label, about)), column in zip(
        SAMPLES.items(), st.columns(len(SAMPLES)), strict=True
    ):
        help = "It replaces the loaded market. Choose Upload to use your own log."
        if column.button(label, help=help, disabled=sample == in_use):
            state.load(partial(state.made_up, sample), sample.label(), sample)
        column.caption(words.own(about))
    if in_use in SAMPLES:
        left, right = st.columns(2)
        with left:
            results.chart(results.overview(), "multipliers", "The multipliers")
        with right:
            results.chart(results.overview(), "market", "The whole market")
