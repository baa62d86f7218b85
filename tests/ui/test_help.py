"""Every control of the dashboard says what it does."""

import ast
import inspect
from pathlib import Path

import pytest
import streamlit as st

from market_core.files.options import OPTIONS

CHECKOUT = Path(__file__).resolve().parents[2]
SOURCES = [
    CHECKOUT / "app.py",
    *CHECKOUT.glob("pages/*.py"),
    *CHECKOUT.glob("market_ui/**/*.py"),
]
# Streamlit's own list: whatever takes help and answers the visitor, and the headline figures.
CONTROLS = {
    name: list(parameters)
    for name, member in inspect.getmembers(st, inspect.ismethod)
    if "help" in (parameters := inspect.signature(member).parameters)
    and ("disabled" in parameters or name == "metric")
    and name != "page_link"
}


def helpless(source):
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and (name := getattr(call.func, "attr", "")) in CONTROLS:
            given = dict(zip(CONTROLS[name], call.args, strict=False))
            given |= {keyword.arg: keyword.value for keyword in call.keywords}
            texts = {argument: ast.unparse(value) for argument, value in given.items()}
            # Tabs have no label to carry help; each opens with a sentence instead.
            is_tabs = texts.get("label_visibility") == "'collapsed'" and name == "segmented_control"
            if texts.get("help", "None") in ("None", "''") and not is_tabs:
                yield call.lineno


def test_every_control_has_help():
    found = [
        f"{path.relative_to(CHECKOUT)}:{line}"
        for path in SOURCES
        for line in helpless(path.read_text(encoding="utf-8"))
    ]
    assert found == []
    assert all(option.help for option in OPTIONS.values())


@pytest.mark.parametrize(
    "source", ["st.button('Go')", "left.file_uploader('Bids', help='')", "st.slider('x', 0, 1)"]
)
def test_a_control_without_help_is_noticed(source):
    assert list(helpless(source)) == [1]
