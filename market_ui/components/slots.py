"""The controls for slots, which are the positions that one auction sells."""

import streamlit as st

from market_core import InputError
from market_core.workspace import ONE_SLOT, checked_slots, slots_text
from market_ui.components import widgets
from market_ui.runtime import state
from market_ui.text import show_error

MEANING = (
    "The positions that each auction sells, each as its share of the top position's clicks. For "
    "three ads at a time, this could be 1, 0.6, 0.35. An advertiser wins at most one position, and "
    "pays its bid times that position's share."
)


def market_slots_field() -> None:
    """Draw the field for the market's slots, which follows changes made by a link or a button."""
    shown = slots_text(state.chosen_slots())
    text = st.text_input("Slots", shown, key=f"slots {shown}", help=MEANING, width=150)
    try:
        st.session_state[state.SLOTS] = checked_slots(text.strip() or ONE_SLOT)
    except InputError as error:
        show_error(f"{error} The slots stay {shown}.")


def scenario_slots_field(loaded: state.Loaded, key: str) -> tuple[float, ...] | None:
    """Draw the field for a scenario's slots, and return them, or None if they are unchanged.

    An invalid entry shows an error and ends the page.
    """
    now = loaded.equilibrium.market.slots
    hint = f"As it is: {slots_text(now)}"
    text = st.text_input("Slots", key=key, help=MEANING, placeholder=hint, **widgets.KEPT)
    try:
        slots = checked_slots(text.strip() or now)
    except InputError as error:
        show_error(error)
        st.stop()
    return None if slots == now else slots


def offer(slots: tuple[float, ...] | None) -> None:
    """Draw a button that solves the market again with the suggested slots, if there are any."""
    help = "Solves the market again with these slots. The Data page can change them."
    if slots and st.button(f"Use slots {slots_text(slots)}", help=help, type="primary"):
        st.session_state[state.SLOTS] = slots
        state.reload()
        st.rerun()
