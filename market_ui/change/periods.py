"""The controls that choose the two periods to compare.

The visitor either splits the loaded log at a date, or uploads the log of an earlier period.
"""

import streamlit as st

from market_core.workspace import Reading, Workspace
from market_ui.components import widgets
from market_ui.runtime import state, waiting
from market_ui.upload.reading import understood, with_choices

PARTED, TWO_LOGS = "Split this log at a date", "Add an earlier log"
READING, BOTH = "earlier reading", "both periods"
WEEK = 7


def chosen_periods(loaded: state.Loaded) -> tuple[Workspace, str | None] | None:
    """Draw the controls, and return the workspace to explain and the later period's first day.

    The first day is None if the periods are two separate logs. The whole result is None while the
    earlier log is missing or cannot be read.
    """
    days = loaded.workspace.days
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(days) > 1 and widgets.tabs("Periods", [PARTED, TWO_LOGS], "periods") == PARTED:
            key, help = f"first day {loaded.identity}", "The days before it are the earlier period."
            st.session_state.setdefault(key, days[-min(WEEK, len(days) // 2)])
            with st.container(width=230):
                first_day = widgets.choose("The later period begins", days[1:], key, help)
            return loaded.workspace, first_day
    both = _with_earlier_log(loaded)
    return None if both is None else (both, None)


def _with_earlier_log(loaded: state.Loaded) -> Workspace | None:
    left, right = st.columns(2)
    with left:
        help = "In any layout that the Data page reads. The loaded market is the later period."
        bids = widgets.kept_upload("Earlier bids", "earlier bids", help)
    with right:
        help = "Not needed if the bids file has a budget column."
        budgets = widgets.kept_upload("Earlier budgets", "earlier budgets", help)
    if bids is None:
        for slot in (READING, BOTH):
            st.session_state.pop(slot, None)
        return None
    upload = with_choices(*understood(READING, bids, budgets), "Columns and file format")
    if upload.problem:
        return None
    later = loaded.workspace

    def read() -> Workspace:
        market, reading = upload.market(later.model, later.markets[0].slots)
        reading = Reading.joined(earlier=reading, later=later.reading)
        return Workspace([market, *later.markets], later.model, reading)

    inputs = upload.identity, loaded.identity
    if st.session_state.get(BOTH, [None])[0] != inputs:
        st.session_state[BOTH] = inputs, waiting.attempt("Reading", lambda _: read()) or st.stop()
    both: Workspace = st.session_state[BOTH][1]
    return both
