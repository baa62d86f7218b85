"""How long a budget-split test of the scenario must run."""

import streamlit as st

import market_core as mc
from market_core.report.interval_figures import power_plot
from market_core.settings.analysis import Analysis
from market_ui.components import widgets
from market_ui.runtime import state
from market_ui.text import plain


def plan_panel(loaded: state.Loaded, analysis: Analysis) -> mc.ExperimentPlan:
    with st.container(horizontal=True, width=500):
        power = widgets.whole_number(
            "Power (%)", 10, 99, 80, "power", "How often the test should find the change."
        )
        help = "The treatment's share of the traffic, and so of each budget."
        share = widgets.whole_number("Treated (%)", 1, 99, 50, "treated", help)
    plan = loaded.compute(
        "plan",
        (analysis.model_dump_json(), power, share),
        "Trying shorter logs",
        lambda progress: mc.plan_experiment(
            loaded.equilibrium,
            analysis.scenario,
            power / 100,
            share / 100,
            confidence_level=analysis.confidence_level,
            n_resamples=analysis.n_resamples,
            rng=analysis.seed,
            progress=progress,
        ),
    )
    st.markdown(f"**{plain(plan.finding)}**")
    widgets.chart(power_plot(plan), "power_plot", "Power against the size of the test")
    widgets.download("Download plan", plan.table, "plan.csv", "Power against size.")
    return plan
