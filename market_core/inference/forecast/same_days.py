"""What another period will show if its days are like the log's, and only its auctions differ.

That period's luck adds to the log's. So a draw takes a plausible law of the traffic, and then a new
log from that law.
"""

from dataclasses import replace

import numpy as np

from market_core.common.parallel import Progress
from market_core.inference.intervals.estimates import DerivedRule, Estimates, widest_of
from market_core.inference.resamples import Resamples

MULTIPLIERS = ("multiplier", "multiplier_sum", "mean_multiplier")


def luck_of_auctions(resamples: Resamples, share: float, progress: Progress | None) -> Estimates:
    """For a log ``share`` times as long, at the size of this one. It holds the long run's too."""
    return widest_of(resamples.of_next_period(share, progress), resamples.levels)


def at_size(estimates: Estimates, share: float, budgets: np.ndarray) -> Estimates:
    """The same for ``share`` times the auctions, with money and budgets in proportion."""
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
