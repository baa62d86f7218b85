"""Figures of coverage studies and the paper's experiments."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from market_core.report import style
from market_core.report.bars import bin_edges, histogram, name_rows
from market_core.report.names import short_names
from market_core.report.style import DASHED, STATE_COLOURS, SYMBOLS, finish, label
from market_core.studies.experiments import TRUE_RESAMPLING

MEASURES = {
    "Coverage": "Coverage (share that held the truth)",
    "Width": "Width (÷ the ideal width)",
    "Bias": "Mean error (÷ the ideal width)",
}
SOURCE_COLOURS = {
    TRUE_RESAMPLING: style.REFERENCE,
    "multinomial bootstrap": style.METHOD_COLOURS["exchangeable"],
    "proximal bootstrap": style.METHOD_COLOURS["proximal"],
}


def coverage_plot(
    rows: pd.DataFrame, names: list[str], band: tuple[float, float], measure: str
) -> go.Figure:
    """Plot the coverage, width or bias of each quantity. ``measure`` is a key of ``MEASURES``."""
    rows, figure = rows.reset_index(drop=True), go.Figure()
    ideal_width = rows.true_range.where(rows.true_range > 0)
    numbers, ideal = {
        "Coverage": (rows.coverage, rows.confidence_level[0]),
        "Width": (rows.mean_width / ideal_width, 1),
        "Bias": (rows.bias / ideal_width, 0),
    }[measure]
    for undercovers, name, colour, symbol in (
        (False, "Measured", style.ESTIMATE, "circle"),
        (True, "Covers too seldom", style.ALARM, "x"),
    ):
        chosen = numbers[rows.undercovers == undercovers].dropna()
        marker = {"color": colour, "size": 9, "symbol": symbol}
        figure.add_scatter(x=chosen, y=chosen.index, name=name, mode="markers", marker=marker)
    if measure == "Coverage":
        shade = {"fillcolor": style.REFERENCE, "opacity": 0.2, "line_width": 0, "layer": "below"}
        figure.add_vrect(*band, name="Range of chance", showlegend=True, **shade)
        figure.update_xaxes(tickformat=".1~%")
    figure.add_vline(ideal, line=style.DASHED)
    return name_rows(finish(figure, MEASURES[measure], ""), names, 24)


def calibration_plot(calibration: pd.DataFrame) -> go.Figure:
    nominal = calibration.nominal
    figure = go.Figure(
        go.Scatter(x=nominal, y=nominal, name="Promised", mode="lines", line=style.DASHED)
    )
    for column, name, dash in (("mean", "Average", "solid"), ("worst", "Worst", "dot")):
        line = {"color": style.ESTIMATE, "dash": dash}
        figure.add_scatter(x=nominal, y=calibration[column], name=name, line=line)
    figure.update_xaxes(tickformat=".0%").update_yaxes(tickformat=".0%")
    return finish(figure, "Confidence level asked for", "Coverage (share that held the truth)")


def drift_plot(table: pd.DataFrame, axis_title: str) -> go.Figure:
    figure, buyers = go.Figure(), short_names(table.buyer)
    for place, (buyer, name) in enumerate(buyers.items()):
        rows, colour = table[table.buyer == buyer], style.SERIES[place % len(style.SERIES)]
        reach = {"array": rows.upper - rows.estimate, "arrayminus": rows.estimate - rows.lower}
        slices = rows["slice"] + 0.4 * ((place + 0.5) / len(buyers) - 0.5)
        figure.add_scatter(
            x=slices,
            y=rows.estimate,
            error_y=reach,
            name=label(name),
            line_color=colour,
            marker={"symbol": style.SYMBOLS[place % len(style.SYMBOLS)], "size": 8},
        )
        figure.add_hline(rows.whole_log.iloc[0], line={"color": colour, "dash": "dot", "width": 1})
    figure.update_xaxes(dtick=1).update_layout(showlegend=True)
    return finish(figure, "Slice of the log (dotted: the whole log)", axis_title, 420)


def error_histograms(errors: pd.DataFrame, notes: Mapping[str, str] | None = None) -> go.Figure:
    """Draw histograms of scaled errors, with a panel for each buyer and a colour for each source.

    A buyer's entry in ``notes`` goes in its panel's title. There are two panels in a row, so that
    the figure fits a phone.
    """
    buyers, sources = short_names(errors.buyer.unique()), list(errors.source.unique())
    n_columns = min(2, len(buyers))
    n_rows = -(-len(buyers) // n_columns)
    titles = [
        f"{label(name, 20)}<br>{notes[buyer]}" if notes else label(name, 20)
        for buyer, name in buyers.items()
    ]
    figure = make_subplots(
        n_rows,
        n_columns,
        subplot_titles=titles if len(buyers) > 1 or notes else None,
        horizontal_spacing=0.15,
        vertical_spacing=0.45 / n_rows,
    ).update_annotations(font_size=12)
    is_overlaid = len(sources) < 3
    for panel, buyer in enumerate(buyers):
        own = errors[errors.buyer == buyer]
        edges = bin_edges(own.scaled_error.to_numpy(), 24)
        for source in sources:
            draws = own.scaled_error[own.source == source].to_numpy()
            colour = SOURCE_COLOURS.get(source, style.DRAWS)
            bars = histogram(draws, edges, source, colour, np.full(draws.size, 1 / draws.size))
            bars.update(showlegend=panel == 0 and len(sources) > 1, legendgroup=source)
            bars.update({"opacity": 0.65} if is_overlaid else {"width": None})
            # some readers cannot tell grey from pink
            if source == TRUE_RESAMPLING and not is_overlaid:
                bars.update(marker_pattern={"shape": "/", "size": 4})
            figure.add_trace(bars, panel // n_columns + 1, panel % n_columns + 1)
    finish(figure, "", "", max(100 + 180 * n_rows, 360))
    figure.update_xaxes(tickangle=0).update_xaxes(title="Error × √auctions", row=n_rows)
    figure.update_yaxes(tickformat=".0%").update_yaxes(title="Share of draws", col=1)
    return figure.update_layout(
        barmode="overlay" if is_overlaid else "group", legend_y=1 + 0.15 / n_rows, margin_t=50
    )


def step_plot(table: pd.DataFrame) -> go.Figure:
    figure = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06)
    for method, symbol in zip(table.method.unique(), style.SYMBOLS, strict=False):
        rows = table[table.method == method]
        look = {"line_color": style.METHOD_COLOURS[method], "marker": {"symbol": symbol, "size": 8}}
        for row, numbers in enumerate((rows.coverage, rows.mean_width), start=1):
            line = go.Scatter(x=rows.step_exponent, y=numbers, name=method, **look)
            figure.add_trace(line.update(showlegend=row == 1, legendgroup=method), row, 1)
    figure.add_hline(0.95, line=style.DASHED, row=1, col=1)
    figure.add_hline(table.true_range.iloc[0], line=style.DASHED, row=2, col=1)
    finish(figure, "", "Coverage (dashed: promised)", 560)
    figure.update_yaxes(tickformat=".0%", row=1, col=1)
    figure.update_yaxes(title="Mean width (dashed: ideal)", rangemode="tozero", row=2, col=1)
    return figure.update_xaxes(title="Step exponent d", row=2, col=1)


def back_test_plot(table: pd.DataFrame, quantity: str, unit: str) -> go.Figure:
    """Plot each advertiser's predicted figure against the observed one.

    The axes for spend are logarithmic if the advertisers differ widely in size.
    """
    x, y = f"observed_{quantity}", f"predicted_{quantity}"
    table = table.dropna(subset=x)
    amounts = table[[x, y]]
    least = amounts[amounts > 0].min(axis=None)
    is_long = quantity == "spend" and amounts.max(axis=None) > 30 * least
    shown = amounts.clip(lower=least / 2) if is_long else amounts  # so that 0 has a place
    ends = [shown.min(axis=None), shown.max(axis=None)]
    figure = go.Figure(go.Scatter(x=ends, y=ends, mode="lines", name="Equal", line=DASHED))
    for (state, colour), symbol in zip(STATE_COLOURS.items(), SYMBOLS, strict=False):
        if (own := table.state == state).any():
            figure.add_scatter(
                x=shown[x][own],
                y=shown[y][own],
                mode="markers",
                name=state.capitalize(),
                marker={"color": colour, "symbol": symbol, "size": 9, "opacity": 0.8},
                hovertext=[label(name, 160) for name in table.buyer[own]],
                customdata=amounts[own],
                hovertemplate="%{hovertext}: %{customdata[1]:,.4~r} predicted, "
                "%{customdata[0]:,.4~r} observed",
            )
    if is_long:
        figure.update_xaxes(type="log", dtick=1).update_yaxes(type="log", dtick=1)
    return finish(figure, f"Observed {quantity} ({unit})", f"Predicted {quantity}", 400)
