"""Users' text stays text on a page, and the library's messages speak the page's language."""

import re
from collections.abc import Sequence

import streamlit as st

from market_core.report.words import WORDS, for_screen
from market_core.workspace import Model

_MARKDOWN_SIGNS = re.compile(r"([!-/:-@\[-`{-~])")


def plain(text: str) -> str:
    """Escape every ASCII sign, so that neither Markdown nor LaTeX reads one."""
    return _MARKDOWN_SIGNS.sub(r"\\\1", text)


def worded(text: str) -> str:
    """A label or a message in the chosen model's words, and without Python's names for options."""
    model, loaded = st.session_state.get("model"), st.session_state.get("loaded")
    if loaded is not None and loaded.workspace.model == model:
        return str(loaded.workspace.worded(for_screen(text)))
    return WORDS[Model(model or Model.FPPE)].own(for_screen(text))


def message(text: str) -> str:
    """A sentence of the library, ready for Markdown."""
    return plain(worded(text))


def show_error(error: Exception | str) -> None:
    st.error(message(str(error)), icon=":material/error:")


def show_notes(facts: Sequence[str], doubts: Sequence[str]) -> None:
    if facts:
        st.markdown("**What was understood**")
        st.markdown("\n".join(f"- {message(' '.join(fact.split()))}" for fact in facts))
    for doubt in doubts:
        st.warning(message(doubt), icon=":material/help:")
