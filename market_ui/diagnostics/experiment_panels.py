"""The paper's experiments, on the Diagnostics page. They use their own simulated markets."""

import numpy as np
import pandas as pd
import streamlit as st

from market_core.common.parallel import Progress
from market_core.report.study_figures import error_histograms, step_plot
from market_core.studies import experiments
from market_ui.components import frame, widgets
from market_ui.components.panels.study_runner import study
from market_ui.runtime.simulation import LAWS

RUN = "Run experiment"


def _bootstrap_against_truth() -> pd.DataFrame | None:
    st.write(
        "Eight advertisers, three of them unpaced, and 1,000 auctions. If the adaptive bootstrap "
        "works, its draws from **one** log look like the errors of **many** independent logs."
    )
    with st.container(horizontal=True):
        laws = [law for law in LAWS if law != "ipinyou"]
        help = "The distribution that values are drawn from."
        law = widgets.choose("Values", laws, "figure_law", help, LAWS.__getitem__)
        help = "A smaller d takes larger steps, which the cap at 1 cuts off."
        exponent = widgets.choose("Step exponent d", experiments.STEP_EXPONENTS, "figure_d", help)
        seed = widgets.seed("experiment_seed")
    errors = study(
        "figure",
        (law, exponent, seed),
        RUN,
        lambda progress: experiments.bootstrap_against_truth(law, exponent, seed, progress),
    )
    if errors is not None:
        widgets.chart(error_histograms(errors), "experiment", "A histogram an advertiser")
    return errors


def _multinomial_failure() -> pd.DataFrame | None:
    st.write(
        "One advertiser whose budget exactly matches its traffic. Its estimate can err only "
        "downwards, yet the ordinary (multinomial) bootstrap draws upward errors too. The "
        "proximal bootstrap shrinks them towards 0."
    )
    with st.container(width=200):
        seed = widgets.seed("experiment_seed")
    errors = study(
        "failure", seed, RUN, lambda progress: experiments.multinomial_failure(seed, progress)
    )
    if errors is not None:
        widgets.chart(error_histograms(errors), "experiment", "True and bootstrap errors")
    return errors


def _coverage_by_step() -> pd.DataFrame | None:
    st.write(
        "One cell of the paper's table: 100 iPinYou markets with 30% of advertisers unpaced. Its "
        "unscaled recipe buys coverage of the sum of multipliers with width as d falls; `auto` "
        "has no d."
    )
    with st.container(horizontal=True):
        n_buyers = widgets.choose("Advertisers", (10, 20, 30, 50), "cell_n", "In each market.")
        n_auctions = widgets.choose("Auctions", (100, 300, 500), "cell_t", "In each log.")
        seed = widgets.seed("experiment_seed")

    def run(progress: Progress) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        population = experiments.simulated_population("ipinyou", n_buyers, 0.3, rng)
        return experiments.coverage_by_step(population, n_auctions, seed, progress)

    table = study("steps", (n_buyers, n_auctions, seed), RUN, run)
    if table is not None:
        widgets.chart(step_plot(table), "experiment", "Coverage and width against d")
    return table


PANELS = {
    "Bootstrap against true resampling": _bootstrap_against_truth,
    "Where the ordinary bootstrap fails": _multinomial_failure,
    "Coverage against the step exponent d": _coverage_by_step,
}


def experiments_panel() -> None:
    frame.finding("Rerun an experiment of the paper, to see where its methods work and fail.")
    help = "From Liao and Kroer (2024). These simulate their own markets, not the loaded one."
    table = PANELS[widgets.choose("Experiment", list(PANELS), "experiment_name", help)]()
    if table is not None:
        widgets.download(
            "Download experiment", lambda: table, "experiment.csv", "The chart's data."
        )
