"""One layout for the buyers' values, dense or sparse, that compiled code can read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.compiled import inner_kernel

NOBODY = -1


class Bids(NamedTuple):
    """The buyers' values for each row of auctions, in compressed sparse row form.

    Row r has the cells from ``starts[r]`` to ``starts[r + 1]``, and ``columns`` gives each cell's
    buyer. A dense matrix leaves ``columns`` empty, and its values are never copied.
    """

    values: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    n_buyers: int
    n_winners: np.ndarray  # the number of winners in each row, or empty if every row has one

    @property
    def n_rows(self) -> int:
        return self.starts.size - 1

    @property
    def is_dense(self) -> bool:
        return self.columns.size < self.values.size

    @property
    def has_one_winner(self) -> bool:
        return self.n_winners.size == 0

    @property
    def cell_rows(self) -> np.ndarray:
        """The row of each stored value."""
        return np.repeat(np.arange(self.n_rows), np.diff(self.starts))

    def with_values(self, values: np.ndarray) -> "Bids":
        return from_arrays(values, *self[1:])

    def matrix(self) -> Any:
        shape = (self.n_rows, self.n_buyers)
        if self.is_dense:
            return self.values.reshape(shape)
        return sparse.csr_array((self.values, self.columns, self.starts), shape=shape)

    def rows(self, chosen: np.ndarray) -> "Bids":
        return as_bids(self.matrix()[chosen], () if self.has_one_winner else self.n_winners[chosen])

    def span(self, first: int, end: int) -> "Bids":
        """Consecutive rows, with no copy of their values."""
        cells = slice(self.starts[first], self.starts[end])
        starts = self.starts[first : end + 1] - cells.start
        rest = self.columns[cells], self.n_buyers, self.n_winners[first:end]
        return from_arrays(self.values[cells], starts, *rest)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_arrays, tuple(self)


def from_arrays(values: Any, starts: Any, columns: Any, n_buyers: int, n_winners: Any = ()) -> Bids:
    return Bids(
        _read_only(values, np.float64),
        _read_only(starts, np.int64),
        _read_only(columns, np.int32),
        int(n_buyers),
        _read_only(n_winners, np.int32),
    )


def _read_only(array: Any, dtype: type) -> np.ndarray:
    """A read-only, contiguous view of the array, so that kernels compile for only one type."""
    view: np.ndarray = np.require(array, dtype, ["C", "A"]).view()
    view.flags.writeable = False
    return view


def as_bids(matrix: Any, n_winners: Any = ()) -> Bids:
    n_rows, n_buyers = matrix.shape
    if sparse.issparse(matrix):
        return from_arrays(matrix.data, matrix.indptr, matrix.indices, n_buyers, n_winners)
    return from_arrays(matrix.ravel(), np.arange(n_rows + 1) * n_buyers, [], n_buyers, n_winners)


def stacked(pieces: Sequence[Bids]) -> Bids:
    """Join the rows of several pieces in order. The pieces must be all dense or all sparse."""
    lengths = np.concatenate([[0], *(np.diff(piece.starts) for piece in pieces)])
    values, columns, n_winners = (
        np.concatenate([getattr(piece, name) for piece in pieces])
        for name in ("values", "columns", "n_winners")
    )
    return from_arrays(values, np.cumsum(lengths), columns, pieces[0].n_buyers, n_winners)


@inner_kernel
def bidder(bids: Bids, row: int, cell: int) -> int:
    """The buyer whose value is stored at position ``cell``, which lies in this row."""
    return bids.columns[cell] if bids.columns.size else cell - bids.starts[row]
