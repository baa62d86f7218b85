"""Asking a question on a page, and showing the caveats that come with every answer."""

from functools import partial

import streamlit as st

from market_core import ReadingWarning, questions
from market_core.questions import Question, Resampled
from market_core.workspace import Answer, Workspace
from market_ui.components import frame, widgets
from market_ui.runtime import capacity, state, waiting
from market_ui.runtime.jobs import Job
from market_ui.runtime.sessions import connection_check
from market_ui.text import message, plain, show_error, show_notes, worded

PATIENCE_SECONDS = 0.3  # an answer that comes this fast is shown without a preview before it
COMING = "This part needs the intervals, and appears when they are ready."


def ask(question: Question, workspace: Workspace | None = None, n_sets: int = 1) -> Answer:
    """Answer a question about the loaded market, or about another ``workspace``.

    If the question cannot be answered, the reason is shown and the page stops. ``n_sets`` is the
    number of sets of draws that the answer needs, for checking the server's memory limit.
    """
    return try_asking(question, workspace, n_sets) or st.stop()


def try_asking(
    question: Question, workspace: Workspace | None = None, n_sets: int = 1
) -> Answer | None:
    """Answer a question as `ask` does, but let the page go on if it cannot be answered.

    The reason is then shown, and the result is None.
    """
    workspace = workspace or state.current().workspace
    _stop_unless_room(question, workspace, n_sets)
    is_kept = workspace.has_answered(question)
    return waiting.attempt(worded(question.doing), partial(workspace.ask, question), is_kept)


def _stop_unless_room(question: Question, workspace: Workspace, n_sets: int = 1) -> None:
    """Stop the page if the question's draws would exceed the server's memory limit."""
    if isinstance(question, Resampled):
        market = workspace.markets[0]
        n_days = 0 if market.daily is None else len(market.daily.days)
        size = n_sets * (1 + n_days * capacity.A_DAYS_SHARE)
        frame.stop_unless_room(market.n_buyers, question.n_resamples, size)


def preview(question: Question) -> Answer:
    """A question's estimates without their intervals. On an error, show it and stop the page."""
    workspace = state.current().workspace
    work, is_kept = partial(workspace.preview, question), workspace.has_previewed(question)
    return waiting.attempt(worded(question.doing), work, is_kept) or st.stop()


class Later:
    """Answers that are worked out in the background, while the page shows what it has so far.

    A page asks its slow questions here, and calls `wait` last. The visitor can use the page during
    that wait, which does not interrupt the work. The page runs again when an answer is ready.
    """

    def __init__(self) -> None:
        self._loaded, self._progress = state.current(), st.empty()
        self._awaited: tuple[Question, Job[Answer]] | None = None

    def ask(self, question: Question, *, is_previewed: bool = False) -> Answer | None:
        """Return the answer, or None if it is not ready yet or cannot be given.

        Only one answer is worked out at a time. Until it is ready, a caption stands in its place,
        unless ``is_previewed`` says that the page shows a preview there.
        """
        loaded, workspace = self._loaded, self._loaded.workspace
        if workspace.is_partitioned or workspace.has_answered(question):
            return try_asking(question)  # a partitioned log reports progress on the page's thread
        _stop_unless_room(question, workspace)
        if (name := question.model_dump_json()) not in loaded.refusals and self._awaited is None:
            job = self._job(name, question)
            if not job.wait(PATIENCE_SECONDS):
                self._awaited = question, job
            elif job.status.error is None:
                return try_asking(question)
            else:
                loaded.refusals[name] = job.status.error
        if name in loaded.refusals:
            show_error(loaded.refusals[name])
        elif not is_previewed:
            st.caption(COMING)
        return None

    def _job(self, name: str, question: Question) -> Job[Answer]:
        """The job for this question. Dropping the job of an earlier question stops that job."""
        loaded = self._loaded
        if loaded.page_job is None or loaded.page_job[0] != name:
            work = partial(loaded.workspace.ask, question)
            loaded.page_job = name, Job(work, connection_check(), capacity.PAGES)
        return loaded.page_job[1]

    def wait(self) -> None:
        """Show the progress of the awaited answer, and run the page again when it is ready."""
        if self._awaited is None:
            self._loaded.refusals.clear()  # the visitor's next action tries them again
            self._loaded.page_job = None
            return
        question, job = self._awaited
        while not job.wait(PATIENCE_SECONDS):
            doing = worded(question.doing) if job.status.started else waiting.BUSY
            self._progress.progress(job.status.fraction, doing)
        st.rerun()


def overview() -> Answer:
    """The answer that describes the loaded market's equilibrium, which is already solved."""
    return state.current().workspace.ask(questions.Solution())


def caveats(answer: Answer) -> None:
    """Show the back-test's verdict and an answer's warnings. Flags are shown elsewhere."""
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
    """Show a button that downloads the answer's main table, the one that the command writes."""
    widgets.download(f"Download {what}", lambda: answer.table, f"{name or answer.name}.csv", help)
