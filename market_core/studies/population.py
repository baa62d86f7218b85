"""A market that is taken as the truth, from which simulated logs are drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.inference.resampling.weights import Units
from market_core.market import Market, derive
from market_core.market.model import Model, ModelName


@dataclass(frozen=True, eq=False)
class Population:
    """A large ``pool`` of auctions to draw logs from, with its true multipliers and spend."""

    pool: Market
    model: Model
    multipliers: np.ndarray
    spend: np.ndarray

    @classmethod
    def of(cls, equilibrium: Equilibrium) -> "Population":
        pool = in_memory(equilibrium.market)
        return cls(pool, equilibrium.model, equilibrium.multipliers, equilibrium.spend)

    @cached_property
    def units(self) -> Units:
        return Units.of(self.pool)

    @cached_property
    def _rows_of_cluster(self) -> sparse.csr_array:
        rows = np.arange(self.pool.n_rows)
        return sparse.csr_array((np.ones(rows.size), (self.units.group_of_row, rows)))

    def draw(
        self, n_units: int, rng: np.random.Generator, *, with_attributes: bool = False
    ) -> Market:
        """Draw a log of ``n_units`` auctions, or clusters, from the pool with replacement."""
        pool, clusters = self.pool, None
        if pool.clusters is not None:
            chosen = rng.integers(self._rows_of_cluster.shape[0], size=n_units)
            clusters, rows = self._rows_of_cluster[chosen].nonzero()
            counts = None if pool.counts is None else pool.counts[rows]
        elif pool.day_of_row is not None:  # each day keeps its share of the auctions
            drawn = np.zeros(pool.n_rows, np.int64)
            for day in np.unique(pool.day_of_row):
                supply = pool.supply[is_on_it := pool.day_of_row == day]
                size = max(1, round(n_units * supply.sum() / pool.n_auctions))
                drawn[is_on_it] = rng.multinomial(size, supply / supply.sum())
            rows, counts = np.flatnonzero(drawn), drawn[drawn > 0]
            if pool.counts is None:
                rows, counts = rows.repeat(counts), None
        elif pool.counts is not None:
            drawn = rng.multinomial(n_units, pool.counts / pool.n_auctions)
            rows, counts = np.flatnonzero(drawn), drawn[drawn > 0]
        else:
            rows, counts = rng.integers(pool.n_rows, size=n_units), None
        dropped: dict[str, Any] = {} if with_attributes or pool.daily else {"attributes": None}
        return derive(pool, rows=rows, counts=counts, clusters=clusters, **dropped)


def designed(
    values: np.ndarray,
    multipliers: np.ndarray,
    budget_over_spend: np.ndarray | float = 1.0,
    model: ModelName = "fppe",
    clusters: np.ndarray | None = None,
    return_targets: np.ndarray | None = None,
) -> Population:
    """Build a population whose equilibrium has the given multipliers, by choosing its budgets.

    The true equilibrium is then known without running the solver.
    """
    bids = values * multipliers
    prices = bids.max(axis=1, keepdims=True)
    is_top = bids >= prices * (1 - 1e-12)
    spend = (prices[:, 0] / is_top.sum(axis=1)) @ is_top
    pool = Market(
        values, spend * budget_over_spend, clusters=clusters, return_targets=return_targets
    )
    return Population(pool, Model.of(model), multipliers, spend)
