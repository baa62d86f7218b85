"""Edit budgets, values and the floor, and see every advertiser respond."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from market_core import questions
from market_core.report.tables import MOST_ROWS, rounding
from market_ui.components import frame, results, slots, widgets
from market_ui.components.buyer_table import matching
from market_ui.components.editor import editor, number_column
from market_ui.components.panels.keeping import keep_field
from market_ui.runtime import state
from market_ui.what_if.effect_panel import effect_panel

GROUPS = {
    "paced": "All held back by budget",
    "search": "All that match a search",
    "account": "One account",
    "all": "Everyone",
}
EDITOR_ROWS = 6


def scenario_panel(loaded: state.Loaded) -> None:
    equilibrium, headline = loaded.equilibrium, st.container()
    if loaded.proposed_budgets is not None:
        _take_up_proposal(loaded)
    key, draws = loaded.identity, widgets.draw_settings()
    with st.container(horizontal=True):
        group, changes = _group_change(loaded, key), _market_changes(loaded, key)
    with st.expander(f"Change single {equilibrium.model.buyer}s", expanded=True):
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
    keep_field("scenario", "scenarios", question.changes)
    effect_panel(loaded.workspace, question, headline)


def _take_up_proposal(loaded: state.Loaded) -> None:
    """Put the budgets that another page proposed into the scenario's table.

    They replace any budgets that were typed for the same buyers. All other edits stay.
    """
    market, typed = loaded.equilibrium.market, loaded.edits["scenario"]
    for name, budget in (loaded.proposed_budgets or {}).items():
        for column in ("daily_budget", "budget", "budget_scale", "remove"):
            typed.pop((name, column), None)
        now = market.budgets[place := market.buyers.index(name)]
        if budget == 0:
            typed[name, "remove"] = True
        elif market.daily is not None and np.isfinite(market.daily.typical[place] + now):
            typed[name, "budget_scale"] = f"{budget / now:.12g}"  # each day keeps its proportion
        else:
            typed[name, "budget"] = f"{budget:.7g}"
    loaded.proposed_budgets = None
    st.session_state[f"search scenario {loaded.identity}"] = ""


def _group_change(loaded: state.Loaded, key: str) -> dict[str, float]:
    at = loaded.equilibrium
    is_offered = {"paced": at.model.has_pacing, "account": loaded.workspace.has_accounts}
    groups = [name for name in GROUPS if is_offered.get(name, True)]
    help = (
        "The group whose budgets change together. A budget that you type in the table below "
        "overrides the group's change."
    )
    group = widgets.choose("Budgets of", groups, f"group {key}", help, GROUPS.__getitem__)
    is_chosen = np.isfinite(at.market.budgets) & (at.paced | (group != "paced"))
    if group == "search":
        search = widgets.search_field(f"search {key}")
        is_chosen &= np.array(matching(at.market.buyers, search)) & bool(search.strip())
    if group == "account":
        accounts, help = np.array(at.market.accounts), "All of its campaigns change together."
        names = np.unique(accounts).tolist()
        is_chosen &= accounts == widgets.choose("Account", names, f"account {key}", help)
    help = (
        "The change in every budget of the group: 20 is a fifth more. Those with no budget limit "
        "still have none."
    )
    factor = _factor(f"Change for these {is_chosen.sum():,} (%)", f"rise {key}", help)
    chosen = np.array(at.market.buyers, dtype=object)[is_chosen]
    return dict.fromkeys(chosen, factor) if factor != 1 else {}


def _factor(label: str, key: str, help: str) -> float:
    percent = widgets.amount(label, key, help, -99.0, placeholder="As it is")
    return (100 + (percent or 0)) / 100


def _market_changes(loaded: state.Loaded, key: str) -> dict[str, Any]:
    help = widgets.words().own(
        "The change in the number of auctions, with the same budgets: 20 is a fifth more."
    )
    changes: dict[str, Any] = {
        "traffic_scale": _factor("Traffic change (%)", f"traffic {key}", help)
    }
    if loaded.equilibrium.model.has_pacing:
        help = "An auction with no bid this high is unsold, and earns nothing."
        changes["floor"] = widgets.amount(
            "Floor price", f"floor {key}", help, placeholder="As it is"
        )
        changes["slots"] = slots.scenario_slots_field(loaded, f"slots {key}")
    return changes


def _budget_columns(has_days: bool) -> dict[str, Any]:
    number, edit = number_column, "Double-click to edit it. An empty cell means no limit."
    if not has_days:
        budget = number("Budget", edit)
        return {"daily_budget": None, "budget": budget, "budget_scale": None}
    daily = (
        "The campaign's mean daily budget over the days on which it runs. A new amount applies to "
        f"all of those days. {edit}"
    )
    scale = "A factor on all of the campaign's budgets, daily and total: 1.2 is a fifth more."
    return {
        "daily_budget": number("Daily budget", daily),
        "budget": number(
            "Total budget", f"A cap on the campaign's spend over all days together. {edit}"
        ),
        "budget_scale": number("Budgets ×", scale),
    }


def _edited_changes(loaded: state.Loaded, key: str) -> dict[str, Any]:
    market, words = loaded.equilibrium.market, widgets.words()
    unedited = pd.DataFrame(
        {
            "daily_budget": np.inf if market.daily is None else market.daily.typical,
            "budget": market.total_caps,
            "budget_scale": 1.0,
            "value_scale": 1.0,
            "score_scale": 1.0,
            "return_target": 1.0 if market.return_targets is None else market.return_targets,
            "remove": False,
            "spend": loaded.equilibrium.spend,
            "multiplier": loaded.equilibrium.multipliers,
        },
        market.buyers,
    )
    typed, start = loaded.edits["scenario"], unedited.replace(np.inf, np.nan)
    search = ""
    if len(start) > EDITOR_ROWS:
        search = widgets.search_field(f"search scenario {key}", "Find in the table")
        is_edited = start.index.isin([name for name, _ in typed])
        keys = (-start.spend, ~loaded.equilibrium.paced) * (len(start) > MOST_ROWS)
        start = start.iloc[np.lexsort((*keys, ~is_edited))]
    number, factors = (
        st.column_config.NumberColumn,
        ["budget_scale", "value_scale", "score_scale", "return_target"],
    )
    help = (
        "The value that the advertiser wants for each unit of money spent: 4 is 400%, and 1 is no "
        "target."
    )
    edited = editor(
        typed,
        f"scenario {key}",
        start,
        ["daily_budget", "budget", *factors, "remove"],
        {
            **_budget_columns(market.daily is not None),
            "value_scale": number_column(
                "Values ×",
                "A factor on all of this row's values: 1.1 is a tenth more, as from a better click "
                "model.",
            ),
            "score_scale": None
            if market.quality_scores is None
            else number_column("Score ×", "1.1 raises all of its quality scores by a tenth."),
            "return_target": number_column("Return target", help)
            if words.model.has_pacing
            else None,
            "remove": st.column_config.CheckboxColumn("Leaves", help="Take it out of the market."),
            "spend": number("Spend now", format=rounding(unedited.spend)),
            "multiplier": number(
                f"{words.multiplier.capitalize()} now", format=rounding(unedited.multiplier)
            ),
        },
        search,
        EDITOR_ROWS,
        placeholder="No limit",
    )
    edited = edited.loc[unedited.index].fillna(dict.fromkeys(factors, 1.0))
    staying = edited[~edited.remove]
    budgets, targets = staying.budget.fillna(np.inf), staying.return_target
    daily = staying.daily_budget.fillna(np.inf)
    return {
        "budgets": budgets[budgets != unedited.budget[~edited.remove]].to_dict(),
        "daily_budgets": daily[daily != unedited.daily_budget[~edited.remove]].to_dict(),
        "budget_scale": staying.budget_scale[staying.budget_scale != 1].to_dict(),
        "value_scale": staying.value_scale[staying.value_scale != 1].to_dict(),
        "score_scale": staying.score_scale[staying.score_scale != 1].to_dict(),
        "return_targets": targets[targets != unedited.return_target[~edited.remove]].to_dict(),
        "remove": list(edited.index[edited.remove]),
    }
