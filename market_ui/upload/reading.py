"""Uploaded files as the reader understands them, with the widgets that correct it."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from market_core.common.errors import InputError
from market_core.files.assembly.log import Log, make_log
from market_core.files.assembly.reader import Draft, read_files
from market_core.files.notes import ReadingNotes
from market_core.files.options import OPTIONS, ChoiceNeededError, ReadingOptions, checked
from market_core.market.model import Model
from market_core.scenarios.experiments.arms import with_arm_column
from market_ui.runtime import state
from market_ui.text import plain, show_error
from market_ui.upload.choices import Choices

Result = TypeVar("Result")


@dataclass
class Reading:
    """How far the files were understood. It keeps no exception: that would keep the whole file."""

    file_name: str
    choices: Choices
    notes: ReadingNotes = field(default_factory=ReadingNotes)
    draft: Draft | None = None
    problem: str = ""
    needed: tuple[str, ...] = ()
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)

    def draw(self, decisions: Any = None) -> None:
        """A problem, and the choices that would settle it, go in ``decisions``."""
        decisions = decisions or st.container()
        if self.problem:
            with decisions:
                show_error(self.problem)
        with st.container():  # always there, so that the widgets below keep their places
            if self.notes.preview is not None:
                st.caption(plain(f"First rows of {self.file_name}, as they stand in the file"))
                st.dataframe(self.notes.preview, alt="The first rows of the bids file")
        self.choices.draw(self.notes, self.needed, decisions)

    def log(self, model: Model) -> Log:
        if self.draft is None:
            raise InputError(self.problem)
        return make_log(self.draft, model, 1.0, slots=state.chosen_slots())


def understood(
    slot: str, bids: Any, budgets: Any, counts: Any = None, arm_column: str | None = None
) -> Reading:
    bids_id = " ".join(file.file_id for file in _listed(bids))
    choices = Choices(bids_id, budgets and budgets.file_id)
    options = choices.options()
    if arm_column:
        options = checked(with_arm_column(dict(options), arm_column))
    inputs = bids_id, [file and file.file_id for file in (budgets, counts)], options
    return remembered(slot, inputs, lambda: _read(bids, budgets, counts, options, choices))


def _listed(bids: Any) -> list[Any]:
    return bids if isinstance(bids, list) else [bids]


def remembered(slot: str, inputs: Any, compute: Callable[[], Result]) -> Result:
    """The last result, kept for this visitor alone for as long as the inputs are the same."""
    if slot not in st.session_state or st.session_state[slot][0] != inputs:
        st.session_state.pop(slot, None)
        with state.turn(), st.spinner("Reading"):
            st.session_state[slot] = inputs, compute()
    return st.session_state[slot][1]


def in_the_pages_words(error: InputError) -> str:
    """The library's message names arguments and flags, where the page has widgets."""
    if not isinstance(error, ChoiceNeededError):
        return str(error)
    labels = " or ".join(f"“{OPTIONS[option].label}”" for option in error.options)
    return f"{error.reason} See {labels}."


def _read(
    bids: Any, budgets: Any, counts: Any, options: ReadingOptions, choices: Choices
) -> Reading:
    first, *others = _listed(bids)
    reading = Reading(first.name + f" and {len(others):,} more" * bool(others), choices)
    try:
        reading.draft = read_files(bids, budgets, counts, options, reading.notes)
    except InputError as error:
        reading.problem = in_the_pages_words(error)
        reading.needed = error.options if isinstance(error, ChoiceNeededError) else ()
    return reading
