"""The correction for small counts, applied to a change between two markets on the same auctions.

A change may cost or bring a buyer no auction in this log, although it does on average. So the draws
count one pseudo-win that the change brings and one that it takes away. The pair is called a
*switch*. The difference of their two exponential weights has the Laplace distribution.
"""

from typing import Any

import numpy as np

from market_core.inference.default.small_counts import (
    TINY,
    inverse_elasticity,
    size_of_a_win,
    tail_scale,
)
from market_core.inference.large.losses import narrowest_losses
from market_core.inference.resampling.observed import Observed


def size_of_a_switch(observed: Observed, moves: np.ndarray, shares: Any = 1.0) -> np.ndarray:
    """The scale of the Laplace noise that allows for auctions changing hands unseen in this log.

    A *switch* is one extra auction that a change may bring a buyer, and one that it may take away.
    ``moves`` is the change in the logarithm of each buyer's bids. If that change differs from the
    rivals' by d, the share d / σ of the buyer's spend is expected to change hands. Here σ is the
    rise in that logarithm which multiplies the buyer's wins by e, from `tail_scale`. Half of that
    share is counted as gained and half as lost, so that both ends of an interval allow for it.

    The scale is the price of one win. If less than one win is expected to change hands, the scale
    is the smaller standard deviation of a Poisson count with that mean. For a segment of the
    traffic, ``shares`` is the segment's share of each buyer's spend.
    """
    size, distance = size_of_a_win(observed), _mean_distance(moves.clip(-1, 1), observed.spend)
    switching = np.minimum(distance / tail_scale(narrowest_losses(observed)).clip(TINY), 1)
    flows = (observed.spend + size) * switching
    return np.sqrt(np.minimum(flows * shares / 2, size) * np.minimum(size, flows.sum()))


def share_in_a_total(observed: Observed, sizes: np.ndarray) -> float:
    """The factor on the buyers' switches that makes them add up to at most one switch.

    A total is a single count, so it needs only one correction, which all the buyers share.
    """
    of_a_win = size_of_a_win(observed)
    counts = np.divide(sizes, of_a_win, np.zeros(sizes.size), where=of_a_win > 0)
    return 1 / max(float(np.linalg.norm(counts)), 1)


def with_more_spend(
    observed: Observed, multipliers: np.ndarray, spend: np.ndarray, extra: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The multipliers and spend after each buyer wins auctions that cost ``extra`` more.

    An unpaced buyer pays the extra amount, and a paced buyer lowers its multiplier instead.
    """
    is_paced, stake = multipliers < observed.limits.caps, observed.spend + size_of_a_win(observed)
    cut = extra / np.where(stake > 0, stake, 1) * inverse_elasticity(observed)
    return multipliers * np.exp(-cut * is_paced), spend + extra * ~is_paced


def _mean_distance(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each point, the weighted mean of its distances to all the points."""
    shares, points = weights / (weights.sum() or 1), points - np.median(points)
    order = np.argsort(points)
    below, sums = (np.cumsum(own[order]) for own in (shares, shares * points))
    distances = np.empty(points.size)
    distances[order] = points[order] * (2 * below - below[-1]) + sums[-1] - 2 * sums
    return distances.clip(0)
