"""The Sweep panel, which varies one budget or the floor price over a range."""

import streamlit as st

from market_core import questions
from market_core.report.tables import buyer_names, held_back_first
from market_ui.components import frame, results, widgets
from market_ui.components.panels.study_runner import study
from market_ui.runtime import state

SHOWN = ("revenue", "spend", "value")


def sweep_panel(loaded: state.Loaded) -> None:
    at, headline = loaded.equilibrium, st.container()
    buyers, floor, shown = held_back_first(at), [""] * at.model.has_pacing, buyer_names(at)
    with st.container(horizontal=True):
        swept = widgets.choose(
            "Vary",
            [*buyers[:1], *floor, *buyers[1:]],
            "swept",
            "A budget is varied from a quarter of the advertiser's spend to twice its spend. The "
            "floor is varied from 0 to a price that nine in ten auctions stay under.",
            lambda name: f"Budget of {shown(name)}" if name else "Floor price",
        )
        level, seed = widgets.confidence_level(), widgets.seed("seed")
    question = questions.Sweep(buyer=swept or None, confidence_level=level, seed=seed)
    answer = study(question, "Run sweep")
    with headline:
        if answer is None:
            varied = "one budget" + ", or the floor price" * len(floor)
            frame.finding(f"See how revenue, spend and value respond to {varied}.")
            results.caveats(results.overview())
            return
        frame.headline(answer.sentences[0])
        results.notes(answer)
        results.caveats(answer)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help, buyer = "The figure on the chart's vertical axis.", ""
        quantity = widgets.choose("Show", SHOWN, "sweep_y", help, widgets.words().quantity)
        if quantity != "revenue":
            first = sorted(buyers, key=lambda name: name != swept)
            buyer = widgets.choose(
                "Of",
                first,
                f"sweep_of_{swept}",
                "Whose figure to show. You can choose a rival, since rivals respond too.",
                shown,
            )
        results.download(answer, "sweep", "Every quantity at every level, with intervals.")
    widgets.chart(
        question.plot(answer.table, at, quantity, buyer), "sweep", "A curve with its band"
    )
