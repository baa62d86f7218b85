"""Controls and displays that several pages use."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import market_core as mc
from market_core.report.tables import csv_text, held_back_first
from market_core.report.words import WORDS, Words, money, percent, typed_number
from market_ui.components.downloads import download_button
from market_ui.runtime import state
from market_ui.text import plain, show_error, worded

Choice = TypeVar("Choice")

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99)
KEPT: dict[str, Any] = {"persist_state": "session"}  # the value survives a change of page


def words() -> Words:
    """The words for the loaded market's model."""
    return WORDS[state.current().workspace.model]


def tabs(label: str, options: Sequence[str], key: str, first: str | None = None) -> str:
    """Draw a row of tabs, and return the chosen one.

    Unlike with ``st.tabs``, only the chosen tab's code runs, and the choice survives a change of
    page.
    """
    if st.session_state.get(key) not in options:
        st.session_state[key] = first or options[0]
    choice = st.segmented_control(
        label, options, required=True, key=key,
        label_visibility="collapsed", **KEPT,
    )  # fmt: skip
    return choice or options[0]


def expander(label: str, key: str, is_needed: bool) -> AbstractContextManager[Any]:
    """Return an expander that opens when ``is_needed`` is true, and then stays open.

    It would otherwise shut while the visitor is still working in it.
    """
    if is_needed:
        st.session_state[key] = True
    return st.expander(label, st.session_state.get(key, False))


def choose(
    label: str, options: Sequence[Choice], key: str, help: str, name: Callable[[Any], str] = str
) -> Choice:
    return st.selectbox(
        worded(label), options, format_func=name, key=key, help=worded(help), **KEPT
    )


def whole_number(label: str, low: int, high: int, default: int, key: str, help: str) -> int:
    return int(
        st.number_input(worded(label), low, high, default, key=key, help=worded(help), **KEPT)
    )


def amount(
    label: str,
    key: str,
    help: str,
    low: float = 0.0,
    high: float = math.inf,
    *,
    value: float | None = None,
    **look: Any,
) -> float | None:
    """Draw a field for a number, and return the number, or ``value`` if the field is blank.

    An invalid entry shows an error and ends the page. The field holds text, because a browser's
    number field drops the comma of "0,5". It takes a percent sign only if its label has "(%)".
    """
    look = {"placeholder": None if value is None else f"{value:g}"} | look
    text = st.text_input(worded(label), key=key, help=worded(help), **KEPT, **look)
    number = read_typed(text or "", f"“{label}”", is_percentage="(%)" in label)
    if number is not None and not low <= number <= high:
        ends = f"at least {low:g}" if math.isinf(high) else f"from {low:g} to {high:g}"
        show_error(f"“{label}” must be {ends}, and is {number:g}.")
        st.stop()
    return value if number is None else number


def percentage(label: str, key: str, help: str, usual: float, high: float = 99) -> float:
    """Draw a field for a percentage, and return it as a share, so that 20 gives 0.2."""
    return (amount(f"{label} (%)", key, help, 0.1, high, value=100 * usual) or 0) / 100


def read_typed(text: str, place: str, is_percentage: bool = False) -> float | None:
    """Parse a typed number. If it is invalid, show an error that names ``place``, and stop.

    For an ambiguous entry such as "1,200", a caption says how it was read.
    """
    try:
        number = typed_number(text, is_percentage)
    except mc.InputError as error:
        show_error(f"{place}: {error}")
        st.stop()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text.strip()):
        st.caption(plain(f"{text.strip()} was read as {number:g}."))
    return number


def seed(key: str) -> int:
    return whole_number(
        "Seed",
        0,
        2**31 - 1,
        0,
        key,
        "The seed for the random draws. The same seed gives the same numbers.",
    )


def draw_settings() -> dict[str, Any]:
    """Draw the sidebar's confidence level, draws and seed, and return them as a question's fields.

    The values carry over to every page.
    """
    help = (
        "The number of random resamples of the log. With more, the intervals depend less on the "
        "seed, and take longer."
    )
    with st.session_state.settings_place:
        level, (left, right) = confidence_level(), st.columns(2)
        with left:
            n_resamples = whole_number("Draws", 20, 100_000, 1000, "n_resamples", help)
        with right:
            return {"confidence_level": level, "n_resamples": n_resamples, "seed": seed("seed")}


def confidence_level() -> float:
    help = (
        "How often intervals like these should hold the truth. A higher level gives wider "
        "intervals."
    )
    return st.selectbox(
        "Confidence level", LEVELS, LEVELS.index(0.95), percent, "level", help, **KEPT
    )


def quantity(table: pd.DataFrame, equilibrium: mc.Equilibrium, key: str) -> str:
    help = "What the chart shows. The glossary explains utility and Nash welfare."
    return choose(
        "Quantity", list(table.quantity.unique()), key, help, WORDS[equilibrium.model].quantity
    )


def by_spend(rows: pd.DataFrame, equilibrium: mc.Equilibrium) -> pd.DataFrame:
    """Sort a table's rows by their buyer's spend, with the largest spender first."""
    spend = dict(zip(equilibrium.market.buyers, equilibrium.spend, strict=True))
    return rows.sort_values("buyer", key=lambda names: -names.map(spend), kind="stable")


def some_buyers(equilibrium: mc.Equilibrium, most: int, key: str) -> list[str]:
    """Return a page of at most ``most`` buyers for a chart, with paced and large buyers first."""
    return a_page_of(held_back_first(equilibrium), most, key)


def a_page_of(names: list[str], most: int, key: str) -> list[str]:
    """Return at most ``most`` of the names. If there are more, a control chooses which page."""
    if len(names) <= most:
        return names
    first = choose(
        "Rows in the chart",
        range(0, len(names), most),
        f"{key} {len(names)}",
        "There are too many rows for one chart, so choose which to show.",
        lambda start: f"{start + 1:,} to {min(start + most, len(names)):,} of {len(names):,}",
    )
    return names[first : first + most]


def rows_for(table: pd.DataFrame, quantity: str, buyers: list[str]) -> pd.DataFrame:
    """Return one quantity's rows for these buyers in their order, or a market total's one row."""
    rank = table.buyer.map({name: place for place, name in enumerate([*buyers, ""])})
    return table.loc[rank[table.quantity == quantity].dropna().sort_values(kind="stable").index]


def headline_figures(equilibrium: mc.Equilibrium) -> None:
    market, words = equilibrium.market, WORDS[equilibrium.model]
    totals = {"revenue": equilibrium.revenue, "total_value": equilibrium.value.sum()}
    figures = [
        (words.quantity(name), money(total, market.currency, 4), words.own(words.meaning(name)))
        for name, total in totals.items()
    ]
    size = f"{market.n_auctions:,}"
    figures.append((f"{words.model.auction.capitalize()}s", size, "The size of the log."))
    if equilibrium.model.has_pacing:
        help = f"Advertisers whose bids are scaled down, out of {market.n_buyers:,}."
        figures.insert(0, ("Paced", f"{equilibrium.paced.sum():,}", help))
    with st.container(horizontal=True):
        for label, figure, help in figures:
            st.metric(label, plain(figure), help=help, border=True)


def kept_upload(label: str, key: str, help: str, several: bool = False) -> Any:
    """Draw a file uploader whose files survive a change of page, and return the files or None."""
    kept, widget = f"kept {key}", f"{key} {several}"

    def keep() -> None:
        st.session_state[kept] = st.session_state[widget] or None

    shown = st.file_uploader(
        worded(label), accept_multiple_files=several, key=widget, help=worded(help), on_change=keep
    )
    if (files := shown or st.session_state.get(kept)) and not shown:
        first, *others = files if isinstance(files, list) else [files]
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                plain(first.name + f" and {len(others):,} more" * bool(others)), width="content"
            )
            forget = partial(st.session_state.pop, kept)
            st.button("Remove", f"remove {key}", "Forget this upload.", forget, type="tertiary")
    return files or None


def search_field(key: str, label: str = "Search") -> str:
    help = "Type any words of the name, in any order."
    return st.text_input(worded(label), key=key, help=help, width=230, **KEPT) or ""


def chart(figure: go.Figure, key: str, alt: str) -> None:
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}
    st.plotly_chart(figure, key=key, alt=alt, config=config)


def download(
    label: str, rows: Callable[[], pd.DataFrame], file_name: str, help: str, **style: Any
) -> None:
    download_button(
        label,
        lambda: csv_text(rows()),
        file_name,
        f"{help} The file is CSV, and its numbers are not rounded.",
        **style,
    )
