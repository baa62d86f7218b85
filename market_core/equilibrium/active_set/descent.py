"""Solve the market on a shortlist: hand auctions to higher bidders until there are none."""

import numpy as np

from market_core.equilibrium.active_set.forest import Forest, seat_now, seat_of
from market_core.equilibrium.active_set.pivots import admit, settle
from market_core.equilibrium.active_set.screening import LEAST_MARGIN, Shortlist
from market_core.equilibrium.bids import NOBODY
from market_core.equilibrium.compiled import as_index, kernel

OUTBID = 1e-11  # the relative lead at which a bid beats the price
HANDOVER_SWEEPS = 12
SWEEPS_BETWEEN_RECOUNTS = 25
MOST_SWEEPS = 5_000


@kernel
def drift(multipliers: np.ndarray, reference: np.ndarray) -> float:
    """How far any two bids have moved against each other, in logs. No larger gap has closed."""
    lowest, highest = np.inf, 0.0
    for buyer in range(multipliers.size):
        ratio = multipliers[buyer] / reference[buyer]
        lowest, highest = min(lowest, ratio), max(highest, ratio)
    return np.log(highest / lowest) + LEAST_MARGIN / 2


@kernel
def _recount(forest: Forest, weights: np.ndarray, linear: np.ndarray) -> None:
    """Sum the holdings afresh, since running totals lose digits under heavy tails."""
    nodes, n = forest.nodes, linear.size
    for buyer in range(n):
        nodes[buyer].whole, nodes[buyer].tree = linear[buyer], NOBODY
    holdings = forest.holdings
    for seat in range(holdings.shape[1]):
        for auction in range(weights.size):
            holding = holdings[auction, seat]
            if holding.owner != NOBODY and holding.node == NOBODY:
                nodes[holding.owner].whole += weights[auction] * holding.value
    for buyer in range(n):
        if nodes[buyer].tree == NOBODY:
            settle(forest, buyer)


@kernel
def _pacing(budget: float, cap: float, won: float) -> float:
    return cap if budget >= cap * won else budget / won


@kernel
def hand_over(forest: Forest, shortlist: Shortlist, weights: np.ndarray, linear: np.ndarray) -> int:
    """Move whole auctions, at constant cost each, to leave the exact steps little to do.

    The forest must have no edges. Returns how far down the shortlist auctions moved.
    """
    _recount(forest, weights, linear)
    multipliers, contenders, depth = forest.multipliers, shortlist.contenders, -np.inf
    holdings, reached, has_seats = forest.holdings, 0, forest.holdings.shape[1] > 1
    for _ in range(HANDOVER_SWEEPS):
        depth, moved = max(depth, drift(multipliers, shortlist.reference)), 0
        deepest = -np.inf
        for position in range(contenders.size):
            bid = contenders[position]
            if bid.gap > depth:
                break
            if has_seats and seat_now(holdings, multipliers, bid.auction, bid.buyer):
                continue
            holding, weight = holdings[bid.auction, 0], weights[bid.auction]
            owner = holding.owner
            if multipliers[bid.buyer] * bid.value <= multipliers[owner] * holding.value:
                continue
            taker, giver = forest.nodes[bid.buyer], forest.nodes[owner]
            gain, loss = weight * bid.value, weight * holding.value
            # The bids half-way through the move tell whether the whole of it pays.
            offer = _pacing(taker.budget, taker.cap, taker.whole + gain / 2) * bid.value
            price = _pacing(giver.budget, giver.cap, giver.whole - loss / 2) * holding.value
            if weight > 0 and offer > price:
                taker.whole, giver.whole = taker.whole + gain, giver.whole - loss
                multipliers[bid.buyer] = _pacing(taker.budget, taker.cap, taker.whole)
                multipliers[owner] = _pacing(giver.budget, giver.cap, giver.whole)
                holding.owner, holding.value = bid.buyer, bid.value
                moved, deepest, reached = moved + 1, bid.gap, max(reached, position)
        depth = deepest
        if moved <= multipliers.size // 4:
            break
    return reached


@kernel
def _next_misplaced(
    holdings: np.ndarray,
    multipliers: np.ndarray,
    contenders: np.ndarray,
    weights: np.ndarray,
    limit: float,
    first: int,
) -> int:
    """Its position, or the end. The scan stands apart from the pivots, which would slow it."""
    has_seats = holdings.shape[1] > 1
    for position in range(first, contenders.size):
        bid = contenders[position]
        if bid.gap > limit:
            break
        is_seated = has_seats and seat_now(holdings, multipliers, bid.auction, bid.buyer) > 0
        holding, own = holdings[bid.auction, 0], multipliers[bid.buyer] * bid.value
        price = multipliers[holding.owner] * holding.value  # 0 if there is a place for everyone
        is_misplaced = price > own * (1 + OUTBID) if is_seated else own > price * (1 + OUTBID)
        if is_misplaced and weights[bid.auction] > 0:
            return position
    return contenders.size


@kernel
def admit_outbidders(
    forest: Forest, contenders: np.ndarray, weights: np.ndarray, limit: float
) -> tuple[int, float]:
    """Those with a gap up to ``limit``, and the seated who are outbid.

    Returns their number, and the widest of their gaps.
    """
    holdings, multipliers, admitted, depth = forest.holdings, forest.multipliers, 0, -np.inf
    position = _next_misplaced(holdings, multipliers, contenders, weights, limit, as_index(0))
    while position < contenders.size:
        bid = contenders[position]
        auction, buyer = as_index(bid.auction), as_index(bid.buyer)
        is_seated = seat_of(holdings, auction, buyer) > 0
        admit(forest, auction, buyer, bid.value, weights[auction], is_seated)
        admitted, depth = admitted + 1, max(depth, bid.gap)
        position = _next_misplaced(holdings, multipliers, contenders, weights, limit, position + 1)
    return admitted, depth


@kernel
def descend(
    forest: Forest, shortlist: Shortlist, weights: np.ndarray, linear: np.ndarray, is_new: bool
) -> tuple[bool, int]:
    """Returns whether it converged, and the length of the shortlist that may hold ties."""
    contenders, depth = shortlist.contenders, -np.inf
    if is_new and contenders.size:
        depth = contenders[hand_over(forest, shortlist, weights, linear)].gap
    admitted = 0
    for sweep in range(MOST_SWEEPS):
        is_recounted = admitted == 0 or sweep % SWEEPS_BETWEEN_RECOUNTS == 0
        if is_recounted:
            _recount(forest, weights, linear)
        limit = max(depth, drift(forest.multipliers, shortlist.reference))
        admitted, deepest = admit_outbidders(forest, contenders, weights, limit)
        depth = max(depth, deepest)
        if is_recounted and admitted == 0:
            length = 0
            while length < contenders.size and contenders[length].gap <= limit:
                length += 1
            return True, length
    return False, 0
