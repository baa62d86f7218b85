"""Resampling schemes: the independent units of a log, and the random weights that they get."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.equilibrium.rule import Tiers
from market_core.market import Market

Weights = Literal["multinomial", "without-replacement", "iid"]

MOST_UNITS = 10**9  # NumPy can draw without replacement only from fewer units than this


@dataclass(frozen=True, eq=False)
class Units:
    """The independent units of a log: its auctions, or its clusters if it has any.

    Identical units are stored once, as a group. A group is one cluster, or one row of the log with
    its count of auctions.
    """

    group_of_row: np.ndarray
    copies: np.ndarray  # units in each group
    auctions_of_row: np.ndarray  # the row's auctions within one unit
    is_clustered: bool  # a group may have several rows
    # Each row's day, if units are resampled within days. A cluster may span days, so it has none.
    days: np.ndarray | None = None

    @classmethod
    def of(cls, market: Market) -> "Units":
        if market.clusters is None:
            copies = market.supply.astype(np.int64)
            return cls(
                np.arange(market.n_rows), copies, np.ones(market.n_rows), False, market.day_of_row
            )
        codes, labels = pd.factorize(market.clusters)
        return cls(codes, np.ones(len(labels), np.int64), market.supply, True)

    def in_tiers(self, tiers: Tiers) -> "Units":
        """The same units, for a program in which an auction has one row for each tier of slots."""
        if tiers.size == 1:
            return self
        groups, auctions = tiers.repeated(self.group_of_row), tiers.weights(self.auctions_of_row)
        days = None if self.days is None else tiers.repeated(self.days)
        return Units(groups, self.copies, auctions, is_clustered=True, days=days)

    @cached_property
    def has_a_row_per_group(self) -> bool:
        return np.array_equal(self.group_of_row, np.arange(self.copies.size))

    @cached_property
    def in_days(self) -> tuple[Any, np.ndarray]:
        """A sparse matrix that sums rows into days, and the auctions on each day."""
        rows = np.arange(self.group_of_row.size)
        members = sparse.csr_array((np.ones(rows.size), (self.days, rows)))
        return members, members @ (self.copies[self.group_of_row] * self.auctions_of_row)

    @cached_property
    def n_auctions(self) -> float:
        return float(self.copies @ self.sizes)

    @cached_property
    def count(self) -> int:
        return int(self.copies.sum())

    @cached_property
    def sizes(self) -> np.ndarray:
        """The auctions in one unit of each group."""
        return np.bincount(self.group_of_row, self.auctions_of_row)


@dataclass(frozen=True, eq=False)
class Scheme:
    """A way of drawing exchangeable weights (Liao and Kroer, 2024, Definition 5).

    A row's weight is the number of auctions that the row stands for in the resample. The kind "iid"
    with a gamma shape of 1 is the Bayesian bootstrap (Rubin, 1981).
    """

    units: Units
    kind: Weights = "multinomial"
    left_out_share: float = 0.25
    gamma_shape: float = 1.0
    next_share: float | None = None  # for forecasts: draw a new log with this many times the units

    @property
    def spread(self) -> float:
        """The paper's c: the standard deviation of a unit's weight."""
        if self.kind == "without-replacement":
            return float(np.sqrt(self.units.count / self._n_kept - 1))
        return 1.0 if self.kind == "multinomial" else float(self.gamma_shape**-0.5)

    @property
    def _n_kept(self) -> int:
        count = self.units.count
        return count - int(np.clip(self.left_out_share * count, 1, count - 1))

    def draw(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        """The weights of ``n_draws`` resamples: draws × rows.

        Two calls in a row give the same weights as one call for all of them, so the size of a batch
        does not change a result.
        """
        if self.next_share is None:
            return self._by_row(self._group_weights(rng, n_draws))
        count = max(1, round(self.next_share * self.units.count))
        laws = (self._group_weights(rng, 1)[0] for _ in range(n_draws))
        return self._by_row(
            np.array([rng.multinomial(count, law / law.sum()) for law in laws], float)
        )

    def half_samples(self, rng: np.random.Generator) -> np.ndarray:
        """The two half-samples of one random split, each scaled up to the whole."""
        copies, count = self.units.copies, self.units.count
        if copies.size == count:
            first = (rng.permutation(count) < count // 2).astype(np.int64)
        elif count < MOST_UNITS:
            first = rng.multivariate_hypergeometric(copies, count // 2)
        else:
            first = rng.binomial(copies, 0.5)
        return self._by_row(np.array([first, copies - first], float))

    def _by_row(self, weights: np.ndarray) -> np.ndarray:
        """Turn the groups' weights into rows' weights that add up to the log's auctions."""
        units = self.units
        if units.is_clustered:
            if not units.has_a_row_per_group:
                weights = weights.take(units.group_of_row, axis=1)
            weights *= units.auctions_of_row
        if units.days is None:
            weights *= units.n_auctions / np.maximum(weights.sum(axis=1, keepdims=True), 1e-100)
            return weights
        members, n_auctions = units.in_days
        for draw in weights:  # each day keeps its number of auctions
            draw *= (n_auctions / np.maximum(members @ draw, 1e-100)).take(units.days)
        return weights

    def _group_weights(self, rng: np.random.Generator, n_draws: int) -> np.ndarray:
        copies, count = self.units.copies, self.units.count
        shape, is_single = (n_draws, copies.size), copies.size == count
        if self.kind == "iid" and is_single and self.gamma_shape == 1:
            return rng.standard_exponential(shape)  # the same numbers as below, in half the time
        if self.kind == "iid":
            return rng.standard_gamma(self.gamma_shape * (1 if is_single else copies), shape)
        if self.kind == "without-replacement":
            if count >= MOST_UNITS:
                raise InputError(
                    "Weights without replacement need a log of fewer than 10⁹ auctions. Use "
                    "weights='iid'."
                )
            return rng.multivariate_hypergeometric(copies, self._n_kept, n_draws).astype(float)
        return rng.multinomial(count, copies / count, n_draws).astype(float)
