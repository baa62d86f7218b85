"""Asking a question on a page, and showing the caveats that come with every answer."""

from functools import partial

import streamlit as st

from market_core import ReadingWarning, questions
from market_core.questions import Question, Resampled
from market_core.workspace import Answer, Workspace
from market_ui.components import frame, widgets
from market_ui.runtime import capacity, state
from market_ui.text import message, plain, show_notes, worded


def ask(question: Question, workspace: Workspace | None = None, n_sets: int = 1) -> Answer:
    """Ask the loaded market, or another workspace. A refusal is shown, and ends the page."""
    return try_asking(question, workspace, n_sets) or st.stop()


def try_asking(
    question: Question, workspace: Workspace | None = None, n_sets: int = 1
) -> Answer | None:
    """The same for one panel among others. After a refusal, the page goes on."""
    workspace = workspace or state.current().workspace
    if isinstance(question, Resampled):
        market = workspace.markets[0]
        n_days = 0 if market.daily is None else len(market.daily.days)
        size = n_sets * (1 + n_days * capacity.A_DAYS_SHARE)
        frame.stop_unless_room(market.n_buyers, question.n_resamples, size)
    is_kept = workspace.has_answered(question)
    return state.attempt(worded(question.doing), partial(workspace.ask, question), is_kept)


def overview() -> Answer:
    """The loaded market's equilibrium, which is solved already and so needs no waiting."""
    return state.current().workspace.ask(questions.Solution())


def caveats(answer: Answer) -> None:
    """The back-test's verdict, and the warnings. Flags are shown beside the buyers' table."""
    if (fit := answer.fit) and (fit.is_checked or fit.causes):
        frame.verdict(fit.verdict, fit.fits)
    elif fit:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(worded(fit.verdict), width="content")
            frame.link("Diagnostics", "Does the model fit my platform?")
    if of_reader := [str(own) for own in answer.warnings if isinstance(own, ReadingWarning)]:
        with st.expander(f"Doubts about how the files were read ({len(of_reader)})"):
            show_notes((), of_reader)
    for doubt in answer.statistical_doubts:
        st.warning(message(doubt))


def notes(answer: Answer) -> None:
    for note in answer.notes:
        st.caption(plain(note))


def chart(answer: Answer, name: str, alt: str, key: str = "") -> None:
    widgets.chart(answer.figures[name](), key or name, alt)


def download(answer: Answer, what: str, help: str, name: str = "") -> None:
    """A button for the answer's main table, which is the one that the command writes."""
    widgets.download(f"Download {what}", lambda: answer.table, f"{name or answer.name}.csv", help)
