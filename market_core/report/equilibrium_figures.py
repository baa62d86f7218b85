"""Figures of one equilibrium."""

import numpy as np
import plotly.graph_objects as go

from market_core.equilibrium.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.report.bars import MOST_ROWS, bin_edges, histogram, name_rows
from market_core.report.style import ESTIMATE, GREEN, REFERENCE, finish
from market_core.report.words import WORDS

PACED, UNPACED = ESTIMATE, GREEN


def multiplier_histogram(equilibrium: Equilibrium) -> go.Figure:
    multipliers, paced, words = equilibrium.multipliers, equilibrium.paced, WORDS[equilibrium.model]
    if equilibrium.model == "lfm":
        bars = [histogram(multipliers, bin_edges(multipliers), "Buyers", PACED)]
    else:
        edges = np.linspace(min(np.floor(multipliers.min() * 10) / 10, 0.9), 1, 21)
        unpaced = go.Bar(x=[1], y=[int((~paced).sum())], name="Unpaced", marker_color=UNPACED)
        unpaced.update(width=edges[1] - edges[0], offset=0)
        bars = [histogram(multipliers[paced], edges, "Paced", PACED), unpaced]
    figure = go.Figure(bars).update_layout(barmode="overlay")
    if equilibrium.model == "fppe":
        figure.update_xaxes(range=[edges[0], 2 - edges[-3]])
    if len(multipliers) <= 12:
        figure.update_yaxes(dtick=1)
    return finish(figure, words.axis("multiplier"), f"{words.buyer.capitalize()}s")


def spend_against_budget(equilibrium: Equilibrium) -> go.Figure:
    """The largest spenders. A spent budget is hidden behind its spend."""
    table = equilibrium.table().nlargest(MOST_ROWS, "spend").reset_index(drop=True)
    limited = table[np.isfinite(table.budget)]
    figure = go.Figure(
        go.Bar(
            x=limited.budget, y=limited.index, name="Budget", marker_color=REFERENCE, opacity=0.35
        )
    )
    paced_name = "Spend, paced" if equilibrium.model == "fppe" else "Spend"
    for paced, name, colour in ((True, paced_name, PACED), (False, "Spend, unpaced", UNPACED)):
        if not (rows := table[table.paced == paced]).empty:
            figure.add_bar(x=rows.spend, y=rows.index, name=name, marker_color=colour)
    figure.update_traces(orientation="h", width=0.7).update_layout(barmode="overlay")
    return name_rows(finish(figure, "Money (log's unit)", ""), list(table.buyer), 22)


def price_histogram(equilibrium: Equilibrium) -> go.Figure:
    prices, words = equilibrium.prices, WORDS[equilibrium.model]
    title, sold = (
        "Price (log's money unit)",
        in_memory(equilibrium.market).supply * equilibrium.allocation.sum(axis=1),
    )
    if prices.max() > 3 * (cut := np.quantile(prices, 0.995)) > 0:
        prices, title = np.minimum(prices, cut), f"{title}; the last bar holds the top 0.5%"
    figure = go.Figure(histogram(prices, bin_edges(prices, 40), "Sold", ESTIMATE, sold))
    return finish(figure, title, f"{words.auction.capitalize()}s sold")
