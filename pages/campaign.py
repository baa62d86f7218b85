"""One advertiser: its state, what its budget costs it, its rivals and its segments."""

import streamlit as st

from market_core.report.findings import buyer_finding
from market_core.report.interval_figures import draws_histogram
from market_core.report.takeaway import Takeaway
from market_core.report.words import WORDS
from market_core.settings.analysis import Analysis, Questions
from market_ui.campaign.advice_panels import advice_panels, raise_button
from market_ui.components import fit, frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import report_button
from market_ui.text import plain

loaded = frame.open_page("Campaign")
equilibrium, draws = loaded.equilibrium, widgets.draw_settings()
words, level = WORDS[equilibrium.model], draws.confidence_level

with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
    names = list(equilibrium.table().sort_values(["paced", "spend"], ascending=False).buyer)
    label = "Find a campaign" if equilibrium.model.has_pacing else "Find a buyer"
    buyer = widgets.choose(label, names, f"campaign {loaded.identity}", "Type a part of its name.")
    raise_button(loaded, buyer)
frame.headline(buyer_finding(equilibrium, buyer))

result = results.bootstrap(loaded, draws)
table = results.intervals(loaded, result, level, simultaneous=False)
own = table[table.buyer == buyer]
interval_panels.figures(own, ["multiplier", "spend", "value"], equilibrium)
for flag in result.flags.query("buyer == @buyer").itertuples():
    st.caption(plain(f"It is {flag.flag}. {flag.explanation}"))

asked, known = advice_panels(loaded, buyer, draws) if results.has_advice(loaded) else ({}, {})
fit.reminder(loaded)

left, right = st.columns([3, 2])
with right:
    st.subheader("Its draws", anchor=False)
    quantity = widgets.quantity(own, equilibrium, "campaign_quantity")
    row, axis = (
        own[own.quantity == quantity].iloc[0],
        words.axis(quantity, equilibrium.market.currency),
    )
    widgets.chart(
        draws_histogram(result.draws[quantity, buyer].to_numpy(), row, axis), "draws", "The draws"
    )
with left:
    st.subheader("Its segments", anchor=False)
    if split := segments_panel(result, level, buyer):
        asked["by"], known["segments"] = split

analysis = Analysis(
    kind="intervals", model=equilibrium.model, questions=Questions(**asked), **draws._asdict()
)
with bar:
    report_button(
        Takeaway(
            analysis, [equilibrium.market], result, (), loaded.given_back_test, known, loaded.lead
        )
    )
