"""Keeping a scenario or a question in the loaded workspace, under a name."""

from typing import Any

import streamlit as st

from market_core.workspace import Manifest, unused_name
from market_ui.runtime import state
from market_ui.text import plain, show_error

LONGEST_NAME = 80


def keep_field(what: str, field: str, content: Any) -> None:
    """Draw a form that saves ``content`` in the workspace under a name that the visitor types.

    ``what`` is "scenario" or "question", and ``field`` is the manifest's field that holds those. If
    the name is taken, a number is added to it, so nothing is overwritten.
    """
    with (
        st.form(f"keep {what}", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        help = f"The workspace keeps the {what} under this name."
        label = f"Name this {what}"
        name = st.text_input(label, max_chars=LONGEST_NAME, help=help, width=300).strip()
        is_clicked = st.form_submit_button(f"Keep {what}", help)
    if is_clicked and not name:
        show_error(f"Type a name for the {what} first.")
    elif is_clicked:
        names = []

        def keep(manifest: Manifest) -> None:
            saved = getattr(manifest, field)
            names.append(unused_name(name, saved, content))
            saved[names[-1]] = content

        state.change_workspace(keep)
        place = (
            ""
            if state.current().key
            else " It lasts only in this tab, unless you download the workspace from the Data page."
        )
        st.success(plain(f"Kept as “{names[-1]}”.{place}"))
