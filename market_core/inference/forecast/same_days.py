"""What another period will show if its days are like the log's, and only its auctions differ.

Both the log and the other period are random samples of the traffic, so their errors add. A draw
therefore takes two steps. The Bayesian bootstrap draws a plausible distribution of the traffic, and
a new log is then drawn from that distribution.
"""

from dataclasses import replace

import numpy as np

from market_core.common.parallel import Progress
from market_core.inference.intervals.estimates import DerivedRule, Estimates, widest_of
from market_core.inference.resamples import Resamples

MULTIPLIERS = ("multiplier", "multiplier_sum", "mean_multiplier")


def luck_of_auctions(resamples: Resamples, share: float, progress: Progress | None) -> Estimates:
    """Intervals for another log that is ``share`` times as long as this one.

    Amounts of money are still at the size of this log, and `at_size` rescales them. Each interval
    also holds the interval for the long run.
    """
    return widest_of(resamples.of_next_period(share, progress), resamples.levels)


def at_size(estimates: Estimates, share: float, budgets: np.ndarray) -> Estimates:
    """Rescale the estimates to ``share`` times the auctions, with money and budgets to match."""
    quantity = estimates.rows.quantity
    factors = np.where(quantity.isin(MULTIPLIERS), 1, share)
    # Nash welfare is Σ b log(b / β), which grows a little faster than the budgets b.
    all_budgets = budgets[np.isfinite(budgets)].sum()
    shifts = np.where(quantity == "nash_welfare", share * np.log(share) * all_budgets, 0)
    return replace(
        estimates,
        estimate=factors * estimates.estimate + shifts,
        draws=factors * estimates.draws + shifts,
        rule=DerivedRule((estimates,), lambda ends: factors * np.array(ends) + shifts),
        feasible=(-np.inf, np.inf),
        known_std_error=factors * estimates.std_error,
    )
