"""Figures of budgets that reset each day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from market_core.report import style
from market_core.report.bars import name_rows
from market_core.report.style import finish, label

# From a deep cut to hardly any. The light end must differ from the grey of a day with budget left.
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
    """A row for each of these buyers and a column for each day, from ``table(by="day")``."""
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
    figure = finish(figure, "Grey: it has budget left. Blank: it is not running.", "")
    return name_rows(_with_days(figure, days, 14), buyers, 22).update_yaxes(showgrid=False)


def days_plot(
    rows: pd.DataFrame, days: Sequence[str], title: str, caps: pd.Series | None = None
) -> go.Figure:
    """One buyer's intervals by day. ``caps`` has the most that it may spend, by day."""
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
