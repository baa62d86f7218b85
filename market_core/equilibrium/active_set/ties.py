"""Choose one allocation where ties leave many.

The rule: tied bidders share each auction as evenly as their budgets allow (the allocation
of greatest entropy, weighted by price). It is unique, so no order of rows or columns shows
in it. Its shares are a softmax of one logit a buyer, which Newton's method finds.
"""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.forest import Forest, amount_held
from market_core.equilibrium.compiled import as_index, kernel, mixed

TIED = 1e-10
BALANCED = 1e-12  # relative to the budget
RIDGE = 1e-13
EXACT_MOVE, ROUGH_MOVE = 1e-14, 1e-2  # the share of its squared shortfall that a Newton move leaves
MOST_NEWTON_STEPS = 300

TIE = np.dtype(
    [("auction", "i8"), ("buyer", "i8"), ("value", "f8"), ("amount", "f8"), ("money", "f8")]
)


class Groups(NamedTuple):
    """Sets of tied bidders: ``buyers[starts[k]:starts[k + 1]]`` share ``money[k]``."""

    starts: np.ndarray
    buyers: np.ndarray
    money: np.ndarray


@kernel
def _in_order_of(keys: np.ndarray, positions: np.ndarray, n_keys: int) -> np.ndarray:
    """A stable counting sort."""
    places, ordered = np.zeros(n_keys + 1, np.int32), np.empty_like(positions)
    for position in positions:
        places[keys[position] + 1] += 1
    for key in range(n_keys):
        places[key + 1] += places[key]
    for position in positions:
        ordered[places[keys[position]]] = position
        places[keys[position]] += 1
    return ordered


@kernel
def tied_bids(forest: Forest, contenders: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The listed bids that equal their price, by auction, with what the forest gives them."""
    multipliers, positions, size = forest.multipliers, np.empty(contenders.size, np.int64), 0
    for position in range(contenders.size):
        bid = contenders[position]
        holding = forest.holdings[bid.auction]
        price = multipliers[holding.owner] * holding.value
        positions[size] = position
        size += weights[bid.auction] > 0 and multipliers[bid.buyer] * bid.value >= price * (
            1 - TIED
        )
    positions = _in_order_of(contenders["buyer"], positions[:size], multipliers.size)
    ties, count = np.empty(size, TIE), 0
    for position in _in_order_of(contenders["auction"], positions, weights.size):
        bid, tie = contenders[position], ties[count]
        if count and ties[count - 1].auction == bid.auction and ties[count - 1].buyer == bid.buyer:
            continue
        holding, weight = forest.holdings[bid.auction], weights[bid.auction]
        tie.auction, tie.buyer, tie.value = bid.auction, bid.buyer, bid.value
        tie.amount = amount_held(forest, tie.auction, tie.buyer, weight)
        tie.money = weight * multipliers[holding.owner] * holding.value
        count += 1
    return ties[:count]


@kernel
def _leader(leaders: np.ndarray, buyer: int) -> int:
    while leaders[buyer] != buyer:
        leaders[buyer] = leaders[leaders[buyer]]
        buyer = leaders[buyer]
    return buyer


@kernel
def _open_ties(ties: np.ndarray, is_capped: np.ndarray) -> np.ndarray:
    """Positions of the ties that can be split another way: by a cycle, or two unpaced buyers."""
    leaders, freedom = np.arange(is_capped.size), is_capped.astype(np.int64)
    is_shared = np.zeros(ties.size, np.bool_)
    for position in range(1, ties.size):
        if ties[position].auction == ties[position - 1].auction:
            is_shared[position - 1] = is_shared[position] = True
            one = _leader(leaders, ties[position - 1].buyer)
            other = _leader(leaders, ties[position].buyer)
            freedom[one] += 2 if one == other else freedom[other]
            leaders[other] = one
    for position in range(ties.size):
        is_shared[position] &= freedom[_leader(leaders, ties[position].buyer)] >= 2
    return np.flatnonzero(is_shared)


@kernel
def _share(groups: Groups, logits: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Fill in the softmax shares and return what each buyer pays for them."""
    paid = np.zeros(logits.size)
    for group in range(groups.money.size):
        first, end = groups.starts[group], groups.starts[group + 1]
        largest, total = -np.inf, 0.0
        for tie in range(first, end):
            largest = max(largest, logits[groups.buyers[tie]])
        for tie in range(first, end):
            shares[tie] = np.exp(logits[groups.buyers[tie]] - largest)
            total += shares[tie]
        for tie in range(first, end):
            shares[tie] /= total
            paid[groups.buyers[tie]] += shares[tie] * groups.money[group]
    return paid


@kernel
def _response(groups: Groups, shares: np.ndarray, move: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out`` the change in payments that a small move of the logits causes."""
    for group in range(groups.money.size):
        first, end = groups.starts[group], groups.starts[group + 1]
        mean = 0.0
        for tie in range(first, end):
            mean += shares[tie] * move[groups.buyers[tie]]
        for tie in range(first, end):
            buyer = groups.buyers[tie]
            out[buyer] += groups.money[group] * shares[tie] * (move[buyer] - mean)


@kernel
def _newton_move(
    groups: Groups, shares: np.ndarray, shortfall: np.ndarray, ridge: np.ndarray, accuracy: float
) -> np.ndarray:
    """Conjugate gradients on the buyers whose ``ridge`` is positive; the rest stay put."""
    n = ridge.size
    diagonal, move, direction, image = ridge.copy(), np.zeros(n), np.zeros(n), np.zeros(n)
    for group in range(groups.money.size):
        for tie in range(groups.starts[group], groups.starts[group + 1]):
            diagonal[groups.buyers[tie]] += groups.money[group] * shares[tie] * (1 - shares[tie])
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
        _response(groups, shares, direction, image)
        for buyer in moving:
            curvature += direction[buyer] * image[buyer]
        if curvature <= 0:
            break
        for buyer in moving:
            move[buyer] += size / curvature * direction[buyer]
            shortfall[buyer] -= size / curvature * image[buyer]
        last_size = size
    return move


@kernel
def _safe_step(groups: Groups, move: np.ndarray) -> float:
    """log(1 + r) / r always descends, where r is the widest move within one softmax."""
    widest = 1e-12
    for group in range(groups.money.size):
        lowest, highest = np.inf, -np.inf
        for tie in range(groups.starts[group], groups.starts[group + 1]):
            lowest = min(lowest, move[groups.buyers[tie]])
            highest = max(highest, move[groups.buyers[tie]])
        widest = max(widest, highest - lowest)
    return np.log1p(widest) / widest


@kernel
def _even_shares(
    groups: Groups, room: np.ndarray, budgets: np.ndarray, is_capped: np.ndarray, tolerance: float
) -> np.ndarray:
    """Paced buyers pay exactly their ``room``; unpaced ones join them once they overspend."""
    n = room.size
    overspent = max(tolerance, 100 * BALANCED)
    accuracy = EXACT_MOVE if tolerance <= BALANCED else ROUGH_MOVE
    logits, shares, ridge = np.zeros(n), np.empty(groups.buyers.size), np.zeros(n)
    for buyer in groups.buyers:
        ridge[buyer] = 0.0 if is_capped[buyer] else RIDGE * budgets[buyer]
    for _ in range(n + 1):
        for _ in range(MOST_NEWTON_STEPS):
            paid, shortfall, is_balanced = _share(groups, logits, shares), np.zeros(n), True
            for buyer in range(n):
                if ridge[buyer] and abs(room[buyer] - paid[buyer]) > tolerance * budgets[buyer]:
                    shortfall[buyer], is_balanced = room[buyer] - paid[buyer], False
            if is_balanced:
                break
            move = _newton_move(groups, shares, shortfall, ridge, accuracy)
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


@kernel
def _by_tied_set(ties: np.ndarray, chosen: np.ndarray) -> tuple[Groups, np.ndarray]:
    """Auctions with the same tied buyers as one group, and each tie's place in the groups."""
    starts, money = np.zeros(chosen.size + 1, np.int64), np.zeros(chosen.size)
    buyers, places = np.empty(chosen.size, np.int64), np.empty(chosen.size, np.int64)
    slots, prints = np.full(2 * chosen.size, -1), np.empty(chosen.size, np.uint64)
    first, n_groups = 0, 0
    while first < chosen.size:
        tie, end, fingerprint = ties[chosen[first]], first, np.uint64(0)
        while end < chosen.size and ties[chosen[end]].auction == tie.auction:
            fingerprint, end = mixed(fingerprint, np.uint64(ties[chosen[end]].buyer)), end + 1
        slot = as_index(fingerprint % np.uint64(slots.size))
        while slots[slot] >= 0 and prints[slots[slot]] != fingerprint:
            slot = (slot + 1) % slots.size
        if slots[slot] < 0:
            slots[slot], prints[n_groups] = n_groups, fingerprint
            starts[n_groups + 1], n_groups = starts[n_groups] + end - first, n_groups + 1
        money[slots[slot]] += tie.money
        for index in range(first, end):
            places[index] = starts[slots[slot]] + index - first
            buyers[places[index]] = ties[chosen[index]].buyer
        first = end
    return Groups(starts[: n_groups + 1], buyers[: starts[n_groups]], money[:n_groups]), places


@kernel
def share_evenly(
    forest: Forest, ties: np.ndarray, weights: np.ndarray, won: np.ndarray, tolerance: float
) -> None:
    """Rewrite the amounts of ``ties``, and the values ``won``, by the rule.

    Payments are balanced to ``tolerance``, as a share of each budget.
    """
    n = won.size
    budgets, is_capped, room = np.empty(n), np.empty(n, np.bool_), np.zeros(n)
    for buyer in range(n):
        node = forest.nodes[buyer]
        budgets[buyer], is_capped[buyer] = node.budget, forest.multipliers[buyer] == node.cap
        if is_capped[buyer]:
            room[buyer] = max(0.0, node.budget - node.cap * won[buyer])
    chosen = _open_ties(ties, is_capped)
    if chosen.size == 0:
        return
    for position in chosen:
        tie = ties[position]
        room[tie.buyer] += tie.money * tie.amount / weights[tie.auction]
    groups, places = _by_tied_set(ties, chosen)
    shares = _even_shares(groups, room, budgets, is_capped, tolerance)
    for index in range(chosen.size):
        tie = ties[chosen[index]]
        amount = shares[places[index]] * weights[tie.auction]
        won[tie.buyer] += (amount - tie.amount) * tie.value
        tie.amount = amount
