"""The "Large log" choice of the Data page."""

from pathlib import Path
from typing import Any

import streamlit as st

from market_core.distributed.reading import IN_MEMORY_ONLY, read_partitioned_log
from market_core.equilibrium.passes.partitioned import PartitionedMarket
from market_core.files.notes import ReadingNotes
from market_core.files.options import OPTIONS
from market_ui.components import widgets
from market_ui.runtime import log_folder, state
from market_ui.text import show_notes


def large_log_panel(folder: Path) -> None:
    st.caption(
        "These logs are on the server, and need not fit in its memory. They have a row a bid. "
        "You get intervals, what-if and the back-test; advice needs an uploaded log."
    )
    entries = log_folder.entries(folder)
    logs = [entry for entry in entries if "budget" not in Path(entry).name.lower()]
    files = [entry for entry in entries if (folder / entry).is_file()]
    if not logs or not files:
        st.info("The folder of logs needs a log, and a file of budgets beside it or inside it.")
        return
    with st.container(horizontal=True):
        log = widgets.choose("Log", logs, "large_log", "A file, or a folder of files.")
        files.sort(key=lambda entry: (not entry.startswith(f"{log}/"), entry in logs))
        help = "Advertiser and budget: totals for the whole log, or daily, weekly or monthly ones."
        budgets = widgets.choose("Budgets", files, f"large_budgets_{log}", help)
    with st.expander("Columns and units"), st.container(horizontal=True):
        named = {name: _field(name) for name in OPTIONS if name not in (*IN_MEMORY_ONLY, "slots")}
    help = "Reads and solves it, in several passes. It replaces the loaded market."
    if st.button("Open this log", type="primary", help=help):
        options = {option: name for option, name in named.items() if name not in (None, "")}
        options["slots"] = state.chosen_slots()
        state.load(lambda: _read(folder, log, budgets, options), log)
    if state.current().is_partitioned:
        notes: ReadingNotes = st.session_state.large_log_notes
        show_notes(notes.facts, notes.doubts)


def _field(name: str) -> Any:
    help, choices, kind, _, label = OPTIONS[name]
    look = {"key": f"large_{name}", "placeholder": "Automatic", "width": 220, **widgets.KEPT}
    if choices:
        return st.selectbox(label, list(choices), None, choices.__getitem__, help=help, **look)
    if kind == list[str]:
        return st.multiselect(label, [], help=help, accept_new_options=True, **look) or None
    if kind in (int, float):
        return st.number_input(label, kind(0), value=None, help=help, **look)
    return st.text_input(label, help=help, **look)


def _read(folder: Path, log: str, budgets: str, options: dict[str, Any]) -> PartitionedMarket:
    bids, budgets_file = log_folder.files_in(folder, log), log_folder.files_in(folder, budgets)[0]
    bids = [file for file in bids if "budget" not in file.name.lower()]
    market, st.session_state.large_log_notes = read_partitioned_log(
        bids, budgets_file, log_folder.client(), state.report_pass, options
    )
    return market
