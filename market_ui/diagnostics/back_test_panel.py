"""The Back-test panel, which compares the equilibrium with what really happened."""

import numpy as np
import pandas as pd
import streamlit as st

from market_core import questions
from market_core.report.tables import rounding
from market_core.workspace import RealFigures
from market_ui.components import frame, results, slots, widgets
from market_ui.components.editor import editor, number_column
from market_ui.runtime import state


def back_test_panel(loaded: state.Loaded) -> None:
    headline = st.container()
    st.write(
        "**Does the model reproduce what really happened?** The model assumes that the highest "
        "bidder wins and pays its bid. Paced advertisers spend their budgets under any auction "
        "rule, so their spend proves nothing. The evidence is in the unpaced advertisers' spend, "
        "and in the multipliers."
    )
    if "back-test" not in loaded.edits:
        _restore(loaded)
    with st.container(width=200):
        help = "The largest error, weighted by spend, that is good enough for your purpose."
        tolerance = widgets.percentage("Tolerance", "tolerance", help, RealFigures().tolerance)
    charts, typed = st.container(), _real_figures(loaded)
    spend, multipliers = typed.spend.dropna().to_dict(), typed.multiplier.dropna().to_dict()
    has_removed = None in loaded.edits["back-test"].values()
    real = RealFigures(
        spend=spend, multipliers=multipliers, tolerance=tolerance, from_files=not has_removed
    )
    with headline:
        answer = results.ask(questions.BackTest(real=real))
        if real != st.session_state.get(last := f"real {loaded.identity}"):
            st.session_state[last] = real
            # Every other answer then carries this verdict.
            state.change_workspace(lambda saved: setattr(saved, "real", real))
        frame.verdict(answer.sentences[0], answer.result.fits)
        slots.offer(answer.result.suggested_slots)
    if not answer.result.is_checked:
        return
    for name, column in zip(answer.figures, charts.columns(len(answer.figures)), strict=True):
        with column:
            results.chart(answer, name, f"Predicted against observed {name}", f"back_test_{name}")
    with st.container(horizontal=True):
        results.download(answer, "back-test", "Each advertiser's observed and predicted figures.")
        if "back_test_by_day" in answer.tables:
            by_day = results.ask(questions.BackTest(real=real, by="day"))
            results.download(
                by_day,
                "back-test by day",
                "Each advertiser's observed and predicted spend on each day.",
            )


def _restore(loaded: state.Loaded) -> None:
    """Put a workspace's saved real spend and multipliers in the table, as if just typed."""
    real, market, typed = loaded.workspace.real, loaded.workspace.market, loaded.edits["back-test"]
    if real.tolerance != RealFigures().tolerance:
        st.session_state.tolerance = f"{100 * real.tolerance:.10g}"
    for column, field in (("spend", "spend"), ("multiplier", "multipliers")):
        read = pd.Series(getattr(market.actuals, field), market.buyers, float).dropna()
        given = getattr(real, field)
        typed |= {(name, column): repr(own) for name, own in given.items() if own != read.get(name)}
        if not real.from_files:
            typed |= {(name, column): None for name in read.index if name not in given}


def _real_figures(loaded: state.Loaded) -> pd.DataFrame:
    at, market = loaded.equilibrium, loaded.equilibrium.market
    spend, multipliers = market.actuals.spend, market.actuals.multipliers
    from_files = pd.DataFrame(
        {
            "state": at.states,
            "spend": np.nan if spend is None else spend,
            "predicted_spend": at.spend,
            "multiplier": np.nan if multipliers is None else multipliers,
            "predicted_multiplier": at.multipliers,
        },
        market.buyers,
    ).sort_values("predicted_spend", ascending=False, kind="stable")
    st.caption(
        "Real figures come from a spend column beside the budgets, or from won, paid and "
        "multiplier columns in the bids. Or type them here, or paste a column."
    )
    number = st.column_config.NumberColumn
    money, share = rounding(at.spend), rounding(at.multipliers)
    return editor(
        loaded.edits["back-test"],
        f"back_test_{loaded.identity}",
        from_files,
        ["spend", "multiplier"],
        {
            "state": "In the model",
            "spend": number_column(
                "Real spend", "What the advertiser really spent in the log's auctions."
            ),
            "predicted_spend": number("Predicted spend", format=money),
            "multiplier": number_column(
                "Real multiplier", "The advertiser's real average of bid ÷ value."
            ),
            "predicted_multiplier": number("Predicted multiplier", format=share),
        },
        placeholder="not known",
    )
