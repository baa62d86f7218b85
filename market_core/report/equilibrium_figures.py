"""Figures of one equilibrium."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium, price_quantile
from market_core.report.bars import MOST_ROWS, bin_edges, histogram, name_rows
from market_core.report.style import (
    ESTIMATE,
    PACED,
    REFERENCE,
    SERIES,
    STATE_COLOURS,
    SYMBOLS,
    UNPACED,
    finish,
    label,
)
from market_core.report.words import WORDS, unit

LOG_RANGE = 100
BUDGET_REACH = 3  # times the largest spend, so that one vast budget does not flatten the rest


def multiplier_histogram(equilibrium: Equilibrium) -> go.Figure:
    multipliers, paced, words = equilibrium.multipliers, equilibrium.paced, WORDS[equilibrium.model]
    ends_at_1 = equilibrium.model.has_pacing and equilibrium.market.return_targets is None
    if not equilibrium.model.has_pacing:
        bars = [histogram(multipliers, bin_edges(multipliers), "Buyers", PACED)]
    elif not ends_at_1:
        edges = bin_edges(multipliers)
        bars = [
            histogram(multipliers[equilibrium.states == state], edges, state.capitalize(), colour)
            for state, colour in STATE_COLOURS.items()
        ]
    else:
        reach = 1 - multipliers.min() if paced.any() else 0.1
        step = 10 ** np.floor(np.log10(max(reach, 1e-6)))
        edges = np.linspace(1 - step * (reach // step + 1), 1, 21)
        unpaced = go.Bar(x=[1], y=[int((~paced).sum())], name="Unpaced", marker_color=UNPACED)
        unpaced.update(width=edges[1] - edges[0], offset=0)
        bars = [histogram(multipliers[paced], edges, "Paced", PACED), unpaced]
    figure = go.Figure(bars).update_layout(barmode="overlay" if ends_at_1 else "stack")
    if ends_at_1:
        figure.update_xaxes(range=[edges[0], 2 - edges[-3]])
    if len(multipliers) <= 12:
        figure.update_yaxes(dtick=1)
    return finish(figure, words.axis("multiplier"), f"{words.model.buyer.capitalize()}s")


def multiplier_against_spend(equilibrium: Equilibrium) -> go.Figure:
    """Plot each buyer's multiplier against its spend, leaving out buyers who spend nothing."""
    table, words = equilibrium.table().assign(state=equilibrium.states), WORDS[equilibrium.model]
    figure, size = go.Figure(), 11 if len(table) <= MOST_ROWS else 6
    for (state, colour), symbol in zip(STATE_COLOURS.items(), SYMBOLS, strict=False):
        if not (rows := table[(table.state == state) & (table.spend > 0)]).empty:
            figure.add_scatter(
                x=rows.spend,
                y=rows.multiplier,
                name=state.capitalize(),
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": size, "opacity": 0.7},
                text=[label(name, 160) for name in rows.buyer],
                hovertemplate="%{text}<br>%{y:.3~f} at a spend of %{x:,.4~r}<extra></extra>",
            )
    spend = table.spend[table.spend > 0]
    if spend.max() > LOG_RANGE * spend.min():
        figure.update_xaxes(type="log", dtick=1, tickformat=",~r")
    figure.update_layout(showlegend=equilibrium.model.has_pacing)
    return finish(
        figure, words.axis("spend", equilibrium.market.currency), words.quantity("multiplier")
    )


def spend_against_budget(equilibrium: Equilibrium) -> go.Figure:
    """Draw the largest spenders' spend as bars, in front of bars for their budgets."""
    table = equilibrium.table().nlargest(MOST_ROWS, "spend").reset_index(drop=True)
    limited = table[np.isfinite(table.budget)]
    figure = go.Figure(
        go.Bar(
            x=limited.budget, y=limited.index, name="Budget", marker_color=REFERENCE, opacity=0.35
        )
    )
    paced_name = "Spend, paced" if equilibrium.model.has_pacing else "Spend"
    for paced, name, colour in ((True, paced_name, PACED), (False, "Spend, unpaced", UNPACED)):
        if not (rows := table[table.paced == paced]).empty:
            figure.add_bar(x=rows.spend, y=rows.index, name=name, marker_color=colour)
    figure.update_traces(orientation="h", width=0.7).update_layout(barmode="overlay")
    for bars in figure.data:
        bars.hovertext = [label(name, 160) for name in table.buyer[list(bars.y)]]
        bars.hovertemplate = "%{hovertext}: %{x:,.5~r}"
    title = f"Money ({unit(equilibrium.market.currency)})"
    if limited.budget.max() > (reach := BUDGET_REACH * table.spend.max()) > 0:
        figure.update_xaxes(range=[0, reach])
        title = f"{title[:-1]}; larger budgets run off the chart)"
    return name_rows(finish(figure, title, ""), list(table.buyer), 22)


def price_histogram(equilibrium: Equilibrium) -> go.Figure:
    prices, words = equilibrium.prices, WORDS[equilibrium.model]
    whose = " of the top slot" * (len(equilibrium.market.slots) > 1)
    title = f"Price{whose} ({unit(equilibrium.market.currency)})"
    sold = in_memory(equilibrium.market).supply * equilibrium.allocation.sum(axis=1).clip(0, 1)
    if prices.max() > 3 * (cut := price_quantile(equilibrium, 0.995)) > 0:
        prices, title = np.minimum(prices, cut), f"{title[:-1]}; last bar: the top 0.5%)"
    figure = go.Figure(histogram(prices, bin_edges(prices, 40), "Sold", ESTIMATE, sold))
    return finish(figure, title, f"{words.model.auction.capitalize()}s sold")


def allocation_plot(table: pd.DataFrame, equilibrium: Equilibrium) -> go.Figure:
    """Draw a stacked bar for each of the largest buyers, split into what it pays for each item.

    A buyer's cheaper items are merged into one piece.
    """
    buyers = table.groupby("buyer", sort=False).cost.sum().nlargest(MOST_ROWS).index
    rows = table[table.buyer.isin(buyers)].sort_values("cost", ascending=False, kind="stable")
    ranks, figure = rows.groupby("buyer").cumcount().clip(upper=len(SERIES) - 1), go.Figure()
    for rank, own in rows.groupby(ranks):
        pieces = own.groupby("buyer").agg(
            cost=("cost", "sum"), name=("item", "first"), n=("item", "size")
        )
        names = pieces.name.where(
            pieces.n == 1, pieces.n.map(f"{{:,}} other {equilibrium.model.auction}s".format)
        )
        figure.add_bar(
            x=pieces.cost,
            y=buyers.get_indexer(pieces.index),
            text=[label(name) for name in names],
            marker={"color": SERIES[rank], "line": {"color": "white", "width": 1}},
            hovertemplate="%{text}: %{x:,.4~r}<extra></extra>",
        )
    figure.update_traces(
        orientation="h", textposition="inside", insidetextanchor="middle", textangle=0
    )
    figure.update_layout(
        barmode="stack", showlegend=False, uniformtext={"minsize": 10, "mode": "hide"}
    )
    title = f"What it pays ({unit(equilibrium.market.currency)})"
    return name_rows(finish(figure, title, ""), list(buyers), 30)
