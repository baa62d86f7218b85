"""Rewrite an auction with several slots as rows in which all the winners get the same amount.

If slot k gets the share γ_k of the clicks, then Σ_k γ_k × (k-th highest bid) equals Σ_k (γ_k −
γ_k+1) × (sum of the k highest bids). So each drop in γ becomes a row with k winners, and the size
of the drop is the row's weight.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.bids import Bids, as_bids, from_arrays
from market_core.equilibrium.compiled import inner_kernel, unsigned


class Tiers(NamedTuple):
    """The rows into which each auction with several slots is split: their winners and weights.

    An auction's rows are consecutive. With one slot, an auction is one row and nothing is copied.
    """

    n_winners: np.ndarray
    drops: np.ndarray  # they add up to 1

    @classmethod
    def of(cls, slots: tuple[float, ...]) -> "Tiers":
        drops = -np.diff(slots, append=0)
        return cls(1 + np.flatnonzero(drops), drops[drops > 0])

    @property
    def size(self) -> int:
        return self.drops.size

    def bids(self, by_auction: Bids, bidders: Bidders) -> Bids:
        """Repeat each auction's bids for each of its rows, and set each row's number of winners.

        ``by_auction`` has at most one floor bidder. The result has all the floors of ``bidders``.
        """
        if self.n_winners[-1] == 1:
            return by_auction
        values, starts, columns, n_bidders, _ = as_bids(bidders.with_every_floor(by_auction))
        if self.size > 1:
            values, columns = (
                _repeated(cells, starts, self.size) if cells.size else cells
                for cells in (values, columns)
            )
            starts = np.append(0, np.cumsum(self.repeated(np.diff(starts))))
        n_winners = np.tile(self.n_winners, by_auction.n_rows)
        return from_arrays(values, starts, columns, n_bidders, n_winners)

    def weights(self, by_auction: np.ndarray) -> np.ndarray:
        """Divide each auction's weight among its rows."""
        return by_auction if self.size == 1 else np.outer(by_auction, self.drops).ravel()

    def repeated(self, by_auction: np.ndarray) -> np.ndarray:
        return by_auction if self.size == 1 else np.repeat(by_auction, self.size)

    def auction_weights(self, weights: np.ndarray) -> np.ndarray:
        """Add up the weights of each auction's rows."""
        return weights if self.size == 1 else weights.reshape(-1, self.size).sum(axis=1)

    def in_an_auction(self, by_row: Any) -> Any:
        """Combine a sparse matrix of shares or payments by row into one by whole auction."""
        if self.size == 1:
            return by_row
        n_rows = by_row.shape[0]
        cells = np.resize(self.drops, n_rows), np.arange(n_rows), np.r_[: n_rows + 1 : self.size]
        return sparse.csr_array(cells) @ by_row


def _repeated(cells: np.ndarray, starts: np.ndarray, times: int) -> np.ndarray:
    """The cells of compressed rows, with each row repeated ``times`` times before the next."""
    copies = np.empty(cells.size * times, cells.dtype)  # faster to fill than one that Numba makes
    _copy_rows(cells, starts, times, copies)
    return copies


@inner_kernel
def _copy_rows(cells: np.ndarray, starts: np.ndarray, times: int, copies: np.ndarray) -> None:
    for row in range(starts.size - 1):
        first, length = starts[row], starts[row + 1] - starts[row]
        for offset in range(length):
            place = times * first + offset
            for _ in range(times):
                copies[unsigned(place)], place = cells[unsigned(first + offset)], place + length
