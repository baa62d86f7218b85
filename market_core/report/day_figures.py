"""Figures with days along the horizontal axis: daily budgets, daily spend and forecasts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from market_core.common.rounding import percent
from market_core.report import style
from market_core.report.bars import name_rows
from market_core.report.style import finish, label

# The colours go from a low multiplier to one near 1. The light end must differ from the grey of a
# day with budget left.
RAN_OUT = [[0, "#08306B"], [0.5, style.BLUE], [1, "#9ED3F2"]]
BUDGET_LEFT = [[0, "rgba(140, 140, 140, 0.25)"], [1, "rgba(140, 140, 140, 0.25)"]]


def day_names(days: Sequence[str]) -> list[str]:
    return [f"{day:%a} {day.day} {day:%b}" for day in pd.DatetimeIndex(days)]


def _with_days(figure: go.Figure, days: Sequence[str], most_labels: int) -> go.Figure:
    places = list(range(0, len(days), 1 + (len(days) - 1) // most_labels))
    names = [day_names(days)[place].replace(" ", "<br>", 1) for place in places]
    return figure.update_xaxes(
        tickvals=places,
        ticktext=names,
        range=[-0.5, len(days) - 0.5],
        showgrid=False,
        zeroline=False,
    )


def ran_out_map(table: pd.DataFrame, buyers: Sequence[str], days: Sequence[str]) -> go.Figure:
    """Draw a heat map of who runs out of budget, with buyers as rows and days as columns.

    ``table`` is the result of ``Equilibrium.table(by="day")``.
    """
    rows = table[table.buyer.isin(buyers)]
    budgets = [f" of {budget:,.2f}" if np.isfinite(budget) else "" for budget in rows.budget]
    rows = rows.assign(
        text=[
            f"{label(row.buyer, 160)}<br>{day}: spends {row.spend:,.2f}{budget}, and bids "
            f"{row.multiplier:.0%} of its value"
            for row, day, budget in zip(
                rows.itertuples(), day_names(rows.day), budgets, strict=True
            )
        ]
    )
    key = {"title": "Ran out.<br>Its pacing<br>multiplier", "thickness": 12}
    figure = go.Figure()
    for has_run_out, look in (
        (False, {"name": "Budget left", "colorscale": BUDGET_LEFT, "showscale": False}),
        (True, {"name": "Ran out", "colorscale": RAN_OUT, "colorbar": key}),
    ):
        cells = rows[rows.paced == has_run_out]
        multipliers, texts = (
            cells.pivot(index="buyer", columns="day", values=name).reindex(buyers, columns=days)
            for name in ("multiplier", "text")
        )
        figure.add_heatmap(z=multipliers.to_numpy(float), text=texts.fillna("").to_numpy(), **look)
    top = max(1.0, rows.multiplier.max())
    figure.update_traces(xgap=2, ygap=2, zmin=0, zmax=top, hoverongaps=False, hoverinfo="text")
    figure = finish(figure, "Grey: the advertiser has budget left. Blank: it is not running.", "")
    return name_rows(_with_days(figure, days, 14), buyers, 22).update_yaxes(showgrid=False)


def days_plot(
    rows: pd.DataFrame, days: Sequence[str], title: str, caps: pd.Series | None = None
) -> go.Figure:
    """Plot one buyer's estimate and interval on each day, with its daily ``caps`` as bars."""
    figure, place_of = go.Figure(), {day: place for place, day in enumerate(days)}
    if caps is not None and not (caps := caps[np.isfinite(caps)]).empty:
        look = {"name": "The most it may spend", "marker_color": style.REFERENCE, "opacity": 0.3}
        figure.add_bar(x=caps.index.map(place_of), y=caps, hovertemplate="%{y:,.5~r}", **look)
    figure.add_scatter(
        x=rows.segment.map(place_of),
        y=rows.estimate,
        name="Estimate and interval",
        mode="markers",
        marker={"color": style.ESTIMATE, "size": 8},
        error_y={"array": rows.upper - rows.estimate, "arrayminus": rows.estimate - rows.lower},
        customdata=rows[["lower", "upper"]],
        hovertemplate="%{y:,.4~r} (%{customdata[0]:,.4~r} to %{customdata[1]:,.4~r})",
    )
    figure.update_yaxes(rangemode="tozero").update_layout(showlegend=True)
    return _with_days(finish(figure, "", title, 300), days, 7)


def fan_chart(past: pd.Series, bands: Mapping[float, pd.DataFrame], title: str) -> go.Figure:
    """Plot the ``past`` days, followed by the forecast with a band for each confidence level."""
    widest = bands[max(bands)]
    days, figure = [*past.index, *widest.segment], go.Figure()
    ahead = np.arange(past.size, len(days))
    # Each day's band is flat around it, so that a forecast of one day has a band too.
    edges = np.add.outer(ahead, [-0.2, 0.2]).ravel()
    for level, rows in sorted(bands.items(), reverse=True):
        figure.add_scatter(
            x=np.r_[edges, edges[::-1]],
            y=np.r_[rows.upper.repeat(2), rows.lower.repeat(2)[::-1]],
            name=f"{percent(level)} interval",
            mode="none",
            fill="toself",
            fillcolor=f"rgba(86, 180, 233, {0.2 + 0.7 * (1 - level):.2f})",
            hoverinfo="skip",
        )
    look = {"name": "This log", "line_color": style.REFERENCE, "hovertemplate": "%{y:,.4~r}"}
    figure.add_scatter(x=np.arange(past.size), y=past, mode="lines+markers", **look)
    figure.add_scatter(
        x=ahead,
        y=widest.estimate,
        name="Forecast",
        mode="lines+markers",
        line_color=style.ESTIMATE,
        customdata=widest[["lower", "upper"]],
        hovertemplate="%{y:,.4~r} (%{customdata[0]:,.4~r} to %{customdata[1]:,.4~r})",
    )
    return _with_days(finish(figure, "", title), days, 11)
