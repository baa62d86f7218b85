"""Helpers that several figures share. Data are binned, so no chart has a point per auction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from market_core.report.names import cut, short_names, wrapped
from market_core.report.style import escaped

MOST_ROWS = 20
LINE, MOST_LINES, LINE_HEIGHT = 28, 3, 16  # of a row's name: characters, lines and pixels


def bin_edges(numbers: np.ndarray, n_bins: int = 30) -> np.ndarray:
    low, high = float(numbers.min()), float(numbers.max())
    if high - low <= 1e-9 * abs(high):  # one value: give it a bin of its own, in the middle
        reach = abs(high) * 0.05 or 1.0
        return np.linspace(high - reach, high + reach, 22)
    return np.linspace(low, high, n_bins + 1)


def histogram(
    numbers: np.ndarray, edges: np.ndarray, name: str, colour: str, weights: Any = None
) -> go.Bar:
    heights, _ = np.histogram(numbers, edges, weights=weights)
    return go.Bar(
        x=(edges[1:] + edges[:-1]) / 2,
        y=heights,
        width=np.diff(edges),
        name=name,
        marker_color=colour,
    )


def name_rows(figure: go.Figure, names: Sequence[str], row_height: int = 26) -> go.Figure:
    """Label a chart's rows with these names from the top down, and set its height to fit.

    The rows' positions are the numbers 0, 1, ..., because shortened names may be the same.
    """
    short = [*map(short_names(names).__getitem__, names)]
    shorter = [cut(name, LINE * MOST_LINES) for name in short]
    lines = [
        wrapped(name, LINE) for name in (shorter if len(set(shorter)) == len(set(short)) else short)
    ]
    texts = ["<br>".join(escaped(line) for line in own) for own in lines]
    row_height = max(row_height, 4 + LINE_HEIGHT * max(map(len, lines), default=1))
    figure.update_yaxes(
        tickvals=list(range(len(names))),
        ticktext=texts,
        range=[len(names) - 0.4, -0.6],
        zeroline=False,
    )
    return figure.update_layout(height=150 + row_height * max(len(names), 3))
