"""Draws of what each buyer would win on other budgets, from its own bids.

In each draw a buyer's rivals have moved, on average, by some factor. Against that it gives its
exact best answer. Its rivals' response to the new budget is left to the caller, who has it for the
log.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.advice.budgets import JUST_PACED
from market_core.equilibrium.active_set.program import NO_LIMIT
from market_core.equilibrium.active_set.ties import TIED
from market_core.inference.default.reweighted import Reweighted
from market_core.inference.default.small_counts import PseudoWins
from market_core.inference.large.curves import SpendCurves
from market_core.inference.large.local_model import Neighbourhood
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed

WIDEST_SHIFT = 0.5  # in logs; only a thin rival moves further, and it is one of many


class Winnings(NamedTuple):
    """The last axis runs over the bidders."""

    spend: np.ndarray
    value: np.ndarray
    wins: np.ndarray

    def at(self, level: int) -> "Winnings":
        return Winnings(*(own[..., level, :] for own in self))

    def minus(self, other: "Winnings") -> "Winnings":
        return Winnings(*(np.maximum(own - less, 0) for own, less in zip(self, other, strict=True)))


@dataclass(frozen=True, eq=False)
class OwnBids:
    draws: Reweighted
    pseudo_wins: PseudoWins

    @classmethod
    def of(cls, resamples: Resamples) -> "OwnBids":
        return cls(resamples.reweighted, resamples.pseudo_wins())

    @property
    def _observed(self) -> Observed:
        return self.draws.observed

    @cached_property
    def _shifts(self) -> np.ndarray:
        """Draws × bidders. One with no near tie meets the market's average rival."""
        observed, moves = self._observed, self.draws.moves
        laplacian = Neighbourhood.of(observed).laplacian
        density = laplacian.diagonal()
        average = np.outer(moves @ observed.spend / (observed.spend.sum() or 1), density <= 0)
        own = (moves * density - moves @ laplacian) / np.where(density > 0, density, np.inf)
        return np.asarray(np.exp(np.clip(own + average, -WIDEST_SHIFT, WIDEST_SHIFT)))

    @cached_property
    def _curves(self) -> SpendCurves:
        reach = self._observed.limits.caps / np.minimum(self._shifts.min(axis=0), 1)
        buyers = self._observed.bidders.without_floor
        return SpendCurves.of(self._observed, self._observed.bidders.with_floor(buyers(reach), -1))

    @property
    def ties_at_its_cap(self) -> np.ndarray:
        """For each buyer: whether its full bid would tie with a rival's in some auction."""
        steps, caps = self._curves.steps, self._observed.limits.caps
        is_tie = np.isclose(steps.thresholds, caps[steps.buyers], 4 * TIED, 0)
        return self._observed.any_column(np.bincount(steps.buyers, is_tie, caps.size) > 0)

    def in_log(self, budgets: np.ndarray) -> Winnings:
        """``budgets`` are levels × bidders, rising."""
        ones = np.ones((1, self.draws.shocks.auctions.size))
        return Winnings(*self._answers(budgets, ones, np.ones((1, budgets.shape[1])))[0])

    def in_draws(self, budgets: np.ndarray) -> Winnings:
        answers = self.draws.map(lambda *own: self._answers(budgets, *own), self._shifts)
        return Winnings(*answers.swapaxes(0, 1))

    def _answers(self, budgets: np.ndarray, weights: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        observed, curves = self._observed, self._curves
        caps = observed.limits.caps * np.where(observed.is_paced, JUST_PACED, 1) / shifts
        budgets = np.minimum(budgets, NO_LIMIT) / shifts[:, None]
        found = curves.answers(budgets, caps, curves.steps.units, weights)
        multipliers, spend, wins = np.moveaxis(found, 2, 0)
        return np.stack([spend * shifts[:, None], spend / multipliers, wins], axis=1)

    def wins(self, now: Winnings) -> np.ndarray:
        """In the draws themselves. ``now`` is the answer to the present budgets, whose value is a
        little off."""
        observed = self._observed
        per_value = observed.wins * observed.multipliers / observed.scale
        return np.asarray(np.maximum(now.wins + (self.draws.value - now.value) * per_value, 0))

    def entered(self) -> tuple[np.ndarray, np.ndarray]:
        """The auctions in which each bids: in the log, and in the draws."""
        bids = self._observed.program.bids
        # In a dense log it is the gaps that are few.
        marks: Any = bids.matrix() == 0 if bids.is_dense else bids.matrix() > 0
        marks = self.draws.by_unit(sparse.csr_array(marks, dtype=float))
        in_log, drawn = marks.sum(axis=0), self.draws.map(lambda weights: weights @ marks)
        if not bids.is_dense:
            return in_log, drawn
        total = self._observed.program.weights.sum()
        return total - in_log, total - drawn
