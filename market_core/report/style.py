"""One look for every figure.

The colours are Okabe and Ito's colour-blind-safe set, with the blue lightened for dark pages.
"""

import html

import plotly.graph_objects as go

from market_core.report.names import cut

BLUE, ORANGE, GREEN, PINK = "#1482C4", "#E69F00", "#009E73", "#CC79A7"
SKY, RED, GREY = "#56B4E9", "#D55E00", "#8C8C8C"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY)

ESTIMATE, DRAWS, REFERENCE, ALARM = BLUE, SKY, GREY, RED
PACED, UNPACED = BLUE, GREEN
STATE_COLOURS = {"held by budget": PACED, "held by target": ORANGE, "free": UNPACED}
BAND = "rgba(86, 180, 233, 0.25)"
FLAG_COLOURS = {"": BLUE, "borderline": ORANGE, "thin": PINK, "throttled": GREEN, "cut off": RED}
METHOD_COLOURS = {
    "auto": BLUE,
    "exchangeable": ORANGE,
    "numerical": GREEN,
    "proximal": PINK,
    "adaptive": SKY,
    "normal": RED,
    "adaptive-unscaled": GREY,
}
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x", "star")
DASHED = {"color": REFERENCE, "dash": "dash"}


def escaped(text: str) -> str:
    """Escape a user's text, so that Plotly does not read it as HTML, LaTeX or a template."""
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def label(text: str, most: int = 40) -> str:
    return escaped(cut(text, most))


def finish(figure: go.Figure, x_title: str, y_title: str, height: int = 340) -> go.Figure:
    """Give a figure its axis titles and height, and the standard margins and legend."""
    if x_title.endswith(")") and len(x_title) > 30:  # on a phone, the unit needs a line of its own
        x_title = "<br>(".join(x_title.rsplit(" (", 1))
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": 36, "b": 10},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.0, "x": 0},
        xaxis={"title": x_title.replace("$", "&#36;"), "automargin": True},
        yaxis={"title": y_title.replace("$", "&#36;"), "automargin": True},
    )
    return figure
