"""Prices and allocation for any part of a log, from the multipliers and how ties are shared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.program import Solution
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.bids import Bids, from_arrays, stacked, top_two
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.parts import Part
from market_core.equilibrium.passes.reach import within_reach
from market_core.equilibrium.passes.reduction import Box, fingerprints, shapes_of


class Sales(NamedTuple):
    """Auctions with their outcome. ``shares`` has the layout of sparse bids."""

    part: Part
    prices: np.ndarray
    shares: Bids

    @property
    def allocation(self) -> Any:
        return self.shares.matrix()

    def span(self, first: int, end: int) -> "Sales":
        return Sales(
            self.part.span(first, end), self.prices[first:end], self.shares.span(first, end)
        )

    @classmethod
    def joined(cls, whole: Part, pieces: Sequence["Sales"]) -> "Sales":
        _, prices, shares = zip(*pieces, strict=True)
        return cls(whole, np.concatenate(prices), stacked(shares))


@dataclass(frozen=True, eq=False)
class Awards:
    """Under the rule for ties, shares depend only on who is tied. So one small table serves.

    Ties are read off the very numbers that the solver saw, or rounding could make others.
    """

    multipliers: np.ndarray
    box: Box
    tied_sets: np.ndarray  # fingerprints, sorted
    firsts: np.ndarray  # where each set's shares begin
    shares: np.ndarray

    @classmethod
    def of(cls, solution: Solution, box: Box) -> "Awards":
        """Each set gets the mean of its auctions' shares, which leaves all spend as it is."""
        program, multipliers = solution.program, solution.multipliers
        tied = _tied(program.bids, multipliers)
        lengths, prints = np.diff(tied.starts), fingerprints(tied, False)
        rows = np.flatnonzero(lengths > 1)
        sets, examples, kinds = np.unique(prints[rows], return_index=True, return_inverse=True)
        money = (program.weights * top_two(tied, multipliers).price)[rows]
        mean = sparse.csr_array(
            (money / np.bincount(kinds, money)[kinds], (kinds, rows)), (sets.size, tied.n_rows)
        )
        cells = sparse.coo_array(tied.matrix()[rows[examples]])
        shares = (mean @ solution.allocation())[cells.row, cells.col] if rows.size else []
        firsts = np.searchsorted(cells.row, np.arange(sets.size))
        return cls(multipliers, box, sets, firsts, np.array(shares, float))

    def sales(self, part: Part) -> Sales:
        near = self.box.contenders(part.bids)
        tied = _tied(shapes_of(near)[0], self.multipliers)
        table = (np.array(column) for column in (self.tied_sets, self.firsts, self.shares))
        shares = _share_out(tied.starts, fingerprints(tied, False), *table)
        prices = top_two(near, np.array(self.multipliers)).price
        return Sales(part, prices, from_arrays(shares, *tied[1:]))


def _tied(bids: Bids, multipliers: np.ndarray) -> Bids:
    """A little wider than the solver's ties, so as to hold everyone who has a share."""
    return within_reach(bids, multipliers * (1 - 2 * TIED), multipliers)


@kernel
def _share_out(
    starts: np.ndarray,
    prints: np.ndarray,
    tied_sets: np.ndarray,
    firsts: np.ndarray,
    known: np.ndarray,
) -> np.ndarray:
    """A tie that the table lacks stays unsold, which the certificate then refuses."""
    shares = np.zeros(starts[-1])
    for row in range(prints.size):
        first, length = starts[row], starts[row + 1] - starts[row]
        if length == 1:
            shares[first] = 1.0
        elif length:
            place = np.searchsorted(tied_sets, prints[row])
            if place < tied_sets.size and tied_sets[place] == prints[row]:
                for offset in range(length):
                    shares[first + offset] = known[firsts[place] + offset]
    return shares
