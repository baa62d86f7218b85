"""From uploaded files to a loaded market."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from market_core.errors import InputError
from market_core.files.account import Account
from market_core.files.log import Log, make_log
from market_core.files.options import ChoiceNeededError, Options
from market_core.files.reader import Draft, read_files
from market_core.files.templates import TEMPLATES
from market_core.market import Model
from market_ui import state
from market_ui.text import plain, show_error, show_notes
from market_ui.upload.budgets import edit_budgets
from market_ui.upload.choices import LABELS, Choices

Result = TypeVar("Result")
_TEMPLATE_LABELS = {
    "bids_long.csv": ("Bids template (long)", "An example with a row a bid."),
    "bids_wide.csv": ("Bids template (wide)", "An example with a column an advertiser."),
    "budgets.csv": ("Budgets template", "An example with a row an advertiser."),
}
_READING, _LOG = "upload reading", "upload log"


@dataclass
class _Reading:
    """How far the files were understood. It keeps no exception: that would keep the whole file."""

    account: Account = field(default_factory=Account)
    draft: Draft | None = None
    problem: str = ""
    needed: tuple[str, ...] = ()
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)


def upload_panel(model: Model) -> None:
    st.caption("Add your bids and budgets. You see how they were read before they are used.")
    bids, budgets, counts = files = _uploaders()
    if bids is None:
        for slot in (_READING, _LOG):
            st.session_state.pop(slot, None)
        return
    choices = Choices(bids.file_id, budgets and budgets.file_id)
    options = choices.options()
    inputs = [file and file.file_id for file in files], options
    reading = _remembered(_READING, inputs, lambda: _read(bids, budgets, counts, options))
    with st.container():  # always there, so that the widgets below keep their places
        if reading.problem:
            show_error(InputError(reading.problem))
        if reading.account.preview is not None:
            st.caption(plain(f"First rows of {bids.name}, as they stand in the file"))
            st.dataframe(reading.account.preview, alt="The first rows of the bids file")
    choices.draw(reading.account, reading.needed)
    if reading.draft is None:
        show_notes(reading.account.facts, reading.account.doubts)
    else:
        _complete(reading.draft, reading.identity, model, bids.name)


def _uploaders() -> tuple[Any, Any, Any]:
    left, middle, right = st.columns(3)
    files = (
        left.file_uploader(
            "Bids",
            help="A row a bid, or a column an advertiser: CSV, TSV, xlsx or Parquet, plain or in "
            "gzip or zip.",
        ),
        middle.file_uploader(
            "Budgets",
            help="Advertiser and budget, as totals for these auctions. Not needed if the bids "
            "file has a budget column, or if you would rather type them.",
        ),
        right.file_uploader(
            "Auction counts (optional)",
            help="How often each auction occurs: its id on a line for each time, or id and count.",
        ),
    )
    with st.container(horizontal=True):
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


def _remembered(slot: str, inputs: Any, compute: Callable[[], Result]) -> Result:
    """The last result, kept for this visitor alone for as long as the inputs are the same."""
    if slot not in st.session_state or st.session_state[slot][0] != inputs:
        st.session_state.pop(slot, None)
        with state.turn(), st.spinner("Reading"):
            st.session_state[slot] = inputs, compute()
    return st.session_state[slot][1]


def _read(bids: Any, budgets: Any, counts: Any, options: Options) -> _Reading:
    reading = _Reading()
    try:
        reading.draft = read_files(bids, budgets, counts, options, reading.account)
    except ChoiceNeededError as error:
        labels = " or ".join(f"“{LABELS[option]}”" for option in error.options)
        reading.problem, reading.needed = f"{error.reason} See {labels} below.", error.options
    except InputError as error:
        reading.problem = str(error)
    return reading


def _complete(draft: Draft, identity: str, model: Model, label: str) -> None:
    """Budgets, the account of what was understood, and the button."""
    left, right = st.columns([2, 3], gap="large")
    with left:
        st.markdown("**Budgets to use**")
        # Typed budgets outlive a new reading, unless it changes the table they were typed in.
        table_id = hash((label, tuple(draft.bids.advertisers), str(draft.budgets), model))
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
    outcome = _remembered(_LOG, inputs, lambda: _log(draft, model, percent / 100, typed))
    with right:
        if isinstance(outcome, Log):
            show_notes(outcome.notes[: len(outcome.notes) - len(outcome.doubts)], outcome.doubts)
        else:
            show_notes(draft.account.facts, draft.account.doubts)
            if draft.budgets is None and typed is None and model == "fppe":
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
