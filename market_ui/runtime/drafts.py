"""Keep the unnamed what-if and budget split when the market is read or solved again."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from market_core.workspace import Workspace

# The controls' keys, each of which is followed by the identity of the loaded market.
_GROUP = ("group", "account", "search", "rise")
_OF_AUCTIONS = {"floor": "the floor price", "slots": "the slots"}
_OTHERS = ("traffic", "pot", "among", "cut", "raise")
_TABLES = ("scenario", "limits")
NAMED = 5


def carried(
    edits: Mapping[str, Any], workspace: Workspace, old_identity: str, new_identity: str
) -> tuple[dict[str, Any], list[str]]:
    """Copy the controls that fit a workspace to a new identity.

    Return the edits of the tables that fit too, and a sentence that names whatever was dropped.
    """
    market, has_pacing = workspace.market, workspace.model.has_pacing
    buyers, accounts, dropped = set(market.buyers), set(market.accounts or ()), []
    controls = {
        name: value
        for name in (*_GROUP, *_OF_AUCTIONS, *_OTHERS)
        if (value := st.session_state.get(f"{name} {old_identity}"))
    }
    group_fits = {"paced": has_pacing, "account": controls.get("account") in accounts}
    if not group_fits.get(controls.get("group", ""), True):
        dropped += ["the change for a group"] * ("rise" in controls)
        controls = {name: own for name, own in controls.items() if name not in _GROUP}
    for name, label in _OF_AUCTIONS.items():
        if not has_pacing and controls.pop(name, None):
            dropped.append(label)
    if among := controls.get("among"):
        controls["among"] = [name for name in among if name in buyers or name in accounts]
        dropped += [f"{name} in the split" for name in among if name not in controls["among"]]
    st.session_state.update({f"{name} {new_identity}": own for name, own in controls.items()})

    has_column = {
        "daily_budget": market.daily is not None,
        "score_scale": getattr(market, "quality_scores", None) is not None,
        "return_target": has_pacing,
    }
    tables: dict[str, Any] = {table: {} for table in _TABLES}
    for table, kept in tables.items():
        for (buyer, column), cell in edits.get(table, {}).items():
            if buyer in buyers and has_column.get(column, True):
                kept[buyer, column] = cell
            else:
                dropped.append(f"{column.replace('_', ' ')} for {buyer}")
    named = "; ".join(dropped[:NAMED]) + f" and {len(dropped) - NAMED:,} more" * (
        len(dropped) > NAMED
    )
    note = "These entries of your what-if or split do not fit this market, and were dropped"
    return tables, [f"{note}: {named}."] * bool(dropped)
