"""The files to hand on, and the Python lines that give the same numbers."""

from typing import Any

import streamlit as st

from market_core.questions import Question
from market_core.takeaway.files import Takeaway
from market_core.workspace import Workspace
from market_ui.components import widgets
from market_ui.components.downloads import download_button
from market_ui.components.panels.keeping import keep_field
from market_ui.runtime import capacity, state

FILES = {
    "html": ("Download report", "One page that opens offline, with the charts and the table."),
    "xlsx": ("Download workbook", "An Excel workbook with each table on its own sheet."),
    "zip": (
        "Download zip",
        "The tables as CSV, and the settings for `pacebound reproduce`. It holds no bids.",
    ),
}


def report_button(takeaway: Takeaway) -> None:
    _button(takeaway, "html", type="primary")


def _button(takeaway: Takeaway, kind: str, **style: Any) -> None:
    label, help = FILES[kind]

    def make() -> bytes:
        with capacity.PAGES.turn(lambda: None):  # it may have answers to work out
            return takeaway.file(kind)

    download_button(label, make, f"pacebound.{kind}", help, **style)


def takeaway_panel(workspace: Workspace, question: Question, bar: Any) -> None:
    """Draw the downloads for a question, and the Python code that reproduces its answer.

    The report's button goes in the container ``bar``, beside the headline.
    """
    takeaway = Takeaway(workspace, question)
    with bar:
        report_button(takeaway)
    st.subheader("Hand it on", anchor=False)
    with st.container(horizontal=True):
        for kind in ("xlsx", "zip"):
            _button(takeaway, kind)
        if not workspace.is_partitioned and len(workspace.markets) == 1:
            help = (
                "A job file for `pacebound run`, which asks this question of each new period's "
                "files."
            )
            download_button("Download job file", lambda: takeaway.job, "job.toml", help)
    if workspace.is_partitioned:
        return
    if workspace is state.current().workspace:
        keep_field("question", "questions", question.saved())
    with st.expander("The same in Python"):
        st.code(takeaway.python, wrap_lines=True)
        st.caption(
            "These files are clean copies of your data as Pacebound read them, so they can be read "
            "again without any options."
        )
        with st.container(horizontal=True):
            for name, rows in takeaway.copies.items():
                widgets.download(name, rows, name, "The code above reads it.")
