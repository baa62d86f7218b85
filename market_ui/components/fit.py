"""The back-test's verdict, wherever a result rests on the model."""

import streamlit as st

import market_core as mc
from market_ui.components import frame
from market_ui.runtime import state


def reminder(loaded: state.Loaded) -> None:
    if not loaded.equilibrium.model.has_pacing:
        return
    check = loaded.given_back_test or mc.back_test(loaded.equilibrium)
    if check.is_checked or check.causes:
        frame.verdict(check.verdict, check.fits)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(check.verdict, width="content")
        frame.link("Diagnostics", "Does the model fit my platform?")
