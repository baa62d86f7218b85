"""The "Advanced" controls: a method of the paper, and only the options that it has."""

from collections.abc import Collection
from typing import Any

import streamlit as st

from market_core.questions import KNOBS, OPTIONS_OF, WHEN_VALID, MethodOptions, methods_for
from market_core.report.words import WORDS
from market_core.workspace import Model
from market_ui.components import widgets


def option_controls(names: Collection[str], is_papers_first: bool = False) -> dict[str, Any]:
    """Draw a control for each named option of a method, and return the chosen values.

    With ``is_papers_first``, a list of choices starts with the one that the paper uses.
    """
    chosen: dict[str, Any] = {}
    for name, (label, help, default, choices, highest) in KNOBS.items():
        if name in names and choices:
            choices = choices[::-1] if is_papers_first else choices
            chosen[name] = widgets.choose(label, choices, f"{name} {choices[0]}", help)
        elif name in names and label:
            hint = default.capitalize()
            chosen[name] = widgets.amount(label, name, help, 0.001, highest, placeholder=hint)
    return chosen


def method_controls(model: Model) -> dict[str, Any]:
    """Draw the controls for the method and its options, and return them as a question's fields.

    The choice carries over to every page that has these controls.
    """
    with st.container(horizontal=True):
        help = (
            "How the intervals are made. The default, auto, is Pacebound's own, and the others are "
            "from the paper."
        )
        method = widgets.choose("Method", methods_for(model), f"method_{model}", help)
        options = option_controls(OPTIONS_OF[method], method == "adaptive-unscaled")
    st.caption(WORDS[model].own(WHEN_VALID[method]))
    return {"method": method, "options": MethodOptions(**options)}
