"""The Methods page's views: the paper's results on the loaded market."""

from collections.abc import Callable, Hashable
from typing import TypeVar

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.common.parallel import Progress
from market_core.common.rounding import number, percent
from market_core.inference.paper.region import ConfidenceRegion
from market_core.report.interval_figures import forest_plot, methods_side_by_side, region_plot
from market_core.report.study_figures import error_histograms
from market_core.report.words import WORDS
from market_core.studies.comparison import compare_methods
from market_ui.components import frame, widgets
from market_ui.components.method_controls import WHEN_VALID, hessian_controls
from market_ui.components.panels.study_runner import study
from market_ui.runtime import state
from market_ui.text import plain

Result = TypeVar("Result")

BUYERS_SHOWN = 12
MOST_BUYERS_UNASKED = 200


def _compute(
    loaded: state.Loaded,
    kind: str,
    settings: Hashable,
    doing: str,
    work: Callable[[Progress], Result],
) -> Result:
    """At once in a small market. In a large one it is slow, so it waits for a button."""
    if (n_buyers := loaded.equilibrium.market.n_buyers) <= MOST_BUYERS_UNASKED:
        return loaded.compute(kind, settings, doing, work)
    note = st.empty()
    if (result := study(kind, settings, "Work it out", work)) is None:
        note.info(f"{doing} takes a while with {n_buyers:,} {loaded.equilibrium.model.buyer}s.")
        st.stop()
    return result


def side_by_side_panel(loaded: state.Loaded) -> None:
    equilibrium = loaded.equilibrium
    frame.finding("See whether the paper's methods agree with the default, auto, on this market.")
    with st.container(horizontal=True):
        level = widgets.confidence_level()
        help = "For each method. The numerical bootstrap is the slow one."
        n_resamples = widgets.whole_number("Draws", 20, 10_000, 400, "comparison_draws", help)
        seed = widgets.seed("seed")
    frame.stop_unless_room(equilibrium.market.n_buyers, n_resamples)
    comparison = study(
        "comparison",
        (n_resamples, seed, level),
        "Compare methods",
        lambda progress: compare_methods(equilibrium, n_resamples, seed, level, progress),
    )
    if comparison is None:
        return
    table, caveats = comparison
    with st.container(horizontal=True):
        quantity = widgets.quantity(table, equilibrium, "comparison_quantity")
        buyers = widgets.some_buyers(equilibrium, BUYERS_SHOWN, "methods_page")
    if not (rows := widgets.rows_for(table, quantity, buyers)).empty:
        figure = methods_side_by_side(
            rows, WORDS[equilibrium.model].axis(quantity, equilibrium.market.currency)
        )
        widgets.chart(figure, "side_by_side", "Each method's intervals")
    with st.expander("When each method is valid"):
        st.markdown(
            "\n".join(f"- **{name}.** {WHEN_VALID[name]}" for name in table.method.unique())
        )
    for caveat, methods in pd.DataFrame(caveats, columns=["method", "text"]).groupby("text").method:
        st.warning(f"**{', '.join(methods)}:** {plain(caveat)}")
    widgets.download(
        "Download comparison", lambda: table, "methods.csv", "Each method's intervals."
    )


def region_panel(loaded: state.Loaded) -> None:
    equilibrium = loaded.equilibrium
    frame.finding("See the range in which all the multipliers lie at once.")
    st.caption(
        "This region is the one result that the paper proves for every pacing market. It is "
        "wider than intervals for one advertiser at a time."
    )
    with st.container(horizontal=True):
        level, seed, hessian = widgets.confidence_level(), widgets.seed("seed"), hessian_controls()
        buyers = widgets.some_buyers(equilibrium, BUYERS_SHOWN, "methods_page")
    settings = (level, seed, *hessian.values())
    region = _compute(
        loaded,
        "region",
        settings,
        "Resampling",
        lambda progress: mc.confidence_region(
            equilibrium, level, rng=seed, progress=progress, **hessian
        ),
    )
    st.caption(f"Critical value {number(region.critical_value)}, from the {region.hessian}.")

    def project(progress: Progress) -> pd.DataFrame:
        rows = []
        for buyer in buyers:
            rows.append(region.ranges([buyer]))
            progress(len(rows), len(buyers))
        return pd.concat(rows, ignore_index=True)

    ranges = _compute(loaded, "ranges", (*settings, *buyers), "Projecting the region", project)
    left, right = st.columns(2)
    with left:
        st.subheader(f"Each advertiser's range at {percent(level)}", anchor=False)
        figure = forest_plot(ranges.assign(flag=""), WORDS[equilibrium.model].axis("multiplier"))
        widgets.chart(figure, "ranges", "Each multiplier's range within the region")
        widgets.download(
            "Download ranges", lambda: ranges, "region.csv", "The ranges in the chart."
        )
    if equilibrium.market.n_buyers > 1:
        with right:
            _pair_panel(loaded, region, settings)


def _pair_panel(
    loaded: state.Loaded, region: ConfidenceRegion, settings: tuple[object, ...]
) -> None:
    st.subheader("Two advertisers together", anchor=False)
    table = loaded.equilibrium.table().sort_values(["paced", "spend"], ascending=False)
    shown = widgets.buyer_names(loaded.equilibrium)
    with st.container(horizontal=True):
        first = widgets.choose(
            "Across", list(table.buyer), "pair_x", "On the horizontal axis.", shown
        )
        others = list(table.buyer[table.buyer != first])
        second = widgets.choose("Up", others, "pair_y", "On the vertical axis.", shown)
    grid = study(
        "pair",
        (*settings, first, second),
        "Plot the region",
        lambda progress: region.projection(first, second, progress=progress),
    )
    if grid is not None:
        estimate = table.set_index("buyer").multiplier[[first, second]].to_numpy()
        widgets.chart(region_plot(grid, (first, second), estimate), "region", "The region")


def limit_law_panel(loaded: state.Loaded) -> None:
    equilibrium = loaded.equilibrium
    frame.finding(
        f"See how each {WORDS[equilibrium.model].multiplier}'s error behaves in a very long log."
    )
    if equilibrium.model.has_pacing:
        st.caption(
            "A **paced** advertiser's error can go either way, one with **leftover** budget has "
            "none, "
            "and a **degenerate** one, exactly at the edge, can err only downwards."
        )
    with st.container(horizontal=True):
        seed, hessian = widgets.seed("seed"), hessian_controls()
        buyers = widgets.some_buyers(equilibrium, BUYERS_SHOWN, "methods_page")

    def sample(progress: Progress) -> tuple[mc.LimitLaw, pd.DataFrame]:
        law, names = mc.limit_law(equilibrium, **hessian), equilibrium.market.buyers
        draws = pd.DataFrame(law.sample(2000, seed, progress=progress), columns=names)
        return law, draws

    law, draws = _compute(loaded, "law", (seed, *hessian.values()), "Sampling", sample)
    classes = (
        dict(zip(draws.columns, law.classes, strict=True)) if equilibrium.model.has_pacing else {}
    )
    for warning in law.warnings:
        st.warning(plain(str(warning)))
    errors = draws[buyers].melt(var_name="buyer", value_name="scaled_error")
    figure = error_histograms(errors.assign(source="Limit law"), classes)
    widgets.chart(figure, "limit_law", "The limit law, an advertiser a panel")
    widgets.download("Download draws", lambda: draws, "limit_law.csv", "A column an advertiser.")
