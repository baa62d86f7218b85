"""One budget, or the floor, over a range."""

import streamlit as st

import market_core as mc
from market_core.report.findings import sweep_finding
from market_core.report.interval_figures import sweep_plot
from market_core.report.style import label
from market_core.report.words import WORDS, unit
from market_core.scenarios.signs import HIGHER_FLOOR
from market_ui.components import fit, frame, widgets
from market_ui.components.panels.study_runner import study
from market_ui.runtime import state

SHOWN = ("revenue", "spend", "value")


def sweep_panel(loaded: state.Loaded) -> None:
    equilibrium, words = loaded.equilibrium, WORDS[loaded.equilibrium.model]
    by_spend = equilibrium.table().sort_values(["paced", "spend"], ascending=False)
    buyers = list(by_spend.buyer)
    fit.reminder(loaded)
    floor, currency = [""] * equilibrium.model.has_pacing, equilibrium.market.currency
    headline, shown = st.container(), widgets.buyer_names(equilibrium)
    with st.container(horizontal=True):
        swept = widgets.choose(
            "Vary",
            [*buyers[:1], *floor, *buyers[1:]],
            "swept",
            "From a quarter of its spend to twice it; the floor from 0 to a high price.",
            lambda name: f"Budget of {shown(name)}" if name else "Floor price",
        )
        level, seed = widgets.confidence_level(), widgets.seed("seed")
    table = study(
        "sweep",
        (swept, level, seed),
        "Run sweep",
        lambda progress: mc.sweep(
            equilibrium, swept or None, confidence_level=level, rng=seed, progress=progress
        ),
    )
    if table is None:
        with headline:
            frame.finding(
                "See how revenue, spend and value answer one "
                f"budget{', or the floor price' * len(floor)}."
            )
    else:
        with headline:
            varied = f"the budget of {swept}" if swept else "the floor price"
            frame.headline(sweep_finding(table, varied, currency))
            if not swept:
                st.caption(HIGHER_FLOOR)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            quantity = widgets.choose(
                "Show", SHOWN, "sweep_y", "The curve's height.", words.quantity
            )
            buyer = ""
            if quantity != "revenue":
                first = sorted(buyers, key=lambda name: name != swept)
                buyer = widgets.choose(
                    "Of", first, f"sweep_of_{swept}", "A rival responds too.", shown
                )
            widgets.download(
                "Download sweep", lambda: table, "sweep.csv", "Every curve and its band."
            )
        rows = table[(table.quantity == quantity) & (table.buyer == buyer)]
        today = by_spend.set_index("buyer").budget.get(swept)
        x_title = f"Budget of {label(shown(swept))}" if swept else "Floor price"
        figure = sweep_plot(
            rows, f"{x_title} ({unit(currency)})", words.axis(quantity, currency), today
        )
        widgets.chart(figure, "sweep", "A curve with its band")
