"""A table and two figures that show how well a click model predicts."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from market_core.report import style
from market_core.sources.ipinyou import ClickModel

PER = 10_000  # rates are shown as clicks per 10,000 impressions, the paper's 0.01%
MOST_IN_MATRIX = 6


def quality_table(model: ClickModel) -> pd.DataFrame:
    """Return a row for each advertiser, with the size of its data and the quality of its model.

    ``auc`` and ``calibration_error`` are measured on rows that were held out of the fit.
    """
    return pd.DataFrame(
        {
            "advertiser": advertiser.name,
            "rows": advertiser.rows,
            "clicks": advertiser.clicks,
            "clicks_per_10000": PER * advertiser.click_rate,
            "auc": advertiser.auc,
            "calibration_error": advertiser.calibration_error,
            "penalty": advertiser.penalty,
        }
        for advertiser in model.advertisers
    )


def calibration_figure(model: ClickModel) -> go.Figure:
    """Plot each advertiser's observed against predicted click rates, on held-out impressions."""
    figure = go.Figure()
    for number, advertiser in enumerate(model.advertisers):
        figure.add_scatter(
            x=[PER * band.predicted for band in advertiser.calibration],
            y=[PER * band.observed for band in advertiser.calibration],
            name=style.label(advertiser.name),
            mode="lines+markers",
            line_color=style.SERIES[number % len(style.SERIES)],
            marker_symbol=style.SYMBOLS[number % 5],
            hovertemplate="predicted %{x:.1f}, observed %{y:.1f}",
        )
    top = max(max(*trace.x, *trace.y) for trace in figure.data)
    figure.add_scatter(
        x=[0, top], y=[0, top], name="Perfect", mode="lines", line=style.DASHED, hoverinfo="skip"
    )
    return style.finish(figure, "Predicted clicks per 10,000", "Observed clicks per 10,000", 400)


def scatter_matrix(model: ClickModel, n_impressions: int = 600) -> go.Figure:
    """Plot the click rates of each pair of advertisers, with histograms on the diagonal.

    This is the figure of the paper.
    """
    names = [style.label(name, 14) for name in model.names[:MOST_IN_MATRIX]]
    rates = PER * model.click_rate_law()(np.random.default_rng(0), n_impressions)
    size = len(names)
    figure = make_subplots(
        size, size, shared_xaxes=True, horizontal_spacing=0.03, vertical_spacing=0.03
    )
    for row, column in np.ndindex(size, size):
        if row == column:
            trace = go.Histogram(
                x=rates[:, row],
                nbinsx=30,
                marker_color=style.DRAWS,
                hovertemplate="%{y} impressions at %{x}<extra></extra>",
            )
        else:
            trace = go.Scatter(
                x=rates[:, column],
                y=rates[:, row],
                mode="markers",
                marker={"color": style.ESTIMATE, "size": 3, "opacity": 0.4},
                hovertemplate=(
                    f"{names[column]}: %{{x:.1f}}<br>{names[row]}: %{{y:.1f}}<extra></extra>"
                ),
            )
        figure.add_trace(trace, row=row + 1, col=column + 1)
    style.finish(figure, "", "", height=max(300, 120 * size))
    figure.update_xaxes(nticks=3, tickangle=0).update_yaxes(showticklabels=False)
    figure.update_yaxes(showticklabels=True, col=1)
    for place, name in enumerate(names, start=1):
        figure.update_xaxes(title=name, automargin=True, row=size, col=place)
        figure.update_yaxes(title=name, automargin=True, row=place, col=1)
        # A histogram's heights are counts, and would be misread as this row's click rates.
        figure.update_yaxes(showticklabels=False, showgrid=False, row=place, col=place)
    return figure.update_layout(showlegend=False, margin_t=10)
