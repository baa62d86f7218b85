"""The exact steps of the active-set method.

Within a tree the ties fix the multipliers up to one scale, and the budgets fix the scale,
so a tree's best allocation has a closed form. Each step raises the Eisenberg-Gale
objective and ends at such an optimum, so no forest comes twice.
"""

import numpy as np

from market_core.equilibrium.active_set.forest import (
    FREE_LINK,
    Forest,
    connect,
    cut,
    move_place,
    open_auction,
    walk,
)
from market_core.equilibrium.bids import NOBODY
from market_core.equilibrium.compiled import as_index, inner_kernel

ROUNDING = 1e-13


@inner_kernel
def _scale_tree(forest: Forest, start: int) -> tuple[int, float]:
    """Find the common factor on a tree's multipliers that its budgets and caps allow.

    Returns the number of nodes in the tree, and that factor. The tree is left rooted at the buyer
    who absorbs any unspent money.
    """
    nodes, n = forest.nodes, forest.multipliers.size
    size = walk(forest, start)
    cost, budget, highest = 0.0, 0.0, np.inf
    capped = richest = start
    for position in range(size):
        index = forest.order[position]
        node = nodes[index]
        cost += node.level * node.whole
        if index < n:
            budget += node.budget
            if node.cap < highest * node.level:
                capped, highest = index, node.cap / node.level
            if node.budget > nodes[richest].budget:
                richest = index
    # If all budgets are spent, only rounding error is left, and the largest budget absorbs it best.
    has_slack = budget > highest * cost * (1 + ROUNDING)
    root = capped if has_slack else richest
    scale = (highest if has_slack else min(highest, budget / cost)) * nodes[root].level
    if root != start:
        walk(forest, root)
    return size, scale


@inner_kernel
def _aim(forest: Forest, size: int, scale: float) -> tuple[float, int]:
    """Compute the shares that would spend a tree's budgets, and how far to move towards them.

    Returns the fraction of the move at which an edge first empties or fills, and that edge's link.
    If no edge does, it returns 1 and ``NOBODY``.
    """
    nodes, links, n = forest.nodes, forest.links, forest.multipliers.size
    for position in range(size):
        node = nodes[forest.order[position]]
        node.level *= scale
        cost = node.level * node.whole
        node.flow = node.budget - cost if forest.order[position] < n else cost
    step, blocking = 1.0, NOBODY
    for position in range(size - 1, 0, -1):
        node = nodes[forest.order[position]]
        parent, edge = nodes[links[node.up].to], node.up & ~1
        parent.flow -= node.flow
        shared = node if node.up & 1 else parent
        node.flow /= shared.level
        if node.flow <= 0:
            amount = links[edge].amount
            room = amount / (amount - node.flow) if amount > 0 else 0.0
            if room <= step:
                step, blocking = room, edge
        elif shared.places > 1 and node.flow >= shared.weight:
            amount = links[edge].amount
            room = (
                (shared.weight - amount) / (node.flow - amount) if amount < shared.weight else 0.0
            )
            if room <= step:
                step, blocking = room, edge + 1
    return step, blocking


@inner_kernel
def settle(forest: Forest, start: int) -> None:
    """Move a buyer's tree to its optimum, splitting it wherever an edge empties or fills."""
    nodes, links, pending = forest.nodes, forest.links, forest.pending
    pending[0], waiting = start, 1
    while waiting:
        waiting -= 1
        size, scale = _scale_tree(forest, pending[waiting])
        step, blocking = _aim(forest, size, scale)
        for position in range(size):
            index = forest.order[position]
            node = nodes[index]
            if position:
                edge = links[node.up & ~1]
                edge.amount = max(0.0, (1 - step) * edge.amount + step * node.flow)
            if index < forest.multipliers.size:
                is_capped = node.level >= node.cap * (1 - 10 * ROUNDING)
                forest.multipliers[index] = node.cap if is_capped else node.level
        if blocking != NOBODY:
            pending[waiting] = links[blocking | 1].to
            pending[waiting + 1] = cut(forest, blocking)
            waiting += 2


@inner_kernel
def _push_round_cycle(forest: Forest, buyer: int, shared: int, value: float, rises: bool) -> None:
    """Let in an edge that closes a cycle, by moving money round it until an edge empties or fills.

    The new edge rises from nothing, or else falls from a whole place.
    """
    nodes, links, weight = forest.nodes, forest.links, forest.nodes[shared].weight
    walk(forest, buyer)
    money, blocking, here = np.inf, NOBODY, shared
    if nodes[shared].places > 1:
        money, blocking = weight * nodes[shared].level, forest.free[FREE_LINK] + rises
    while here != buyer:
        up = nodes[here].up
        edge, sold = up & ~1, nodes[here if up & 1 else links[up].to]
        grows = (up & 1) != rises
        room = (sold.weight - links[edge].amount if grows else links[edge].amount) * sold.level
        if room < money and (sold.places > 1 or not grows):
            money, blocking = max(room, 0.0), edge + grows
        here = links[up].to
    here = shared
    while here != buyer:
        up = nodes[here].up
        edge, moved = links[up & ~1], money / nodes[here if up & 1 else links[up].to].level
        edge.amount = max(0.0, edge.amount + (moved if (up & 1) != rises else -moved))
        here = links[up].to
    moved = money / nodes[shared].level
    connect(forest, buyer, shared, value, moved if rises else max(0.0, weight - moved))
    cut(forest, blocking)


@inner_kernel
def admit(
    forest: Forest, auction: int, buyer: int, value: float, weight: float, is_seated: bool
) -> None:
    """Let a buyer share an auction, and move the affected tree to its new optimum.

    The buyer either outbids the auction's holders, or is seated and has been outbid by them.
    """
    holding = forest.holdings[auction, 0]
    closes_cycle = forest.nodes[holding.owner].tree == forest.nodes[buyer].tree
    shared = as_index(holding.node)
    if shared == NOBODY:
        shared = open_auction(forest, auction, weight)
    if is_seated:
        move_place(forest, shared, buyer, value, False)
    if closes_cycle:
        _push_round_cycle(forest, buyer, shared, value, not is_seated)
    else:
        connect(forest, buyer, shared, value, weight if is_seated else 0.0)
    settle(forest, buyer)
