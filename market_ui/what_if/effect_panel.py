"""An effect on the page: the same view for a scenario and for an experiment."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.report import findings
from market_core.report.bars import MOST_ROWS
from market_core.report.interval_figures import change_plot
from market_core.report.takeaway import Takeaway
from market_core.report.words import WORDS
from market_core.scenarios.effect import Effect
from market_core.settings.analysis import Analysis, Questions
from market_ui.components import buyer_table, fit, frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import report_button, takeaway_panel
from market_ui.runtime import state
from market_ui.text import plain
from market_ui.what_if.plan_panel import plan_panel

KEY = "changes"


def effect_panel(
    analysis: Analysis, markets: Sequence[AnyMarket], data_key: Hashable, headline: Any
) -> None:
    """``data_key`` tells an experiment's logs apart; a scenario is of the loaded market."""
    loaded, level, is_scenario = (
        state.current(),
        analysis.confidence_level,
        analysis.kind == "what-if",
    )
    with headline:
        bar = st.container(horizontal=True, vertical_alignment="center")
        effect = _effect(loaded, analysis, markets, data_key, bar.empty())
        table = results.intervals(loaded, effect, level)
        relative = results.intervals(loaded, effect, level, relative=True)
        with bar:
            (frame.headline if is_scenario else frame.finding)(
                findings.effect_finding(table, relative)
            )
        if is_scenario:
            st.caption(plain(findings.describe(analysis.scenario)))
            fit.reminder(loaded)
    for note in effect.notes:
        st.info(plain(WORDS[analysis.model].own(note)))

    views = [
        "Most affected",
        "Segments",
        *["Plan a test"] * (is_scenario and not loaded.is_partitioned),
    ]
    with st.container(horizontal=True, vertical_alignment="center"):
        view = widgets.tabs("View", views, f"effect_view {views}")
        st.space("stretch")
        help = "The change in every quantity, with its interval."
        widgets.download("Download changes", lambda: table, "changes.csv", help)
    asked, known = dict[str, Any](), dict[str, Any]()
    if view == "Most affected":
        _most_affected(effect, table, relative)
    elif view == "Segments" and (split := segments_panel(effect, level)):
        asked["questions"], known["segments"] = Questions(by=split[0]), split[1]
    elif view == "Plan a test":
        known["plan"] = plan = plan_panel(loaded, analysis)
        asked = {"questions": Questions(power=plan.power), "treatment_share": plan.treatment_share}
    back_test, lead = (loaded.given_back_test, loaded.lead) if is_scenario else (None, "")
    takeaway = Takeaway(
        analysis.model_copy(update=asked), markets, effect, (), back_test, known, lead
    )
    with bar:
        report_button(takeaway)
    takeaway_panel(takeaway)


def _effect(
    loaded: state.Loaded,
    analysis: Analysis,
    markets: Sequence[AnyMarket],
    data_key: Hashable,
    slot: Any,
) -> Effect:
    """A scenario's estimate stands in the slot while its draws are made."""
    frame.stop_unless_room(markets[0].n_buyers, analysis.n_resamples, n_sets=2)

    def run(progress: Progress) -> Any:
        if analysis.kind != "what-if":
            return analysis.run(markets, progress)
        before = loaded.equilibrium
        after = mc.solve(analysis.scenario.apply(before.market), before.model)
        with slot:
            frame.headline(findings.first_estimate(before, after))
        return analysis.run(markets, progress, before)

    key = data_key, analysis.model_dump_json(exclude={"confidence_level"})
    effect: Effect = loaded.compute(analysis.kind, key, "Resampling", run)
    slot.empty()
    return effect


def _most_affected(effect: Effect, table: pd.DataFrame, relative: pd.DataFrame) -> None:
    words, keys = WORDS[effect.baseline.model], ["quantity", "buyer"]
    interval_panels.doubts(effect, KEY)
    rows = table.join(100 * relative.set_index(keys).estimate.rename("percent"), on=keys)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=230):
            value_first = rows.sort_values(
                "quantity", key=lambda names: names != "value", kind="stable"
            )
            quantity = widgets.quantity(value_first, effect.baseline, "effect_quantity")
        rows = rows[rows.quantity == quantity].sort_values(
            "estimate", key=abs, ascending=False, kind="stable"
        )
        if (rows.buyer != "").any():
            rows = buyer_table.narrowed(rows, KEY)
    buyer_table.interval_table(rows, KEY, ["percent"], estimate="Change", percent="Change (%)")
    if not rows.empty:
        rows = rows[rows.buyer.isin(widgets.a_page_of(list(rows.buyer), MOST_ROWS, KEY))]
        axis = words.change_axis(quantity, effect.baseline.market.currency)
        widgets.chart(change_plot(rows, axis), "changes", "Changes and intervals")
    interval_panels.flags(effect, words)
