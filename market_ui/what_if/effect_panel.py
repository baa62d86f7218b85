"""An effect on the page: the same view for a scenario and for an experiment."""

from collections.abc import Hashable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import streamlit as st

from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.report.bars import MOST_ROWS
from market_core.report.interval_figures import change_plot
from market_core.report.takeaway import Takeaway
from market_core.report.words import WORDS
from market_core.scenarios.effect import Effect
from market_core.settings.analysis import Analysis
from market_ui.components import frame, interval_panels, tables, widgets
from market_ui.components.takeaway_panel import takeaway_panel
from market_ui.runtime import state
from market_ui.text import plain

_ENDS = {"estimate": "change (%)", "lower": "lower (%)", "upper": "upper (%)"}


def draw_settings() -> dict[str, float]:
    with st.container(horizontal=True):
        level, n_resamples = widgets.confidence_level(), widgets.n_resamples()
        return {"confidence_level": level, "n_resamples": n_resamples, "seed": widgets.seed("seed")}


def effect_panel(
    analysis: Analysis,
    markets: Sequence[AnyMarket],
    data_key: Hashable,
    headline: AbstractContextManager[Any],
) -> None:
    loaded, words = state.current(), WORDS[analysis.model]
    frame.stop_unless_room(markets[0].n_buyers, analysis.n_resamples, n_sets=2)
    key = data_key, analysis.model_dump_json(exclude={"confidence_level"})
    effect = loaded.compute(
        analysis.kind, key, "Resampling", lambda progress: analysis.run(markets, progress)
    )
    assert isinstance(effect, Effect)
    fit = loaded.given_back_test if analysis.kind == "what-if" else None
    takeaway = loaded.remember(
        "takeaway",
        (key, analysis.confidence_level, fit),
        lambda: Takeaway(analysis, markets, effect, (), fit),
    )
    table = takeaway.tables["intervals"]
    with headline:
        frame.finding(takeaway.finding)
    for note in effect.notes:
        st.info(plain(note))
    interval_panels.doubts(effect)

    st.subheader("What changes", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        quantity = widgets.quantity(table, effect.baseline, "effect_quantity")
        buyers = widgets.some_buyers(effect.baseline, MOST_ROWS, "effect_page")
        help = "The change in every quantity, with its interval."
        widgets.download("Download changes", lambda: table, "changes.csv", help, type="primary")
    if not (rows := widgets.rows_for(table, quantity, buyers)).empty:
        widgets.chart(
            change_plot(rows, words.change_axis(quantity)), "changes", "Changes and intervals"
        )
    shares = takeaway.tables["relative"].set_index(["quantity", "buyer"])[list(_ENDS)] * 100
    rows = table.join(shares.rename(columns=_ENDS), on=["quantity", "buyer"])
    rows = widgets.by_spend(rows[rows.quantity == quantity], effect.baseline)
    names = ["buyer"] if (rows.buyer != "").any() else []
    tables.table(
        rows[[*names, *_ENDS, *_ENDS.values(), "flag"]],
        [list(_ENDS), list(_ENDS.values())],
        buyer=words.model.buyer.capitalize(),
        estimate="Change",
    )
    interval_panels.flags(effect, words)
    takeaway_panel(takeaway)
