"""The parts of the Intervals page."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.common.errors import BorderlineWarning, ThinWarning
from market_core.common.rounding import in_currency, with_interval
from market_core.report.findings import flags_finding
from market_core.report.words import WORDS, Words
from market_core.scenarios.effect import Effect
from market_ui.components import buyer_table, tables, widgets
from market_ui.text import plain

EXPLAINED_IN_FULL = 12


def figures(rows: pd.DataFrame, names: Sequence[str], at: mc.Equilibrium) -> None:
    """``rows`` are one buyer's, or the market's."""
    words, rows = WORDS[at.model], rows.set_index("quantity")
    for column, name in zip(st.columns(len(names)), names, strict=True):
        with column:
            currency = None if "multiplier" in name else at.market.currency
            _figure(words.quantity(name), rows.loc[name], words.own(words.meaning(name)), currency)


def _figure(label: str, row: Any, meaning: str, currency: str | None = None) -> None:
    figure, ends = (
        plain(in_currency(own, currency))
        for own in with_interval(row.estimate, row.lower, row.upper)
    )
    help = f"{meaning} Below it is its confidence interval."
    st.metric(label, figure, ends, delta_color="off", delta_arrow="off", border=True, help=help)


def doubts(result: mc.BootstrapResult | Effect | mc.Opportunities, key: str) -> None:
    """Flags are counted, and a click shows who has them in the table with this key."""
    is_guarded = getattr(result, "method", "auto") == "auto"
    for warning in result.warnings:
        if not (is_guarded and isinstance(warning, BorderlineWarning | ThinWarning)):
            st.warning(plain(str(warning)))
    if is_guarded and not (flags := result.flags).empty:
        at = result.baseline if isinstance(result, Effect) else result.equilibrium
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"{flags_finding(at, flags)} The intervals allow for it.", width="content")
            help = (
                "Borderline: at the edge of its budget. Thin: it wins too little for a precise "
                "answer."
            )
            show = partial(buyer_table.show_flagged, key)
            st.button(
                "Show them", help=help, on_click=show, type="tertiary", icon=":material/flag:"
            )


def flat_draws(result: mc.BootstrapResult) -> pd.DataFrame:
    draws = result.draws
    names = [f"{quantity}:{buyer}" if buyer else quantity for quantity, buyer in draws.columns]
    return draws.set_axis(names, axis=1)


def flags(result: mc.BootstrapResult | Effect, words: Words) -> None:
    if result.flags.empty:
        return
    equilibrium = result.baseline if isinstance(result, Effect) else result.equilibrium
    flagged = widgets.by_spend(result.flags, equilibrium)
    if len(flagged) > EXPLAINED_IN_FULL:
        with st.expander("What the flags mean"):
            tables.table(flagged, key="flags", buyer=words.model.buyer.capitalize())
        return
    st.subheader("What the flags mean", anchor=False)
    st.markdown(
        "\n".join(
            f"- **{plain(row.buyer)}** is {row.flag}. {plain(row.explanation)}"
            for row in flagged.itertuples()
        )
    )


def combination(result: mc.BootstrapResult, level: float, words: Words) -> None:
    with st.expander(f"A weighted sum or difference of {words.multiplier}s"):
        shown = widgets.buyer_names(result.equilibrium)
        names = st.multiselect(
            f"{words.model.buyer.capitalize()}s to combine",
            result.equilibrium.market.buyers,
            format_func=shown,
            help="Weights of 1 and -1 give the difference between two of them.",
        )
        help = f"Its {words.multiplier} is multiplied by this."
        with st.container(horizontal=True):
            weights = {
                name: st.number_input(
                    f"Weight of {plain(shown(name))}", value=1.0, step=1.0, width=200, help=help
                )
                for name in names
            }
        if weights:
            row = result.linear_combination(weights, level).iloc[0]
            _figure("Weighted sum", row, f"Each {words.multiplier} times its weight, added up.")
