"""Figures of intervals and regions."""

from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from market_core.common.rounding import percent, shares_with_interval
from market_core.equilibrium.result import Equilibrium
from market_core.report import style
from market_core.report.bars import MOST_ROWS, bin_edges, histogram, name_rows
from market_core.report.names import short_names
from market_core.report.style import finish, label
from market_core.report.tables import held_back_first
from market_core.report.words import WORDS, Words
from market_core.scenarios.experiments.planning import ExperimentPlan

SHARE_COLOURS = {"Won": style.GREEN, "Lost to budget": style.BLUE, "Lost to rank": style.GREY}
FLAG_SYMBOLS = {
    "": "circle",
    "borderline": "diamond",
    "thin": "square",
    "throttled": "x",
    "cut off": "star",
}


def _whiskers(rows: pd.DataFrame, heights: Any, name: str, colour: str, symbol: str) -> go.Scatter:
    return go.Scatter(
        x=rows.estimate,
        y=heights,
        name=name,
        mode="markers",
        marker={"color": colour, "size": 8, "symbol": symbol},
        error_x={"array": rows.upper - rows.estimate, "arrayminus": rows.estimate - rows.lower},
        customdata=rows[["lower", "upper"]],
        text=[label(buyer, 160) for buyer in rows.buyer],
        hovertemplate="%{text} %{x:.5~g} (%{customdata[0]:.5~g} to %{customdata[1]:.5~g})",
    )


def forest_plot(rows: pd.DataFrame, axis_title: str) -> go.Figure:
    """Plot each row's estimate as a dot and its interval as a bar, in the order of the rows."""
    rows, figure = rows.reset_index(drop=True), go.Figure()
    for flag, colour in style.FLAG_COLOURS.items():
        if not (chosen := rows[rows.flag == flag]).empty:
            name = flag.capitalize() or "Estimate and interval"
            figure.add_trace(_whiskers(chosen, chosen.index, name, colour, FLAG_SYMBOLS[flag]))
    figure.update_layout(showlegend=True)
    return name_rows(finish(figure, axis_title, ""), [buyer or "Market" for buyer in rows.buyer])


def draws_histogram(draws: np.ndarray, row: pd.Series, axis_title: str) -> go.Figure:
    bars = histogram(draws, bin_edges(draws, 36), "Draws", style.DRAWS).update(opacity=0.65)
    figure, top = go.Figure(bars), 1.05 * max(bars.y)
    figure.add_scatter(
        x=[row.estimate] * 2, y=[0, top], name="Estimate", mode="lines", line_color=style.ESTIMATE
    )
    figure.add_scatter(
        x=[row.lower, row.lower, None, row.upper, row.upper],
        y=[0, top, None, 0, top],
        name=f"{percent(row.confidence_level)} interval",
        mode="lines",
        line=style.DASHED,
    )
    return finish(figure, axis_title, "Draws")


def methods_side_by_side(rows: pd.DataFrame, axis_title: str) -> go.Figure:
    """Plot several methods' intervals for one quantity, grouped by buyer."""
    buyers, methods = list(rows.buyer.unique()), list(rows.method.unique())
    figure = go.Figure()
    for place, method in enumerate(methods):
        chosen = rows[rows.method == method]
        heights = chosen.buyer.map(buyers.index) + 0.8 * ((place + 0.5) / len(methods) - 0.5)
        figure.add_trace(
            _whiskers(chosen, heights, method, style.METHOD_COLOURS[method], style.SYMBOLS[place])
        )
    names = [buyer or "Market" for buyer in buyers]
    return name_rows(finish(figure, axis_title, ""), names, 13 * len(methods))


def region_plot(grid: pd.DataFrame, names: tuple[str, str], estimate: np.ndarray) -> go.Figure:
    inside = grid[grid.inside]
    region = {"color": style.DRAWS, "size": 11, "symbol": "square"}
    figure = go.Figure(
        go.Scatter(x=inside["first"], y=inside["second"], name="In the region", marker=region)
    )
    point = {"color": style.ESTIMATE, "size": 14, "line": {"color": "white", "width": 2}}
    figure.add_scatter(x=estimate[:1], y=estimate[1:], name="Estimate", marker=point)
    x_title, y_title = (
        f"Multiplier of {label(name)} (bid ÷ value)" for name in short_names(names).values()
    )
    return finish(figure.update_traces(mode="markers"), x_title, y_title, 440)


def change_plot(rows: pd.DataFrame, axis_title: str) -> go.Figure:
    return forest_plot(rows, axis_title).add_vline(0, line=style.DASHED)


def leading_buyers_plot(
    table: pd.DataFrame, quantity: str, at: Equilibrium, is_change: bool = False
) -> go.Figure:
    """Plot one quantity's intervals for as many buyers as fit, with paced buyers chosen first."""
    words, leading = WORDS[at.model], held_back_first(at)[:MOST_ROWS]
    rows = table[(table.quantity == quantity) & table.buyer.isin(leading)]
    axis = (words.change_axis if is_change else words.axis)(quantity, at.market.currency)
    axis = f"For {MOST_ROWS} of the largest: {axis}" if at.market.n_buyers > MOST_ROWS else axis
    return (change_plot if is_change else forest_plot)(rows, axis)


def sweep_plot(rows: pd.DataFrame, x_title: str, y_title: str, today: float | None) -> go.Figure:
    band = {"mode": "lines", "line_width": 0, "x": rows.level}
    figure = go.Figure(go.Scatter(y=rows.upper, name="Upper end", showlegend=False, **band))
    name = f"{percent(rows.confidence_level.iloc[0])} interval at each point"
    figure.add_scatter(y=rows.lower, name=name, fill="tonexty", fillcolor=style.BAND, **band)
    figure.add_scatter(x=rows.level, y=rows.estimate, name="Estimate", line_color=style.ESTIMATE)
    if today is not None and rows.level.min() <= today <= rows.level.max():
        figure.add_vline(today, line=style.DASHED, annotation_text=" Now")
    return finish(figure, x_title, y_title, 400)


def pot_plot(curve: pd.DataFrame, x_title: str, y_title: str, amount: float) -> go.Figure:
    """Plot the gain from a budget split against the amount, from `BudgetSplit.curve`."""
    look = {"x": curve.amount, "mode": "lines+markers", "hovertemplate": "%{y:,.4~r}"}
    figure = go.Figure(go.Scatter(y=curve.gain, name="Chosen", line_color=style.ESTIMATE, **look))
    figure.add_scatter(y=curve.pro_rata_gain, name="Pro rata", line_color=style.ORANGE, **look)
    figure.add_vline(amount, line=style.DASHED, annotation_text=" Your amount")
    return finish(figure, x_title, y_title)


def waterfall(table: pd.DataFrame, words: Words, y_title: str) -> go.Figure:
    """Draw a change in revenue as a waterfall chart, with a bar for each cause.

    The table's first row is the whole change, which is drawn last.
    """
    rows = table.iloc[[*range(1, len(table)), 0]]
    names = [*map(words.quantity, rows.quantity[:-1]), "Whole change"]
    ends = np.r_[rows.estimate[:-1].cumsum(), rows.estimate.iloc[-1]]
    colours = np.where(rows.estimate < 0, style.ORANGE, style.BLUE)
    colours[-1] = style.GREY
    bars = go.Bar(x=names, y=rows.estimate, base=ends - rows.estimate, marker_color=colours)
    figure = go.Figure(bars.update(showlegend=False, hoverinfo="skip", opacity=0.75))
    figure.add_scatter(
        x=names,
        y=ends,
        name="Estimate and interval",
        mode="markers",
        marker={"color": style.GREY, "size": 6},
        error_y={"array": rows.upper - rows.estimate, "arrayminus": rows.estimate - rows.lower},
        customdata=rows[["estimate", "lower", "upper"]],
        hovertemplate="%{customdata[0]:,.4~r} (%{customdata[1]:,.4~r} to %{customdata[2]:,.4~r})",
    )
    return finish(figure, "", y_title, 380)


def segment_plot(rows: pd.DataFrame, axis_title: str) -> go.Figure:
    """Plot one quantity's interval in each segment, for one buyer or for the whole market."""
    return forest_plot(rows.assign(buyer=rows.segment), axis_title)


def power_plot(plan: ExperimentPlan) -> go.Figure:
    table = plan.table()
    figure = go.Figure(
        go.Scatter(x=table.n_auctions, y=100 * table.power, name="Power", mode="lines")
    )
    figure.update_traces(line_color=style.ESTIMATE).update_yaxes(range=[0, 102])
    figure.add_vline(plan.n_auctions, line=style.DASHED, annotation_text=" The plan")
    return finish(figure, "Size of the test (both arms together)", "Chance to detect it (%)")


def shares_plot(rows: pd.DataFrame) -> go.Figure:
    """Draw the shares of a buyer's auctions that it wins, loses to budget and loses to rank."""
    figure = go.Figure()
    for row, (name, colour) in zip(rows.itertuples(), SHARE_COLOURS.items(), strict=True):
        estimate, ends = shares_with_interval(row.estimate, row.lower, row.upper)
        title = f"{name}: {estimate} ({ends})"
        figure.add_bar(
            x=[100 * row.estimate], y=[""], name=title, marker_color=colour, hoverinfo="name"
        )
    figure.update_traces(orientation="h", hoverlabel_namelength=-1).update_xaxes(range=[0, 100])
    figure = finish(figure, "Share of the auctions in which it bids, in %", "", 230)
    return figure.update_layout(
        barmode="stack", legend={"orientation": "v", "traceorder": "normal"}
    )


def interval_pictures(rows: pd.DataFrame) -> list[str]:
    """Draw each row's interval as a small SVG image for a table cell, all on one scale."""
    ends = rows[["lower", "estimate", "upper"]].to_numpy(float)
    finite = ends[np.isfinite(ends)]
    low, high = finite.min(initial=np.inf), finite.max(initial=-np.inf)

    def place(amount: Any) -> Any:
        return np.round(5 + 150 * np.clip((amount - low) / ((high - low) or 1), 0, 1), 1)

    axis = f"M5 12H155{f'M{place(0)} 2V22' * bool(low < 0 < high)}"
    return [
        "data:image/svg+xml;utf8,"
        + quote(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="160" height="24"><path d="{axis}" '
            f'stroke="{style.GREY}" opacity=".4"/><g stroke="{colour}" fill="{colour}"><path '
            f'd="M{lower} 12H{upper}" stroke-width="4"/>'
            f'<circle cx="{estimate}" cy="12" r="4"/></g></svg>',
            safe=' ="/<>:',
        )
        for (lower, estimate, upper), colour in zip(
            place(ends), rows.flag.map(style.FLAG_COLOURS), strict=True
        )
    ]
