"""Uploaded files as the reader understands them, with the widgets that correct it."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from market_core.workspace.uploads import Upload
from market_ui.runtime import capacity, state
from market_ui.text import plain, show_error
from market_ui.upload.choices import Choices

Result = TypeVar("Result")


def understood(
    slot: str, bids: Any, budgets: Any, counts: Any = None, arm_column: str | None = None
) -> tuple[Upload, Choices]:
    first, *others = files = bids if isinstance(bids, list) else [bids]
    bids_id = " ".join(file.file_id for file in files)
    choices = Choices(bids_id, budgets and budgets.file_id)
    upload = Upload(first.name + f" and {len(others):,} more" * bool(others), choices.options())
    ids = [file and file.file_id for file in (budgets, counts)]
    read = partial(upload.read, (bids, budgets, counts), capacity.READING_LIMITS, arm_column)
    return remembered(slot, (bids_id, ids, upload.options, arm_column), read), choices


def show_reading(upload: Upload, choices: Choices, decisions: Any = None) -> None:
    """A problem, and the choices that would settle it, go in ``decisions``."""
    decisions = decisions or st.container()
    if upload.problem:
        with decisions:
            show_error(upload.problem)
    with st.container():  # always there, so that the widgets below keep their places
        if upload.notes.preview is not None:
            st.caption(plain(f"First rows of {upload.file_name}, as they stand in the file"))
            st.dataframe(upload.notes.preview, alt="The first rows of the bids file")
    choices.draw(upload, decisions)


def remembered(slot: str, inputs: Any, compute: Callable[[], Result]) -> Result:
    """The last result, kept for this visitor alone for as long as the inputs are the same."""
    if slot not in st.session_state or st.session_state[slot][0] != inputs:
        st.session_state.pop(slot, None)
        with state.turn(), st.spinner("Reading"):
            st.session_state[slot] = inputs, compute()
    return st.session_state[slot][1]
