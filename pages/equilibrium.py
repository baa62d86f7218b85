"""Who is held back by budget, and by how much."""

import streamlit as st

from market_core.report import equilibrium_figures as figures
from market_core.report.bars import MOST_ROWS
from market_core.report.findings import equilibrium_finding
from market_core.report.words import WORDS
from market_ui.components import buyer_table, frame, tables, widgets

loaded = frame.open_page("Equilibrium")
equilibrium = loaded.equilibrium
words = WORDS[equilibrium.model]

frame.headline(equilibrium_finding(equilibrium))
widgets.headline_figures(equilibrium)
left, right = st.columns([3, 2])
with left:
    widgets.chart(figures.multiplier_against_spend(equilibrium), "market", "The whole market")
with right:
    widgets.chart(figures.multiplier_histogram(equilibrium), "multipliers", "The multipliers")
st.caption(
    words.own(
        "Certified: checked against every auction and budget, this solution has a relative error "
        "of "
    )
    + f"{equilibrium.residual:.0e}."
)

with st.container(horizontal=True, vertical_alignment="bottom"):
    rows = buyer_table.narrowed(widgets.by_spend(equilibrium.table(), equilibrium), "equilibrium")
    widgets.download(
        "Download equilibrium", equilibrium.table, "equilibrium.csv", "Everyone's row."
    )
tables.table(
    rows if equilibrium.model.has_pacing else rows.drop(columns=["paced", "spend", "leftover"]),
    [["budget", "spend", "leftover", "value"]] if equilibrium.model.has_pacing else [],
    key="equilibrium",
    buyer=words.model.buyer.capitalize(),
    multiplier=words.quantity("multiplier"),
    value=words.quantity("value"),
    wins=f"{words.model.auction.capitalize()}s won",
)

if not loaded.is_partitioned:  # whose prices stay on the cluster
    st.subheader("Prices", anchor=False)
    prices = loaded.remember("prices", None, lambda: figures.price_histogram(equilibrium))
    widgets.chart(prices, "prices", "The prices paid")

st.subheader("Spend against budget" if equilibrium.model.has_pacing else "Budgets", anchor=False)
if equilibrium.market.n_buyers > MOST_ROWS:
    st.caption(f"The {MOST_ROWS} largest spenders.")
widgets.chart(figures.spend_against_budget(equilibrium), "spend", "Spend against budget")
