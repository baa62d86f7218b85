"""Dense and sparse values behind one layout, and the passes that read all of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.compiled import kernel

NOBODY = -1


class Bids(NamedTuple):
    """Compressed rows. A dense matrix leaves ``columns`` empty, and is never copied."""

    values: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    n_buyers: int

    @property
    def n_rows(self) -> int:
        return self.starts.size - 1

    @property
    def is_dense(self) -> bool:
        return self.columns.size < self.values.size

    def matrix(self) -> Any:
        shape = (self.n_rows, self.n_buyers)
        if self.is_dense:
            return self.values.reshape(shape)
        return sparse.csr_array((self.values, self.columns, self.starts), shape=shape)

    def rows(self, chosen: np.ndarray) -> "Bids":
        return as_bids(self.matrix()[chosen])

    def span(self, first: int, end: int) -> "Bids":
        """Consecutive rows, with no copy of their values."""
        cells = slice(self.starts[first], self.starts[end])
        starts = self.starts[first : end + 1] - cells.start
        return from_arrays(self.values[cells], starts, self.columns[cells], self.n_buyers)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_arrays, tuple(self)


def from_arrays(values: Any, starts: Any, columns: Any, n_buyers: int) -> Bids:
    values, starts, columns = (
        np.require(part, dtype, ["C", "A"]).view()
        for part, dtype in ((values, np.float64), (starts, np.int64), (columns, np.int32))
    )
    # Always read-only, so that each kernel is compiled for one type.
    values.flags.writeable = starts.flags.writeable = columns.flags.writeable = False
    return Bids(values, starts, columns, int(n_buyers))


def as_bids(matrix: Any) -> Bids:
    n_rows, n_buyers = matrix.shape
    if sparse.issparse(matrix):
        return from_arrays(matrix.data, matrix.indptr, matrix.indices, n_buyers)
    return from_arrays(matrix.ravel(), np.arange(n_rows + 1) * n_buyers, [], n_buyers)


def stacked(pieces: Sequence[Bids]) -> Bids:
    """The rows of each piece in turn. They are all dense, or all sparse."""
    lengths = np.concatenate([[0], *(np.diff(piece.starts) for piece in pieces)])
    values, columns = (
        np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("values", "columns")
    )
    return from_arrays(values, np.cumsum(lengths), columns, pieces[0].n_buyers)


@kernel
def bidder(bids: Bids, row: int, cell: int) -> int:
    return bids.columns[cell] if bids.columns.size else cell - bids.starts[row]


class TopTwo(NamedTuple):
    """Each auction's two highest paced bids; ``NOBODY`` and 0 where there are fewer."""

    winner: np.ndarray
    price: np.ndarray
    runner_up: np.ndarray
    second_price: np.ndarray


@kernel
def top_two(bids: Bids, multipliers: np.ndarray) -> TopTwo:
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
