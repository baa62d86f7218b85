"""Solve the market on a shortlist: hand auctions to higher bidders until there are none."""

import numpy as np

from market_core.equilibrium.active_set.forest import (
    OUTBID,
    Forest,
    is_misplaced,
    put_lowest_first,
    seat_of,
)
from market_core.equilibrium.active_set.pivots import admit, settle
from market_core.equilibrium.active_set.screening import LEAST_MARGIN, Shortlist
from market_core.equilibrium.bids import NOBODY
from market_core.equilibrium.compiled import as_index, inner_kernel, kernel, unsigned

HANDOVER_SWEEPS = 12
SWEEPS_BETWEEN_RECOUNTS = 25
BUSY_SWEEP = 4  # after this many pivots for each buyer in a sweep, the list of bids is shortened
MOST_SWEEPS = 5_000


@inner_kernel
def drift(multipliers: np.ndarray, reference: np.ndarray) -> float:
    """The most that the log ratio of any two multipliers has changed since ``reference``.

    A bid that lost by a larger gap at ``reference`` cannot be winning now.
    """
    lowest, highest = np.inf, 0.0
    for buyer in range(multipliers.size):
        ratio = multipliers[buyer] / reference[buyer]
        lowest, highest = min(lowest, ratio), max(highest, ratio)
    return np.log(highest / lowest) + LEAST_MARGIN / 2


@kernel
def _in_play(
    forest: Forest, contenders: np.ndarray, reference: np.ndarray, depth: float, room: np.ndarray
) -> np.ndarray:
    """Select the contending bids of the auctions that may have to change hands.

    The result is written into ``room``, which may be the memory of ``contenders``. ``depth`` is the
    widest gap at which an auction has changed hands so far.

    A bid overtakes another only if one of the two has moved half of the gap between them. So a
    small buyer's large move selects only that buyer's auctions.
    """
    multipliers, is_open = forest.multipliers, forest.has_moved.copy()
    limit, moves = max(depth, drift(multipliers, reference)), np.empty(reference.size)
    for buyer in range(moves.size):
        moves[buyer] = np.log(multipliers[buyer] / reference[buyer])
    end, size = np.searchsorted(contenders["gap"], limit, "right"), 0
    for position in range(end):
        bid = contenders[position]
        if (moves[unsigned(bid.buyer)] - bid.half_way) * bid.half_way >= 0:
            is_open[unsigned(bid.auction)] = True
    for position in range(end):
        if is_open[unsigned(contenders[position].auction)]:
            room[unsigned(size)], size = contenders[position], size + 1
    return room[:size]


@inner_kernel
def _recount(forest: Forest, weights: np.ndarray, linear: np.ndarray) -> None:
    """Recompute each buyer's value won and its multiplier from the holdings.

    Running totals lose digits when the values have heavy tails.
    """
    nodes, n = forest.nodes, linear.size
    for buyer in range(n):
        nodes[buyer].whole, nodes[buyer].tree = linear[buyer], NOBODY
    holdings = forest.holdings
    for seat in range(holdings.shape[1]):
        for auction in range(weights.size):
            holding = holdings[auction, seat]
            if holding.owner != NOBODY and holding.node == NOBODY:
                nodes[unsigned(holding.owner)].whole += weights[auction] * holding.value
    for buyer in range(n):
        if nodes[buyer].tree == NOBODY:
            settle(forest, buyer)


@inner_kernel
def _next_misplaced(
    holdings: np.ndarray, multipliers: np.ndarray, contenders: np.ndarray, first: int
) -> int:
    """The position of the next bid that wrongly wins or loses, or the list's length if none does.

    The scan starts at ``first``. It is a separate function because pivots would slow its loop.
    """
    if holdings.shape[1] > 1:
        for position in range(first, contenders.size):
            bid = contenders[unsigned(position)]
            auction, buyer = as_index(bid.auction), as_index(bid.buyer)
            if is_misplaced(holdings, multipliers, auction, buyer, bid.value):
                put_lowest_first(holdings, multipliers, auction)
                return position
        return contenders.size
    for position in range(first, contenders.size):
        bid = contenders[unsigned(position)]
        holding = holdings[unsigned(bid.auction), 0]
        price = multipliers[unsigned(holding.owner)] * holding.value
        if multipliers[unsigned(bid.buyer)] * bid.value > price * (1 + OUTBID):
            return position
    return contenders.size


@inner_kernel
def _pacing(budget: float, cap: float, won: float) -> float:
    """The multiplier at which winning the value ``won`` costs the budget, or the cap if lower."""
    return cap if budget >= cap * won else budget / won


@inner_kernel
def _hand_over(forest: Forest, contenders: np.ndarray, weights: np.ndarray) -> tuple[int, float]:
    """Give whole auctions to higher bidders, as a cheap start before the exact pivots.

    The forest must have no edges. Returns the number of auctions that moved, and the widest gap
    among them.
    """
    holdings, multipliers, moved, depth = forest.holdings, forest.multipliers, 0, -np.inf
    position = _next_misplaced(holdings, multipliers, contenders, as_index(0))
    while position < contenders.size:
        bid = contenders[position]
        holding, weight = holdings[bid.auction, 0], weights[bid.auction]
        taker, giver = forest.nodes[bid.buyer], forest.nodes[holding.owner]
        gain, loss = weight * bid.value, weight * holding.value
        # The bids half-way through the move tell whether the whole of it pays.
        offer = _pacing(taker.budget, taker.cap, taker.whole + gain / 2) * bid.value
        price = _pacing(giver.budget, giver.cap, giver.whole - loss / 2) * holding.value
        if weight > 0 and offer > price:
            taker.whole, giver.whole = taker.whole + gain, giver.whole - loss
            multipliers[bid.buyer] = _pacing(taker.budget, taker.cap, taker.whole)
            multipliers[holding.owner] = _pacing(giver.budget, giver.cap, giver.whole)
            holding.owner, holding.value, forest.has_moved[bid.auction] = bid.buyer, bid.value, True
            moved, depth = moved + 1, bid.gap
        position = _next_misplaced(holdings, multipliers, contenders, position + 1)
    return moved, depth


@inner_kernel
def admit_outbidders(
    forest: Forest, contenders: np.ndarray, weights: np.ndarray
) -> tuple[int, float]:
    """Make one sweep over the bids, with an exact pivot for each that wrongly wins or loses.

    Those are the losing bids that beat the price, and the seated bids that the price has passed.
    Returns the number of pivots, and the widest gap among their bids.
    """
    holdings, multipliers, admitted, depth = forest.holdings, forest.multipliers, 0, -np.inf
    position = _next_misplaced(holdings, multipliers, contenders, as_index(0))
    while position < contenders.size:
        bid = contenders[position]
        auction, buyer = as_index(bid.auction), as_index(bid.buyer)
        if weights[auction] > 0:
            is_seated = seat_of(holdings, auction, buyer) > 0
            admit(forest, auction, buyer, bid.value, weights[auction], is_seated)
            admitted, depth = admitted + 1, bid.gap
        position = _next_misplaced(holdings, multipliers, contenders, position + 1)
    return admitted, depth


@kernel
def descend(
    forest: Forest, shortlist: Shortlist, weights: np.ndarray, linear: np.ndarray, is_new: bool
) -> tuple[bool, np.ndarray]:
    """Pivot the forest, in place, to the equilibrium among the shortlisted bids.

    ``is_new`` says that the forest has no edges yet. Returns whether the pivots converged, and the
    part of the shortlist that may hold ties.
    """
    listed, reference, _ = shortlist
    room, contenders, depth = np.empty_like(listed), listed, -np.inf
    if is_new:
        _recount(forest, weights, linear)
    for _ in range(HANDOVER_SWEEPS if is_new else 0):
        contenders = _in_play(forest, contenders, reference, depth, room)
        moved, deepest = _hand_over(forest, contenders, weights)
        depth = max(depth, deepest)
        if moved <= linear.size // 4:
            break
    admitted = 0
    for sweep in range(MOST_SWEEPS):
        # Only a sweep that starts afresh can show that nothing is left to do.
        is_afresh = admitted == 0 or sweep % SWEEPS_BETWEEN_RECOUNTS == 0
        if is_afresh:
            _recount(forest, weights, linear)
        if is_afresh or admitted > BUSY_SWEEP * linear.size:
            contenders = _in_play(
                forest, listed if is_afresh else contenders, reference, depth, room
            )
        admitted, deepest = admit_outbidders(forest, contenders, weights)
        depth = max(depth, deepest)
        if is_afresh and admitted == 0:
            return True, contenders
    return False, contenders
