"""Solve a market again under other budgets and caps, touching only the auctions within reach.

A bid can overtake its auction's winner only if one of the two has moved by half the gap between
them. So each buyer's bids are listed nearest first, and an auction opens once a move reaches it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from market_core.common.errors import SolverError
from market_core.equilibrium.active_set.descent import MOST_SWEEPS, admit_outbidders
from market_core.equilibrium.active_set.forest import Forest, copied, utilities
from market_core.equilibrium.active_set.pivots import settle
from market_core.equilibrium.active_set.program import (
    NOT_CONVERGED,
    Limits,
    Program,
    Solution,
    minimise,
)
from market_core.equilibrium.active_set.screening import CONTENDER, LEAST_MARGIN
from market_core.equilibrium.bids import Bids, bidder
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.rule import Thresholds, by_buyer


class NearestBids(NamedTuple):
    """Each buyer's bids, ordered by how near they are to changing between winning and losing.

    Buyer i's bids are from ``starts[i]`` to ``starts[i + 1]``. A gap is the absolute change in the
    buyer's log multiplier at which the bid would tie.
    """

    starts: np.ndarray
    rows: np.ndarray
    gaps: np.ndarray


class Response(NamedTuple):
    """Each buyer's multiplier and spend in the equilibrium under other budgets or caps."""

    multipliers: np.ndarray
    spend: np.ndarray


class ParametricSolver:
    """Solves one market exactly under other budgets and caps, starting from its equilibrium.

    No cap may be above ``highest``.
    """

    def __init__(self, program: Program, multipliers: np.ndarray, highest: np.ndarray) -> None:
        self.program, self._forest = program, minimise(program, multipliers).forest
        start = self._forest.multipliers
        found = Thresholds.of(program.bids, start, highest**2 / start * (1 + LEAST_MARGIN))
        with np.errstate(divide="ignore"):
            gaps = np.abs(np.log(found.multipliers / start[found.buyers]))
        order, starts = by_buyer(found.buyers, gaps, start.size)
        self._nearest = NearestBids(starts, found.rows[order], gaps[order])

    def __call__(self, limits: Limits) -> Response:
        """The multipliers and spend under these limits. Unpaced buyers split ties arbitrarily."""
        forest, _ = self._followed(limits, opens_all_ties=False)
        return Response(forest.multipliers, forest.multipliers * utilities(forest))

    def solution(self, limits: Limits) -> Solution:
        """The full solution under these limits, with ties shared as evenly as budgets allow."""
        program = replace(self.program, budgets=limits.budgets, caps=limits.caps)
        return Solution(program, *self._followed(limits, opens_all_ties=True))

    def _followed(self, limits: Limits, *, opens_all_ties: bool) -> tuple[Forest, np.ndarray]:
        forest, (budgets, caps) = copied(self._forest), map(np.array, limits)
        bids, weights = self.program.bids, self.program.weights
        converged, contenders = _follow(
            forest, bids, weights, self._nearest, budgets, caps, opens_all_ties
        )
        if not converged:
            raise SolverError(NOT_CONVERGED)
        return forest, contenders


@kernel
def _follow(
    forest: Forest,
    bids: Bids,
    weights: np.ndarray,
    nearest: NearestBids,
    budgets: np.ndarray,
    caps: np.ndarray,
    opens_all_ties: bool,
) -> tuple[bool, np.ndarray]:
    """Move a solved forest, in place, to the equilibrium under new budgets and caps.

    An auction is examined only once a multiplier has moved far enough to affect it. Returns whether
    the pivots converged, and the bids of the auctions that were examined.
    """
    start, places = forest.multipliers.copy(), nearest.starts[:-1].copy()
    for buyer in range(start.size):
        node = forest.nodes[buyer]
        if node.budget != budgets[buyer] or node.cap != caps[buyer]:
            node.budget, node.cap = budgets[buyer], caps[buyer]
            settle(forest, buyer)
    is_open, contenders, size = np.zeros(weights.size, np.bool_), np.empty(1024, CONTENDER), 0
    for _ in range(MOST_SWEEPS):
        for buyer in range(start.size):
            if forest.multipliers[buyer] == start[buyer] and not opens_all_ties:
                continue
            reach = 2 * abs(np.log(forest.multipliers[buyer] / start[buyer])) + LEAST_MARGIN
            place = places[buyer]
            while place < nearest.starts[buyer + 1] and nearest.gaps[place] <= reach:
                row, place = nearest.rows[place], place + 1
                if not is_open[row]:
                    is_open[row] = True
                    contenders, size = _with_row(contenders, size, bids, row)
            places[buyer] = place
        if admit_outbidders(forest, contenders[:size], weights)[0] == 0:
            return True, contenders[:size]
    return False, contenders[:size]


@kernel
def _with_row(contenders: np.ndarray, size: int, bids: Bids, row: int) -> tuple[np.ndarray, int]:
    """Append a row's positive bids to the list, and return the list and its new size."""
    if size + bids.n_buyers > contenders.size:
        larger = np.empty(2 * (size + bids.n_buyers), CONTENDER)
        larger[:size], contenders = contenders[:size], larger
    for cell in range(bids.starts[row], bids.starts[row + 1]):
        entry = contenders[size]
        entry.auction, entry.buyer = row, bidder(bids, row, cell)
        entry.value, entry.gap = bids.values[cell], 0.0
        size += bids.values[cell] > 0
    return contenders, size
