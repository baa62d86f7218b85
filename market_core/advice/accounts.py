"""What more budget would bring an account, whose campaigns may outbid each other."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.advice.budgets import BudgetChanges
from market_core.advice.gains import Figure, lowest_gain
from market_core.common.parallel import in_order
from market_core.equilibrium.result import runs_out
from market_core.inference.default.corrections import plausible_estimates
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import worst_flag
from market_core.market.accounts import membership

GAINS = ("value_gain", "revenue_gain")


def account_gains(changes: BudgetChanges, budget_scale: float) -> pd.DataFrame:
    """Exact for the log, with all of an account's budgets raised together. The largest is first."""
    at = changes.observed.equilibrium
    (names, members), is_spent = membership(at.market), runs_out(at)

    def gains(owns: np.ndarray) -> tuple[float, ...]:
        buyers = np.flatnonzero(owns)
        if not is_spent[buyers].any():
            return 0, 0, 0
        after = changes.together(buyers, np.full(buyers.size, budget_scale))
        value = after.spend / after.multipliers - at.spend / at.multipliers
        revenue = max(after.spend.sum() - at.revenue, lowest_gain(at))
        return owns @ (after.spend - at.spend), owns @ value, revenue

    table = pd.DataFrame(
        {
            "buyer": pd.array(names, "str"),
            "n_campaigns": members.sum(axis=1).astype(int),
            "n_held_by_budget": (members @ is_spent).astype(int),
            "spend": members @ at.spend,
        }
    )
    table[["extra_spend", *GAINS]] = np.array(list(in_order(gains, members, None)), float)
    return table.sort_values(["revenue_gain", "spend"], ascending=False, kind="stable")


def account_estimates(
    changes: BudgetChanges,
    gains: pd.DataFrame,
    quantity: str,
    figure: Figure,
    by_buyer: Mapping[str, np.ndarray],
) -> Estimates:
    """The campaigns' errors are added up, around the account's own estimate.

    ``by_buyer`` has the campaigns' ``flags``, and the ``unseen`` amounts that widen their ends.
    """
    observed, n_buyers = changes.observed, changes.observed.n_buyers
    members, estimate = (
        membership(observed.equilibrium.market)[1][gains.index],
        gains[quantity].to_numpy(),
    )
    sets = (figure.sets[:, :, :n_buyers] - figure.estimate[:n_buyers]) @ members.T + estimate
    rows = pd.DataFrame({"quantity": quantity, "buyer": gains.buyer.array})
    flags = np.array([worst_flag(by_buyer["flags"][owns > 0]) for owns in members])
    found = plausible_estimates(observed, rows, estimate, list(sets), np.full(len(rows), -1), flags)
    least = lowest_gain(observed.equilibrium) if quantity == "revenue_gain" else -np.inf
    return replace(found, feasible=(least, np.inf)).widened(*by_buyer["unseen"] @ members.T)
