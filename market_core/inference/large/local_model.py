"""Draws for a large market, at a cost that hardly grows with the log."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.inference.curvature.near_ties import SMOOTH_WINS, NearTies, bandwidth
from market_core.inference.large.curves import SpendCurves
from market_core.inference.large.losses import narrowest_losses
from market_core.inference.large.responses import piecewise, quadratic
from market_core.inference.large.shocks import SplitShocks, shocks_of_every_unit
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler, in_blocks

# A buyer with the highest bid in this many auctions has a spend that varies smoothly, even if ties
# leave it only a small share of each.
SMOOTH_TIES = 10 * SMOOTH_WINS
# The position of the shock in a draw's array, after MULTIPLIERS and SPEND.
SHOCK = 2


class Neighbourhood(NamedTuple):
    """How a market behaves near its equilibrium, which decides how a large log is modelled.

    ``laplacian`` holds the density of near ties between buyers, and ``is_smooth`` says whether a
    quadratic model fits. ``is_small`` marks the buyers who are solved exactly on their own bids.
    """

    laplacian: Any
    is_smooth: bool
    is_small: np.ndarray
    curves: SpendCurves  # of the small buyers, as far as their narrowest losses

    @classmethod
    def of(cls, observed: Observed) -> "Neighbourhood":
        def find() -> Neighbourhood:
            near = NearTies.within(observed, bandwidth(observed))
            losses = narrowest_losses(observed)
            has_point_mass, has_few_bids = near.has_point_mass(observed), losses.n_top < SMOOTH_TIES
            is_smooth = near.is_smooth(observed) and bool(has_few_bids[has_point_mass].all())
            is_small = observed.wins < SMOOTH_WINS
            is_small = is_small | has_point_mass if is_smooth else is_small & has_few_bids
            reach = observed.multipliers * np.exp(losses.gaps[:, -1])
            reach = np.where(is_small, np.minimum(reach, observed.limits.caps), -1.0)
            curves = SpendCurves.of(observed, reach)
            return cls(near.laplacian(observed), is_smooth, is_small, curves)

        return observed.kept("neighbourhood", find)


@dataclass(frozen=True, eq=False)
class LocalModel:
    """A model of the market near its equilibrium, which stands in for solving each resample.

    A draw is a random shock to each buyer's spend, and the market's response to the shocks. A buyer
    with few wins is solved exactly on its own bids, and then adjusted for its rivals' moves.
    """

    observed: Observed
    near: Neighbourhood
    shocks: SplitShocks
    is_piecewise: bool

    @classmethod
    def of(cls, observed: Observed, keys: np.ndarray | None, is_piecewise: bool) -> "LocalModel":
        """Build the model, with a bootstrap weight for each unit in ``keys``, or all if None."""
        if keys is None:
            shocks = shocks_of_every_unit(observed)
        else:
            shocks = SplitShocks.of(observed.by_unit, keys, observed.scale)
        return cls(observed, Neighbourhood.of(observed), shocks, is_piecewise)

    @classmethod
    def of_large_buyers(cls, observed: Observed) -> "LocalModel":
        """A cheaper model, whose draws are right only for the buyers that are not small.

        A large buyer depends on the small buyers' shocks, but not on their exact responses.
        """
        near = Neighbourhood.of(observed)
        nobody = np.zeros_like(near.is_small)
        near = near._replace(is_small=nobody, curves=SpendCurves.of(observed, nobody - 1.0))
        shocks = SplitShocks.of(observed.by_unit, near.curves.steps.units, observed.scale)
        return cls(observed, near, shocks, not near.is_smooth)

    def __call__(self, limits: Limits, sampler: Sampler) -> np.ndarray:
        """Draw the multipliers and spend under these budgets and caps, as draws × 2 × buyers."""
        observed = self.observed

        def statistic(weights: np.ndarray) -> np.ndarray:
            weights = self.shocks.relative(weights)
            own = self.near.curves.answers(*limits, self._places, weights)[:, 0, :SHOCK]
            return np.concatenate([own, self.shocks.from_weights(weights)[:, None]], axis=1)

        respond, n_phases = (piecewise, 2) if self.is_piecewise else (quadratic, 1)
        parts = sampler.phase(0, n_phases).map(self.shocks.scheme, statistic)
        shocks = parts[:, SHOCK]
        if any(block.columns.size for block in self.shocks.blocks):
            shocks += self.shocks.rest(sampler)
        answers = respond(observed, self.near.laplacian, limits, shocks, sampler.phase(1, 2))
        if not self.near.is_small.any():
            return answers
        return in_blocks(
            partial(self._with_own_answers, limits), answers, parts, n_jobs=sampler.n_jobs
        )

    @cached_property
    def _places(self) -> np.ndarray:
        return np.searchsorted(self.shocks.keys, self.near.curves.steps.units)

    @cached_property
    def _ties_of_small(self) -> tuple[np.ndarray, np.ndarray, Any]:
        """The small buyers, their diagonal entries of the Laplacian, and their columns of it."""
        small, laplacian = np.flatnonzero(self.near.is_small), self.near.laplacian
        return small, laplacian.diagonal()[small], laplacian[:, small]

    def _with_own_answers(
        self, limits: Limits, answers: np.ndarray, parts: np.ndarray
    ) -> np.ndarray:
        """Replace the small buyers' draws by their exact responses, adjusted for rivals' moves.

        When rivals bid more, a paced buyer raises its multiplier, and an unpaced buyer spends less.
        """
        small, density, laplacian = self._ties_of_small
        moves = np.log(answers[:, MULTIPLIERS] / self.observed.multipliers)
        own = parts[:, :SHOCK].take(small, 2)
        pressure = moves.take(small, 1) * density - moves @ laplacian
        stiffness = density + self.observed.spend[small]
        caps, is_paced = limits.caps[small], own[:, MULTIPLIERS] < limits.caps[small]
        followed = own[:, MULTIPLIERS] * np.exp(
            pressure / np.where(stiffness > 0, stiffness, np.inf)
        )
        spend = np.clip(own[:, SPEND] - np.where(is_paced, 0, pressure), 0, limits.budgets[small])
        answers[:, MULTIPLIERS, small] = np.where(is_paced, np.minimum(followed, caps), caps)
        answers[:, SPEND, small] = spend
        return answers
