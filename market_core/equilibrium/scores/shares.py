"""Each bid's share of its auction, when winning and reaching the floor are logistic curves."""

import numpy as np

from market_core.equilibrium.compiled import inner_kernel, kernel

FAR = 40.0  # widths from its centre, at which a logistic curve is 0 or 1 to machine precision


@inner_kernel
def _logistic(argument: float) -> float:
    if abs(argument) > FAR:
        return 1.0 if argument > 0 else 0.0
    return float(1 / (1 + np.exp(-argument)))


@kernel
def share_out(
    starts: np.ndarray,
    n_winners: np.ndarray,
    width: float,
    leads: np.ndarray,
    clearances: np.ndarray,
    shares: np.ndarray,
    rank_slopes: np.ndarray,
    floor_slopes: np.ndarray,
) -> None:
    """Fill in each bid's smoothed share of its auction, and the two slopes of that share.

    ``leads`` ranks the bids within a row, and ``clearances`` says how far each is above the floor.
    ``rank_slopes`` and ``floor_slopes`` receive the share's slopes in those two. ``leads`` is
    shifted in place, to be 0 at each row's marginal bid.
    """
    for row in range(n_winners.size):
        first, end = starts[row], starts[row + 1]
        for cell in range(first, end):
            shares[cell] = _logistic(clearances[cell] / width)  # for now, how far it is eligible
        marginal = _marginal_bid(leads, shares, first, end, n_winners[row])
        bar = -np.inf
        if marginal >= 0:
            centre = leads[marginal]
            for cell in range(first, end):
                leads[cell] -= centre
            bar = _bar(leads, shares, first, end, n_winners[row], width)
        for cell in range(first, end):
            eligible, ahead = shares[cell], _logistic(leads[cell] / width - bar)
            shares[cell] = eligible * ahead
            rank_slopes[cell] = shares[cell] * (1 - ahead) / width
            floor_slopes[cell] = shares[cell] * (1 - eligible) / width


@inner_kernel
def _marginal_bid(leads: np.ndarray, eligible: np.ndarray, first: int, end: int, n: int) -> int:
    """The highest bid that does not fit into the row's n places, or -1 if all the bids fit."""
    taken, previous = 0.0, -1
    while True:
        best = -1
        for cell in range(first, end):
            is_below = previous < 0 or (leads[cell], cell) < (leads[previous], previous)
            if eligible[cell] > 0 and is_below and (best < 0 or leads[cell] >= leads[best]):
                best = cell
        if best < 0:
            return best
        taken, previous = taken + eligible[best], best
        if taken > n:
            return best


@inner_kernel
def _bar(
    leads: np.ndarray, eligible: np.ndarray, first: int, end: int, n: int, width: float
) -> float:
    """The centre of the row's logistic curve, in widths, at which its shares add up to n."""
    low, high, nearest = -FAR, FAR, 2 * FAR
    for cell in range(first, end):
        if eligible[cell] > 0 and leads[cell] > 0:
            nearest = min(nearest, leads[cell] / width)
    bar = nearest / 2
    for _ in range(100):
        excess, slope = -float(n), 0.0
        for cell in range(first, end):
            ahead = _logistic(leads[cell] / width - bar)
            excess += eligible[cell] * ahead
            slope += eligible[cell] * ahead * (1 - ahead)
        if abs(excess) < 1e-15 * n:
            break
        low, high = (bar, high) if excess > 0 else (low, bar)
        bar += excess / slope
        if not low < bar < high:
            bar = (low + high) / 2
    return bar
