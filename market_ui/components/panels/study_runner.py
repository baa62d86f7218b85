"""The Run button of a study, its progress and its Cancel button."""

from functools import partial
from typing import Any

import streamlit as st

from market_core.questions import Question, Resampled
from market_core.report.words import percent
from market_core.workspace import Answer
from market_ui.components.widgets import LEVELS
from market_ui.runtime import state
from market_ui.runtime.jobs import Job
from market_ui.runtime.sessions import connection_check
from market_ui.text import show_error

RUN_HELP = "The study runs in the background, and stops if you close this tab."


def study(question: Question, button: str) -> Answer | None:
    """Draw a button that answers a slow question in the background, and show its progress.

    Return the answer once there is one, or else None. An answer to the same question at another
    confidence level is returned with a notice.
    """
    workspace, jobs = state.current().workspace, state.current().jobs
    job = jobs.get(name := f"{question.kind} {button}")
    if job is not None and job.is_running:
        _watch(job)
    else:
        if job is not None:
            _say_how_it_ended(jobs.pop(name))
        if not workspace.has_answered(question) and st.button(
            button, type="primary", help=RUN_HELP
        ):
            jobs[name] = Job(partial(workspace.ask, question), connection_check())
            st.rerun()
    if workspace.has_answered(question):
        return workspace.ask(question)
    # The level is set on other pages too, and a finished study should not vanish for that.
    for level in LEVELS if isinstance(question, Resampled) else ():
        if workspace.has_answered(
            earlier := question.model_copy(update={"confidence_level": level})
        ):
            st.info(
                f"This result is for {percent(level)} confidence. Run it again for the new level."
            )
            return workspace.ask(earlier)
    return None


def _say_how_it_ended(job: Job[Any]) -> None:
    if job.status.error is not None:
        show_error(job.status.error)
    elif job.status.result is None:
        st.info("The study was cancelled.")


@st.fragment(run_every=1)
def _watch(job: Job[Any]) -> None:
    if not job.is_running:
        st.rerun()
    seconds, left = job.status.seconds_left, "estimating the time left"
    if seconds is not None:
        left = f"about {seconds:.0f} s left" if seconds < 90 else f"{seconds / 60:.0f} min left"
    doing = f"Running, {left}" if job.status.started else "Waiting for other studies to finish"
    st.progress(job.status.fraction, f"{doing}. It goes on if you open another page.")
    st.button("Cancel", on_click=job.cancel, help="Earlier results are kept.")
