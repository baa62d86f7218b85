"""The files to hand on, and the Python lines that give the same numbers."""

from functools import partial
from typing import Any

import streamlit as st

from market_core.equilibrium.passes.partitioned import in_memory
from market_core.files.export import bids_table, budgets_table
from market_core.market import Market
from market_core.report.takeaway import Takeaway
from market_ui.components import widgets
from market_ui.components.downloads import download_button
from market_ui.runtime import capacity

FILES = {
    "html": ("Download report", "One page that opens offline, with the charts and the table."),
    "xlsx": ("Download workbook", "The tables, a sheet each."),
    "zip": ("Download zip", "The tables, and the settings for `pacebound reproduce`. No bids."),
}


def report_button(takeaway: Takeaway) -> None:
    _button(takeaway, "html", type="primary")


def _button(takeaway: Takeaway, kind: str, **style: Any) -> None:
    label, help = FILES[kind]

    def make() -> bytes:
        with capacity.PAGES.turn(lambda: None):  # it may have answers to work out
            return takeaway.file(kind)

    download_button(label, make, f"pacebound.{kind}", help, **style)


def takeaway_panel(takeaway: Takeaway) -> None:
    """Besides the report, whose button stands by the headline."""
    st.subheader("Hand it on", anchor=False)
    with st.container(horizontal=True):
        for kind in ("xlsx", "zip"):
            _button(takeaway, kind)
    if not all(isinstance(market, Market) for market in takeaway.markets):
        return
    with st.expander("The same in Python"):
        st.code(takeaway.python, wrap_lines=True)
        st.caption("These files hold the data as they were understood, and need no options.")
        bids: Any = partial(bids_table, with_attributes=takeaway.analysis.questions.by is not None)
        prefixes = ["control_", "treatment_"] if len(takeaway.markets) == 2 else [""]
        with st.container(horizontal=True):
            for prefix, market in zip(prefixes, takeaway.markets, strict=True):
                for name, table in (("bids.csv", bids), ("budgets.csv", budgets_table)):
                    rows, help = partial(table, in_memory(market)), "The code above reads it."
                    widgets.download(prefix + name, rows, prefix + name, help)
