"""What every page starts with. A direct link skips app.py, so each page stands alone."""

import streamlit as st

from market_core.errors import InputError
from market_core.report.findings import market_size
from market_core.report.words import WORDS
from market_ui.components.glossary import glossary
from market_ui.runtime import capacity, state
from market_ui.text import plain, show_error

PAGES = {
    "Data": ("app.py", ":material/database:"),
    "Equilibrium": ("pages/equilibrium.py", ":material/balance:"),
    "Intervals": ("pages/intervals.py", ":material/straighten:"),
    "What-if": ("pages/what_if.py", ":material/alt_route:"),
    "Diagnostics": ("pages/diagnostics.py", ":material/fact_check:"),
    "Methods": ("pages/methods.py", ":material/science:"),
}

# Drawn here, because the browser would fetch a Material icon for its tab from another host.
TAB_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" stroke="#0072B2" fill="#0072B2">'
    '<path d="M1 4v8M15 4v8M1 8h14" stroke-width="2"/><circle cx="8" cy="8" r="2.5"/></svg>'
)


def open_page(title: str) -> state.Loaded:
    st.set_page_config(f"{title} · Pacebound", TAB_ICON, layout="wide")
    st.sidebar.header("Pacebound")
    for name in PAGES:
        with st.sidebar:
            link(name, name)
    st.title(title)
    loaded = state.current()
    if st.query_params.to_dict() != loaded.query:  # a change of page drops them
        st.query_params.from_dict(loaded.query)
    with st.sidebar.container(border=True):
        st.markdown(f"**{plain(loaded.label)}**")
        st.caption(f"{WORDS[loaded.equilibrium.model].title}: {market_size(loaded.equilibrium)}")
    with st.sidebar:
        glossary()
    return loaded


def stop_unless_in_memory(loaded: state.Loaded) -> None:
    if loaded.is_partitioned:
        finding("This needs every auction in memory, and this log stays on the cluster.")
        st.write(
            "Upload a sample of its auctions, and give the share of the traffic that it holds."
        )
        link("Data", "Choose a market")
        st.stop()


def stop_unless_room(n_buyers: int, n_draws: int, n_sets: int = 1) -> None:
    try:
        capacity.require_room_for_draws(n_buyers, n_draws, n_sets)
    except InputError as error:
        show_error(error)
        st.stop()


def link(page: str, label: str) -> None:
    path, icon = PAGES[page]
    st.page_link(path, label=label, icon=icon)


def finding(sentence: str) -> None:
    st.markdown(f"##### {plain(sentence)}", anchors=False)


def verdict(sentence: str, has_passed: bool | None) -> None:
    """None is for a check that could not be judged."""
    show, icon = {
        True: (st.success, "check_circle"),
        False: (st.error, "warning"),
        None: (st.info, "help"),
    }[has_passed]
    show(plain(sentence), icon=f":material/{icon}:")
