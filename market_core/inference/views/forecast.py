"""What another period's own log will show.

Its error adds to this log's, so a draw takes a plausible law of the traffic, and then a new log
from it.
"""

import numpy as np

from market_core.common.errors import InputError, require_count
from market_core.common.parallel import Progress
from market_core.inference.intervals.estimates import DerivedRule, Estimates
from market_core.inference.intervals.rules import Ends
from market_core.inference.resamples import Resamples

MULTIPLIERS = ("multiplier", "multiplier_sum", "mean_multiplier")
MOST_UNITS = 1e15


def next_period(resamples: Resamples, n_auctions: int, progress: Progress | None) -> Estimates:
    """Money and budgets grow in proportion. Each interval also holds that of the long run."""
    observed, market = resamples.observed, resamples.observed.equilibrium.market
    require_count("n_auctions", n_auctions, 1)
    if not (least := np.ceil(observed.mean_unit)) <= n_auctions <= MOST_UNITS:
        raise InputError(
            f"n_auctions must be from {least:,.0f}, the size of a cluster, to 10¹⁵; got "
            f"{n_auctions:,}."
        )
    share = n_auctions / market.n_auctions
    drawn = resamples.of_next_period(share, progress)
    factors = np.where(drawn.rows.quantity.isin(MULTIPLIERS), 1, share)
    quantity = drawn.rows.quantity
    # Nash welfare is Σ b log(b / β), which grows a little faster than the budgets b.
    all_budgets = market.budgets[np.isfinite(market.budgets)].sum()
    shifts = np.where(quantity == "nash_welfare", share * np.log(share) * all_budgets, 0)

    def scaled_hull(own: Ends, long_run: Ends) -> np.ndarray:
        hull = np.minimum(own[0], long_run[0]), np.maximum(own[1], long_run[1])
        return np.asarray(factors * np.array(hull) + shifts)

    rule = DerivedRule((drawn, resamples.levels), scaled_hull)
    estimate, draws = (factors * own + shifts for own in (drawn.estimate, drawn.draws))
    return Estimates(drawn.rows, estimate, draws, rule, drawn.flags, method="auto, forecast")
