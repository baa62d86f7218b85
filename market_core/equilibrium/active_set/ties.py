"""Choose one allocation where ties leave many.

The rule: tied bidders share each auction as evenly as their budgets allow (the allocation
of greatest entropy, weighted by price). That allocation is unique, so it does not depend on
the order of the rows or the columns.
"""

import numpy as np

from market_core.equilibrium.active_set.even_shares import Groups, even_shares
from market_core.equilibrium.active_set.forest import Forest, amount_held, put_lowest_first, seat_of
from market_core.equilibrium.compiled import as_index, inner_kernel, kernel, mixed

TIED = 1e-10

TIE = np.dtype(
    [
        ("auction", "i4"),
        ("buyer", "i4"),
        ("places", "i8"),  # how many places the tied bids share; 0 if each bid has its own
        ("value", "f8"),
        ("amount", "f8"),
        ("money", "f8"),  # the cost of one place
    ]
)


@kernel
def _in_order_of(keys: np.ndarray, positions: np.ndarray, n_keys: int) -> np.ndarray:
    """Sort ``positions`` by their entries in ``keys``, with a stable counting sort."""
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
    """The contending bids that equal their price, sorted by auction, with the amounts they hold."""
    multipliers, positions, size = forest.multipliers, np.empty(contenders.size, np.int64), 0
    has_seats = forest.holdings.shape[1] > 1
    if has_seats:
        for bid in contenders:
            put_lowest_first(forest.holdings, multipliers, as_index(bid.auction))
    for position in range(contenders.size):
        bid = contenders[position]
        holding = forest.holdings[bid.auction, 0]
        price = multipliers[holding.owner] * holding.value  # 0 with no owner
        positions[size], own = position, multipliers[bid.buyer] * bid.value
        size += weights[bid.auction] > 0 and abs(own - price) <= TIED * price
    positions = _in_order_of(contenders["buyer"], positions[:size], multipliers.size)
    ties, count = np.empty(size, TIE), 0
    for position in _in_order_of(contenders["auction"], positions, weights.size):
        bid, tie = contenders[position], ties[count]
        if count and ties[count - 1].auction == bid.auction and ties[count - 1].buyer == bid.buyer:
            continue
        holding, weight = forest.holdings[bid.auction, 0], weights[bid.auction]
        tie.auction, tie.buyer, tie.places, tie.value = bid.auction, bid.buyer, 1, bid.value
        tie.amount = amount_held(forest, as_index(tie.auction), as_index(tie.buyer), weight)
        tie.money = weight * multipliers[holding.owner] * holding.value
        count += 1
    if has_seats:
        _count_places(ties[:count], forest.holdings, weights)
    return ties[:count]


@inner_kernel
def _count_places(ties: np.ndarray, holdings: np.ndarray, weights: np.ndarray) -> None:
    """Set how many places each auction's tied bids share, counting tied bids that are seated."""
    first = 0
    while first < ties.size:
        auction, end, amount = ties[first].auction, first, 0.0
        while end < ties.size and ties[end].auction == auction:
            if seat_of(holdings, as_index(auction), as_index(ties[end].buyer)):
                ties[end].amount = weights[auction]
            amount, end = amount + ties[end].amount, end + 1
        places = round(amount / weights[auction])
        for position in range(first, end):
            ties[position].places = places if places < end - first else 0
        first = end


@inner_kernel
def _leader(leaders: np.ndarray, buyer: int) -> int:
    """The representative of a buyer's group in a union-find structure."""
    while leaders[buyer] != buyer:
        leaders[buyer] = leaders[leaders[buyer]]
        buyer = leaders[buyer]
    return buyer


@kernel
def _open_ties(ties: np.ndarray, is_capped: np.ndarray) -> np.ndarray:
    """The positions of the tied bids whose shares the budgets do not determine.

    Shares are open in a group of linked buyers that has a cycle of ties, or two unpaced buyers.
    """
    leaders, freedom = np.arange(is_capped.size), is_capped.astype(np.int64)
    is_shared = np.zeros(ties.size, np.bool_)
    for position in range(1, ties.size):
        if ties[position].places and ties[position].auction == ties[position - 1].auction:
            is_shared[position - 1] = is_shared[position] = True
            one = _leader(leaders, as_index(ties[position - 1].buyer))
            other = _leader(leaders, as_index(ties[position].buyer))
            freedom[one] += 2 if one == other else freedom[other]
            leaders[other] = one
    for position in range(ties.size):
        is_shared[position] &= freedom[_leader(leaders, as_index(ties[position].buyer))] >= 2
    return np.flatnonzero(is_shared)


@kernel
def _by_tied_set(ties: np.ndarray, chosen: np.ndarray) -> tuple[Groups, np.ndarray]:
    """Group the auctions that have the same tied buyers and the same number of places.

    Returns the groups, and the position of each chosen tie in the groups' array of buyers.
    """
    starts, money = np.zeros(chosen.size + 1, np.int64), np.zeros(chosen.size)
    buyers, entries = np.empty(chosen.size, np.int64), np.empty(chosen.size, np.int64)
    buckets, prints = np.full(2 * chosen.size, -1), np.empty(chosen.size, np.uint64)
    first, n_groups, n_places = 0, 0, np.empty(chosen.size, np.int64)
    while first < chosen.size:
        tie, end, fingerprint = ties[chosen[first]], first, np.uint64(0)
        fingerprint = mixed(fingerprint, np.uint64(tie.places))
        while end < chosen.size and ties[chosen[end]].auction == tie.auction:
            fingerprint, end = mixed(fingerprint, np.uint64(ties[chosen[end]].buyer)), end + 1
        bucket = as_index(fingerprint % np.uint64(buckets.size))
        while buckets[bucket] >= 0 and prints[buckets[bucket]] != fingerprint:
            bucket = (bucket + 1) % buckets.size
        if buckets[bucket] < 0:
            buckets[bucket], prints[n_groups], n_places[n_groups] = (
                n_groups,
                fingerprint,
                tie.places,
            )
            starts[n_groups + 1], n_groups = starts[n_groups] + end - first, n_groups + 1
        money[buckets[bucket]] += tie.money
        for index in range(first, end):
            entries[index] = starts[buckets[bucket]] + index - first
            buyers[entries[index]] = ties[chosen[index]].buyer
        first = end
    members = starts[: n_groups + 1], buyers[: starts[n_groups]]
    return Groups(*members, n_places[:n_groups], money[:n_groups]), entries


@kernel
def share_evenly(
    forest: Forest, ties: np.ndarray, weights: np.ndarray, won: np.ndarray, tolerance: float
) -> None:
    """Share tied auctions as evenly as budgets allow, updating ``ties`` and ``won`` in place.

    Payments are balanced to within ``tolerance``, as a share of each budget.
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
    groups, entries = _by_tied_set(ties, chosen)
    shares = even_shares(groups, room, budgets, is_capped, tolerance)
    for index in range(chosen.size):
        tie = ties[chosen[index]]
        amount = shares[entries[index]] * weights[tie.auction]
        won[tie.buyer] += (amount - tie.amount) * tie.value
        tie.amount = amount
