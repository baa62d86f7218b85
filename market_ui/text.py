"""Users' text stays text on a page."""

import re
from collections.abc import Sequence

import streamlit as st

_MARKDOWN_SIGNS = re.compile(r"([!-/:-@\[-`{-~])")


def plain(text: str) -> str:
    """Escape every ASCII sign, so that neither Markdown nor LaTeX reads one."""
    return _MARKDOWN_SIGNS.sub(r"\\\1", text)


def show_error(error: Exception | str) -> None:
    st.error(plain(str(error)), icon=":material/error:")


def show_notes(facts: Sequence[str], doubts: Sequence[str]) -> None:
    if facts:
        st.markdown("**What was understood**")
        st.markdown("\n".join(f"- {plain(' '.join(fact.split()))}" for fact in facts))
    for doubt in doubts:
        st.warning(plain(doubt), icon=":material/help:")
