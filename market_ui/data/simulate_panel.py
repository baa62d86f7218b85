"""The "Simulate" choice of the Data page."""

import streamlit as st

from market_core.report.words import WORDS
from market_core.takeaway.files import market_files
from market_core.workspace import Simulation, shipped_click_model
from market_ui.components import widgets
from market_ui.data.click_model import click_model_panel
from market_ui.runtime import state


def simulate_panel() -> None:
    words = WORDS[state.chosen_model()]
    # A visitor who came by a link starts from its settings.
    linked_to = st.session_state.setdefault("first_simulation", state.current().simulation)
    start = linked_to if isinstance(linked_to, Simulation) else Simulation()
    st.caption("Make up a market, to try the pages or to see how long a log you need.")
    with st.container(width=320):
        help = (
            "Where the values come from: click rates from a model of real logs, a textbook "
            "distribution, or many campaigns of very unequal size."
        )
        laws = sorted(start.LAWS, key=lambda law: law != start.law)
        law = widgets.choose("Values", laws, "law", help, start.LAWS.__getitem__)
    controls = {
        "buyers": (f"{words.model.buyer.capitalize()}s", "How many advertisers compete."),
        "auctions": (f"{words.model.auction.capitalize()}s", "How many auctions the log has."),
        "unpaced": (
            "Unpaced (%)" if words.model.has_pacing else "With ample budgets (%)",
            "The share of advertisers who get more budget than they need."
            + " In one log a few others may be unpaced by chance." * words.model.has_pacing,
        ),
        "seed": ("Seed", "The same seed gives the same market."),
    }
    with st.container(horizontal=True):
        numbers = {
            name: widgets.whole_number(
                label, *start.RANGES[name], getattr(start, name), f"simulated_{name}", help
            )
            for name, (label, help) in controls.items()
        }
    simulation, button = Simulation(law, **numbers), st.container(horizontal=True)
    click_model = click_model_panel() if law == "ipinyou" else None
    is_own = click_model is not None and click_model != shipped_click_model()
    with button:
        help = (
            "Simulates and loads the market. The page's address then holds these settings, so a "
            "link reproduces it, unless the click model is your own."
        )
        if st.button("Simulate this market", type="primary", help=help):
            linked = None if is_own else simulation
            state.load(
                lambda: state.made_up(simulation, click_model),
                simulation.label(is_own),
                linked,
                simulation.lead,
            )
        _downloads(state.current())


def _downloads(loaded: state.Loaded) -> None:
    if loaded.workspace.lead == Simulation.lead and not loaded.is_stand_in:
        for name, rows in market_files(loaded.equilibrium.market).items():
            widgets.download(f"Download {name}", rows, name, "The simulated market that is in use.")
