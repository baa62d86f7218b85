"""Solve one market many times under new weights, screening only once."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from market_core.equilibrium.active_set.descent import descend, drift
from market_core.equilibrium.active_set.even_shares import BALANCED
from market_core.equilibrium.active_set.forest import Forest, copied, plant, utilities
from market_core.equilibrium.active_set.program import Program, minimise, shortlist_length
from market_core.equilibrium.active_set.screening import (
    Shortlist,
    highest_bidders,
    margin_for,
    screen,
)
from market_core.equilibrium.active_set.ties import share_evenly, tied_bids
from market_core.equilibrium.compiled import kernel

MULTIPLIERS, SPEND = 0, 1


@kernel
def _solve_each(
    start: Forest,
    is_new: bool,
    shortlist: Shortlist,
    weights: np.ndarray,
    linear: np.ndarray,
    tolerance: float,
    answers: np.ndarray,
) -> np.ndarray:
    """Solve on the shortlist for each row of ``weights``, and write the results in ``answers``.

    Returns which draws are exact, because their multipliers stayed within the shortlist's margin.
    """
    is_exact, caps = np.zeros(weights.shape[0], np.bool_), start.nodes["cap"][: linear.shape[1]]
    for draw in range(is_exact.size):
        forest = copied(start)
        converged, in_play = descend(forest, shortlist, weights[draw], linear[draw], is_new)
        multipliers, won, n_capped = forest.multipliers, utilities(forest), 0
        is_exact[draw] = converged and drift(multipliers, shortlist.reference) < shortlist.margin
        for buyer in range(caps.size):
            n_capped += multipliers[buyer] == caps[buyer]
        if is_exact[draw] and n_capped > 1:  # otherwise every split of ties costs the same
            ties = tied_bids(forest, in_play, weights[draw])
            share_evenly(forest, ties, weights[draw], won, tolerance)
        for buyer in range(caps.size):
            answers[draw, MULTIPLIERS, buyer] = multipliers[buyer]
            answers[draw, SPEND, buyer] = multipliers[buyer] * won[buyer]
    return is_exact


class Resolver:
    """Solves one market exactly under many sets of auction weights, near known multipliers."""

    def __init__(self, program: Program, multipliers: np.ndarray) -> None:
        bids, reference = program.bids, np.array(multipliers)
        margin = margin_for(bids, reference, max(3 * shortlist_length(bids), 50_000))
        holdings = highest_bidders(bids, reference)
        self.program, self._unshared = program, plant(holdings, program.budgets, program.caps)
        self._shortlist = screen(bids, program.weights, holdings, reference, margin)

    def __call__(self, weights: np.ndarray, linear: np.ndarray | None = None) -> np.ndarray:
        """For each row of weights, the multipliers and the spend: draws × 2 × buyers."""
        if linear is None:
            linear = np.tile(self.program.linear, (len(weights), 1))
        return self._answers(self._unshared, weights, linear, BALANCED)

    def shocked(self, shocks: np.ndarray, tolerance: float) -> np.ndarray:
        """The multipliers and spend after each row of ``shocks`` is added to the linear term.

        The result is draws × 2 × buyers. Ties are shared to within ``tolerance`` of each budget.
        """
        weights = np.tile(self.program.weights, (len(shocks), 1))
        return self._answers(self._solved, weights, self.program.linear + shocks, tolerance)

    @cached_property
    def _solved(self) -> Forest:
        """The forest at the log's own equilibrium, from which draws with shocks start.

        Those draws keep the log's weights, so they can reuse its shared ties, which take most of
        the pivots to find.
        """
        forest, program = copied(self._unshared), self.program
        descend(forest, self._shortlist, np.array(program.weights), np.array(program.linear), True)
        return forest

    def _answers(
        self, start: Forest, weights: np.ndarray, linear: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """Solve each draw on the shortlist, and on the whole log if the shortlist falls short."""
        program, shortlist = self.program, self._shortlist
        budgets, caps, is_new = program.budgets, program.caps, start is self._unshared
        answers = np.empty((len(weights), 2, caps.size))
        is_exact = _solve_each(start, is_new, shortlist, weights, linear, tolerance, answers)
        for draw in np.flatnonzero(~is_exact):
            resample = replace(program, weights=weights[draw], linear=linear[draw])
            solution = minimise(resample, shortlist.reference)
            answers[draw] = solution.multipliers, solution.multipliers * solution.won
        spend = answers[:, SPEND]
        is_spent = (answers[:, MULTIPLIERS] < caps) | (spend > budgets * (1 - 1e-9))
        answers[:, SPEND] = np.where(is_spent, budgets, spend)
        return answers
