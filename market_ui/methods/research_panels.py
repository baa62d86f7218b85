"""The Methods page's views: the paper's results on the loaded market."""

import streamlit as st

from market_core import questions
from market_core.report.interval_figures import methods_side_by_side
from market_core.report.study_figures import error_histograms
from market_core.report.tables import buyer_names, held_back_first
from market_core.report.words import percent
from market_core.workspace import Answer
from market_ui.components import frame, results, widgets
from market_ui.components.method_controls import option_controls
from market_ui.components.panels.study_runner import study
from market_ui.runtime import state
from market_ui.text import plain

BUYERS_SHOWN = 12
MOST_BUYERS_UNASKED = 200
HESSIAN = ("hessian", "hessian_step_exponent")


def _ask(loaded: state.Loaded, question: questions.Question) -> Answer:
    """Return a question's answer. In a large market it is slow, so wait for a click first."""
    if (n_buyers := loaded.equilibrium.market.n_buyers) <= MOST_BUYERS_UNASKED:
        return results.ask(question)
    note = st.empty()
    if (answer := study(question, "Work it out")) is None:
        note.info(f"This takes a while with {n_buyers:,} {loaded.equilibrium.model.buyer}s.")
        st.stop()
    return answer


def side_by_side_panel(loaded: state.Loaded) -> None:
    equilibrium = loaded.equilibrium
    frame.finding("See whether the paper's methods agree with the default, auto, on this market.")
    with st.container(horizontal=True):
        level = widgets.confidence_level()
        help = "The number of resamples for each method. The numerical bootstrap is the slowest."
        n_resamples = widgets.whole_number("Draws", 20, 10_000, 400, "comparison_draws", help)
        seed = widgets.seed("seed")
    frame.stop_unless_room(equilibrium.market.n_buyers, n_resamples)
    question = questions.SideBySide(n_resamples=n_resamples, seed=seed, confidence_level=level)
    if (answer := study(question, "Compare methods")) is None:
        return
    with st.container(horizontal=True):
        quantity = widgets.quantity(answer.table, equilibrium, "comparison_quantity")
        buyers = widgets.some_buyers(equilibrium, BUYERS_SHOWN, "methods_page")
    if not (rows := widgets.rows_for(answer.table, quantity, buyers)).empty:
        axis = widgets.words().axis(quantity, equilibrium.market.currency)
        widgets.chart(methods_side_by_side(rows, axis), "side_by_side", "Each method's intervals")
    with st.expander("When each method is valid"):
        methods = answer.table.method.unique()
        st.markdown("\n".join(f"- **{name}.** {questions.WHEN_VALID[name]}" for name in methods))
    results.caveats(answer)
    results.download(answer, "comparison", "Each method's intervals.")


def region_panel(loaded: state.Loaded) -> None:
    frame.finding("See the range in which all the multipliers lie at once.")
    st.caption(
        "This region is the one result that the paper proves for every pacing market with one "
        "slot. It is wider than intervals for one advertiser at a time."
    )
    with st.container(horizontal=True):
        level, seed = widgets.confidence_level(), widgets.seed("seed")
        region = questions.Region(confidence_level=level, seed=seed, **option_controls(HESSIAN))
        buyers = widgets.some_buyers(loaded.equilibrium, BUYERS_SHOWN, "methods_page")
    answer = _ask(loaded, region.as_kind("region", buyers=buyers))
    results.caveats(answer)
    st.caption(plain(answer.sentences[0]))
    left, right = st.columns(2)
    with left:
        st.subheader(f"Each advertiser's range at {percent(level)}", anchor=False)
        results.chart(answer, "ranges", "Each multiplier's range within the region")
        results.download(answer, "ranges", "The ranges in the chart.")
    if loaded.equilibrium.market.n_buyers > 1:
        with right:
            _pair_panel(loaded, region)


def _pair_panel(loaded: state.Loaded, region: questions.Question) -> None:
    st.subheader("Two advertisers together", anchor=False)
    names, shown = held_back_first(loaded.equilibrium), buyer_names(loaded.equilibrium)
    with st.container(horizontal=True):
        first = widgets.choose("Across", names, "pair_x", "On the horizontal axis.", shown)
        others = [name for name in names if name != first]
        second = widgets.choose("Up", others, "pair_y", "On the vertical axis.", shown)
    if answer := study(region.as_kind("region", pair=(first, second)), "Plot the region"):
        results.chart(answer, "region", "The region")


def limit_law_panel(loaded: state.Loaded) -> None:
    equilibrium, has_pacing = loaded.equilibrium, loaded.equilibrium.model.has_pacing
    frame.finding(f"See how each {widgets.words().multiplier}'s error behaves in a very long log.")
    if has_pacing:
        st.caption(
            "The estimated multiplier of a **paced** advertiser can be too high or too low. That "
            "of an advertiser with **leftover** budget has no error. That of a **degenerate** "
            "advertiser, who just spends its budget at a multiplier of 1, can only be too low."
        )
    with st.container(horizontal=True):
        seed, hessian = widgets.seed("seed"), option_controls(HESSIAN)
        buyers = widgets.some_buyers(equilibrium, BUYERS_SHOWN, "methods_page")
    answer = _ask(loaded, questions.LimitLaw(n_draws=2000, seed=seed, **hessian))
    classes = dict(zip(answer.table, answer.result.classes, strict=True)) if has_pacing else {}
    results.caveats(answer)
    errors = answer.table[buyers].melt(var_name="buyer", value_name="scaled_error")
    figure = error_histograms(errors.assign(source="Limit law"), classes)
    widgets.chart(figure, "limit_law", "The limit law, with a panel for each advertiser")
    results.download(answer, "draws", "The draws, with a column for each advertiser.")
