"""The solver is made ready once for each server. Visitors who arrive meanwhile are told why."""

import threading
from functools import cache

import streamlit as st

from market_core.workspace import warm_up
from market_ui.runtime.sessions import forget_closed_tabs

COMPILING = (
    "Compiling the solver, for about a minute. This happens once after an install; "
    "`pacebound compile` does it ahead of time."
)

_is_compiling = threading.Event()
# The launcher imports this module, so the work starts before the server takes its first visitor.
_warming_up = threading.Thread(target=warm_up, args=(_is_compiling.set,), daemon=True)
_warming_up.start()


def is_compiling() -> bool:
    """Whether the solver is being compiled, which takes far longer than loading it."""
    return _is_compiling.is_set() and _warming_up.is_alive()


def wait_for_solver() -> None:
    """Wait until the solver is ready, and say why if that takes long."""
    _start_sweeping()
    slot = st.empty()
    while _warming_up.is_alive():
        if _is_compiling.is_set():
            slot.info(COMPILING, icon=":material/hourglass_top:")
        _warming_up.join(0.5)
    slot.empty()


@cache
def _start_sweeping() -> None:
    """This needs the running server, so it waits for the first visitor."""
    threading.Thread(target=forget_closed_tabs, daemon=True).start()
