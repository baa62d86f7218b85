"""Controls and displays that several pages use."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import market_core as mc
from market_core.files.export import csv_text
from market_core.report.names import short_names
from market_core.report.words import WORDS
from market_core.rounding import number, percent
from market_ui.components.downloads import download_button

Choice = TypeVar("Choice")

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99)
KEPT: dict[str, Any] = {"persist_state": "session"}  # the value survives a change of page


def tabs(label: str, options: Sequence[str], key: str) -> str:
    """Like tabs, but only the open one runs, and it is still open on coming back."""
    choice = st.segmented_control(
        label, options, default=options[0], required=True, key=key,
        label_visibility="collapsed", **KEPT,
    )  # fmt: skip
    return choice or options[0]


def expander(label: str, key: str, is_needed: bool) -> AbstractContextManager[Any]:
    """Once it was needed it stays open, so that it does not shut while the visitor works in it."""
    if is_needed:
        st.session_state[key] = True
    return st.expander(label, st.session_state.get(key, False))


def choose(
    label: str, options: Sequence[Choice], key: str, help: str, name: Callable[[Any], str] = str
) -> Choice:
    return st.selectbox(label, options, format_func=name, key=key, help=help, **KEPT)


def buyer_names(equilibrium: mc.Equilibrium) -> Callable[[str], str]:
    """How a list of choices shows each buyer."""
    short = short_names(equilibrium.market.buyers)
    return lambda name: short.get(name, "The whole market")


def whole_number(label: str, low: int, high: int, default: int, key: str, help: str) -> int:
    return int(st.number_input(label, low, high, default, key=key, help=help, **KEPT))


def seed(key: str) -> int:
    return whole_number("Seed", 0, 2**31 - 1, 0, key, "The same seed gives the same numbers.")


def n_resamples() -> int:
    help = "Resamples of the log. More give steadier interval ends, and take longer."
    return whole_number("Draws", 20, 100_000, 1000, "n_resamples", help)


def confidence_level() -> float:
    help = "How often intervals like these should hold the truth. Higher is wider."
    return st.selectbox(
        "Confidence level", LEVELS, LEVELS.index(0.95), percent, "level", help, **KEPT
    )


def quantity(table: pd.DataFrame, equilibrium: mc.Equilibrium, key: str) -> str:
    help = "What the chart shows. The glossary explains utility and Nash welfare."
    return choose(
        "Quantity", list(table.quantity.unique()), key, help, WORDS[equilibrium.model].quantity
    )


def by_spend(rows: pd.DataFrame, equilibrium: mc.Equilibrium) -> pd.DataFrame:
    """The largest spender's rows first."""
    spend = dict(zip(equilibrium.market.buyers, equilibrium.spend, strict=True))
    return rows.sort_values("buyer", key=lambda names: -names.map(spend), kind="stable")


def some_buyers(
    equilibrium: mc.Equilibrium, most: int, key: str, paced_first: bool = False
) -> list[str]:
    """All buyers, largest spender first; a page of them at a time where there are many."""
    rows, order = by_spend(equilibrium.table(), equilibrium), " by spend"
    if paced_first and not rows.paced.all():
        rows, order = rows.sort_values("paced", ascending=False, kind="stable"), ", paced first"
    names = list(rows.buyer)
    if len(names) <= most:
        return names
    first = choose(
        f"{equilibrium.model.buyer.capitalize()}s shown",
        range(0, len(names), most),
        key,
        "The chart shows these, largest spender first.",
        lambda start: f"{start + 1:,} to {min(start + most, len(names)):,}{order}",
    )
    return names[first : first + most]


def rows_for(table: pd.DataFrame, quantity: str, buyers: list[str]) -> pd.DataFrame:
    """One quantity's rows for these buyers, in their order; for a total, the market's row."""
    rank = table.buyer.map({name: place for place, name in enumerate([*buyers, ""])})
    return table.loc[rank[table.quantity == quantity].dropna().sort_values(kind="stable").index]


def headline_figures(equilibrium: mc.Equilibrium) -> None:
    market, words = equilibrium.market, WORDS[equilibrium.model]
    figures = [
        ("Revenue", number(equilibrium.revenue, 4), words.meaning("revenue")),
        ("Value won", number(equilibrium.value.sum(), 4), words.meaning("total_value")),
        (f"{words.model.auction.capitalize()}s", f"{market.n_auctions:,}", "The size of the log."),
    ]
    if equilibrium.model.has_pacing:
        help = f"Advertisers whose bids are scaled down, out of {market.n_buyers:,}."
        figures.insert(0, ("Paced", f"{equilibrium.paced.sum():,}", help))
    with st.container(horizontal=True):
        for label, figure, help in figures:
            st.metric(label, figure, help=help, border=True)


def chart(figure: go.Figure, key: str, alt: str) -> None:
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}
    st.plotly_chart(figure, key=key, alt=alt, config=config)


def download(
    label: str, rows: Callable[[], pd.DataFrame], file_name: str, help: str, **style: Any
) -> None:
    download_button(
        label, lambda: csv_text(rows()), file_name, f"{help} As CSV, unrounded.", **style
    )
