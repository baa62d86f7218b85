"""The Run button of a study, its progress and its Cancel button."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from market_core.common.parallel import Progress
from market_ui.runtime import state
from market_ui.runtime.jobs import Job
from market_ui.runtime.sessions import connection_check
from market_ui.text import show_error

Result = TypeVar("Result")

RUN_HELP = "It runs in the background, and stops if you close this tab."


def study(
    kind: str, settings: Hashable, button: str, work: Callable[[Progress], Result]
) -> Result | None:
    """The result for exactly these settings, if a run has produced one."""
    loaded = state.current()
    job = loaded.jobs.get(kind)
    if job is not None and job.is_running:
        _watch(job)
    else:
        if job is not None:
            _collect(loaded, kind, loaded.jobs.pop(kind))
        if not loaded.has(kind, settings) and st.button(button, type="primary", help=RUN_HELP):
            loaded.jobs[kind] = Job(settings, work, connection_check())
            st.rerun()
    result: Result | None = loaded.results.get(kind, {}).get(settings)
    return result


def _collect(loaded: state.Loaded, kind: str, job: Job[Any]) -> None:
    if job.status.error is not None:
        show_error(job.status.error)
    elif job.status.result is None:
        st.info("The study was cancelled.")
    else:
        loaded.remember(kind, job.settings, lambda: job.status.result)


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
