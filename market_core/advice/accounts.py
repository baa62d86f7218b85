"""What more budget would bring an account, whose campaigns may outbid each other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.advice.gains import Gains, lowest_gain
from market_core.common.errors import InputError
from market_core.common.parallel import in_order
from market_core.equilibrium.result import runs_out
from market_core.inference.default.corrections import plausible_estimates
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import worst_flag
from market_core.market.accounts import membership

GAINS = ("value_gain", "revenue_gain")


def account_gains(gains: Gains) -> pd.DataFrame:
    """Raise all of each account's budgets by ``gains.budget_scale``, and solve the log again.

    The table has the rise in the account's spend, in the value that it wins and in the platform's
    revenue, with the largest rise in revenue first. An account has a row if ``gains`` covers all
    of its campaigns. The table's index is the account's place among all accounts.
    """
    at = gains.observed.equilibrium
    (names, members), is_spent = membership(at.market), runs_out(at)
    chosen = np.flatnonzero(members[:, gains.buyers].sum(axis=1) == members.sum(axis=1))
    if not chosen.size:
        raise InputError(
            "No account has all of its campaigns in among. Name an account there, or leave it out."
        )

    def raised(owns: np.ndarray) -> tuple[float, ...]:
        buyers = np.flatnonzero(owns)
        if not is_spent[buyers].any():
            return 0, 0, 0
        after = gains.changes.together(buyers, np.full(buyers.size, gains.budget_scale))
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
    ).loc[chosen]
    table[["extra_spend", *GAINS]] = np.array(list(in_order(raised, members[chosen], None)), float)
    return table.sort_values(["revenue_gain", "spend"], ascending=False, kind="stable")


def account_estimates(
    gains: Gains,
    accounts: pd.DataFrame,
    quantity: str,
    sets: np.ndarray,
    flags: np.ndarray,
    allowances: np.ndarray,
) -> Estimates:
    """Add up the errors of an account's campaigns, around the account's own estimate.

    ``accounts`` is from `account_gains`. The other arrays end in an axis over the chosen buyers,
    and hold their plausible values, their flags, and the amounts that widen their two ends.
    """
    observed, estimate = gains.observed, accounts[quantity].to_numpy()
    members = membership(observed.equilibrium.market)[1][np.ix_(accounts.index, gains.buyers)]
    sets = (sets - gains.estimates[quantity]) @ members.T + estimate
    rows = pd.DataFrame({"quantity": quantity, "buyer": accounts.buyer.array})
    flags = np.array([worst_flag(flags[owns > 0]) for owns in members])
    found = plausible_estimates(observed, rows, estimate, list(sets), np.full(len(rows), -1), flags)
    least = lowest_gain(observed.equilibrium) if quantity == "revenue_gain" else -np.inf
    return replace(found, feasible=(least, np.inf)).widened(*allowances @ members.T)
