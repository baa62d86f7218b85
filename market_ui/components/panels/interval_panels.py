"""Headline figures, draws and flags, for any answer with intervals."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.report.findings import flags_finding, in_money
from market_core.report.interval_figures import draws_histogram
from market_core.report.words import money
from market_core.workspace import Answer
from market_ui.components import buyer_table, tables, widgets
from market_ui.text import message, plain

EXPLAINED_IN_FULL = 12


def figures(rows: pd.DataFrame, names: Sequence[str], at: mc.Equilibrium) -> None:
    """Show the named quantities side by side, each with its interval.

    ``rows`` holds the intervals of one buyer, or those of the market's totals.
    """
    words, rows = widgets.words(), rows.set_index("quantity")
    for column, name in zip(st.columns(len(names)), names, strict=True):
        with column:
            currency = None if "multiplier" in name else at.market.currency
            figure(words.quantity(name), rows.loc[name], words.own(words.meaning(name)), currency)


def figure(label: str, row: Any, meaning: str, currency: str | None = None) -> None:
    if "lower" in row:
        estimate, ends = map(plain, in_money(row, currency))
    else:  # a preview
        estimate, ends = plain(money(row.estimate, currency)), "The interval follows"
    help = f"{meaning} The range below the figure is its confidence interval."
    st.metric(label, estimate, ends, delta_color="off", delta_arrow="off", border=True, help=help)


def draws_chart(answer: Answer, quantity: str, buyer: str) -> None:
    row = answer.table.set_index(["quantity", "buyer"]).loc[quantity, buyer]
    axis = widgets.words().axis(quantity, answer.equilibrium.market.currency)
    draws = answer.result.draws[quantity, buyer].to_numpy()
    widgets.chart(draws_histogram(draws, row, axis), "draws", "The draws")


def flag_count(answer: Answer, key: str) -> None:
    """Show how many buyers are flagged, with a button that filters the table ``key`` to them."""
    if not answer.allows_for_flags or (flags := answer.flags).empty:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        finding = flags_finding(answer.equilibrium, flags)
        st.caption(f"{finding} The intervals allow for these flags.", width="content")
        help = tables.HELP["flag"]
        show = partial(buyer_table.show_flagged, key)
        st.button("Show them", help=help, on_click=show, type="tertiary", icon=":material/flag:")


def flags(answer: Answer) -> None:
    if (flagged := answer.flags).empty:
        return
    flagged = widgets.by_spend(flagged, answer.equilibrium)
    if len(flagged) > EXPLAINED_IN_FULL:
        with st.expander("What the flags mean"):
            tables.table(flagged, key="flags")
        return
    st.subheader("What the flags mean", anchor=False)
    st.markdown(
        "\n".join(
            f"- **{plain(row.buyer)}** is {row.flag}. {message(row.explanation)}"
            for row in flagged.itertuples()
        )
    )
