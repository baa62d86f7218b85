"""The "Large log" choice of the Data page."""

from pathlib import Path
from typing import Any

import streamlit as st

from market_core.files.options import OPTIONS
from market_core.workspace import LogFolder
from market_ui.components import widgets
from market_ui.runtime import state, waiting
from market_ui.text import show_notes, worded


def large_log_panel(folder: LogFolder) -> None:
    st.caption(
        "These logs are on the server, and need not fit in its memory. They must have one row for "
        "each bid. You get intervals, what-if and the back-test; advice needs an uploaded log."
    )
    entries = folder.entries()
    logs = [entry for entry in entries if "budget" not in Path(entry).name.lower()]
    files = [entry for entry in entries if (folder.path / entry).is_file()]
    if not logs or not files:
        st.info("The folder of logs needs a log, and a file of budgets beside it or inside it.")
        return
    with st.container(horizontal=True):
        log = widgets.choose("Log", logs, "large_log", "A file, or a folder of files.")
        files.sort(key=lambda entry: (not entry.startswith(f"{log}/"), entry in logs))
        help = (
            "A file of advertisers and their budgets: totals for the whole log, or daily, weekly "
            "or monthly amounts."
        )
        budgets = widgets.choose("Budgets", files, f"large_budgets_{log}", help)
    with st.expander("Columns and units"), st.container(horizontal=True):
        named = {name: _field(name) for name in folder.OPTIONS}
    help = (
        "Reads and solves the log, in several passes over its files. It replaces the loaded market."
    )
    if st.button("Open this log", type="primary", help=help):
        options = {option: name for option, name in named.items() if name not in (None, "")}
        options["slots"] = state.chosen_slots()
        state.load(lambda: folder.read(log, budgets, options, waiting.report_pass), log)
    if (workspace := state.current().workspace).is_partitioned:
        show_notes(workspace.reading.facts, workspace.reading.doubts)


def _field(name: str) -> Any:
    help, choices, kind, _, label = OPTIONS[name]
    label, help = worded(label), worded(help)
    look = {"key": f"large_{name}", "placeholder": "Automatic", "width": 220, **widgets.KEPT}
    if choices:
        return st.selectbox(label, list(choices), None, choices.__getitem__, help=help, **look)
    if kind == list[str]:
        return st.multiselect(label, [], help=help, accept_new_options=True, **look) or None
    if kind is bool:
        return st.toggle(label, key=f"large_{name}", help=help, **widgets.KEPT) or None
    if kind is float:
        return widgets.amount(label, f"large_{name}", help, placeholder="Automatic", width=220)
    if kind is int:
        return st.number_input(label, 0, value=None, help=help, **look)
    return st.text_input(label, help=help, **look)
