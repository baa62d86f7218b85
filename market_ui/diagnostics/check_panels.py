"""The Diagnostics page's checks of the loaded market."""

import streamlit as st

import market_core as mc
from market_core.common.parallel import available_cores
from market_core.report.bars import MOST_ROWS
from market_core.report.study_figures import MEASURES, calibration_plot, coverage_plot, drift_plot
from market_core.report.words import WORDS
from market_core.studies.coverage import BLIND_SPOTS, CoverageStudy
from market_ui.components import frame, widgets
from market_ui.components.method_controls import method_controls
from market_ui.components.panels.study_runner import study


def coverage_panel(equilibrium: mc.Equilibrium) -> None:
    headline = st.container()
    st.write(
        "**Can I trust these intervals?** This check takes the loaded log as the whole truth, "
        "draws many new logs from it, and counts how often their intervals hold that truth."
    )
    st.caption(WORDS[equilibrium.model].own(BLIND_SPOTS))
    with st.container(horizontal=True):
        help = "More markets measure coverage more finely, and take longer."
        n_markets = widgets.whole_number("Markets to draw", 10, 10_000, 500, "n_markets", help)
        help = "Bootstrap draws within each market."
        n_resamples = widgets.whole_number("Draws each", 20, 10_000, 400, "study_draws", help)
        level, seed = widgets.confidence_level(), widgets.seed("study_seed")
    with st.expander("Advanced"):
        method, options = method_controls(equilibrium.model)
    frame.stop_unless_room(equilibrium.market.n_buyers, n_resamples, available_cores())
    result = study(
        "coverage",
        (method, options, n_markets, n_resamples, level, seed),
        "Run coverage study",
        lambda progress: mc.coverage_study(
            equilibrium,
            method,
            n_markets=n_markets,
            n_resamples=n_resamples,
            confidence_level=level,
            rng=seed,
            progress=progress,
            **options.given,
        ),
    )
    if result is not None:
        with headline:
            frame.verdict(result.verdict, not result.alarm)
        _show_coverage(equilibrium, result)


def _show_coverage(equilibrium: mc.Equilibrium, result: CoverageStudy) -> None:
    words, table = WORDS[equilibrium.model], result.table()
    widgets.download(
        "Download study", result.table, "coverage.csv", "Coverage, width and bias of each figure."
    )
    st.subheader(f"For the totals and each {words.model.buyer}", anchor=False)
    with st.container(horizontal=True):
        quantity = widgets.quantity(table[table.buyer != ""], equilibrium, "study_quantity")
        buyers = widgets.some_buyers(equilibrium, MOST_ROWS, "study_page")
        help = "How often the intervals held the truth, how wide they were, or the mean error."
        measure = widgets.choose("Measure", list(MEASURES), "study_measure", help)
    totals, own = table[table.buyer == ""], widgets.rows_for(table, quantity, buyers)
    names = [*totals.quantity.map(words.quantity), *own.buyer.map(widgets.buyer_names(equilibrium))]
    figure = coverage_plot(
        table.loc[[*totals.index, *own.index]], names, result.chance_band, measure
    )
    widgets.chart(figure, "coverage", f"{measure} of each figure")
    st.caption(
        "The dashed line is the ideal. A figure that never moves is always held, and has no "
        "width to compare."
    )
    st.subheader("At other confidence levels", anchor=False)
    widgets.chart(calibration_plot(result.calibration()), "calibration", "Actual against nominal")
    st.caption(
        "The average and the worst of all figures. Both should be near the dashed line, or above."
    )


def drift_panel(equilibrium: mc.Equilibrium) -> None:
    headline = st.container()
    st.write(
        "**Is it one market throughout?** Intervals assume that it is. This solves each slice of "
        "time with its share of the budgets, and compares it with the whole. A log with no time "
        "column is taken to be in time order."
    )
    with st.container(width=200):
        n_slices = widgets.whole_number("Slices", 2, 24, 4, "n_slices", "Equal parts of the log.")
    check = study(
        "drift",
        n_slices,
        "Check for drift",
        lambda progress: mc.drift_check(equilibrium, n_slices, rng=0, progress=progress),
    )
    if check is None:
        return
    words, table = WORDS[equilibrium.model], check.table
    with headline:
        frame.verdict(check.verdict, not check.drifting if check.is_judged else None)
    if table.empty:
        return
    widgets.download(
        "Download slices", lambda: table, "drift.csv", "Each slice's multipliers and intervals."
    )
    paced = equilibrium.table().sort_values(["paced", "spend"], ascending=False).buyer
    shown = st.multiselect(
        f"{words.model.buyer.capitalize()}s shown",
        equilibrium.market.buyers,
        (check.drifting or list(paced))[:4],
        widgets.buyer_names(equilibrium),
        max_selections=7,
        help="The intervals hold for all slices and all of them at once.",
    )
    figure = drift_plot(table[table.buyer.isin(shown)], words.axis("multiplier"))
    widgets.chart(figure, "drift", "Multipliers by slice, with intervals")
