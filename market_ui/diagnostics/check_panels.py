"""The Diagnostics page's checks of the loaded market."""

import streamlit as st

import market_core as mc
from market_core import questions
from market_core.report.study_figures import MEASURES, coverage_plot, drift_plot
from market_core.report.tables import MOST_ROWS, buyer_names, held_back_first
from market_core.workspace import Answer, available_cores
from market_ui.components import frame, results, widgets
from market_ui.components.method_controls import method_controls
from market_ui.components.panels.study_runner import study


def coverage_panel(equilibrium: mc.Equilibrium) -> None:
    headline = st.container()
    st.write(
        "**Can I trust these intervals?** This check takes the loaded log as the whole truth, "
        "draws many new logs from it, and counts how often their intervals hold that truth."
    )
    st.caption(widgets.words().own(questions.Coverage.blind_spots))
    with st.container(horizontal=True):
        help = "More markets measure coverage more finely, and take longer."
        n_markets = widgets.whole_number("Markets to draw", 10, 10_000, 500, "n_markets", help)
        help = "Bootstrap draws within each market."
        n_resamples = widgets.whole_number("Draws each", 20, 10_000, 400, "study_draws", help)
        level, seed = widgets.confidence_level(), widgets.seed("study_seed")
    with st.expander("Advanced"):
        method = method_controls(equilibrium.model)
    frame.stop_unless_room(equilibrium.market.n_buyers, n_resamples, available_cores())
    question = questions.Coverage(
        n_markets=n_markets, n_resamples=n_resamples, confidence_level=level, seed=seed, **method
    )
    if answer := study(question, "Run coverage study"):
        with headline:
            frame.verdict(answer.sentences[0], not answer.result.alarm)
        _show_coverage(equilibrium, answer)


def _show_coverage(equilibrium: mc.Equilibrium, answer: Answer) -> None:
    words, table = widgets.words(), answer.table
    results.download(answer, "study", "Coverage, width and bias of each figure.")
    st.subheader(f"For the totals and each {words.model.buyer}", anchor=False)
    with st.container(horizontal=True):
        quantity = widgets.quantity(table[table.buyer != ""], equilibrium, "study_quantity")
        buyers = widgets.some_buyers(equilibrium, MOST_ROWS, "study_page")
        help = "How often the intervals held the truth, how wide they were, or the mean error."
        measure = widgets.choose("Measure", list(MEASURES), "study_measure", help)
    totals, own = table[table.buyer == ""], widgets.rows_for(table, quantity, buyers)
    names = [*totals.quantity.map(words.quantity), *own.buyer.map(buyer_names(equilibrium))]
    figure = coverage_plot(
        table.loc[[*totals.index, *own.index]], names, answer.result.chance_band, measure
    )
    widgets.chart(figure, "coverage", f"{measure} of each figure")
    st.caption(
        "The dashed line is the ideal. A figure that is the same in every drawn market is always "
        "covered, and has no width to compare."
    )
    st.subheader("At other confidence levels", anchor=False)
    results.chart(answer, "calibration", "Actual against nominal")
    st.caption(
        "The lines show the average and the worst coverage over all figures. Both should be near "
        "the dashed line, or above it."
    )


def drift_panel(equilibrium: mc.Equilibrium) -> None:
    headline = st.container()
    st.write(
        "**Is it one market throughout?** The intervals assume that the market does not change "
        "over time. This check solves each slice of time with its share of the budgets, and "
        "compares the slice with the whole log. A log with no time column is taken to be in time "
        "order."
    )
    with st.container(width=200):
        n_slices = widgets.whole_number(
            "Slices",
            2,
            24,
            4,
            "n_slices",
            "The number of equal slices of time into which the log is cut.",
        )
    if (answer := study(questions.Drift(n_slices=n_slices), "Check for drift")) is None:
        return
    words, table, check = widgets.words(), answer.table, answer.result
    with headline:
        frame.verdict(answer.sentences[0], not check.drifting if check.is_judged else None)
    if table.empty:
        return
    results.download(answer, "slices", "Each slice's multipliers and intervals.")
    shown = st.multiselect(
        f"{words.model.buyer.capitalize()}s shown",
        equilibrium.market.buyers,
        (check.drifting or held_back_first(equilibrium))[:4],
        buyer_names(equilibrium),
        max_selections=7,
        help="Whose multipliers to plot. The intervals hold for all slices and all of them at "
        "once.",
    )
    figure = drift_plot(table[table.buyer.isin(shown)], words.axis("multiplier"))
    widgets.chart(figure, "drift", "Multipliers by slice, with intervals")
