"""The editable table of budgets. Typed budgets are kept when the files or the model change."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from market_core.workspace import Model
from market_core.workspace.uploads import Draft
from market_ui.components.editor import Typed, editor, number_column
from market_ui.components.widgets import amount
from market_ui.text import plain, worded

_TYPED, _STATED, _DROPPED = (f"upload budgets {own}" for own in ("typed", "stated", "dropped"))
NAMED = 3


class TypedBudgets(NamedTuple):
    totals: dict[str, float] | None  # everyone's; None if the files' totals stand
    daily: dict[str, float]


def edit_budgets(draft: Draft, model: Model) -> TypedBudgets:
    known = draft.roster.budgets or {}
    stated = {name: known.get(name) for name in [*draft.bids.advertisers, *known]}
    equal = 1.0 if not model.has_pacing and draft.roster.budgets is None else None
    amounts = pd.Series(stated, dtype=float)
    has_days = draft.schedule is not None and model.has_pacing
    table = pd.DataFrame(
        {"daily": np.nan, "budget": amounts.replace(np.inf, np.nan), "unlimited": np.isinf(amounts)}
    )
    typed = _still_fitting(stated, has_days)
    no_limit = st.column_config.CheckboxColumn(
        "No limit", help="Tick this if the budget never runs out."
    )
    may_be_unlimited = (
        model.has_pacing or table.unlimited.any() or "unlimited" in dict(typed.keys()).values()
    )
    daily = number_column(
        "New daily budget",
        "The budget for each day on which the campaign runs. Double-click to edit it.",
    )
    total = worded("The budget for all of the log's auctions together. Double-click to edit it.")
    edited = editor(
        typed,
        f"upload budgets {hash((*stated.items(), model, has_days))}",
        table,
        list(table),
        {
            "daily": daily if has_days else None,
            "budget": number_column("Total for the log" if draft.days else "Budget", total),
            "unlimited": no_limit if may_be_unlimited else None,
        },
        placeholder="–" if has_days or equal else "type a budget",
        alt="Budgets; editable",
    )
    totals, daily_budgets = edited.budget.mask(edited.unlimited, np.inf), edited.daily
    if amounts.isna().any():
        label = f"{'Daily budget' if has_days else 'Budget'} for everyone left blank"
        when = "on each day" if has_days else "as a total for these auctions"
        rest = amount(
            label, f"upload rest {has_days}", f"Each of them gets this much, {when}.", value=equal
        )
        if rest is not None:
            (daily_budgets if has_days else totals)[totals.isna() & daily_budgets.isna()] = rest
    is_as_read = totals.equals(amounts.fillna(equal or np.nan))
    return TypedBudgets(
        None if is_as_read else totals.dropna().to_dict(), daily_budgets.dropna().to_dict()
    )


def restore_budgets(saved: Mapping[str, Any]) -> None:
    """Put the budgets that were typed for a saved workspace in the table, as if just typed."""
    typed: Typed = {}
    for kind, column in (("total", "budget"), ("daily", "daily")):
        for name, own in saved.get(kind, {}).items():
            typed |= (
                {(name, "unlimited"): True} if np.isinf(own) else {(name, column): f"{own:.15g}"}
            )
    st.session_state[_TYPED], st.session_state[_STATED] = typed, dict(saved.get("replaced", {}))
    st.session_state.update({f"upload rest {has_days}": "" for has_days in (False, True)})


def _still_fitting(stated: dict[str, float | None], has_days: bool) -> Typed:
    """Return the typed budgets that still fit the files, and warn of those that were dropped.

    A typed budget is dropped if its buyer is gone, if the files now give that buyer another budget,
    or if it is daily and the files have no days.
    """
    typed: Typed = st.session_state.setdefault(_TYPED, {})
    earlier = st.session_state.get(_STATED, {})
    unfit = [
        (name, column)
        for name, column in typed
        if name not in stated
        or stated[name] not in (None, earlier.get(name))
        or (column == "daily" and not has_days)
    ]
    if unfit or stated != earlier:
        st.session_state[_DROPPED] = list(dict.fromkeys(name for name, _ in unfit))
    st.session_state[_STATED] = stated
    for cell in unfit:
        del typed[cell]
    if dropped := st.session_state.get(_DROPPED):
        names = ", ".join(dropped[:NAMED]) + f" and {len(dropped) - NAMED:,} more" * (
            len(dropped) > NAMED
        )
        st.warning(
            plain(
                f"The budgets that you typed for {names} no longer fit the files, and were dropped."
            )
        )
    return typed
