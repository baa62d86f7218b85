"""The intervals of each buyer: for the long run, or for another period."""

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.report.bars import MOST_ROWS
from market_core.report.findings import forecast_finding
from market_core.report.interval_figures import draws_histogram, forest_plot
from market_core.report.words import WORDS
from market_ui.components import buyer_table, frame, widgets
from market_ui.components.panels import interval_panels
from market_ui.runtime import state
from market_ui.text import plain

KEY = "intervals"


def _table(table: pd.DataFrame, at: mc.Equilibrium) -> tuple[pd.DataFrame, bool]:
    """One quantity's rows, those held back first; and whether the visitor has narrowed them."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=230):
            quantity = widgets.quantity(table, at, "quantity")
        rows = everyone = table[table.quantity == quantity]
        if (rows.buyer != "").any():
            facts = (
                at.table().assign(state=at.states).set_index("buyer")[["paced", "spend", "state"]]
            )
            rows = rows.join(facts, on="buyer").sort_values(["paced", "spend"], ascending=False)
            rows = buyer_table.narrowed(rows, KEY)
    more = [name for name in ("spend", "state")[: 1 + at.model.has_pacing] if name in rows]
    title = WORDS[at.model].quantity(quantity)
    buyer_table.interval_table(
        rows,
        KEY,
        [*more, "std_error"],
        estimate=title,
        spend="Spend in this log",
        std_error="Standard error",
    )
    return rows, len(rows) < len(everyone)


def buyers_panel(result: mc.BootstrapResult, table: pd.DataFrame) -> None:
    at, words = result.equilibrium, WORDS[result.equilibrium.model]
    interval_panels.doubts(result, KEY)
    rows, is_narrowed = _table(table, at)
    if not is_narrowed and len(rows) > MOST_ROWS and rows.paced.any() and at.model.has_pacing:
        rows = rows[rows.paced]
        st.caption("The charts show those held back by budget. Search or filter to see others.")
    if not rows.empty:
        quantity, (left, right) = rows.quantity.iloc[0], st.columns([3, 2])
        axis = words.axis(quantity, at.market.currency)
        with left:
            rows = rows[rows.buyer.isin(widgets.a_page_of(list(rows.buyer), MOST_ROWS, KEY))]
            widgets.chart(forest_plot(rows, axis), "forest", "Estimates and intervals")
        with right:
            help = "Each draw is the answer for one resample of the log."
            names = widgets.buyer_names(at)
            buyer = widgets.choose(
                "Draws of", list(rows.buyer), f"histogram_{quantity}", help, names
            )
            row, draws = rows[rows.buyer == buyer].iloc[0], result.draws[quantity, buyer].to_numpy()
            widgets.chart(draws_histogram(draws, row, axis), "draws", "The draws")
            help = "A row a resample of the log, for your own analysis."
            widgets.download(
                "Download draws", lambda: interval_panels.flat_draws(result), "draws.csv", help
            )
            frame.link("Diagnostics", "Can I trust these intervals?")
    interval_panels.flags(result, words)


def forecast_panel(
    loaded: state.Loaded, result: mc.BootstrapResult, level: float
) -> tuple[int, pd.DataFrame]:
    at, words = loaded.equilibrium, WORDS[loaded.equilibrium.model]
    left, right = st.columns([1, 3], vertical_alignment="bottom")
    with left:
        label, help = words.own("Auctions in the next period"), "Budgets grow in proportion."
        size = widgets.whole_number(
            label, 1, 10**15, at.market.n_auctions, f"next {loaded.identity}", help
        )
    table = loaded.compute(
        "forecast",
        (result, size, level),
        "Drawing other periods",
        lambda progress: result.forecast(size, level, progress=progress),
    )
    right.markdown(f"**{plain(forecast_finding(at, table, size))}**")
    _table(table, at)
    widgets.download("Download forecast", lambda: table, "forecast.csv", "Every quantity.")
    return size, table
