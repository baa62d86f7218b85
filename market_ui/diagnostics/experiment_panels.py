"""The paper's experiments, on the Diagnostics page. They use their own simulated markets."""

import streamlit as st

from market_core import questions
from market_core.workspace import Simulation
from market_ui.components import frame, results, widgets
from market_ui.components.panels.study_runner import study

LAWS, EXPONENTS = Simulation.LAWS, questions.Experiment.step_exponents


def _bootstrap_against_truth() -> questions.Question:
    st.write(
        "Eight advertisers, three of them unpaced, and 1,000 auctions. If the adaptive bootstrap "
        "works, its draws from **one** log look like the errors of **many** independent logs."
    )
    with st.container(horizontal=True):
        laws = [law for law in LAWS if law not in ("ipinyou", "platform")]
        help = "The distribution that values are drawn from."
        law = widgets.choose("Values", laws, "figure_law", help, LAWS.__getitem__)
        help = (
            "The bootstrap's step is t^−d, for t auctions. A smaller d takes larger steps, so more "
            "draws are cut off at a multiplier of 1."
        )
        exponent = widgets.choose("Step exponent d", EXPONENTS, "figure_d", help)
        seed = widgets.seed("experiment_seed")
    return questions.Experiment(
        name="bootstrap against truth", law=law, step_exponent=exponent, seed=seed
    )


def _multinomial_failure() -> questions.Question:
    st.write(
        "One advertiser whose budget exactly matches its traffic. Its estimate can err only "
        "downwards, yet the ordinary (multinomial) bootstrap draws upward errors too. The "
        "proximal bootstrap shrinks them towards 0."
    )
    with st.container(width=200):
        return questions.Experiment(
            name="multinomial failure", seed=widgets.seed("experiment_seed")
        )


def _coverage_by_step() -> questions.Question:
    st.write(
        "This is one cell of the paper's coverage table: 100 iPinYou markets with 30% of "
        "advertisers unpaced. As d falls, the paper's unscaled method covers the sum of "
        "multipliers more often, but only by making its intervals wider. The default method, "
        "`auto`, has no d."
    )
    with st.container(horizontal=True):
        n_buyers = widgets.choose("Advertisers", (10, 20, 30, 50), "cell_n", "In each market.")
        n_auctions = widgets.choose("Auctions", (100, 300, 500), "cell_t", "In each log.")
        seed = widgets.seed("experiment_seed")
    return questions.Experiment(
        name="coverage by step", n_buyers=n_buyers, n_auctions=n_auctions, seed=seed
    )


PANELS = {
    "Bootstrap against true resampling": _bootstrap_against_truth,
    "Where the ordinary bootstrap fails": _multinomial_failure,
    "Coverage against the step exponent d": _coverage_by_step,
}


def experiments_panel() -> None:
    frame.finding("Rerun an experiment of the paper, to see where its methods work and fail.")
    help = "From Liao and Kroer (2024). These simulate their own markets, not the loaded one."
    name = widgets.choose("Experiment", list(PANELS), "experiment_name", help)
    if answer := study(PANELS[name](), "Run experiment"):
        results.chart(answer, "experiment", name)
        results.download(answer, "experiment", "The chart's data.")
