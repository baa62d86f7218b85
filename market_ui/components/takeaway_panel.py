"""The files to hand on, and the Python lines that give the same numbers."""

from functools import partial

import streamlit as st

from market_core.equilibrium.passes.partitioned import in_memory
from market_core.files.export import bids_table, budgets_table
from market_core.market import Market
from market_core.report.takeaway import Takeaway
from market_ui.components import widgets
from market_ui.components.downloads import download_button

FILES = {
    "html": ("Download report", "One page that opens offline, with the charts and the table."),
    "xlsx": ("Download workbook", "The tables, a sheet each."),
    "zip": ("Download zip", "The tables, and the settings for `pacebound reproduce`. No bids."),
}


def takeaway_panel(takeaway: Takeaway) -> None:
    st.subheader("Hand it on", anchor=False)
    with st.container(horizontal=True):
        for kind, (label, help) in FILES.items():
            download_button(label, partial(takeaway.file, kind), f"pacebound.{kind}", help)
    if not all(isinstance(market, Market) for market in takeaway.markets):
        return
    with st.expander("The same in Python"):
        st.code(takeaway.analysis.python(), wrap_lines=True)
        st.caption("These files hold the data as they were understood, and need no options.")
        prefixes = ["control_", "treatment_"] if len(takeaway.markets) == 2 else [""]
        with st.container(horizontal=True):
            for prefix, market in zip(prefixes, takeaway.markets, strict=True):
                for name, table in (("bids.csv", bids_table), ("budgets.csv", budgets_table)):
                    rows, help = partial(table, in_memory(market)), "The code above reads it."
                    widgets.download(prefix + name, rows, prefix + name, help)
