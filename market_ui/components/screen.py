"""What only the browser knows or can do: the width of the screen, and scrolling."""

import streamlit as st

NAME_ON_A_PHONE = 140  # pixels

# A wide screen sends nothing, so it costs no second run of the page.
_SCRIPT = """
export default function ({ data, setStateValue, parentElement }) {
  const isNarrow = window.matchMedia("(max-width: 640px)").matches;
  if (isNarrow !== data.is_narrow) setStateValue("is_narrow", isNarrow);
  if (window.paceboundVisits !== undefined && window.paceboundVisits !== data.visits) {
    document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
  }
  window.paceboundVisits = data.visits;
}
"""
_NARROW, _VISITS = "screen is narrow", "scrolls to the top"


def watch() -> None:
    """Add the hidden script that detects a narrow screen and scrolls. Each page calls this once."""

    def note_width() -> None:
        st.session_state[_NARROW] = bool(st.session_state["screen"].is_narrow)

    data = {"is_narrow": is_narrow(), "visits": st.session_state.get(_VISITS, 0)}
    component = st.components.v2.component("pacebound_screen", js=_SCRIPT)
    component(key="screen", data=data, on_is_narrow_change=note_width)


def is_narrow() -> bool:
    return bool(st.session_state.get(_NARROW))


def name_width() -> int | None:
    return NAME_ON_A_PHONE if is_narrow() else None


def scroll_to_top() -> None:
    """Scroll to the top on the next run. Call it from a widget's callback.

    Without this, a page that opens another view of itself would stay scrolled down.
    """
    st.session_state[_VISITS] = st.session_state.get(_VISITS, 0) + 1
