"""How far the answer could be from the one for all such traffic."""

import streamlit as st

from market_core.report.findings import interval_finding
from market_core.report.takeaway import Takeaway
from market_core.report.words import WORDS
from market_core.settings.analysis import USUAL_SCALE, Analysis, Questions
from market_ui.components import fit, frame, results, widgets
from market_ui.components.method_controls import method_controls
from market_ui.components.panels import interval_panels
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import report_button, takeaway_panel
from market_ui.intervals.views import buyers_panel, forecast_panel

loaded = frame.open_page("Intervals")
equilibrium, draws = loaded.equilibrium, widgets.draw_settings()
words, level = WORDS[equilibrium.model], draws.confidence_level
main = st.container()

with st.expander("Advanced"):
    help = "Wider intervals, which hold the truth for every one of them together."
    simultaneous = st.toggle(
        f"Cover all {words.model.buyer}s at once", key="simultaneous", help=help, **widgets.KEPT
    )
    method, options = method_controls(equilibrium.model)

with main:
    result = results.bootstrap(loaded, draws, method, options)
    table = results.intervals(loaded, result, level, simultaneous=simultaneous)
    frame.headline(interval_finding(equilibrium, table))
    interval_panels.figures(table, ["revenue", "total_value", "mean_multiplier"], equilibrium)
    fit.reminder(loaded)
    with (bar := st.container(horizontal=True, vertical_alignment="center")):
        view = widgets.tabs("View", ["Long run", "Segments", "Forecast"], "intervals_view")
        st.space("stretch")
        help = f"Every quantity, for each {words.model.buyer} and for the market."
        widgets.download("Download intervals", lambda: table, "intervals.csv", help)
    questions, known = (
        Questions(budget_scale=USUAL_SCALE if results.has_advice(loaded) else None),
        {},
    )
    if view == "Long run":
        buyers_panel(result, table)
    elif view == "Segments" and (split := segments_panel(result, level)):
        questions, known["segments"] = questions.model_copy(update={"by": split[0]}), split[1]
    elif view == "Forecast":
        size, known["forecast"] = forecast_panel(loaded, result, level)
        questions = questions.model_copy(update={"forecast_auctions": size})

interval_panels.combination(result, level, words)
analysis = Analysis(
    kind="intervals",
    model=equilibrium.model,
    **draws._asdict(),
    method=method,
    options=options,
    simultaneous=simultaneous,
    questions=questions,
)
takeaway = Takeaway(
    analysis, [equilibrium.market], result, (), loaded.given_back_test, known, loaded.lead
)
with bar:
    report_button(takeaway)
takeaway_panel(takeaway)
st.caption(
    words.own(f"{result.n_resamples:,} draws. Method {result.description}.")
    + (f" It used the {result.hessian}." if result.hessian else "")
)
