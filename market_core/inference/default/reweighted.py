"""Draws whose weights can be drawn again, for figures that are sums over some of the auctions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from market_core.common.parallel import Progress
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.inference.default.engines import engine_for_every_unit, plain_draws
from market_core.inference.large.shocks import shocks_of_every_unit
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler


@dataclass(frozen=True, eq=False)
class Reweighted:
    """The equilibria of resamples in which every unit has a weight of its own.

    The weights are too many to keep, so `map` draws them again from the same seed.
    """

    observed: Observed
    sampler: Sampler
    multipliers: np.ndarray  # draws × the solver's columns, with the floors
    spend: np.ndarray

    @classmethod
    def of(cls, observed: Observed, sampler: Sampler) -> "Reweighted":
        draws = plain_draws(observed, engine_for_every_unit(observed), sampler)
        return cls(observed, sampler.reporting_to(None), draws[:, MULTIPLIERS], draws[:, SPEND])

    @cached_property
    def value(self) -> np.ndarray:
        return np.asarray(self.spend / self.multipliers)

    @cached_property
    def moves(self) -> np.ndarray:
        """The change in each log multiplier, from the log to each draw."""
        return np.asarray(np.log(self.multipliers / self.observed.multipliers))

    def map(
        self,
        statistic: Callable[..., np.ndarray],
        *by_draw: np.ndarray,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Stack ``statistic(weights, *by_draw)``, where a unit's weight is 1 in the log itself."""
        shocks = shocks_of_every_unit(self.observed)

        def of_weights(weights: np.ndarray, *rest: np.ndarray) -> np.ndarray:
            return statistic(shocks.relative(weights), *rest)

        return self.sampler.reporting_to(progress).map(shocks.scheme, of_weights, *by_draw)


def by_unit(observed: Observed, by_row: Any) -> Any:
    """Sum the amounts in one auction of each row of the program into each unit's total."""
    units, weights = observed.unit_of_row, observed.program.weights
    shape = shocks_of_every_unit(observed).auctions.size, units.size
    return sparse.csr_array((weights, (units, np.arange(units.size))), shape) @ by_row
