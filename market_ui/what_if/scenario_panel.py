"""Edit budgets, values and the floor, and see every advertiser respond."""

import uuid
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core import questions
from market_core.report.tables import MOST_ROWS, rounding
from market_ui.components import frame, results, slots, tables, widgets
from market_ui.components.buyer_table import matching
from market_ui.runtime import state
from market_ui.what_if.effect_panel import effect_panel

GROUPS = {
    "paced": "All held back by budget",
    "search": "All that match a search",
    "all": "Everyone",
}
EDITOR_ROWS = 6


def scenario_panel(loaded: state.Loaded) -> None:
    equilibrium, headline = loaded.equilibrium, st.container()
    if (proposed := loaded.proposed_budgets) is not None:  # it replaces the scenario so far
        loaded.edits |= {"scenario": uuid.uuid4().hex, "proposed": proposed}
        loaded.proposed_budgets = None
    key, draws = f"{loaded.identity} {loaded.edits.get('scenario')}", widgets.draw_settings()
    with st.container(horizontal=True):
        group, changes = _group_change(loaded, key), _market_changes(loaded, key)
    with st.expander(f"Change single {equilibrium.model.buyer}s", "proposed" not in loaded.edits):
        changes |= _edited_changes(loaded, key)
    own = {*changes["budgets"], *changes["daily_budgets"], *changes["remove"]}
    group = {name: scale for name, scale in group.items() if name not in own}
    changes["budget_scale"] = group | changes["budget_scale"]
    question = questions.WhatIf(changes=questions.Changes(**changes), **draws)
    if question.changes == questions.Changes():
        with headline:
            frame.finding("Change a budget below, and see how everyone else responds.")
            st.caption("Double-click a cell to edit it. Your market itself stays as it is.")
            results.caveats(results.overview())
        return
    effect_panel(loaded.workspace, question, headline)


def _group_change(loaded: state.Loaded, key: str) -> dict[str, float]:
    at = loaded.equilibrium
    groups = [name for name in GROUPS if name != "paced" or at.model.has_pacing]
    help = "A budget that you type for a single one stands."
    group = widgets.choose("Budgets of", groups, f"group {key}", help, GROUPS.__getitem__)
    is_chosen = np.isfinite(at.market.budgets) & (at.paced | (group != "paced"))
    if group == "search":
        search = st.text_input(
            "Search", key=f"search {key}", help="Any words of the name.", **widgets.KEPT
        )
        is_chosen &= np.array(matching(at.market.buyers, search)) & bool(search.strip())
    help = "For all of them at once. Those with no budget limit stay so."
    factor = _factor(f"Change for these {is_chosen.sum():,} (%)", f"rise {key}", help)
    names = np.array(at.market.buyers, dtype=object)[is_chosen]
    return dict.fromkeys(names, factor) if factor != 1 else {}


def _factor(label: str, key: str, help: str) -> float:
    percent = widgets.amount(label, key, help, -99.0, step=5.0, placeholder="As it is")
    return (100 + (percent or 0)) / 100


def _market_changes(loaded: state.Loaded, key: str) -> dict[str, Any]:
    help = widgets.words().own("More auctions of the same kind, on the same budgets.")
    changes: dict[str, Any] = {
        "traffic_scale": _factor("Traffic change (%)", f"traffic {key}", help)
    }
    if loaded.equilibrium.model.has_pacing:
        help = "An auction with no bid this high is unsold, and earns nothing."
        look = {"step": None, "placeholder": "As it is"}
        changes["floor"] = widgets.amount("Floor price", f"floor {key}", help, 0.0, **look)
        changes["slots"] = slots.scenario_slots_field(loaded, f"slots {key}")
    return changes


def _budget_columns(has_days: bool, money: str) -> dict[str, Any]:
    number, edit = st.column_config.NumberColumn, "Double-click to edit it. Empty is no limit."
    if not has_days:
        budget = number("Budget", help=edit, format=money)
        return {"daily_budget": None, "budget": budget, "budget_scale": None}
    daily = f"Its mean over the days on which it runs. A new one is for all of those days. {edit}"
    scale = "1.2 is a fifth more, on each day and in its total."
    return {
        "daily_budget": number("Daily budget", help=daily, format="%,.2f"),
        "budget": number(
            "Total budget", help=f"A cap on all its days together. {edit}", format=money
        ),
        "budget_scale": number("Budgets ×", help=scale, required=True),
    }


def _edited_changes(loaded: state.Loaded, key: str) -> dict[str, Any]:
    market, words = loaded.equilibrium.market, widgets.words()
    unedited = pd.DataFrame(
        {
            "name": market.buyers,
            "daily_budget": np.inf if market.daily is None else market.daily.typical,
            "budget": market.total_caps,
            "budget_scale": 1.0,
            "value_scale": 1.0,
            "return_target": 1.0 if market.return_targets is None else market.return_targets,
            "remove": False,
            "spend": loaded.equilibrium.spend,
            "multiplier": loaded.equilibrium.multipliers,
        },
        market.buyers,
    )
    start, proposed = unedited.replace(np.inf, np.nan), loaded.edits.get("proposed", {})
    for name, budget in proposed.items():
        now = market.budgets[market.buyers.index(name)]
        if np.isfinite(unedited.daily_budget[name] + now):  # each day's budget keeps its proportion
            start.loc[name, "budget_scale"] = round(budget / now, 12)
        else:
            start.loc[name, "budget"] = budget
    if len(start) > MOST_ROWS:
        start = start.iloc[
            np.lexsort((-start.spend, ~loaded.equilibrium.paced, ~start.index.isin(proposed)))
        ]
    number, money = st.column_config.NumberColumn, rounding(unedited.spend)
    help = "The value that it wants for a unit of money: 4 is 400%, and 1 is no target."
    target = number("Return target", help=help, required=True)
    edited = tables.kept_editor(
        loaded.edits,
        f"scenario {key}",
        start,
        ["daily_budget", "budget", "budget_scale", "value_scale", "return_target", "remove"],
        placeholder="No limit",
        most_rows=EDITOR_ROWS,
        column_config={
            "name": words.model.buyer.capitalize(),
            **_budget_columns(market.daily is not None, money),
            "value_scale": number(
                "Values ×", help="1.1 is a tenth more, as from a better click model.", required=True
            ),
            "return_target": target if loaded.equilibrium.model.has_pacing else None,
            "remove": st.column_config.CheckboxColumn("Leaves", help="Take it out of the market."),
            "spend": number("Spend now", format=money),
            "multiplier": number(
                f"{words.multiplier.capitalize()} now", format=rounding(unedited.multiplier)
            ),
        },
    )
    edited = edited.loc[unedited.index]
    staying = edited[~edited.remove]
    budgets, targets = staying.budget.fillna(np.inf), staying.return_target
    daily = staying.daily_budget.fillna(np.inf)
    return {
        "budgets": budgets[budgets != unedited.budget[~edited.remove]].to_dict(),
        "daily_budgets": daily[daily != unedited.daily_budget[~edited.remove]].to_dict(),
        "budget_scale": staying.budget_scale[staying.budget_scale != 1].to_dict(),
        "value_scale": staying.value_scale[staying.value_scale != 1].to_dict(),
        "return_targets": targets[targets != unedited.return_target[~edited.remove]].to_dict(),
        "remove": list(edited.index[edited.remove]),
    }
