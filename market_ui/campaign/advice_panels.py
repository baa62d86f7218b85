"""What one advertiser's budget costs it, and whom it meets. All are worked out at once."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.advice.rivals import Rivalries, rivals_finding
from market_core.common.rounding import money, share
from market_core.inference.resampling.observed import Observed
from market_core.report.interval_figures import shares_plot, sweep_plot
from market_core.report.words import WORDS, unit
from market_core.settings.analysis import USUAL_SCALE
from market_ui.components import frame, results, tables, widgets
from market_ui.runtime import state
from market_ui.text import plain

GOALS = {"value": "Value won", "wins": "Auctions won"}
RISE = share(USUAL_SCALE - 1)


def _try_budget(loaded: state.Loaded, buyer: str, budget: float) -> None:
    loaded.proposed_budgets = {buyer: float(budget)}
    frame.go_to("What-if")


def raise_button(loaded: state.Loaded, buyer: str) -> None:
    at = loaded.equilibrium
    if at.paced[place := at.market.buyers.index(buyer)]:
        budget, help = USUAL_SCALE * at.market.budgets[place], "Opens this as a what-if."
        st.button(
            f"Raise its budget {RISE}",
            help=help,
            on_click=partial(_try_budget, loaded, buyer, budget),
        )


def advice_panels(
    loaded: state.Loaded, buyer: str, draws: widgets.DrawSettings
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the questions for a report, and their answers."""
    found, level = results.opportunities(loaded, draws), draws.confidence_level
    table = results.intervals(loaded, found, level)
    loaded.compute("curves", found, "Drawing budget curves", lambda _: found.curve(buyer))
    left, right = st.columns([2, 3])
    with left:
        st.markdown(plain(found.finding(buyer, level).replace(buyer, "It", 1)))
        if not (
            shares := table[(table.buyer == buyer) & table.quantity.str.startswith("share")]
        ).empty:
            widgets.chart(
                shares_plot(shares), "shares", "Auctions won, lost to budget and lost to rank"
            )
    with right:
        _curve(loaded, buyer, found.curve(buyer, level))
    asked: dict[str, Any] = {"budget_scale": USUAL_SCALE, "buyer": buyer}
    known: dict[str, Any] = {"opportunities": found}
    if goal := _goal(loaded, buyer, draws):
        asked["goal"], known["goal"] = goal
    return asked, known | {"rivals": _rivals(loaded, buyer)}


def _curve(loaded: state.Loaded, buyer: str, rows: pd.DataFrame) -> None:
    if rows.empty:
        st.caption("It wins nothing, so its budget changes nothing.")
        return
    at, currency = loaded.equilibrium, loaded.equilibrium.market.currency
    today = at.market.budgets[at.market.buyers.index(buyer)]
    figure = sweep_plot(
        rows, f"Budget ({unit(currency)})", WORDS[at.model].quantity("value"), today
    )
    widgets.chart(
        figure.update_layout(height=270), "curve", "Value won against budget, with a band"
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("What if its budget is", width="content")
        for number, budget in enumerate(rows.level[rows.level != today]):
            try_it = partial(_try_budget, loaded, buyer, budget)
            st.button(
                plain(money(budget, currency)), f"try {number}", "Opens this as a what-if.", try_it
            )


def _goal(loaded: state.Loaded, buyer: str, draws: widgets.DrawSettings) -> tuple[Any, Any] | None:
    st.subheader("A budget for a goal", anchor=False)
    with st.container(horizontal=True, width=500):
        measure = widgets.choose(
            "Goal in", list(GOALS), "goal_measure", "What it wants more of.", GOALS.__getitem__
        )
        key, help = (
            f"goal {loaded.identity} {buyer} {measure}",
            "In as many auctions as the log has.",
        )
        goal = st.number_input(
            "Goal", 0.0, value=None, step=1.0, format="%g", key=key, help=help, **widgets.KEPT
        )
    if not goal:
        return None
    options: dict[str, Any] = {measure: goal, "n_resamples": draws.n_resamples, "rng": draws.seed}
    found = loaded.compute(
        "goal",
        (buyer, *options.items()),
        "Finding the budget",
        lambda progress: mc.budget_for(loaded.equilibrium, buyer, progress=progress, **options),
    )
    level = draws.confidence_level
    st.markdown(
        plain(loaded.remember("goal finding", (found, level), lambda: found.finding(level)))
    )
    return (measure, goal), found


def _rivals(loaded: state.Loaded, buyer: str) -> pd.DataFrame:
    st.subheader("Its rivals", anchor=False)
    at = loaded.equilibrium
    table = loaded.compute(
        "rivals",
        None,
        "Finding everyone's rivals",
        lambda _: Rivalries(Observed.of(at), range(at.market.n_buyers), USUAL_SCALE),
    ).table(buyer)
    st.markdown(plain(rivals_finding(buyer, table, at.market.currency).replace(buyer, "It", 1)))
    if not table.empty:
        shares = {name: 100 * table[name] for name in ("share_met", "share_outbid")}
        tables.table(
            table.assign(**shares).rename(columns={"rival": "buyer"}),
            key="rivals",
            buyer="Rival",
            share_met="Met (%)",
            share_outbid="Outbids it (%)",
            spend_change=f"Spend, with {RISE} more",
            value_change=f"Value, with {RISE} more",
            spend_change_without="Spend, if it left",
            value_change_without="Value, if it left",
        )
        st.caption(
            "The last columns are changes for the rival. A paced rival spends its budget either "
            "way."
        )
    return table
