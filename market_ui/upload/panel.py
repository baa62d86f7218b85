"""From uploaded files to a loaded market."""

from typing import Any

import streamlit as st

from market_core.errors import InputError
from market_core.files.assembly.log import Log, make_log
from market_core.files.assembly.reader import Draft
from market_core.files.templates import TEMPLATES
from market_core.model import Model
from market_ui.runtime import state
from market_ui.text import show_error, show_notes
from market_ui.upload.budgets import edit_budgets
from market_ui.upload.reading import remembered, understood

_TEMPLATE_LABELS = {
    "bids_long.csv": ("Bids template (long)", "An example with a row a bid."),
    "bids_wide.csv": ("Bids template (wide)", "An example with a column an advertiser."),
    "budgets.csv": ("Budgets template", "An example with a row an advertiser."),
}
_READING, _LOG, _SHARDS = "upload reading", "upload log", "upload shards"


def upload_panel(model: Model) -> None:
    st.caption("Add your bids and budgets. You see how they were read before they are used.")
    bids, budgets, counts = _uploaders()
    if not bids:
        for slot in (_READING, _LOG):
            st.session_state.pop(slot, None)
        return
    reading = understood(_READING, bids, budgets, counts)
    reading.draw()
    if reading.draft is None:
        show_notes(reading.notes.facts, reading.notes.doubts)
    else:
        _complete(reading.draft, reading.identity, model, reading.file_name)


def _uploaders() -> tuple[Any, Any, Any]:
    left, middle, right = st.columns(3)
    files = (
        left.file_uploader(
            "Bids",
            accept_multiple_files=st.session_state.get(_SHARDS, False),
            help="A row a bid, or a column an advertiser: CSV, xlsx, Parquet, ORC or JSON lines, "
            "compressed or not.",
        ),
        middle.file_uploader(
            "Budgets",
            help="Advertiser and budget: totals for these auctions, or daily, weekly or monthly "
            "ones. Not needed if the bids file has a budget column, or if you would rather type.",
        ),
        right.file_uploader(
            "Auction counts (optional)",
            help="How often each auction occurs: its id on a line for each time, or id and count.",
        ),
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Such as a warehouse's part-00000, part-00001 and so on. A zip of them works too."
        st.toggle("The bids are in several files", key=_SHARDS, help=help)
        for name, (label, help) in _TEMPLATE_LABELS.items():
            st.download_button(
                label,
                TEMPLATES[name],
                name,
                "text/csv",
                help=help,
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )
    return files


def _complete(draft: Draft, identity: str, model: Model, label: str) -> None:
    """Budgets, what was understood, and the button."""
    left, right = st.columns([2, 3], gap="large")
    with left:
        st.markdown("**Budgets to use**")
        # Typed budgets outlive a new reading, unless it changes the table they were typed in.
        table_id = hash((label, tuple(draft.bids.advertisers), str(draft.roster.budgets), model))
        typed = edit_budgets(draft, model, f"upload budgets {table_id}")
        percent = st.number_input(
            "Share of the traffic in this log (%)",
            min_value=0.0001,
            max_value=100.0,
            value=100.0,
            step=1.0,
            format="%g",
            key=f"upload share {label}",
            help="If the log is a sample of the traffic that the budgets cover, they are scaled "
            "down to it.",
        )
    inputs = identity, model, percent, typed
    outcome = remembered(_LOG, inputs, lambda: _log(draft, model, percent / 100, typed))
    with right:
        if isinstance(outcome, Log):
            show_notes(outcome.notes[: len(outcome.notes) - len(outcome.doubts)], outcome.doubts)
        else:
            show_notes(draft.notes.facts, draft.notes.doubts)
            if draft.roster.budgets is None and typed is None and model.has_pacing:
                st.info("Upload a budgets file, or type the budgets in the table.")
            else:
                show_error(InputError(outcome))
    help = "Solves it, and shows it on every page. It needs a budget for everyone."
    is_clicked = st.button(
        "Use this market", type="primary", disabled=isinstance(outcome, str), help=help
    )
    if isinstance(outcome, Log):
        if is_clicked:
            state.load(outcome.market, label)
        elif state.current().equilibrium.market is outcome.market:
            st.success("Solved and in use. See the top of this page, and the other pages.")


def _log(draft: Draft, model: Model, share: float, typed: dict[str, float] | None) -> Log | str:
    try:
        return make_log(draft, model, share, typed)
    except InputError as error:
        return str(error)
