"""The HTML report: one page that opens offline."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd
import plotly.graph_objects as go

from market_core.common.rounding import number
from market_core.report.tables import in_plain_words
from market_core.workspace import Answer

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Pacebound report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: auto; padding: 1rem }}
table {{ border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto }}
td, th {{ padding: .2rem .7rem; border-bottom: 1px solid #ddd; text-align: left }}
.caveat {{ border-left: 4px solid #8C8C8C; padding-left: 1rem }}
pre {{ background: #f4f4f4; padding: 1rem; overflow-x: auto; font-size: 13px }}
</style></head><body><h1>Pacebound report</h1>{body}</body></html>"""


def html_page(
    answers: Sequence[Answer], lead: str, about: str, caveats: list[str], code: Mapping[str, str]
) -> str:
    """Return the HTML report: the caveats first, then the headline, then each answer in turn."""
    headline, n_charts = answers[0].sentences[0], 0
    parts = [f"<p class=caveat>{escape(text)}</p>" for text in caveats if text != headline]
    parts += [f"<h2>{escape(lead + headline)}</h2>", f"<p>{escape(about)}</p>"]
    said = {headline}
    for answer in answers:
        texts = [text for text in (*answer.sentences, *answer.notes) if text not in said]
        said.update(texts)
        parts += [f"<h3>{escape(answer.heading)}</h3>", *(f"<p>{escape(own)}</p>" for own in texts)]
        for draw in answer.figures.values():
            figure = go.Figure(draw()).update_layout(template="plotly_white")
            look = {"full_html": False, "config": {"displayModeBar": False}}
            parts.append(figure.to_html(include_plotlyjs=n_charts == 0, **look))
            n_charts += 1
        parts.append(_table(answer.rows, answer, answer.titles))
        for name in answer.listed:
            heading = name.replace("_", " ").capitalize()
            parts += [f"<h4>{heading}</h4>", _table(answer.tables[name], answer, {})]
    if flagged := [answer for answer in answers if "flags" in answer.tables]:
        parts += ["<h3>Flags</h3>", _table(flagged[0].flags, flagged[0], {})]
    parts += [f"<h3>{heading}</h3><pre>{escape(text)}</pre>" for heading, text in code.items()]
    return _PAGE.format(body="\n".join(parts))


def _table(rows: pd.DataFrame, answer: Answer, titles: Mapping[str, str]) -> str:
    if rows.empty:
        return "<p>None.</p>"
    plain = in_plain_words(rows, answer.equilibrium.model, titles)
    look = {"index": False, "border": 0, "na_rep": "–"}
    return str(plain.to_html(float_format=lambda amount: number(amount, 4), **look))
