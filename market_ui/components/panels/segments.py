"""A result split by an attribute of the auctions."""

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.inference.views.levels import ways_to_split
from market_core.report.findings import segments_finding
from market_core.report.words import WORDS
from market_ui.components import buyer_table, results, widgets
from market_ui.runtime import state
from market_ui.text import plain


def segments_panel(
    result: mc.BootstrapResult | mc.Effect, level: float, buyer: str = ""
) -> tuple[str, pd.DataFrame] | None:
    """For one buyer, or for the market. Returns the attribute and its whole table."""
    loaded, is_change = state.current(), isinstance(result, mc.Effect)
    at = result.baseline if isinstance(result, mc.Effect) else result.equilibrium
    words = WORDS[at.model]
    if not (ways := ways_to_split(at.market)):
        st.caption(
            words.own(
                "To split this by device, day or the like, give the log a column with that for "
                "each auction."
            )
        )
        return None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = widgets.choose(
            "Split by",
            ways,
            f"by {ways}",
            "Budgets span the segments, so this splits one equilibrium.",
        )
        offered = ["spend", "value"] if buyer else ["revenue", "mean_price"]
        quantity = widgets.choose(
            "Figure", offered, f"segment {offered}", "What the table shows.", words.quantity
        )
        place = st.container(width="content")
    table = results.intervals(loaded, result, level, by=by)
    with place:
        widgets.download(
            "Download segments",
            lambda: table,
            "segments.csv",
            words.own("For each advertiser too."),
        )
    own = table[table.buyer == buyer]
    finding = segments_finding(
        own[own.quantity == offered[0]], at.market.currency, is_change=is_change
    )
    st.markdown(plain(finding))
    title = (words.change_axis if is_change else words.axis)(quantity, at.market.currency)
    buyer_table.interval_table(
        own[own.quantity == quantity], "segments", estimate=title, segment=by.capitalize()
    )
    return by, table
