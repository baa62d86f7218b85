"""Each row's highest paced bids."""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.bids import NOBODY, Bids, bidder
from market_core.equilibrium.compiled import inner_kernel, kernel, unsigned
from market_core.market.amounts import MOST_SLOTS

LOSER, LOWEST_WINNER, WINNERS = 0, 1, slice(1, None)
IN_REGISTERS = 4  # up to this many of a row's highest bids are tracked without an array


class Leaders(NamedTuple):
    """The top bids of rows with several winners: the highest loser, then the winners upwards.

    ``cells`` holds the positions of those bids, and ``paced`` their amounts. A row with too few
    bids lacks the first entries, and a row with fewer winners than others lacks the last entries.
    """

    bids: Bids
    cells: np.ndarray  # or ``NOBODY``
    paced: np.ndarray  # or 0

    @classmethod
    def of(cls, bids: Bids, multipliers: np.ndarray) -> "Leaders":
        shape = bids.n_rows, 1 + bids.n_winners.max(initial=1)
        cells, paced = np.full(shape, NOBODY), np.zeros(shape)
        _rank(bids, np.array(multipliers), cells, paced)
        return cls(bids, cells, paced)

    def buyers(self, places: slice) -> np.ndarray:
        cells, bids = self.cells[:, places], self.bids
        buyers = bids.columns[cells] if bids.columns.size else cells % bids.n_buyers
        return np.where(cells == NOBODY, NOBODY, buyers).astype(np.int64)

    @property
    def winners(self) -> tuple[np.ndarray, np.ndarray]:
        """The winning buyers of each row, from the lowest bid up, and their values."""
        cells, values = self.cells[:, WINNERS], self.bids.values
        return self.buyers(WINNERS), values[cells] * (cells >= 0) if values.size else 0.0 * cells


@kernel
def _rank(bids: Bids, multipliers: np.ndarray, cells: np.ndarray, paced: np.ndarray) -> None:
    """Find each auction's winning bids and its highest losing bid, from the lowest up.

    Their positions in ``bids.values`` are written to ``cells``, and their amounts after pacing are
    written to ``paced``.
    """
    for row in range(bids.n_winners.size):
        top = bids.n_winners[row]
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            bid, place = multipliers[bidder(bids, row, cell)] * bids.values[cell], 0
            if bid > paced[row, LOSER]:
                while place < top and bid > paced[row, place + 1]:
                    cells[row, place], paced[row, place] = (
                        cells[row, place + 1],
                        paced[row, place + 1],
                    )
                    place += 1
                cells[row, place], paced[row, place] = cell, bid


class TopTwo(NamedTuple):
    """Each row's lowest winner and highest loser; ``NOBODY`` and 0 where bids are too few."""

    winner: np.ndarray
    price: np.ndarray
    runner_up: np.ndarray
    second_price: np.ndarray


def top_two(bids: Bids, multipliers: np.ndarray) -> TopTwo:
    if bids.has_one_winner:
        return _highest_two(bids, np.array(multipliers))
    leaders = Leaders.of(bids, multipliers)
    buyers, paced = leaders.buyers(slice(2)).T, leaders.paced[:, :2].T.copy()
    return TopTwo(buyers[LOWEST_WINNER], paced[LOWEST_WINNER], buyers[LOSER], paced[LOSER])


def lowest_winning_bids(bids: Bids, multipliers: np.ndarray) -> np.ndarray:
    """Each row's lowest winning bid, which is its price. It is 0 if a place stays empty."""
    if bids.has_one_winner:
        return top_two(bids, multipliers).price
    return ranked_bid(bids, np.array(multipliers), 0)


@kernel
def ranked_bid(bids: Bids, multipliers: np.ndarray, beyond: int) -> np.ndarray:
    """The paced bid that is ``beyond`` places after each row's lowest winner."""
    found, highest = np.empty(bids.n_winners.size), np.empty(MOST_SLOTS + beyond)
    for row in range(found.size):
        depth = bids.n_winners[row] + beyond
        if depth <= IN_REGISTERS:
            found[row] = _highest_four(bids, multipliers, row)[depth - 1]
            continue
        for place in range(depth):
            highest[place] = 0.0
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            bid = multipliers[bidder(bids, row, cell)] * bids.values[cell]
            for place in range(depth):  # with no branch to mispredict
                highest[place], bid = max(highest[place], bid), min(highest[place], bid)
        found[row] = highest[depth - 1]
    return found


@inner_kernel
def _highest_four(bids: Bids, multipliers: np.ndarray, row: int) -> tuple[float, ...]:
    first = second = third = fourth = 0.0
    for cell in range(bids.starts[row], bids.starts[row + 1]):
        bid = multipliers[unsigned(bidder(bids, row, cell))] * bids.values[unsigned(cell)]
        fourth, third = max(fourth, min(third, bid)), max(third, min(second, bid))
        second, first = max(second, min(first, bid)), max(first, bid)
    return first, second, third, fourth


def value_won(bids: Bids, multipliers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The total value that each buyer wins at these multipliers. A tie goes to the first bidder."""
    if bids.has_one_winner:
        winners, paced = (own[:, None] for own in top_two(bids, multipliers)[:2])
    else:
        leaders = Leaders.of(bids, multipliers)
        winners, paced = leaders.buyers(WINNERS), leaders.paced[:, WINNERS]
    paid = np.bincount(winners.ravel().clip(0), (paced * weights[:, None]).ravel(), bids.n_buyers)
    return np.asarray(paid / multipliers)


@kernel
def winning_bids(bids: Bids, multipliers: np.ndarray, shares: Bids) -> np.ndarray:
    """For each entry of the sparse ``shares``, the paced bid of that buyer in that row."""
    found = np.zeros(shares.values.size)
    for row in range(bids.starts.size - 1):
        for place in range(shares.starts[row], shares.starts[row + 1]):
            buyer, cell, end = shares.columns[place], bids.starts[row], bids.starts[row + 1]
            if bids.columns.size:
                while cell < end and bids.columns[cell] != buyer:
                    cell += 1
            else:
                cell += buyer
            if cell < end:
                found[place] = multipliers[buyer] * bids.values[cell]
    return found


@kernel
def _highest_two(bids: Bids, multipliers: np.ndarray) -> TopTwo:
    n_rows = bids.starts.size - 1
    winners, runners_up = np.empty(n_rows, np.int64), np.empty(n_rows, np.int64)
    prices, second_prices = np.empty(n_rows), np.empty(n_rows)
    for row in range(n_rows):
        winner, runner_up, price, second_price = NOBODY, NOBODY, 0.0, 0.0
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer = bidder(bids, row, cell)
            bid = multipliers[buyer] * bids.values[cell]
            if bid > second_price:
                if bid > price:
                    winner, runner_up, price, second_price = buyer, winner, bid, price
                else:
                    runner_up, second_price = buyer, bid
        winners[row], runners_up[row] = winner, runner_up
        prices[row], second_prices[row] = price, second_price
    return TopTwo(winners, prices, runners_up, second_prices)
