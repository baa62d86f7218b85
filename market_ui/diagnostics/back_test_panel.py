"""Set the equilibrium beside what really happened."""

import numpy as np
import pandas as pd
import streamlit as st

import market_core as mc
from market_core.report.study_figures import back_test_plot
from market_core.report.words import unit
from market_core.studies.back_test import DEFAULT_TOLERANCE
from market_ui.components import frame, slots, tables, widgets
from market_ui.runtime import state
from market_ui.text import show_error


def back_test_panel(loaded: state.Loaded) -> None:
    headline = st.container()
    st.write(
        "**Does the model reproduce what really happened?** It assumes that the highest bids win, "
        "and pay themselves. Paced advertisers spend their budgets under any rule, so the evidence "
        "is in the others' spend, and in the multipliers."
    )
    with st.container(width=200):
        help = "The error, weighted by spend, that is good enough for your purpose."
        usual = round(100 * DEFAULT_TOLERANCE)
        percent = widgets.whole_number("Tolerance (%)", 1, 99, usual, "tolerance", help)
    charts, real = st.container(), _real_figures(loaded)
    try:
        check = mc.back_test(
            loaded.equilibrium, real.spend, real.multiplier, tolerance=percent / 100
        )
    except mc.InputError as error:
        with headline:
            show_error(error)
        return
    loaded.given_back_test = check
    with headline:
        frame.verdict(check.verdict, check.fits)
        slots.offer(check.suggested_slots)
    if not check.is_checked:
        return
    table = check.table()
    units = {"spend": unit(loaded.equilibrium.market.currency), "multiplier": "bid ÷ value"}
    known = [name for name in units if f"observed_{name}" in table]
    for name, column in zip(known, charts.columns(len(known)), strict=True):
        with column:
            figure = back_test_plot(table, name, units[name])
            widgets.chart(figure, f"back_test_{name}", f"Predicted against observed {name}")
    widgets.download("Download back-test", check.table, "back_test.csv", "Observed and predicted.")


def _real_figures(loaded: state.Loaded) -> pd.DataFrame:
    at, market = loaded.equilibrium, loaded.equilibrium.market
    spend, multipliers = market.actuals.spend, market.actuals.multipliers
    from_files = pd.DataFrame(
        {
            "name": market.buyers,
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
    money, share = tables.rounding(at.spend), tables.rounding(at.multipliers)
    return tables.kept_editor(
        loaded.edits,
        f"back_test_{loaded.identity}",
        tables.with_short_names(from_files, "name"),
        ["spend", "multiplier"],
        placeholder="not known",
        column_config={
            "name": "Advertiser",
            "state": "In the model",
            "spend": number("Real spend", help="In these auctions.", min_value=0, format=money),
            "predicted_spend": number("Predicted spend", format=money),
            "multiplier": number("Real multiplier", help="Its average bid ÷ value.", format=share),
            "predicted_multiplier": number("Predicted multiplier", format=share),
        },
    )
