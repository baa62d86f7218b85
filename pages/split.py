"""The page that shares extra budget, or a budget cut, among campaigns."""

from functools import partial

import streamlit as st

from market_core import questions
from market_ui.components import frame, results, tables, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.takeaway_panel import takeaway_panel
from market_ui.split.controls import split_fields

GAINS = {
    "The chosen split": "The gain from the chosen split. It is lowered, because a split looks too "
    "good on the log from which it was chosen.",
    "A pro rata split": "The gain from splitting the amount in proportion to the budgets.",
    "Chosen less pro rata": "The chosen split's gain minus the pro rata split's gain. If the "
    "interval includes 0, a pro rata split may do just as well.",
}

loaded = frame.open_page("Split a budget")
frame.stop_unless_paced(loaded)
draws = widgets.draw_settings()
bar, top = st.container(horizontal=True, vertical_alignment="center"), st.container()

if (fields := split_fields(loaded)) is None:
    with top:
        frame.finding("Give an amount, and see which campaigns should get it.")
        results.caveats(results.overview())
    st.stop()

answer = results.ask(question := questions.Split(**fields, **draws), n_sets=6)
with bar:
    frame.headline(answer.sentences[0])
with top:
    results.caveats(answer)
for column, (label, meaning), gain in zip(
    st.columns(3), GAINS.items(), answer.tables["gains"].itertuples(), strict=True
):
    with column:
        interval_panels.figure(label, gain, meaning, loaded.equilibrium.market.currency)

changed = answer.table[answer.table.extra_budget != 0].set_index("buyer").new_budget
with st.container(horizontal=True):
    try_them = partial(frame.propose_budgets, loaded, changed.to_dict())
    help = "Adds the new budgets to your what-if, and opens it."
    st.button("Open in What-if", help=help, on_click=try_them, disabled=changed.empty)
    results.download(answer, "new budgets", "A row for each campaign that takes part.")
tables.table(answer.rows, key="split", **answer.titles)
st.subheader("The gain against the amount", anchor=False)
results.chart(answer, "curve", "The gain from the chosen and the pro rata split, by amount")
results.notes(answer)
takeaway_panel(loaded.workspace, question, bar)
