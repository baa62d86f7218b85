"""Uploaded files as the reader understands them, with the widgets that correct it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from market_core.workspace.uploads import Upload, choices_in_words, with_fitting_choices
from market_ui.components import widgets
from market_ui.runtime import capacity, waiting
from market_ui.text import message, plain, show_error
from market_ui.upload.choices import Choices

Result = TypeVar("Result")


def understood(
    slot: str, bids: Any, budgets: Any, counts: Any = None, arm_column: str | None = None
) -> tuple[Upload, Choices]:
    """Read uploaded files with the visitor's choices, and return the result and those choices.

    The result is cached in the session under ``slot``.
    """
    first, *others = files = bids if isinstance(bids, list) else [bids]
    name, choices = first.name + f" and {len(others):,} more" * bool(others), Choices(slot)
    ids = [file and file.file_id for file in (*files, budgets, counts)]
    are_new_files = st.session_state.get(f"{slot} files") != ids

    def read(options: Mapping[str, Any]) -> Upload:
        upload = Upload(name, options)
        return upload.read((bids, budgets, counts), capacity.READING_LIMITS, arm_column)

    chosen = choices.options()
    fitted = partial(with_fitting_choices, chosen, read, are_new_files)
    upload = remembered(slot, (ids, chosen, arm_column), fitted)
    choices.forget(chosen.keys() - upload.options.keys())
    st.session_state[slot] = (ids, upload.options, arm_column), upload
    if are_new_files:
        st.session_state[f"{slot} files"], st.session_state[f"{slot} kept"] = ids, upload.options
    return upload, choices


def _show_kept(upload: Upload, choices: Choices) -> None:
    earlier = st.session_state.get(choices.key("kept"), {})
    if kept := {name: own for name, own in earlier.items() if upload.options.get(name) == own}:
        with st.container(horizontal=True, vertical_alignment="center"):
            text = f"Your earlier choices were kept for these files: {choices_in_words(kept)}."
            st.caption(message(text), width="content")
            help, forget = (
                "Drops these choices, so that Pacebound guesses them from the files.",
                partial(choices.forget, kept),
            )
            st.button("Forget them", choices.key("forget"), help, forget, type="tertiary")


def show_reading(upload: Upload, choices: Choices, decisions: Any = None) -> None:
    """Show the file's first rows and the reading options.

    A problem, and the options that would settle it, go in the container ``decisions``.
    """
    decisions = decisions or st.container()
    with decisions:
        if upload.problem:
            show_error(upload.problem)
        _show_kept(upload, choices)
    with st.container():  # always there, so that the widgets below keep their places
        if upload.notes.preview is not None:
            st.caption(plain(f"First rows of {upload.file_name}, as they stand in the file"))
            st.dataframe(upload.notes.preview, alt="The first rows of the bids file")
    choices.draw(upload, decisions)


def remembered(slot: str, inputs: Any, compute: Callable[[], Result]) -> Result:
    """Return ``compute()``, cached in this visitor's session until ``inputs`` change."""
    if slot not in st.session_state or st.session_state[slot][0] != inputs:
        st.session_state.pop(slot, None)
        with waiting.turn(), st.spinner("Reading"):
            st.session_state[slot] = inputs, compute()
    return st.session_state[slot][1]


def with_choices(upload: Upload, choices: Choices, title: str) -> Upload:
    """Show an upload's reading options in an expander, which opens if there is a problem."""
    with widgets.expander(title, f"opened {title} {upload.file_name}", bool(upload.problem)):
        show_reading(upload, choices)
    return upload
