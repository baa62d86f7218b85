"""The correction for small counts, applied to a change between two markets on the same auctions.

A buyer may gain or lose no auction by a change in this log, though it does on average. So the draws
count one pseudo-win that the change brings and one that it takes away. The difference of their
exponential weights has Laplace's distribution.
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
    """The Laplace scale of each buyer's switch, after its log bids have moved against its rivals'.

    For each unit of that move, the share 1 / σ of its spend is expected to change hands, half of it
    each way. Where that is less than one win, the switch has the smaller spread of such a Poisson
    count. ``shares`` narrows it to a segment of the traffic.
    """
    size, distance = size_of_a_win(observed), _mean_distance(moves.clip(-1, 1), observed.spend)
    switching = np.minimum(distance / tail_scale(narrowest_losses(observed)).clip(TINY), 1)
    flows = (observed.spend + size) * switching
    return np.sqrt(np.minimum(flows * shares / 2, size) * np.minimum(size, flows.sum()))


def share_in_a_total(observed: Observed, sizes: np.ndarray) -> float:
    """A total is one count, so it gets one switch, which all the buyers share."""
    of_a_win = size_of_a_win(observed)
    counts = np.divide(sizes, of_a_win, np.zeros(sizes.size), where=of_a_win > 0)
    return 1 / max(float(np.linalg.norm(counts)), 1)


def with_more_spend(
    observed: Observed, multipliers: np.ndarray, spend: np.ndarray, extra: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An unpaced buyer pays it, and a paced one bids less."""
    is_paced, stake = multipliers < observed.limits.caps, observed.spend + size_of_a_win(observed)
    cut = extra / np.where(stake > 0, stake, 1) * inverse_elasticity(observed)
    return multipliers * np.exp(-cut * is_paced), spend + extra * ~is_paced


def _mean_distance(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From each point to them all."""
    shares, points = weights / (weights.sum() or 1), points - np.median(points)
    order = np.argsort(points)
    below, sums = (np.cumsum(own[order]) for own in (shares, shares * points))
    distances = np.empty(points.size)
    distances[order] = points[order] * (2 * below - below[-1]) + sums[-1] - 2 * sums
    return distances.clip(0)
