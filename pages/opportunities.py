"""Which advertisers miss the most for lack of budget, and what more would bring."""

import streamlit as st

from market_core.report.findings import opportunities_finding
from market_core.report.takeaway import Takeaway
from market_core.report.words import unit
from market_core.settings.analysis import USUAL_SCALE, Analysis, Questions
from market_ui.components import buyer_table, fit, frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.takeaway_panel import report_button, takeaway_panel
from market_ui.text import plain

loaded = frame.open_page("Opportunities")
equilibrium = loaded.equilibrium
if not equilibrium.model.has_pacing:
    frame.finding("In a Fisher market every budget is spent, so nobody is held back by one.")
    st.stop()
frame.stop_unless_in_memory(loaded)
draws, top = widgets.draw_settings(), st.container()

with (bar := st.container(horizontal=True, vertical_alignment="bottom")), st.container(width=140):
    help, usual = (
        "Each budget is raised alone, and every rival responds.",
        round(100 * USUAL_SCALE - 100),
    )
    budget_scale = (
        100 + widgets.whole_number("More budget (%)", 1, 10_000, usual, "rise", help)
    ) / 100

with top:
    found, result = (
        results.opportunities(loaded, draws, budget_scale),
        results.bootstrap(loaded, draws),
    )
    table, ranked = results.intervals(loaded, found, draws.confidence_level), found.table()
    frame.headline(opportunities_finding(found))
    if not ranked.empty and ranked.extra_spend.iloc[0] > 0:
        st.markdown(plain(found.finding(ranked.buyer.iloc[0], draws.confidence_level)))
    fit.reminder(loaded)
    interval_panels.doubts(found, "opportunities")

questions = Questions(budget_scale=budget_scale)
analysis = Analysis(
    kind="intervals", model=equilibrium.model, questions=questions, **draws._asdict()
)
known = {"opportunities": found}
takeaway = Takeaway(
    analysis, [equilibrium.market], result, (), loaded.given_back_test, known, loaded.lead
)
rows = table[table.quantity == "revenue_gain"].merge(ranked.drop(columns="flag"), on="buyer")
with bar:
    rows = buyer_table.narrowed(rows, "opportunities")
    st.space("stretch")
    report_button(takeaway)
buyer_table.interval_table(
    rows.assign(share_lost_to_budget=100 * rows.share_lost_to_budget),
    "opportunities",
    ["share_lost_to_budget", "extra_spend", "value_gain", "budget", "unpacing_budget"],
    estimate="Platform gains",
    share_lost_to_budget="Lost to budget (%)",
    value_gain="Its value gain",
    unpacing_budget="Unpaced from",
)
st.caption(
    plain(
        f"Money is in {unit(equilibrium.market.currency)}. The platform gains the extra spend, "
        "less what others stop spending."
    )
)
widgets.download(
    "Download opportunities", lambda: table, "opportunities.csv", "With every interval."
)
takeaway_panel(takeaway)
