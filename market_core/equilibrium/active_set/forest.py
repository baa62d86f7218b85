"""The solver's state: who holds each auction, and a graph of the auctions that are shared.

Nearly every auction has one owner. The few that are shared link their *holders* into a forest,
whose nodes are the buyers (0 to n - 1) and the shared auctions (n and up).

In a row with several winners, the owner is the lowest winner. The other winners are *seated*: each
has a whole place, and need not tie. The holders of a shared row divide the places that are left,
and each takes at most one.
"""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.bids import NOBODY
from market_core.equilibrium.compiled import as_index, inner_kernel, kernel, unsigned

# ``holdings`` has a row for each auction. Its first entry is a holder, whose bid is the price. The
# other entries are the seated winners.
HOLDING = np.dtype([("owner", "i4"), ("node", "i4"), ("value", "f8")], align=True)

NODE = np.dtype(
    [
        ("first", "i8"),  # head of the node's list of links
        ("up", "i8"),  # link towards the root of the latest walk
        ("tree", "i8"),  # equal for nodes of one tree
        ("auction", "i8"),
        ("level", "f8"),  # multiplier or price, up to the tree's common scale
        ("whole", "f8"),  # buyer: value of the auctions it holds alone; auction: places × weight
        ("places", "i8"),
        ("weight", "f8"),
        ("budget", "f8"),
        ("cap", "f8"),
        ("flow", "f8"),  # money, then amount, that the link ``up`` should carry
    ]
)

# An edge is the links 2k (buyer to auction) and 2k + 1 (back); the first holds the amount.
LINK = np.dtype([("to", "i8"), ("next", "i8"), ("value", "f8"), ("amount", "f8")])

FREE_NODE, FREE_LINK = 0, 1
OUTBID = 1e-11  # the relative lead at which a bid beats the price


class Forest(NamedTuple):
    """The solver's current allocation and multipliers, with the graph of shared auctions.

    ``free`` holds the first unused node and link. ``order`` and ``pending`` are working space.
    """

    holdings: np.ndarray
    has_moved: np.ndarray  # for each auction, whether its holders may have changed since `plant`
    multipliers: np.ndarray
    nodes: np.ndarray
    links: np.ndarray
    free: np.ndarray
    order: np.ndarray
    pending: np.ndarray


@kernel
def plant(holdings: np.ndarray, budgets: np.ndarray, caps: np.ndarray) -> Forest:
    """Make a forest without edges, in which every auction belongs to its owner alone."""
    n = budgets.size
    nodes, links = np.zeros(2 * n + 2, NODE), np.zeros(4 * n + 8, LINK)
    for node in range(nodes.size):
        nodes[node].first = NOBODY
        nodes[node].up = node + 1
    for buyer in range(n):
        nodes[buyer].budget, nodes[buyer].cap = budgets[buyer], caps[buyer]
    for link in range(0, links.size, 2):
        links[link].next = link + 2
    order, pending = np.empty(nodes.size, np.int64), np.empty(nodes.size, np.int64)
    has_moved, free = np.zeros(len(holdings), np.bool_), np.array([n, 0])
    return Forest(holdings, has_moved, np.empty(n), nodes, links, free, order, pending)


@kernel
def copied(forest: Forest) -> Forest:
    holdings, has_moved, multipliers, nodes, links, free, order, pending = forest
    held = holdings.copy(), has_moved.copy(), multipliers.copy()
    return Forest(*held, nodes.copy(), links.copy(), free.copy(), order.copy(), pending.copy())


@inner_kernel
def connect(forest: Forest, buyer: int, node: int, value: float, amount: float) -> None:
    """Add an edge that gives a buyer ``amount`` of the shared auction at ``node``."""
    nodes, links = forest.nodes, forest.links
    link = forest.free[FREE_LINK]
    forest.free[FREE_LINK] = links[link].next
    for half, start, end in ((link, buyer, node), (link + 1, node, buyer)):
        links[half].to, links[half].next, links[half].value = end, nodes[start].first, value
        nodes[start].first = half
    links[link].amount = amount


@inner_kernel
def disconnect(forest: Forest, link: int) -> None:
    """Remove the edge whose first link is ``link``, and free its two links for reuse."""
    nodes, links = forest.nodes, forest.links
    for half in (link, link + 1):
        start = links[half ^ 1].to
        before = nodes[start].first
        if before == half:
            nodes[start].first = links[half].next
        else:
            while links[before].next != half:
                before = links[before].next
            links[before].next = links[half].next
    links[link].next = forest.free[FREE_LINK]
    forest.free[FREE_LINK] = link


@inner_kernel
def open_auction(forest: Forest, auction: int, weight: float) -> int:
    """Give an auction a node, so that a second buyer can be linked to it."""
    nodes, holding = forest.nodes, forest.holdings[auction, 0]
    node = forest.free[FREE_NODE]
    forest.free[FREE_NODE] = nodes[node].up
    nodes[node].auction, nodes[node].whole = auction, weight
    nodes[node].places, nodes[node].weight = 1, weight
    nodes[holding.owner].whole -= weight * holding.value
    holding.node, forest.has_moved[auction] = node, True
    connect(forest, as_index(holding.owner), node, holding.value, weight)
    return node


@inner_kernel
def seat_of(holdings: np.ndarray, auction: int, buyer: int) -> int:
    """The buyer's position among an auction's seated winners, or 0 if it is not seated there."""
    for seat in range(1, holdings.shape[1]):
        if holdings[auction, seat].owner == buyer:
            return seat
    return 0


@inner_kernel
def put_lowest_first(holdings: np.ndarray, multipliers: np.ndarray, auction: int) -> None:
    """Make the lowest winner the owner. Where the row is shared, nobody changes places."""
    holding = holdings[auction, 0]
    if holding.node != NOBODY or holding.owner == NOBODY:
        return
    for seat in range(1, holdings.shape[1]):
        other, price = holdings[auction, seat], multipliers[holding.owner] * holding.value
        if other.owner != NOBODY and multipliers[other.owner] * other.value < price:
            holding.owner, other.owner = other.owner, holding.owner
            holding.value, other.value = other.value, holding.value


@inner_kernel
def is_misplaced(
    holdings: np.ndarray, multipliers: np.ndarray, auction: int, buyer: int, value: float
) -> bool:
    """Whether a bid wrongly wins or loses, in an auction with several winners.

    A bid without a seat is misplaced if it beats a winner. A seated bid is misplaced if the holders
    who share the auction bid more.
    """
    row, own, beats = unsigned(auction), multipliers[unsigned(buyer)] * value, False
    holding = holdings[row, 0]
    if holding.node != NOBODY:
        price = multipliers[holding.owner] * holding.value
        is_seated = seat_of(holdings, auction, buyer) > 0
        return price > own * (1 + OUTBID) if is_seated else own > price * (1 + OUTBID)
    for seat in range(holdings.shape[1]):
        winner = holdings[row, unsigned(seat)]
        if winner.owner == buyer:
            return False
        price = multipliers[winner.owner] * winner.value
        beats |= (own > price * (1 + OUTBID)) & (winner.owner != NOBODY)
    return beats


@inner_kernel
def move_place(forest: Forest, node: int, buyer: int, value: float, to_buyer: bool) -> None:
    """Seat a buyer in one of a shared auction's places, or give its place back to the holders."""
    shared, step = forest.nodes[node], 1 if to_buyer else -1
    seat = seat_of(forest.holdings, shared.auction, NOBODY if to_buyer else buyer)
    holding = forest.holdings[shared.auction, seat]
    holding.owner, holding.value = buyer if to_buyer else NOBODY, value
    forest.nodes[buyer].whole += step * shared.weight * value
    shared.places -= step
    shared.whole = shared.places * shared.weight


@inner_kernel
def cut(forest: Forest, blocking: int) -> int:
    """Remove an edge, and return a buyer who still holds part of that edge's auction.

    If only one holder is left, it takes the auction whole. ``blocking`` is the edge's first link if
    the buyer's share has fallen to 0. It is the second link if the share has grown to a whole
    place, and the buyer is then seated.
    """
    nodes, links, link = forest.nodes, forest.links, blocking & ~1
    node = links[link].to
    if blocking & 1:
        move_place(forest, node, links[blocking].to, links[link].value, True)
    disconnect(forest, link)
    back = nodes[node].first
    holder, value = links[back].to, links[back].value
    holding = forest.holdings[nodes[node].auction, 0]
    holding.owner, holding.value = holder, value
    if links[back].next == NOBODY:
        disconnect(forest, back - 1)
        nodes[holder].whole += nodes[node].whole * value
        holding.node = NOBODY
        nodes[node].up = forest.free[FREE_NODE]
        forest.free[FREE_NODE] = node
    return holder


@inner_kernel
def walk(forest: Forest, root: int) -> int:
    """List the nodes of a buyer's tree in ``forest.order``, parents first, and count them.

    Each node's ``level`` becomes the multiplier or price that the ties imply if the root's is 1.
    """
    nodes, links, order = forest.nodes, forest.links, forest.order
    order[0], nodes[root].up, nodes[root].level = root, NOBODY, 1.0
    done, size = 0, 1
    while done < size:
        here = nodes[order[done]]
        here.tree = root
        link = here.first
        while link != NOBODY:
            if link != here.up:
                child, value = links[link].to, links[link].value
                nodes[child].up = link ^ 1
                nodes[child].level = here.level / value if link & 1 else here.level * value
                order[size] = child
                size += 1
            link = links[link].next
        done += 1
    return size


@inner_kernel
def amount_held(forest: Forest, auction: int, buyer: int, weight: float) -> float:
    """How much of an auction's weight a buyer has as its owner or a holder. A seat counts as 0."""
    holding = forest.holdings[auction, 0]
    if holding.node == NOBODY:
        return weight if holding.owner == buyer else 0.0
    back = forest.nodes[holding.node].first
    while back != NOBODY and forest.links[back].to != buyer:
        back = forest.links[back].next
    return 0.0 if back == NOBODY else forest.links[back - 1].amount


@kernel
def utilities(forest: Forest) -> np.ndarray:
    """The value that each buyer wins, plus its coefficient in the program's linear term."""
    won = np.empty(forest.multipliers.size)
    for buyer in range(won.size):
        won[buyer], link = forest.nodes[buyer].whole, forest.nodes[buyer].first
        while link != NOBODY:
            won[buyer] += forest.links[link].amount * forest.links[link].value
            link = forest.links[link].next
    return won
