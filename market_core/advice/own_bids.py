"""What some chosen buyers would win on other budgets, worked out from their own bids.

Each buyer gives its exact best response to its rivals' bids. In a resample, the buyer's rivals have
moved by one average factor. The rivals' response to the new budget is left to the caller, which
knows that response for the log.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.advice.budgets import JUST_PACED
from market_core.common.parallel import Progress, slow_property
from market_core.equilibrium.active_set.program import NO_LIMIT
from market_core.equilibrium.active_set.ties import TIED
from market_core.inference.default.reweighted import Reweighted, by_unit
from market_core.inference.large.curves import SpendCurves
from market_core.inference.large.local_model import Neighbourhood
from market_core.inference.large.shocks import shocks_of_every_unit
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sums import WeightedSums

# The largest average move of a buyer's rivals, in logs. Only a thin rival moves further than this,
# and such a rival is one of many.
WIDEST_SHIFT = 0.5


class Winnings(NamedTuple):
    """What is spent and won. The last two axes are the budget levels and the chosen columns."""

    spend: np.ndarray
    value: np.ndarray
    wins: np.ndarray

    def at(self, level: int) -> "Winnings":
        return Winnings(*(own[..., level, :] for own in self))

    def gained_at(self, level: int) -> "Winnings":
        """What the budget of this level adds to the winnings of the first level."""
        pairs = zip(self.at(level), self.at(0), strict=True)
        return Winnings(*(np.maximum(larger - present, 0) for larger, present in pairs))


class Block(NamedTuple):
    """A few resamples. Each array has a row for each, and a column for each chosen column."""

    winnings: Winnings
    spend: np.ndarray  # in the resample's own equilibrium, as are the next three
    value: np.ndarray
    wins: np.ndarray
    is_paced: np.ndarray
    weights: np.ndarray  # this one has a column for each unit of the log
    numbers: np.ndarray  # the places of these resamples among all


@dataclass(frozen=True, eq=False)
class OwnBids:
    """The bids of the chosen ``buyers``, whose places in the market are in rising order."""

    observed: Observed
    buyers: np.ndarray

    @cached_property
    def columns(self) -> np.ndarray:
        """The solver's columns that belong to the chosen buyers."""
        return np.flatnonzero(np.isin(self.observed.columns.owners, self.buyers))

    @cached_property
    def _first_columns(self) -> np.ndarray:
        return np.searchsorted(self.observed.columns.owners[self.columns], self.buyers)

    def reduced(self, how: np.ufunc, by_column: np.ndarray) -> np.ndarray:
        """Combine each chosen buyer's columns, which are the last axis, into one figure."""
        if not self.observed.columns.has_days:
            return by_column
        return np.asarray(how.reduceat(by_column, self._first_columns, axis=-1))

    def sum(self, by_column: np.ndarray) -> np.ndarray:
        return self.reduced(np.add, by_column)

    def in_money(self, by_column: np.ndarray) -> np.ndarray:
        """Take the quality scores out of amounts of the chosen columns."""
        return np.asarray(by_column / self.observed.scores[self.columns])

    @slow_property
    def _curves(self) -> SpendCurves:
        caps = self.observed.limits.caps
        reach = np.full(caps.size, -1.0)
        reach[self.columns] = caps[self.columns] * np.exp(WIDEST_SHIFT)
        return SpendCurves.of(self.observed, reach).of_chosen(self.columns)

    @property
    def ties_at_cap(self) -> np.ndarray:
        """For each chosen buyer, whether its full bid would tie with a rival's in some auction."""
        steps, caps = self._curves.steps, self.observed.limits.caps
        is_tie = np.isclose(steps.thresholds, caps[steps.buyers], 4 * TIED, 0)
        return self.sum(np.bincount(steps.buyers, is_tie, caps.size)[self.columns]) > 0

    def in_log(self, budgets: np.ndarray) -> Winnings:
        """The winnings in the log itself, for rising levels × chosen columns of ``budgets``."""
        weights = np.ones((1, shocks_of_every_unit(self.observed).auctions.size))
        found = self._winnings(budgets, weights, np.ones((1, self.columns.size)))
        return Winnings(*(own[0] for own in found))

    def in_draws(
        self,
        draws: Reweighted,
        budgets: np.ndarray,
        statistic: Callable[[Block], np.ndarray],
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Stack a ``statistic`` of the winnings over the resamples.

        The statistic gets a block at a time, so that the figures of all columns on all budgets in
        all resamples are never in memory together.
        """
        observed, columns = self.observed, self.columns
        rivals_move = self._move_of_rivals()
        wins_per_value = (observed.wins * observed.multipliers / observed.scale)[columns]

        def of_block(weights: np.ndarray, numbers: np.ndarray) -> np.ndarray:
            multipliers, spend = draws.multipliers[numbers], draws.spend[numbers][:, columns]
            shifts = rivals_move(np.log(multipliers / observed.multipliers))
            winnings = self._winnings(budgets, weights, shifts)
            value, now = spend / multipliers[:, columns], winnings.at(0)
            # The best response to an average move misses the resample's own value by a little.
            wins = np.maximum(now.wins + (value - now.value) * wins_per_value, 0)
            is_paced = multipliers[:, columns] < observed.limits.caps[columns]
            return statistic(Block(winnings, spend, value, wins, is_paced, weights, numbers))

        return draws.map(of_block, np.arange(len(draws.spend)), progress=progress)

    def _move_of_rivals(self) -> Callable[[np.ndarray], np.ndarray]:
        """A function from the moves of all log multipliers to a factor for each chosen column.

        Rivals count by the density of their near ties with the column. A column with no near tie
        meets the market's average rival.
        """
        observed, columns = self.observed, self.columns
        laplacian = Neighbourhood.of(observed).laplacian
        density, pull = laplacian.diagonal()[columns], WeightedSums(laplacian[:, columns])
        shares = observed.spend / (observed.spend.sum() or 1)

        def factors(moves: np.ndarray) -> np.ndarray:
            own = moves[:, columns] - pull(moves) / np.where(density > 0, density, np.inf)
            shifts = np.where(density > 0, own, (moves * shares).sum(axis=1, keepdims=True))
            return np.asarray(np.exp(np.clip(shifts, -WIDEST_SHIFT, WIDEST_SHIFT)))

        return factors

    def _winnings(self, budgets: np.ndarray, weights: np.ndarray, shifts: np.ndarray) -> Winnings:
        """Rivals that all bid more by a factor act as a budget and a cap that are lower by it."""
        observed, curves = self.observed, self._curves
        caps = (observed.limits.caps * np.where(observed.is_paced, JUST_PACED, 1))[self.columns]
        budgets = np.minimum(budgets, NO_LIMIT) / shifts[:, None]
        found = curves.answers(budgets, caps / shifts, curves.steps.units, weights)
        multipliers, spend, wins = np.moveaxis(found, 2, 0)
        return Winnings(spend * shifts[:, None], spend / multipliers, wins)

    @cached_property
    def _marks(self) -> tuple[WeightedSums, bool]:
        """Sums over the auctions in which each buyer bids. A dense log marks the others instead."""
        observed, bids = self.observed, self.observed.program.bids
        matrix: Any = bids.matrix()
        marks = (matrix == 0 if bids.is_dense else matrix > 0)[:, self.columns]
        return WeightedSums(by_unit(observed, sparse.csr_array(marks, dtype=float))), bids.is_dense

    def entered(self, weights: np.ndarray | None = None) -> np.ndarray:
        """The number of auctions in which each chosen buyer bids, in the log or under weights."""
        marks, are_gaps = self._marks
        counted = marks.in_log if weights is None else marks(weights)
        return self.sum(self.observed.program.weights.sum() - counted if are_gaps else counted)
