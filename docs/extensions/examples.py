"""Run the code of the pages in ``docs/examples``, and put its output below each block.

The blocks of one page share their variables and a temporary folder. As in a notebook, a Python
block shows what it prints and the value of its last line. A shell block holds ``pacebound``
commands.
"""

import ast
import contextlib
import html
import io
import re
import shlex
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from sphinx.application import Sphinx

import market_core as mc
from market_core.cli import build

BLOCK = re.compile(r"(?ms)^```(python|sh)\n(.*?)^```\n")
PLOTLY = "_static/plotly.min.js"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _run_page)
    app.connect("build-finished", _write_plotly)


def _write_plotly(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        Path(app.outdir, PLOTLY).write_text(get_plotlyjs(), encoding="utf-8")


def _run_page(app: Sphinx, page: str, source: list[str]) -> None:
    if not page.startswith("examples/"):
        return
    variables: dict[str, Any] = {}

    def with_output(block: re.Match[str]) -> str:
        return block[0] + "".join(map(_raw, _outputs(block[1], block[2], variables)))

    title, text = source[0].split("\n", 1)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = BLOCK.sub(with_output, text)
    source[0] = title + _raw(f'<script src="../{PLOTLY}"></script>') + text


def _raw(piece: str) -> str:
    return f"\n```{{raw}} html\n{piece}\n```\n"


def _outputs(language: str, code: str, variables: dict[str, Any]) -> list[str]:
    """Run one block, and return its text, its last value and its warnings as pieces of HTML."""
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)  # commands write bytes
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
        warnings.catch_warnings(record=True) as raised,
    ):
        warnings.simplefilter("ignore", ResourceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        for category in (mc.InferenceWarning, mc.ReadingWarning):
            warnings.simplefilter("always", category)
        run = _run_python if language == "python" else _run_commands
        value = run(code, variables)
    text = printed.buffer.getvalue().decode()
    pieces = [_text(text)] if text else []
    if value is not None:
        pieces.append(_shown(value))
    if messages := dict.fromkeys(str(warning.message) for warning in raised):
        items = "".join(f"<li>{html.escape(message)}</li>" for message in messages)
        pieces.append(
            f'<details class="warning"><summary>Warnings</summary><ul>{items}</ul></details>'
        )
    return pieces


def _run_python(code: str, variables: dict[str, Any]) -> Any:
    *first, last = statements = ast.parse(code).body
    if not isinstance(last, ast.Expr):
        exec(compile(ast.Module(statements, []), "<example>", "exec"), variables)
        return None
    exec(compile(ast.Module(first, []), "<example>", "exec"), variables)
    return eval(compile(ast.Expression(last.value), "<example>", "eval"), variables)


def _run_commands(code: str, _variables: dict[str, Any]) -> None:
    for line in code.splitlines():
        program, *arguments = shlex.split(line)
        if build(wanted=arguments)(arguments, prog_name=program, standalone_mode=False):
            raise RuntimeError(f"The example's command failed: {line}")


def _text(text: str) -> str:
    return f'<div class="output"><pre>{html.escape(text.strip())}</pre></div>'


def _shown(value: Any) -> str:
    if isinstance(value, go.Figure):
        value.update_layout(template="simple_white", margin={"l": 10, "r": 10, "t": 30, "b": 10})
        value.update_layout(legend={"orientation": "h", "y": 1.08, "yanchor": "bottom"})
        chart = value.to_html(
            full_html=False,
            include_plotlyjs=False,
            default_height=f"{value.layout.height or 380}px",
            config={"displayModeBar": False},
        )
        return f'<div class="chart">{chart}</div>'
    if isinstance(value, pd.DataFrame):
        table = value.to_html(index=False, border=0, classes="docutils", float_format=_number)
        return f'<div class="output table-wrapper">{table}</div>'
    return _text(repr(value))


def _number(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
