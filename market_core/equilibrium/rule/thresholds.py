"""For each bid, the multiplier at which it would tie for the last winning place."""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.bids import Bids, bidder
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.rule.ranking import top_two


class Thresholds(NamedTuple):
    """A list of bids, each with the multiplier at which it would tie for the last winning place.

    The bids are in the order of their rows. A bid with no rival has the threshold 0.
    """

    rows: np.ndarray
    buyers: np.ndarray
    values: np.ndarray
    multipliers: np.ndarray

    @classmethod
    def of(cls, bids: Bids, multipliers: np.ndarray, reach: np.ndarray) -> "Thresholds":
        """List the bids whose thresholds are at most their buyer's multiplier in ``reach``."""
        top = top_two(bids, multipliers)
        rivals = np.array(multipliers), top.price, top.second_price, np.array(reach)
        size = _list_thresholds(bids, *rivals, cls._empty(0))
        _list_thresholds(bids, *rivals, found := cls._empty(size))
        return found

    @classmethod
    def _empty(cls, size: int) -> "Thresholds":
        return cls(*(np.empty(size, dtype) for dtype in (np.int32, np.int32, float, float)))


def by_buyer(buyers: np.ndarray, keys: np.ndarray, n_buyers: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices that sort entries by buyer and then by key, and where each buyer starts."""
    starts = np.append(0, np.cumsum(np.bincount(buyers, minlength=n_buyers)))
    return np.lexsort((keys, buyers)), starts


@kernel
def _list_thresholds(
    bids: Bids,
    multipliers: np.ndarray,
    prices: np.ndarray,
    second_prices: np.ndarray,
    reach: np.ndarray,
    found: Thresholds,
) -> int:
    """Write thresholds into ``found`` as far as it has room, and return how many there are."""
    size = 0
    for row in range(prices.size):
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer, value = bidder(bids, row, cell), bids.values[cell]
            is_winning = multipliers[buyer] * value >= prices[row]
            rival = second_prices[row] if is_winning else prices[row]
            if value > 0 and rival <= reach[buyer] * value:
                if size < found.rows.size:
                    found.rows[size], found.buyers[size] = row, buyer
                    found.values[size], found.multipliers[size] = value, rival / value
                size += 1
    return size
