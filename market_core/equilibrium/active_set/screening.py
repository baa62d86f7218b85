"""Screening: list the few bids that could change an auction's winner near given multipliers."""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.forest import HOLDING, OUTBID, seat_of
from market_core.equilibrium.bids import NOBODY, Bids, bidder
from market_core.equilibrium.compiled import as_index, inner_kernel, kernel
from market_core.equilibrium.rule import Leaders

CONTENDER = np.dtype(
    [
        ("auction", "i4"),
        ("buyer", "i4"),
        ("value", "f8"),
        ("gap", "f4"),  # log(price / bid). A winner has the gap of its row's nearest loser
        # The change in the buyer's log multiplier that closes half of the gap. It is positive for a
        # loser and negative for a winner.
        ("half_way", "f4"),
    ]
)

SAMPLED_BIDS = 30_000
LEAST_MARGIN = 1e-8
ROUNDED_DOWN = 1 - 1e-6  # so that single precision never overstates a gap


class Shortlist(NamedTuple):
    """The bids within ``margin`` of the price at the multipliers ``reference``, nearest first."""

    contenders: np.ndarray
    reference: np.ndarray
    margin: float


def highest_bidders(bids: Bids, multipliers: np.ndarray) -> np.ndarray:
    """Each row's winners at these multipliers, in the layout of ``Forest.holdings``."""
    if bids.has_one_winner:
        return _highest_bidder(bids, multipliers).reshape(-1, 1)
    winners, values = Leaders.of(bids, multipliers).winners
    holdings = np.empty(winners.shape, HOLDING)
    holdings["owner"], holdings["node"], holdings["value"] = winners, NOBODY, values
    return holdings


@kernel
def _highest_bidder(bids: Bids, multipliers: np.ndarray) -> np.ndarray:
    holdings = np.empty(bids.starts.size - 1, HOLDING)
    for row in range(holdings.size):
        owner, value, price = NOBODY, 0.0, 0.0
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer = bidder(bids, row, cell)
            bid = multipliers[buyer] * bids.values[cell]
            if bid > price:
                owner, value, price = buyer, bids.values[cell], bid
        holdings[row].owner, holdings[row].node, holdings[row].value = owner, NOBODY, value
    return holdings


@inner_kernel
def _half_of(distance: float) -> float:
    """Slightly less than half of a gap, and 0 for a tie or a negative gap."""
    return max(ROUNDED_DOWN * distance / 2 - LEAST_MARGIN, 0.0)


@inner_kernel
def _note(
    found: np.ndarray, size: int, row: int, buyer: int, value: float, gap: float, half_way: float
) -> int:
    """Append a bid to ``found`` if there is room, and return the new count in either case."""
    if size < found.size:
        entry = found[size]
        entry.auction, entry.buyer, entry.value = row, buyer, value
        entry.gap, entry.half_way = ROUNDED_DOWN * gap * (abs(gap) > OUTBID), half_way
    return size + 1


@inner_kernel
def _per_price(holdings: np.ndarray, multipliers: np.ndarray, row: int) -> float:
    """The reciprocal of a row's lowest winning bid, or 0 if the row has no winner."""
    per_price = 0.0
    for seat in range(holdings.shape[1]):
        holding = holdings[row, seat]
        if holding.owner == NOBODY:
            continue
        per_price = max(per_price, 1 / (multipliers[holding.owner] * holding.value))
    return per_price


@inner_kernel
def _note_winners(
    found: np.ndarray,
    size: int,
    holdings: np.ndarray,
    multipliers: np.ndarray,
    row: int,
    gap: float,
) -> int:
    """Append a row's winners to ``found``, with the ``gap`` of the row's nearest loser."""
    per_price = _per_price(holdings, multipliers, row)
    for seat in range(holdings.shape[1]):
        owner, value = as_index(holdings[row, seat].owner), holdings[row, seat].value
        if owner != NOBODY:
            lead = np.log(multipliers[owner] * value * per_price) if seat else 0.0
            size = _note(found, size, row, owner, value, gap, -_half_of(lead + gap))
    return size


@kernel
def _list_contenders(
    bids: Bids,
    weights: np.ndarray,
    holdings: np.ndarray,
    multipliers: np.ndarray,
    margin: float,
    found: np.ndarray,
) -> int:
    """List the losing bids within ``margin`` of the price, and the winners of their auctions.

    They are written into ``found`` as far as it has room. Returns the size that all of them need.
    """
    least, size, has_seats = np.exp(-margin), 0, holdings.shape[1] > 1
    # A buyer who is nowhere near winning still gets its best bid listed, so that it can enter.
    best_ratio, best_row = np.zeros(bids.n_buyers), np.zeros(bids.n_buyers, np.int64)
    best_value = np.zeros(bids.n_buyers)
    for row in range(holdings.shape[0]):
        owner = as_index(holdings[row, 0].owner)
        if owner == NOBODY or weights[row] == 0:
            continue
        per_price, nearest = _per_price(holdings, multipliers, row), np.inf
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer, value = bidder(bids, row, cell), bids.values[cell]
            ratio = multipliers[buyer] * value * per_price
            if ratio > best_ratio[buyer]:
                best_ratio[buyer], best_row[buyer], best_value[buyer] = ratio, row, value
            if ratio > least and buyer != owner:
                if has_seats and seat_of(holdings, row, buyer):
                    continue
                gap = -np.log(ratio)
                size = _note(found, size, row, buyer, value, gap, _half_of(gap))
                nearest = min(nearest, gap)
        if nearest < np.inf:
            size = _note_winners(found, size, holdings, multipliers, row, nearest)
    for buyer in range(bids.n_buyers):
        if 0 < best_ratio[buyer] <= least:
            row, gap = best_row[buyer], -np.log(best_ratio[buyer])
            size = _note(found, size, row, buyer, best_value[buyer], gap, _half_of(gap))
            size = _note_winners(found, size, holdings, multipliers, row, gap)
    return size


def screen(
    bids: Bids, weights: np.ndarray, holdings: np.ndarray, multipliers: np.ndarray, margin: float
) -> Shortlist:
    """Make the shortlist of the bids within ``margin`` of the price, in logs."""
    size = min(bids.values.size, 2 * holdings.size) + 2 * bids.n_buyers
    while True:
        found = np.empty(size, CONTENDER)
        size = _list_contenders(bids, weights, holdings, multipliers, margin, found)
        if size <= found.size:
            nearest_first = _stable_order(found["gap"][:size])
            return Shortlist(found.take(nearest_first), multipliers.copy(), margin)


def _stable_order(gaps: np.ndarray) -> np.ndarray:
    """The indices that sort the gaps, except that negative gaps come first in any order.

    The gaps are sorted by their bit patterns as integers, which is far faster.
    """
    keys = gaps.view(np.int32).astype(np.int64) << 32 | np.arange(gaps.size)
    return np.asarray(np.sort(keys) & (1 << 32) - 1)


def margin_for(bids: Bids, multipliers: np.ndarray, wanted: float) -> float:
    """The margin that lists about ``wanted`` bids, judged from a sample of the rows."""
    if 2 * wanted >= bids.values.size:
        return np.inf
    n_sampled = int(np.clip(SAMPLED_BIDS * bids.n_rows / bids.values.size, 1, bids.n_rows))
    sample = bids.rows(np.linspace(0, bids.n_rows - 1, n_sampled).astype(int))
    holdings = highest_bidders(sample, multipliers)
    found = np.empty(sample.values.size, CONTENDER)
    size = _list_contenders(sample, np.ones(n_sampled), holdings, multipliers, np.inf, found)
    rank = int(wanted * n_sampled / bids.n_rows) + 8
    if rank >= size:
        return np.inf
    return float(np.partition(found["gap"][:size], rank)[rank]) + LEAST_MARGIN
