"""Who is held back by budget, and by how much."""

import streamlit as st

from market_core.report.tables import MOST_ROWS
from market_ui.components import buyer_table, frame, results, tables, widgets
from market_ui.components.panels.allocation import allocation_panel
from market_ui.components.panels.days import ran_out_panel

loaded = frame.open_page("Equilibrium")
equilibrium, answer = loaded.equilibrium, results.overview()

frame.headline(answer.sentences[0])
widgets.headline_figures(equilibrium)
results.caveats(answer)
if equilibrium.market.daily_budgets is not None:
    ran_out_panel(loaded)
    st.subheader("All the days together", anchor=False)
if not (equilibrium.model.has_pacing or loaded.workspace.is_partitioned):
    allocation_panel()
    st.subheader("What a unit of value costs", anchor=False)
left, right = st.columns([3, 2])
with left:
    results.chart(answer, "market", "The whole market")
with right:
    results.chart(answer, "multipliers", "The multipliers")
results.notes(answer)

with st.container(horizontal=True, vertical_alignment="bottom"):
    rows = buyer_table.narrowed(widgets.by_spend(answer.table, equilibrium), "equilibrium")
    results.download(answer, "equilibrium", "A row for each advertiser.")
tables.table(
    rows if equilibrium.model.has_pacing else rows.drop(columns=["paced", "spend", "leftover"]),
    [["budget", "spend", "leftover", "value"]] if equilibrium.model.has_pacing else [],
    key="equilibrium",
)

if "prices" in answer.figures:
    st.subheader("Prices", anchor=False)
    results.chart(answer, "prices", "The prices paid")

st.subheader("Spend against budget" if equilibrium.model.has_pacing else "Budgets", anchor=False)
if equilibrium.market.n_buyers > MOST_ROWS:
    st.caption(f"The {MOST_ROWS} largest spenders.")
results.chart(answer, "spend", "Spend against budget")
