"""Drop every bid that cannot win within a range of multipliers.

This pass takes most of the time in solving a large log.
"""

from typing import Any

import numpy as np

from market_core.equilibrium.bids import NOBODY, Bids, bidder, from_arrays
from market_core.equilibrium.compiled import as_index, kernel, unsigned
from market_core.equilibrium.rule.ranking import ranked_bid

LEAST_BID = 5e-324
ONE_BID = 1 << 40  # a row's tally counts its bids above this bit, and sums their buyers below


def within_reach(bids: Bids, low: np.ndarray, high: np.ndarray) -> Bids:
    """The same rows, with only the bids that can win for multipliers in [low, high]."""
    low, high = np.array(low), np.array(high)
    to_beat, leaders = np.empty(bids.n_rows), np.full(bids.n_rows, NOBODY)
    if not bids.has_one_winner:
        to_beat = np.maximum(ranked_bid(bids, low, 0), LEAST_BID)
        size = _count_reaching(bids, high, to_beat)
    elif bids.is_dense:
        size = _scan_dense(bids.values, low, high, to_beat, leaders)
    else:
        size = _scan_sparse(bids, low, high, to_beat)
    # One spare cell, so that the copy can write before it decides.
    values, columns = np.empty(size + 1), np.empty(size + 1, np.int32)
    starts = _copy(bids, high, to_beat, leaders, values, columns)
    return from_arrays(values[:size], starts, columns[:size], *bids[3:])


def seated_and_contenders(bids: Bids, low: np.ndarray, high: np.ndarray) -> tuple[list[Bids], Bids]:
    """Split the bids into those that win for all multipliers in [low, high], and those that may.

    The sure winners are called seated, and the contenders compete for the places that are left.
    Both results keep every row. If rows have one winner, nobody is seated: the list is empty, and a
    sure winner is its row's only contender.
    """
    if bids.has_one_winner:
        return [], within_reach(bids, low, high)
    low, high, n_winners = np.array(low), np.array(high), bids.n_winners
    sure, contested = (
        (np.empty(size + 1), np.zeros(bids.n_rows + 1, np.int64), np.empty(size + 1, np.int32))
        for size in (int(n_winners.sum()), bids.values.size)
    )
    _split(bids, low, high, ranked_bid(bids, low, 0), ranked_bid(bids, high, 1), sure, contested)
    places_left = np.maximum(n_winners - np.diff(sure[1]), 1)
    return [_filled(*sure, bids.n_buyers)], _filled(*contested, bids.n_buyers, places_left)


def _filled(values: np.ndarray, starts: np.ndarray, columns: np.ndarray, *rest: Any) -> Bids:
    return from_arrays(values[: starts[-1]], starts, columns[: starts[-1]], *rest)


@kernel
def _split(
    bids: Bids,
    low: np.ndarray,
    high: np.ndarray,
    least_price: np.ndarray,
    highest_loser: np.ndarray,
    sure: tuple[np.ndarray, np.ndarray, np.ndarray],
    contested: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Write the bids that surely win into ``sure``, and those that may win into ``contested``."""
    (sure_values, sure_starts, sure_buyers), (values, starts, buyers) = sure, contested
    n_sure, n_contested = 0, 0
    for row in range(least_price.size):
        to_beat, loser = max(least_price[row], LEAST_BID), highest_loser[row]
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer, value = bidder(bids, row, cell), bids.values[cell]
            reaches = high[buyer] * value >= to_beat
            # With no loser it is sure even if its multiplier may fall to 0.
            is_sure = reaches & ((low[buyer] * value > loser) | (loser == 0))
            sure_values[n_sure], sure_buyers[n_sure] = value, buyer
            values[n_contested], buyers[n_contested] = value, buyer
            n_sure, n_contested = n_sure + is_sure, n_contested + (reaches != is_sure)
        sure_starts[row + 1], starts[row + 1] = n_sure, n_contested


@kernel
def _count_reaching(bids: Bids, high: np.ndarray, to_beat: np.ndarray) -> int:
    size = 0
    for row in range(to_beat.size):
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            size += high[bidder(bids, row, cell)] * bids.values[cell] >= to_beat[row]
    return size


@kernel
def _scan_dense(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, to_beat: np.ndarray, leaders: np.ndarray
) -> int:
    """Count the dense bids that can win, and set ``to_beat`` to each row's lowest possible price.

    If only one bid in a row can win, ``leaders`` gets its buyer, and ``to_beat`` its value instead.
    """
    size = 0
    for row in range(leaders.size):
        first, highest, tally = row * low.size, 1, 0
        # Positive floats sort as their bits do, and only an integer maximum is vectorised.
        for buyer in range(low.size):
            bid = np.float64(low[unsigned(buyer)] * values[unsigned(first + buyer)])
            highest = max(highest, as_index(bid.view(np.int64)))
        least = np.int64(highest).view(np.float64)
        for buyer in range(low.size):
            reaches = high[unsigned(buyer)] * values[unsigned(first + buyer)] >= least
            tally += ONE_BID + buyer if reaches else 0
        to_beat[row], size = least, size + tally // ONE_BID
        if tally // ONE_BID == 1:
            leaders[row], to_beat[row] = tally - ONE_BID, values[first + tally - ONE_BID]
    return size


@kernel
def _scan_sparse(bids: Bids, low: np.ndarray, high: np.ndarray, to_beat: np.ndarray) -> int:
    """Count the sparse bids that can win, and set ``to_beat`` to each row's lowest price."""
    values, starts, columns, _, _ = bids
    size = 0
    for row in range(to_beat.size):
        least = LEAST_BID
        for cell in range(starts[row], starts[row + 1]):
            least = max(least, low[columns[cell]] * values[cell])
        for cell in range(starts[row], starts[row + 1]):
            size += high[columns[cell]] * values[cell] >= least
        to_beat[row] = least
    return size


@kernel
def _copy(
    bids: Bids,
    high: np.ndarray,
    to_beat: np.ndarray,
    leaders: np.ndarray,
    kept_values: np.ndarray,
    kept_columns: np.ndarray,
) -> np.ndarray:
    """Copy the bids that can win into the ``kept`` arrays, and return where each row starts."""
    values, starts, columns, _, _ = bids
    size, kept_starts = 0, np.zeros(starts.size, np.int64)
    for row in range(leaders.size):
        if leaders[row] != NOBODY:
            kept_values[size], kept_columns[size] = to_beat[row], leaders[row]
            size += 1
        else:
            for cell in range(starts[row], starts[row + 1]):
                buyer = columns[cell] if columns.size else cell - starts[row]
                kept_values[size], kept_columns[size] = values[cell], buyer
                size += high[buyer] * values[cell] >= to_beat[row]
        kept_starts[row + 1] = size
    return kept_starts
