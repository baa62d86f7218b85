"""Work that a page waits for: its turn on the server, its progress bar, and its refusals."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import streamlit as st

from market_core.workspace import Progress
from market_ui.runtime import capacity
from market_ui.runtime.jobs import REFUSALS, refusal
from market_ui.text import show_error

Result = TypeVar("Result")

BUSY = "The server is busy with other visitors. This starts by itself in a moment."


def attempt(
    doing: str, work: Callable[[Progress], Result], is_quick: bool = False
) -> Result | None:
    """Do the work in its turn, with a progress bar. A refusal is shown, and gives None."""
    slot = st.session_state.progress_slot = st.empty()

    def report(done: int, total: int) -> None:
        slot.progress(done / total, doing)

    try:
        if is_quick:
            return work(report)
        with turn():
            report(0, 1)
            result = work(report)
    except REFUSALS as error:
        with slot:
            show_error(refusal(error))
        return None
    slot.empty()
    return result


def report_pass(title: str, done: int, total: int) -> None:
    """Report to the page that is waiting: a partitioned log outlives the one that read it."""
    if slot := st.session_state.get("progress_slot"):  # a download's thread has no page
        slot.progress(done / total, title)


@contextmanager
def turn() -> Iterator[None]:
    """Wait, if the server is busy with other visitors' pages."""
    slot = st.empty()
    with capacity.PAGES.turn(lambda: slot.info(BUSY, icon=":material/hourglass_top:")):
        slot.empty()
        yield
