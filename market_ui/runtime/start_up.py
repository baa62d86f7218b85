"""The solver is made ready once for each server. Visitors who arrive meanwhile are told why."""

import threading

import streamlit as st

from market_core.workspace import warm_up
from market_ui.runtime.sessions import forget_closed_tabs

COMPILING = (
    "Compiling the solver, for about a minute. This happens once after an install; "
    "`pacebound compile` does it ahead of time."
)

_is_compiling = threading.Event()
_warming_up = threading.Thread(target=warm_up, args=(_is_compiling.set,), daemon=True)
_warming_up.start()
threading.Thread(target=forget_closed_tabs, daemon=True).start()


def wait_for_solver() -> None:
    slot = st.empty()
    while _warming_up.is_alive():
        if _is_compiling.is_set():
            slot.info(COMPILING, icon=":material/hourglass_top:")
        _warming_up.join(0.5)
    slot.empty()
