"""The frame that every page starts with: the sign-in check, the sidebar and the title.

A direct link to a page skips app.py, so each page must draw the frame itself.
"""

from collections.abc import Callable
from typing import Any

import streamlit as st

from market_core import InputError
from market_core.report.findings import market_size, scope
from market_core.report.words import WORDS
from market_ui.components import screen
from market_ui.components.glossary import glossary
from market_ui.runtime import access, capacity, start_up, state
from market_ui.text import message, plain, show_error, worded

PAGES = {
    "Data": ("app.py", ":material/database:"),
    "Opportunities": ("pages/opportunities.py", ":material/trending_up:"),
    "Campaign": ("pages/campaign.py", ":material/campaign:"),
    "Equilibrium": ("pages/equilibrium.py", ":material/balance:"),
    "Intervals": ("pages/intervals.py", ":material/straighten:"),
    "What-if": ("pages/what_if.py", ":material/alt_route:"),
    "Split a budget": ("pages/split.py", ":material/pie_chart:"),
    "Why it moved": ("pages/change.py", ":material/waterfall_chart:"),
    "Diagnostics": ("pages/diagnostics.py", ":material/fact_check:"),
    "Methods": ("pages/methods.py", ":material/science:"),
}
SECTIONS = {
    "": ["Data"],
    "What happened": ["Equilibrium", "Campaign", "Why it moved"],
    "What to do": ["Opportunities", "Split a budget", "What-if"],
    "How sure it is": ["Intervals", "Diagnostics", "Methods"],
}
NEED_PACING = {"Opportunities", "Split a budget", "Why it moved"}

# Drawn here, because the browser would fetch a Material icon for its tab from another host.
TAB_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" stroke="#0072B2" fill="#0072B2">'
    '<path d="M1 4v8M15 4v8M1 8h14" stroke-width="2"/><circle cx="8" cy="8" r="2.5"/></svg>'
)


# Streamlit's margins would take a fifth of a laptop's screen.
STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 1.6rem 2rem 4rem }
.st-key-screen { display: none }
.st-key-links [data-testid="stElementContainer"] { margin-bottom: .4rem }
[data-testid="stHeader"] { background: none }
[data-testid="stHeader"], [data-testid="stToolbar"] { pointer-events: none }
[data-testid="stHeader"] button { pointer-events: auto }
@media (max-width: 768px) { [data-testid="stMainBlockContainer"] { padding: 3rem 1rem } }
</style>"""
SIDEBAR_WIDTH = 250
GONE = (
    "No market is loaded. Your own data are gone once you reload or close the tab, unless they are "
    "saved as a workspace. Open a workspace, upload your files again, or choose a sample."
)
NOT_SAVED = (
    "This work is not saved, and nothing was deleted to make room for it. On the Data page, under "
    "Workspaces, you can download it or try saving again."
)
WAITING = "Your upload is not in use yet. Finish it on the Data page."
NEXT_PAGE = "next page"


def open_page(
    title: str, kept: str | None = None, while_compiling: Callable[[], None] | None = None
) -> state.Loaded:
    """Draw the frame of a page, and return the loaded market.

    Any page but Data stops here if no market is loaded. ``kept`` names a URL parameter of the
    page's own, which stays in the address. ``while_compiling`` draws what the visitor can already
    do while the solver is being compiled.
    """
    st.set_page_config(f"{title} · Pacebound", TAB_ICON, "wide", SIDEBAR_WIDTH)
    access.require_visitor()
    if page := st.session_state.pop(NEXT_PAGE, None):
        st.switch_page(PAGES[page][0], query_params=state.current().query)
    st.html(STYLE)
    screen.watch()
    if while_compiling and start_up.is_compiling():
        while_compiling()
        start_up.wait_for_solver()
        st.rerun()
    st.sidebar.header("Pacebound")
    heading = st.container(horizontal=True, vertical_alignment="bottom")
    links = st.sidebar.container(gap=None, key="links")
    state.follow_store()
    state.adopt_model()
    loaded = state.current()
    if loaded.saving_error:
        st.warning(plain(f"{NOT_SAVED} {loaded.saving_error}"), icon=":material/save:")
    heading.title(_title(title, loaded), width="content")
    with links:
        for section, names in SECTIONS.items():
            if section:
                st.caption(section)
            for name in names:
                if name not in NEED_PACING or loaded.equilibrium.model.has_pacing:
                    link(name, _title(name, loaded))
    if title != "Data":
        show_market(loaded, heading, kept)
        if loaded.is_stand_in:
            st.info(
                WAITING if st.session_state.get(state.UPLOAD_WAITS) else GONE,
                icon=":material/info:",
            )
            link("Data", "Choose a market")
            st.stop()
        if st.session_state.get(state.UPLOAD_WAITS):
            st.warning(plain(f"{WAITING} These figures are for {loaded.label}."))
    st.session_state.heading = heading
    return loaded


def show_market(loaded: state.Loaded, heading: Any, kept: str | None = None) -> None:
    """Show which market is loaded, in the heading, the sidebar and the URL.

    The Data page calls this last, because that page may load another market.
    """
    query = loaded.query | {name: own for name, own in st.query_params.items() if name == kept}
    if st.query_params.to_dict() != query:  # a change of page drops them
        st.query_params.from_dict(query)
    if not loaded.is_stand_in:
        heading.caption(
            plain(loaded.workspace.kept("scope", None, lambda: scope(loaded.equilibrium)))
        )
        with st.sidebar.container(border=True):
            st.markdown(f"**{plain(loaded.label)}**")
            st.caption(
                f"{WORDS[loaded.equilibrium.model].title}: {market_size(loaded.equilibrium)}"
            )
    st.session_state.settings_place = st.sidebar.container()
    with st.sidebar:
        glossary()
        if access.sign_in_file() and (store := access.store()):
            st.caption(plain(store.user))
            access.sign_out_button()


def _title(page: str, loaded: state.Loaded) -> str:
    return "Buyer" if page == "Campaign" and not loaded.equilibrium.model.has_pacing else page


def go_to(page: str) -> None:
    """Switch to this page on the next run. Call it from a widget's callback."""
    st.session_state[NEXT_PAGE] = page


def propose_budgets(loaded: state.Loaded, budgets: dict[str, float]) -> None:
    """Open the What-if page with these budgets added to its scenario.

    The budgets are for the whole log. Call this from a widget's callback.
    """
    loaded.proposed_budgets = budgets
    go_to("What-if")


def account_choice(account: str) -> str:
    """Return an account's label in the Campaign page's list, distinct from any campaign's name."""
    return f"{account} (account)"


def open_campaign(buyer: str, is_account: bool = False) -> None:
    choice = account_choice(buyer) if is_account else buyer
    st.session_state[f"campaign {state.current().identity}"] = choice
    screen.scroll_to_top()
    go_to("Campaign")


def headline(sentence: str) -> None:
    """Show a page's headline, prefixed with a notice if the data are a sample or simulated."""
    finding(state.current().workspace.lead + sentence)


def stop_unless_paced(loaded: state.Loaded) -> None:
    """End the page with a message, unless the market has pacing and is held in memory."""
    if not loaded.equilibrium.model.has_pacing:
        finding("In a Fisher market every budget is spent, so nobody is held back by one.")
        st.stop()
    stop_unless_in_memory(loaded)


def stop_unless_in_memory(loaded: state.Loaded) -> None:
    if loaded.workspace.is_partitioned:
        finding(
            "This page needs every auction in memory, but this large log is processed on the "
            "cluster."
        )
        st.write(
            worded(
                "Upload a sample of the log's auctions, and give the share of the traffic that the "
                "sample holds."
            )
        )
        link("Data", "Choose a market")
        st.stop()


def stop_unless_room(n_buyers: int, n_draws: int, n_sets: float = 1) -> None:
    """End the page with an error if this many draws would exceed the server's limit."""
    try:
        capacity.require_room_for_draws(n_buyers, n_draws, n_sets)
    except InputError as error:
        show_error(error)
        st.stop()


def link(page: str, label: str) -> None:
    path, icon = PAGES[page]
    st.page_link(path, label=label, icon=icon, query_params=state.current().query)


def finding(sentence: str) -> None:
    st.markdown(f"##### {message(sentence)}", anchors=False)


def verdict(sentence: str, has_passed: bool | None) -> None:
    """Show a check's verdict as a success or a failure, or as neutral if ``has_passed`` is None."""
    show, icon = {
        True: (st.success, "check_circle"),
        False: (st.error, "warning"),
        None: (st.info, "help"),
    }[has_passed]
    show(message(sentence), icon=f":material/{icon}:")
