"""Who is held back by budget, and by how much."""

import streamlit as st

from market_core.report import equilibrium_figures as figures
from market_core.report.bars import MOST_ROWS
from market_core.report.findings import equilibrium_finding
from market_core.report.words import WORDS
from market_ui.components import frame, tables, widgets

loaded = frame.open_page("Equilibrium")
equilibrium = loaded.equilibrium
words = WORDS[equilibrium.model]

frame.finding(equilibrium_finding(equilibrium))
widgets.headline_figures(equilibrium)
st.caption(
    "Certified: checked against every auction and budget, this solution has a relative error of "
    f"{equilibrium.residual:.0e}."
)

columns = st.columns(1 if loaded.is_partitioned else 2)  # whose prices stay on the cluster
with columns[0]:
    st.subheader(f"{words.multiplier.capitalize()}s", anchor=False)
    widgets.chart(figures.multiplier_histogram(equilibrium), "multipliers", "The multipliers")
if not loaded.is_partitioned:
    with columns[1]:
        st.subheader("Prices", anchor=False)
        prices = loaded.remember("prices", None, lambda: figures.price_histogram(equilibrium))
        widgets.chart(prices, "prices", "The prices paid")

st.subheader("Spend against budget", anchor=False)
if equilibrium.market.n_buyers > MOST_ROWS:
    st.caption(f"The {MOST_ROWS} largest spenders. The table has everyone.")
widgets.chart(figures.spend_against_budget(equilibrium), "spend", "Spend against budget")

is_fisher = not equilibrium.model.has_pacing
st.subheader("Each buyer" if is_fisher else "Who is paced", anchor=False)
tables.table(
    equilibrium.table().sort_values("multiplier").drop(columns=["paced"] if is_fisher else []),
    [["budget", "spend", "leftover", "value"]],
    buyer=words.model.buyer.capitalize(),
    multiplier=words.quantity("multiplier"),
    value=words.quantity("value"),
    wins=f"{words.model.auction.capitalize()}s won",
)
widgets.download("Download equilibrium", equilibrium.table, "equilibrium.csv", "The table above.")
