"""``budget_margins``: the revenue from a little more budget, and the budget that ends pacing."""

import numpy as np
import pandas as pd

from market_core.advice.budgets import BudgetChanges
from market_core.advice.gains import lowest_gain
from market_core.common.parallel import Progress, in_order
from market_core.equilibrium.result import Equilibrium
from market_core.scenarios.what_if import baseline_of

BUDGET_RISE = 0.05


def budget_margins(equilibrium: Equilibrium, *, progress: Progress | None = None) -> pd.DataFrame:
    """Estimate what more budget would do for each paced advertiser, without intervals.

    Parameters
    ----------
    equilibrium : Equilibrium
        The result of `solve`, for first-price auctions.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    DataFrame
        A row for each paced advertiser, with ``buyer``, ``budget`` and two estimates.
        ``marginal_revenue`` is the platform's extra revenue for each unit of extra budget. It is
        averaged over a budget rise of 5%, because in one log it jumps from auction to auction. The
        rise is smaller if the advertiser stops being paced sooner. ``unpacing_budget`` is the least
        budget at which the advertiser is not paced, or ``inf`` if throttling hides that budget from
        the log.

    Examples
    --------
    >>> mc.budget_margins(mc.solve(mc.Market([[3], [5]], [2], ["acme"]))).round(6)
      buyer  budget  marginal_revenue  unpacing_budget
    0  acme     2.0               1.0              8.0
    """
    observed = baseline_of(equilibrium)
    changes, at = BudgetChanges(observed), observed.equilibrium

    def margins(buyer: int) -> tuple[str, float, float, float]:
        budget, enough = at.market.budgets[buyer], changes.unpacing_budget(buyer)
        rise = np.clip(enough - budget, 1e-6 * budget, BUDGET_RISE * budget)
        if at.state.hidden_demand.is_throttled[buyer]:
            rise, enough = BUDGET_RISE * budget, np.inf
        gain = changes.revenue(changes.at(buyer, budget + rise)) - at.revenue
        return at.market.buyers[buyer], budget, max(gain / rise, lowest_gain(at)), enough

    rows, paced = [], np.flatnonzero(at.paced & np.isfinite(at.market.budgets)).tolist()
    for row in in_order(margins, paced, None):
        rows.append(row)
        if progress:
            progress(len(rows), len(paced))
    return pd.DataFrame(rows, columns=["buyer", "budget", "marginal_revenue", "unpacing_budget"])
