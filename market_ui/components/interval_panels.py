"""The parts of the Intervals page."""

from typing import Any

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.errors import BorderlineWarning, ThinWarning
from market_core.report.words import Words
from market_core.rounding import with_interval
from market_core.scenarios.effect import Effect
from market_ui.components import tables, widgets
from market_ui.text import plain

EXPLAINED_IN_FULL = 12


def totals(table: pd.DataFrame, words: Words) -> None:
    rows = table.set_index("quantity").loc[["revenue", "total_value", "mean_multiplier"]]
    for column, row in zip(st.columns(3), rows.itertuples(), strict=True):
        with column:
            _figure(words.quantity(row.Index), row, words.meaning(row.Index))


def _figure(label: str, row: Any, meaning: str) -> None:
    figure, ends = with_interval(row.estimate, row.lower, row.upper)
    help = f"{meaning} Below it is its confidence interval."
    st.metric(label, figure, ends, delta_color="off", delta_arrow="off", border=True, help=help)


def doubts(result: mc.BootstrapResult | Effect) -> None:
    is_guarded = isinstance(result, Effect) or result.method == "auto"
    handled = []
    for warning in result.warnings:
        if is_guarded and isinstance(warning, BorderlineWarning | ThinWarning):
            handled.append(plain(str(warning)))
        else:
            st.warning(plain(str(warning)))
    if len(handled) > 2:
        title = "Some are borderline or thin, and the intervals allow for it"
        st.expander(title, icon=":material/info:").markdown("\n\n".join(handled))
    elif handled:
        st.info("\n\n".join(handled))


def flat_draws(result: mc.BootstrapResult) -> pd.DataFrame:
    draws = result.draws
    names = [f"{quantity}:{buyer}" if buyer else quantity for quantity, buyer in draws.columns]
    return draws.set_axis(names, axis=1)


def quantity_table(result: mc.BootstrapResult, rows: pd.DataFrame, words: Words) -> None:
    rows = widgets.by_spend(rows, result.equilibrium)
    shown = rows[["buyer", "estimate", "lower", "upper", "std_error", "flag"]]
    if (rows.buyer == "").all():
        shown = shown.drop(columns="buyer")
    elif result.equilibrium.model.has_pacing:
        shown.insert(5, "paced", 100 * rows.buyer.map(result.paced_share))
    tables.table(
        shown,
        [tables.ENDS],
        buyer=words.model.buyer.capitalize(),
        std_error="Standard error",
        paced="Paced (% of draws)",
    )


def flags(result: mc.BootstrapResult | Effect, words: Words) -> None:
    if result.flags.empty:
        return
    equilibrium = result.baseline if isinstance(result, Effect) else result.equilibrium
    flagged = widgets.by_spend(result.flags, equilibrium)
    st.subheader("What the flags mean", anchor=False)
    if len(flagged) > EXPLAINED_IN_FULL:
        tables.table(flagged, buyer=words.model.buyer.capitalize())
        return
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
