"""Draws whose weights can be met again, for figures that are sums over some of the auctions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.inference.default.engines import fits_a_model
from market_core.inference.large.local_model import LocalModel, Neighbourhood
from market_core.inference.large.shocks import SplitShocks
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler


@dataclass(frozen=True, eq=False)
class Reweighted:
    """Every unit has a weight of its own, so the cost grows with the log."""

    observed: Observed
    sampler: Sampler
    shocks: SplitShocks
    multipliers: np.ndarray  # draws × bidders
    spend: np.ndarray

    @classmethod
    def of(cls, observed: Observed, sampler: Sampler) -> "Reweighted":
        shocks = SplitShocks.of(observed.by_unit, observed.unit_of_row, observed.scale)
        if fits_a_model(observed):
            near = Neighbourhood.of(observed)
            answers = LocalModel(observed, near, shocks, not near.is_smooth)(
                observed.limits, sampler
            )
        else:
            resolve, program = Resolver(observed.program, observed.multipliers), observed.program

            def statistic(weights: np.ndarray) -> np.ndarray:
                return resolve(
                    shocks.relative(weights).take(observed.unit_of_row, 1) * program.weights
                )

            answers = sampler.map(shocks.scheme, statistic)
        quiet = sampler.reporting_to(None)
        return cls(observed, quiet, shocks, answers[:, MULTIPLIERS], answers[:, SPEND])

    @cached_property
    def value(self) -> np.ndarray:
        return np.asarray(self.spend / self.multipliers)

    @cached_property
    def moves(self) -> np.ndarray:
        return np.asarray(np.log(self.multipliers / self.observed.multipliers))

    def map(self, statistic: Callable[..., np.ndarray], *by_draw: np.ndarray) -> np.ndarray:
        """``statistic`` gets a weight for each unit, which is 1 in the log itself."""

        def of_weights(weights: np.ndarray, *rest: np.ndarray) -> np.ndarray:
            return statistic(self.shocks.relative(weights), *rest)

        return self.sampler.map(self.shocks.scheme, of_weights, *by_draw)

    def by_unit(self, by_row: Any) -> Any:
        """From amounts in one auction of each row of the program, each unit's total."""
        units, weights = self.observed.unit_of_row, self.observed.program.weights
        shape = self.shocks.auctions.size, units.size
        return sparse.csr_array((weights, (units, np.arange(units.size))), shape) @ by_row
