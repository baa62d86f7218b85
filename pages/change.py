"""Why revenue moved between two periods."""

import streamlit as st

from market_core import questions
from market_ui.change.periods import chosen_periods
from market_ui.components import buyer_table, frame, results, tables, widgets
from market_ui.components.panels.takeaway_panel import takeaway_panel

loaded = frame.open_page("Why it moved")
frame.stop_unless_paced(loaded)
draws = widgets.draw_settings()
bar, top = st.container(horizontal=True, vertical_alignment="center"), st.container()

if (periods := chosen_periods(loaded)) is None:
    with top:
        frame.finding("Upload an earlier period's log, to see why revenue has moved since then.")
    st.stop()

workspace, first_day = periods
question = questions.Causes(
    first_day=first_day, seed=draws["seed"], confidence_level=draws["confidence_level"]
)
answer = results.ask(question, workspace)
with bar:
    frame.headline(answer.sentences[0])
with top:
    results.caveats(answer)
results.chart(answer, "waterfall", "The change in revenue, cause by cause")
results.notes(answer)

left, right = st.columns(2)
with left:
    st.subheader("The causes", anchor=False)
    parts = answer.table.assign(segment=answer.table.quantity.map(widgets.words().quantity))
    buyer_table.interval_table(parts, "causes", segment="Part", estimate="Change")
    results.download(answer, "causes", "The whole change and each cause, with intervals.")
with right:
    st.subheader("The campaigns behind them", anchor=False)
    tables.table(answer.tables["campaigns_behind"], key="behind")
    st.caption(
        "For the cause “budgets”, the amount is the part of the change in the campaign's budget "
        "that the campaign could spend. For “bids”, it is the campaign's earlier spend times the "
        "relative change in its bids. For an entrant or a leaver, it is the campaign's spend."
    )
takeaway_panel(workspace, question, bar)
