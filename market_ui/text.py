"""Prepares text for a page: it escapes users' text, and rewords the library's messages."""

import re
from collections.abc import Sequence

import streamlit as st

from market_core.report.words import WORDS, for_screen
from market_core.workspace import Model

_MARKDOWN_SIGNS = re.compile(r"([!-/:-@\[-`{-~])")


def plain(text: str) -> str:
    """Escape all ASCII punctuation, so that the text is not read as Markdown or LaTeX."""
    return _MARKDOWN_SIGNS.sub(r"\\\1", text)


def worded(text: str) -> str:
    """Put a text in the chosen model's words, with the page's labels for Python arguments."""
    model, loaded = st.session_state.get("model"), st.session_state.get("loaded")
    if loaded is not None and loaded.workspace.model == model:
        return str(loaded.workspace.worded(for_screen(text)))
    return WORDS[Model(model or Model.FPPE)].own(for_screen(text))


def message(text: str) -> str:
    """Reword a message from the library for the screen, and escape it for Markdown."""
    return plain(worded(text))


def show_error(error: Exception | str) -> None:
    st.error(message(str(error)), icon=":material/error:")


def show_notes(facts: Sequence[str], doubts: Sequence[str]) -> None:
    if facts:
        st.markdown("**What was understood**")
        st.markdown("\n".join(f"- {message(' '.join(fact.split()))}" for fact in facts))
    for doubt in doubts:
        st.warning(message(doubt), icon=":material/help:")
