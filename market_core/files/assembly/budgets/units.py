"""Detect budgets that are in cents although the header does not say so, as in Meta's API."""

import numpy as np
import pandas as pd

from market_core.files.actuals.by_buyer import Figures
from market_core.files.actuals.logged import Logged
from market_core.files.assembly.budgets.totals import Totals
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import WHOLE_UNITS_AT_META
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

CENTS = 100
# If a budget in cents is read as money, a paced campaign seems to spend about 1% of it. A campaign
# that spends more than TOO_MUCH of its budget rules cents out.
SPENT_IN_FULL, TOO_MUCH = (0.009, 0.0115), 0.03
_METAS_BUDGETS = {"daily_budget", "lifetime_budget"}
_METAS_FIELDS = {"budget_remaining", "effective_status", "configured_status", "buying_type"}
_METAS_FIELDS |= {"special_ad_categories", "special_ad_category", "budget_rebalance_flag"}


def in_money(
    totals: Totals,
    table: Table,
    logged: Logged | None,
    options: ReadingOptions,
    notes: ReadingNotes,
) -> Totals:
    """Divide the budgets by 100 if the real spend or Meta's own fields show them to be cents.

    Weaker signs of cents lead only to a warning.
    """
    is_open = "budget_unit" not in options and notes.taken.get("budget_unit") == "plain"
    has_cents = not notes.currencies.keys() & WHOLE_UNITS_AT_META
    if not (is_open and has_cents and totals.may_be_cents and isinstance(totals.amounts, dict)):
        return totals
    spent = _shares_spent(totals, totals.amounts, logged, options.get("sampled_share", 1.0))
    if spent.max(initial=0) > TOO_MUCH:
        return totals
    has_metas_budgets = set(notes.taken["budget_column"]) <= _METAS_BUDGETS
    fields = sorted(_METAS_FIELDS.intersection(table.columns))
    if "account_id" in table.columns and table.sample("account_id", 1)[0].startswith("act_"):
        fields.append("account_id")
    if spent.max(initial=0) <= SPENT_IN_FULL[1] and np.sum(spent >= SPENT_IN_FULL[0]) > 1:
        evidence = (
            "several campaigns really spent a hundredth of their budgets, and none spent more"
        )
    elif has_metas_budgets and fields:
        evidence = f"{fields[0]!r} is a field of Meta's API, which gives budgets in cents"
    else:
        if spent.any():
            notes.doubts.append(
                f"No campaign really spent more than {spent.max():.1%} of its budget in "
                f'{table.name}. If the budgets are in cents, give budget_unit="cents". If the log '
                "is a sample, give the sampled share."
            )
        notes.taken["may_be_cents"] = has_metas_budgets and not spent.any()
        return totals
    notes.taken["budget_unit"] = "cents"
    notes.doubts.append(
        f"The budgets in {table.name} were taken to be in cents and divided by 100, because "
        f'{evidence}. Give budget_unit="cents" to confirm that, or "plain" if they are money.'
    )
    schedule = totals.schedule and totals.schedule._replace(
        daily=totals.schedule.daily / CENTS, caps=totals.schedule.caps / CENTS
    )
    amounts = {name: amount / CENTS for name, amount in totals.amounts.items()}
    return totals._replace(amounts=amounts, schedule=schedule)


def _shares_spent(
    totals: Totals, amounts: dict[str, float], logged: Logged | None, sampled_share: float
) -> np.ndarray:
    """The share of its budget that each advertiser really spent, where that is known."""
    spend = Figures(totals.reported, logged, {}).actuals(list(amounts), sampled_share).spend
    if spend is None:
        return np.zeros(0)
    return np.asarray((pd.Series(spend) / sampled_share / list(amounts.values())).dropna())
