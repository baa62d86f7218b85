"""The Intervals page: how far this log's figures could be from their long-run levels."""

from functools import partial

import streamlit as st

from market_core import questions
from market_ui.components import frame, results, widgets
from market_ui.components.method_controls import method_controls
from market_ui.components.panels import interval_panels
from market_ui.components.panels.accounts import accounts_panel
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import takeaway_panel
from market_ui.intervals.forecast_view import forecast_panel
from market_ui.intervals.views import long_run_panel

loaded = frame.open_page("Intervals")
workspace, draws, main = loaded.workspace, widgets.draw_settings(), st.container()

with st.expander("Advanced"):
    help = "Widens the intervals, so that the confidence level applies to all of them together."
    simultaneous = st.toggle(
        f"Cover all {workspace.model.buyer}s at once", key="simultaneous", help=help, **widgets.KEPT
    )
    whole = questions.Intervals(
        **draws, **method_controls(workspace.model), simultaneous=simultaneous
    )

with main:
    answer = results.ask(whole)
    frame.headline(answer.sentences[0])
    totals = ["revenue", "total_value", "mean_multiplier"]
    interval_panels.figures(answer.table, totals, answer.equilibrium)
    results.caveats(answer)
    with (bar := st.container(horizontal=True, vertical_alignment="center")):
        views = ["Long run", *["Accounts"] * workspace.has_accounts, "Segments", "Forecast"]
        view = widgets.tabs("View", views, "intervals_view")
        st.space("stretch")
    if view == "Long run":
        question = long_run_panel(whole, answer, bar)
    elif view == "Accounts":
        question = accounts_panel(workspace, whole.as_kind("accounts"))
    elif view == "Segments":
        question = segments_panel(workspace, partial(whole.as_kind, "segments")) or whole
    else:
        question = forecast_panel(loaded, whole)

takeaway_panel(workspace, question, bar)
st.caption(widgets.words().own(answer.notes[0]))
