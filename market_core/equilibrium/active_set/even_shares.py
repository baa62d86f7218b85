"""Share tied auctions as evenly as possible while each buyer pays a given amount.

The shares of greatest entropy depend on one number for each buyer, its logit, which is found by
Newton's method. Bidders who tie for one place share it by a softmax of their logits. If they tie
for several places, nobody may take more than one, so each share is the logistic function of the
buyer's logit minus a common level.
"""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.compiled import inner_kernel, kernel, unsigned

BALANCED = 1e-12  # relative to the budget
RIDGE = 1e-13
# The share of the squared shortfall in payments that an exact or a rough Newton move may leave.
EXACT_MOVE, ROUGH_MOVE = 1e-14, 1e-2
MOST_NEWTON_STEPS = 300
LEVEL_FOUND, LEAST_SLOPE, LEAST_ODDS = 1e-14, 1e-300, 1e-100


class Groups(NamedTuple):
    """Sets of tied bidders: ``buyers[starts[k]:starts[k + 1]]`` share ``places[k]``."""

    starts: np.ndarray
    buyers: np.ndarray
    places: np.ndarray
    money: np.ndarray  # the cost of one place


class Slopes(NamedTuple):
    """How fast each tied bidder's share grows with its logit.

    ``parts`` holds each slope as a fraction of the sum of the slopes in its group.
    """

    parts: np.ndarray
    money: np.ndarray  # each group's sum of slopes, in money


@kernel
def _fill_places(logits: np.ndarray, places: int, shares: np.ndarray, slopes: np.ndarray) -> None:
    """Fill in logistic shares that add up to ``places``, and their slopes.

    The common level is found by Newton's method. For precision, it compares the logs of two small
    sums: what the shares under a half hold, and what the other shares lack of 1.
    """
    reach = np.log(2.0 * logits.size)
    low, high = logits.min() - reach, logits.max() + reach
    level = (low + high) / 2
    for _ in range(MOST_NEWTON_STEPS):
        held, lacking, held_slope, lacking_slope, n_high = 0.0, 0.0, 0.0, 0.0, 0
        for tie in range(logits.size):
            odds = np.exp(-abs(logits[tie] - level))
            small = odds / (1 + odds)
            slopes[tie] = max(small * (1 - small), LEAST_SLOPE)
            if logits[tie] < level:
                shares[tie], held, held_slope = small, held + small, held_slope + slopes[tie]
            else:
                shares[tie], n_high = 1 - small, n_high + 1
                lacking, lacking_slope = lacking + small, lacking_slope + slopes[tie]
        held, lacking = held + max(n_high - places, 0), lacking + max(places - n_high, 0)
        if abs(held - lacking) <= LEVEL_FOUND * held:
            break
        low, high = (level, high) if held > lacking else (low, level)
        step = np.log(held / lacking) / (held_slope / held + lacking_slope / lacking)
        last, level = level, level + step if low <= level + step <= high else (low + high) / 2
        if level == last:
            break


@kernel
def _share_several_places(
    groups: Groups, logits: np.ndarray, shares: np.ndarray, slopes: Slopes
) -> None:
    for group in np.flatnonzero(groups.places > 1):
        ties = slice(groups.starts[group], groups.starts[group + 1])
        parts = slopes.parts[ties]
        _fill_places(logits[groups.buyers[ties]], groups.places[group], shares[ties], parts)
        slopes.money[group] = groups.money[group] * parts.sum()
        parts /= parts.sum()


@kernel
def _share(groups: Groups, logits: np.ndarray, shares: np.ndarray, slopes: Slopes) -> np.ndarray:
    """Fill in the shares and their slopes, and return what each buyer pays."""
    paid, parts, odds = np.zeros(logits.size), slopes.parts, np.exp(logits - logits.max())
    _share_several_places(groups, logits, shares, slopes)
    for group in range(groups.money.size):
        first, end = groups.starts[group], groups.starts[group + 1]
        if groups.places[group] == 1:
            total = 0.0
            for tie in range(first, end):
                shares[tie] = odds[groups.buyers[tie]]
                total += shares[tie]
            if total < LEAST_ODDS:  # they are all far below some other buyer
                own = logits[groups.buyers[first:end]]
                shares[first:end] = np.exp(own - own.max())
                total = shares[first:end].sum()
            for tie in range(first, end):
                shares[tie] = parts[tie] = shares[tie] / total
        for tie in range(first, end):
            paid[groups.buyers[tie]] += shares[tie] * groups.money[group]
    return paid


@inner_kernel
def _response(groups: Groups, slopes: Slopes, move: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out`` the change in payments that a small move of the logits causes."""
    for group in range(groups.money.size):
        first, end = unsigned(groups.starts[group]), unsigned(groups.starts[group + 1])
        mean = 0.0
        for tie in range(first, end):
            mean += slopes.parts[tie] * move[unsigned(groups.buyers[tie])]
        for tie in range(first, end):
            buyer = unsigned(groups.buyers[tie])
            out[buyer] += slopes.money[group] * slopes.parts[tie] * (move[buyer] - mean)


@kernel
def _newton_move(
    groups: Groups, slopes: Slopes, shortfall: np.ndarray, ridge: np.ndarray, accuracy: float
) -> np.ndarray:
    """Solve for the change in logits that would remove each buyer's ``shortfall`` in payments.

    The method is conjugate gradients. Only the buyers whose ``ridge`` is positive move.
    """
    n = ridge.size
    diagonal, move, direction, image = ridge.copy(), np.zeros(n), np.zeros(n), np.zeros(n)
    for group in range(groups.money.size):
        for tie in range(groups.starts[group], groups.starts[group + 1]):
            part = slopes.parts[tie]
            diagonal[groups.buyers[tie]] += slopes.money[group] * part * (1 - part)
    moving = np.flatnonzero(ridge)
    first_size, last_size = 0.0, np.inf
    for _ in range(3 * moving.size + 10):
        size, curvature = 0.0, 0.0
        for buyer in moving:
            size += shortfall[buyer] ** 2 / diagonal[buyer]
        first_size = max(first_size, size)
        if size <= accuracy * first_size:
            break
        for buyer in moving:
            direction[buyer] *= size / last_size
            direction[buyer] += shortfall[buyer] / diagonal[buyer]
            image[buyer] = ridge[buyer] * direction[buyer]
        _response(groups, slopes, direction, image)
        for buyer in moving:
            curvature += direction[buyer] * image[buyer]
        if curvature <= 0:
            break
        for buyer in moving:
            move[buyer] += size / curvature * direction[buyer]
            shortfall[buyer] -= size / curvature * image[buyer]
        last_size = size
    return move


@inner_kernel
def _safe_step(groups: Groups, move: np.ndarray) -> float:
    """A step length along ``move`` that is sure to lower the objective.

    It is log(1 + r) / r, where r is the widest range of the move within one group.
    """
    widest = 1e-12
    for group in range(groups.money.size):
        lowest, highest = np.inf, -np.inf
        for tie in range(groups.starts[group], groups.starts[group + 1]):
            lowest = min(lowest, move[groups.buyers[tie]])
            highest = max(highest, move[groups.buyers[tie]])
        widest = max(widest, highest - lowest)
    return np.log1p(widest) / widest


@kernel
def even_shares(
    groups: Groups, room: np.ndarray, budgets: np.ndarray, is_capped: np.ndarray, tolerance: float
) -> np.ndarray:
    """Return each tied bidder's share, as even as the money in ``room`` allows.

    A paced buyer pays exactly its ``room``. An unpaced buyer may pay less, and is held to its
    ``room`` only if it would otherwise pay more.
    """
    n = room.size
    overspent = max(tolerance, 100 * BALANCED)
    accuracy = EXACT_MOVE if tolerance <= BALANCED else ROUGH_MOVE
    logits, ridge = np.zeros(n), np.zeros(n)
    shares = np.empty(groups.buyers.size)
    slopes = Slopes(np.empty(shares.size), groups.money.copy())
    for buyer in groups.buyers:
        ridge[buyer] = 0.0 if is_capped[buyer] else RIDGE * budgets[buyer]
    for _ in range(n + 1):
        for _ in range(MOST_NEWTON_STEPS):
            paid, shortfall, is_balanced = _share(groups, logits, shares, slopes), np.zeros(n), True
            for buyer in range(n):
                if ridge[buyer] and abs(room[buyer] - paid[buyer]) > tolerance * budgets[buyer]:
                    shortfall[buyer], is_balanced = room[buyer] - paid[buyer], False
            if is_balanced:
                break
            move = _newton_move(groups, slopes, shortfall, ridge, accuracy)
            step = _safe_step(groups, move)
            for buyer in range(n):
                logits[buyer] += step * move[buyer]
        is_feasible = True
        for buyer in range(n):
            if not ridge[buyer] and paid[buyer] - room[buyer] > overspent * budgets[buyer]:
                ridge[buyer], is_feasible = RIDGE * budgets[buyer], False
        if is_feasible:
            break
    return shares
