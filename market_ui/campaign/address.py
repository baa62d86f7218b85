"""The chosen campaign stands in the page's address, so that a reload or a link opens it again."""

from collections.abc import Sequence

import streamlit as st

from market_ui.runtime import state

PARAMETER, _WRITTEN = "campaign", "campaign in the address"


def follow_address(key: str, buyers: Sequence[str]) -> None:
    """Set the choice that has this key, if the address was not written by this page."""
    linked = st.query_params.get(PARAMETER)
    if linked is None or linked == st.session_state.get(_WRITTEN):
        return
    if linked in buyers:
        st.session_state[key] = linked
    else:
        # A notice outlasts the runs in which the page fills in its intervals.
        state.current().notices.append(
            f"The link names {linked[:80]!r}, which is not in this market."
        )
        st.session_state[_WRITTEN] = linked
        st.rerun()


def put_in_address(buyer: str) -> None:
    st.session_state[_WRITTEN] = buyer
    if st.query_params.get(PARAMETER) != buyer:
        st.query_params[PARAMETER] = buyer
