"""Prices and allocation for any part of a log, from the multipliers and how ties are shared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.program import Solution
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.bids import Bids, as_bids, stacked
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.parts import Part
from market_core.equilibrium.passes.reduction import Box, fingerprints, shapes_of
from market_core.equilibrium.rule import (
    lowest_winning_bids,
    seated_and_contenders,
    winning_bids,
)


class Sales(NamedTuple):
    """Some auctions with their prices and winners. ``shares`` has the layout of sparse bids."""

    part: Part
    prices: np.ndarray
    shares: Bids
    multipliers: np.ndarray

    @property
    def allocation(self) -> Any:
        return self.shares.matrix()

    @property
    def payments(self) -> Any:
        """What each buyer pays in one auction of each row, as a sparse matrix of rows × buyers."""
        bids, shares = self.part.bids, self.shares
        if bids.has_one_winner:
            prices = np.repeat(self.prices, np.diff(shares.starts))
        else:
            prices = winning_bids(bids, np.array(self.multipliers), shares)
        cells = shares.values * prices, shares.columns.copy(), shares.starts.copy()
        return sparse.csr_array(cells, (shares.n_rows, shares.n_buyers))

    def span(self, first: int, end: int) -> "Sales":
        part, shares = self.part.span(first, end), self.shares.span(first, end)
        return Sales(part, self.prices[first:end], shares, self.multipliers)

    @classmethod
    def joined(cls, whole: Part, pieces: Sequence["Sales"]) -> "Sales":
        _, prices, shares, multipliers = zip(*pieces, strict=True)
        return cls(whole, np.concatenate(prices), stacked(shares), multipliers[0])


@dataclass(frozen=True, eq=False)
class Awards:
    """A compact record of an equilibrium, from which any part of the log can be allocated.

    The shares of a tied auction depend only on who is tied, so one small table holds them all. Ties
    are found from the same rounded numbers that the solver saw, because other rounding could give
    other ties.
    """

    multipliers: np.ndarray
    box: Box
    tied_sets: np.ndarray  # fingerprints, sorted
    firsts: np.ndarray  # where each set's shares begin
    shares: np.ndarray

    @classmethod
    def of(cls, solution: Solution, box: Box) -> "Awards":
        """Record a solution's multipliers, and the shares for each set of tied buyers.

        A set gets the mean of its auctions' shares, weighted by money, so no buyer's spend changes.
        """
        program, multipliers = solution.program, solution.multipliers
        _, tied = _above_and_tied(program.bids, multipliers)
        lengths, prints = np.diff(tied.starts), fingerprints(tied, False)
        rows = np.flatnonzero(lengths > 1)
        sets, examples, kinds = np.unique(prints[rows], return_index=True, return_inverse=True)
        money = (program.weights * lowest_winning_bids(tied, multipliers))[rows]
        mean = sparse.csr_array(
            (money / np.bincount(kinds, money)[kinds], (kinds, rows)), (sets.size, tied.n_rows)
        )
        cells = sparse.coo_array(tied.matrix()[rows[examples]])
        shares = (mean @ solution.allocation())[cells.row, cells.col] if rows.size else []
        firsts = np.searchsorted(cells.row, np.arange(sets.size))
        return cls(multipliers, box, sets, firsts, np.array(shares, float))

    def sales(self, part: Part) -> Sales:
        """Work out the prices and the allocation in one part of the log."""
        whole, contested = self.box.seated_and_contenders(part.bids)
        prices = lowest_winning_bids(part.bids if whole else contested, self.multipliers)
        above, tied = _above_and_tied(shapes_of(contested)[0], self.multipliers)
        table = (np.array(column) for column in (self.tied_sets, self.firsts, self.shares))
        shares = tied.with_values(
            _share_out(tied.starts, fingerprints(tied, False), *table)
        ).matrix()
        for winners in above + whole:
            shares = shares + winners.with_values(np.ones(winners.values.size)).matrix()
        return Sales(part, prices, as_bids(shares), self.multipliers)


def _above_and_tied(bids: Bids, multipliers: np.ndarray) -> tuple[list[Bids], Bids]:
    """Split the winning bids into those that are clearly above the price and those tied at it.

    The tolerance is a little wider than the solver's, so as to include everyone who has a share.
    """
    return seated_and_contenders(bids, multipliers * (1 - 2 * TIED), multipliers)


@kernel
def _share_out(
    starts: np.ndarray,
    prints: np.ndarray,
    tied_sets: np.ndarray,
    firsts: np.ndarray,
    known: np.ndarray,
) -> np.ndarray:
    """Look up each tied bid's share, by the fingerprint of its row's set of tied buyers.

    A row whose set is not in the table stays unsold, and the certificate then refuses the answer.
    """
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
