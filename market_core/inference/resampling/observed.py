"""The summaries of one equilibrium that inference needs.

Inference works with totals of money and with relative changes. A *shock* g is the change in each
buyer's spend at fixed multipliers. A *move* r is the change in a multiplier β, divided by β. In the
notation of Liao and Kroer (2024), G = g / (β √t) and H = D⁻¹ (diag(budgets) + L) D⁻¹ / t, where D =
diag(β) and L is the Laplacian of near ties.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from market_core.common.errors import InputError
from market_core.equilibrium.active_set.program import Limits, Program
from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.passes.awards import Awards, Sales
from market_core.equilibrium.passes.partitioned import (
    PartitionedMarket,
    gathered,
    in_memory,
    parts_in_tiers,
)
from market_core.equilibrium.passes.parts import InMemory, Parts, spans
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.rule import Tiers
from market_core.equilibrium.solve import solve
from market_core.inference.resampling.moments import Moments, Payments
from market_core.inference.resampling.weights import Units

THIN_WINS = 10  # a buyer with fewer wins is thin
SAFE_DEVIATIONS = 12  # a buyer whose leftover is so many standard deviations is never paced
LARGE_ROWS, AMPLE_ROWS_A_BUYER = 10_000, 100

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Observed:
    """An equilibrium with the summaries of its log, most of which are computed on first use.

    Arrays have an entry for each of the solver's ``columns``, including the floor. Without daily
    budgets a column is a buyer, and the docstrings of this package often say "buyer" for a column.

    Rows are those of the solver's program. An auction with several slots has one row for each of
    the ``tiers``.

    ``program``, ``units`` and everything that uses them need the log in memory. The other summaries
    come from passes over the log's parts, so they also work for a partitioned log.
    """

    equilibrium: Equilibrium
    bidders: Bidders
    multipliers: np.ndarray
    spend: np.ndarray
    wins: np.ndarray
    limits: Limits

    @classmethod
    def of(cls, equilibrium: Equilibrium) -> "Observed":
        if not isinstance(equilibrium, Equilibrium):
            raise InputError(
                "Intervals need an equilibrium, which solve(market) returns; got "
                f"{type(equilibrium).__name__}."
            )
        at = equilibrium
        if at.solver != "native":  # an approximate answer's error would distort the draws
            at = solve(at.market, at.model)
        state = at.state
        observed = cls(
            at, state.bidders, state.multipliers, state.audit.spend, state.audit.wins, state.limits
        )
        is_small = observed.has_few_rows_per_buyer or not observed.is_large
        if isinstance(at.market, PartitionedMarket) and is_small:
            return cls.of(solve(gathered(at.market), at.model))
        if (observed.n_units if observed.is_clustered else at.market.n_auctions) < 2:
            what = "clusters" if observed.is_clustered else "auctions"
            raise InputError(f"Intervals need at least 2 {what} to resample; this market has 1.")
        n_days = len(state.columns.caps)
        if state.columns.has_days and observed.is_clustered and observed.n_units <= n_days:
            raise InputError(
                f"This log has {observed.n_units} clusters on {n_days} days. With daily budgets, "
                "intervals hold the days fixed and resample within them, so the clusters must be "
                "finer than days. Leave the clusters out, or pool the days with pool_days=True "
                "(--pool-days)."
            )
        return observed

    @property
    def n_buyers(self) -> int:
        return self.equilibrium.market.n_buyers

    @property
    def columns(self) -> Columns:
        return self.equilibrium.state.columns

    @property
    def n_columns(self) -> int:
        """The number of the solver's columns, not counting the floors."""
        return self.bidders.n_buyers

    @property
    def is_large(self) -> bool:
        return self.equilibrium.market.n_rows >= LARGE_ROWS

    @property
    def has_few_rows_per_buyer(self) -> bool:
        """Whether the log has fewer than `AMPLE_ROWS_A_BUYER` rows for each column."""
        return self.equilibrium.market.n_rows < AMPLE_ROWS_A_BUYER * self.n_columns

    def kept(self, name: str, find: Callable[[], Found]) -> Found:
        """The result of ``find``, cached under ``name`` on the equilibrium.

        Later analyses of the same equilibrium then need not pass over the log again.
        """
        kept = self.equilibrium.state.kept
        if name not in kept:
            kept[name] = find()
        return cast(Found, kept[name])

    @property
    def is_partitioned(self) -> bool:
        return isinstance(self.equilibrium.market, PartitionedMarket)

    @property
    def is_clustered(self) -> bool:
        market = self.equilibrium.market
        if isinstance(market, PartitionedMarket):
            return market.is_clustered
        return market.clusters is not None

    @property
    def leftover(self) -> np.ndarray:
        return self.limits.budgets - self.spend

    @property
    def is_paced(self) -> np.ndarray:
        return self.multipliers < self.limits.caps

    @property
    def headroom(self) -> np.ndarray:
        """The relative move that takes each multiplier to its cap."""
        return self.limits.caps / self.multipliers - 1

    def names(self, chosen: np.ndarray) -> list[str]:
        """The names of the buyers for whom the boolean array ``chosen`` is true."""
        buyers = self.equilibrium.market.buyers
        return [buyers[buyer] for buyer in np.flatnonzero(chosen[: len(buyers)])]

    def any_column(self, by_column: np.ndarray) -> np.ndarray:
        """For each buyer, whether ``by_column`` is true for any of its columns.

        The floors are left out.
        """
        return np.asarray(self.columns.buyers.without_floor(self.columns.any(by_column)))

    def summed(self, by_column: np.ndarray) -> np.ndarray:
        """For each buyer, without the floors: the sum over its columns."""
        return np.asarray(self.columns.buyers.without_floor(self.columns.sum(by_column)))

    @property
    def scores(self) -> np.ndarray:
        """Each column's mean quality score. Amounts here are real money times this score."""
        return self.equilibrium.state.scores

    def in_money(self, by_column: np.ndarray) -> np.ndarray:
        """Convert amounts of each column to real money, by dividing out the `scores`."""
        return self.equilibrium.state.in_money(by_column)

    @property
    def tiers(self) -> Tiers:
        return self.equilibrium.state.tiers

    @property
    def program(self) -> Program:
        return self.equilibrium.state.program

    @cached_property
    def units(self) -> Units:
        return Units.of(in_memory(self.equilibrium.market)).in_tiers(self.tiers)

    @property
    def unit_of_row(self) -> np.ndarray:
        """For each row of the program, the number of its group of units."""
        return self.units.group_of_row

    @cached_property
    def payments(self) -> Any:
        return self.equilibrium.state.sales.payments

    def shocks(self, weights: np.ndarray) -> np.ndarray:
        """The change in each column's spend under these weights, at fixed multipliers."""
        return np.asarray((weights - self.program.weights) @ self.payments)

    @cached_property
    def _all_sales(self) -> Sales:
        """The sales of a log in memory, with each row labelled by its unit."""
        sales = self.equilibrium.state.sales
        if not self.is_clustered and self.tiers.size == 1:
            return sales
        return sales._replace(part=sales.part._replace(units=self.units.group_of_row))

    @cached_property
    def sales(self) -> Parts[Sales]:
        """The auctions with their prices and winners, in parts that a pass can go through."""
        market, outcome = self.equilibrium.market, self.equilibrium.state.outcome
        if isinstance(market, PartitionedMarket) and isinstance(outcome, Awards):
            return parts_in_tiers(market, self.columns).map(outcome.sales)
        return InMemory.of(self.sales_in(spans(self.program.bids, self.tiers.size)))

    def sales_in(self, auctions: list[tuple[int, int]]) -> list[Sales]:
        """The sales in each of these (first, end) ranges of the log's rows."""
        size = self.tiers.size
        return [self._all_sales.span(first * size, end * size) for first, end in auctions]

    def sales_beside(self, other: "Observed") -> Parts[tuple[Sales, Sales]]:
        """Each part's sales, paired with those of ``other``, a market on the same auctions."""
        if self.is_partitioned:
            return self.sales.beside(other.sales)
        auctions = spans(self.program.bids, self.tiers.size)
        return InMemory.of([*zip(self.sales_in(auctions), other.sales_in(auctions), strict=True)])

    @cached_property
    def by_unit(self) -> Parts[Payments]:
        """What each column pays in each independent unit."""
        return self.in_units(self.sales.map(partial(Payments.of, self.tiers)), self.spend.size)

    def in_units(self, by_row: Parts[Payments], n_columns: int) -> Parts[Payments]:
        """Add up payments by row into payments by cluster, if the log has clusters."""
        if not self.is_clustered:
            return by_row
        if not self.is_partitioned:
            return InMemory.of([by_row.fold("", lambda own: own, Payments.joined).by_cluster()])
        frames = by_row.map(Payments.by_cluster).regroup(Payments.to_frame, "unit")
        return frames.map(partial(Payments.from_frame, n_columns))

    def _moments(self, with_products: bool) -> Moments:
        step = partial(Moments.of, scale=self.scale, with_products=with_products)
        return self.by_unit.fold("Summing payments", step, Moments.merged)

    @property
    def scale(self) -> np.ndarray:
        """Each column's spend, as a divisor: it is infinite where the spend is 0."""
        return np.where(self.spend > 0, self.spend, np.inf)

    @property
    def moments(self) -> Moments:
        return self.kept("moments", partial(self._moments, with_products=False))

    @cached_property
    def joint_moments(self) -> Moments:
        """The `moments` with the products between buyers, which a covariance matrix needs."""
        return self._moments(with_products=True)

    @property
    def n_units(self) -> int:
        return self.moments.n_units

    @property
    def mean_unit(self) -> float:
        """The mean number of auctions in a unit, which is 1 without clusters."""
        return self.moments.n_auctions / self.n_units

    @cached_property
    def effective_wins(self) -> np.ndarray:
        """How many equal, independent wins would carry as much information (Kish, 1965)."""
        squares = self.moments.squares
        equal_wins = np.divide(self.spend**2, squares, np.zeros_like(squares), where=squares > 0)
        return np.minimum(equal_wins, self.wins)

    def variance_of_variance(self, by_column: bool) -> tuple[np.ndarray, np.ndarray]:
        """How uncertain the estimated variance of each buyer's spend is, and each buyer's spend.

        The first array is the estimate's variance divided by its square. A few large payments raise
        it, and equal payments give 0. With ``by_column``, both arrays are for columns and not
        buyers.
        """
        spend, squares, fourths = self.spend, self.moments.squares, self.moments.fourths
        if not by_column and self.columns.has_days:
            spend, squares = self.columns.sum(spend), self.columns.sum(squares)
            shares = self.spend / np.where(spend > 0, spend, np.inf)[self.columns.owners]
            fourths = self.columns.sum(fourths * shares**4)
        scale = np.where(spend > 0, spend, np.inf)
        squares = squares / scale / scale
        return np.maximum(fourths / np.maximum(squares, 1e-100) ** 2 - squares, 0), spend

    def is_surely_unpaced(self, limits: Limits) -> np.ndarray:
        """Which columns have so much budget left that no resample is expected to pace them."""
        return limits.budgets - self.spend > SAFE_DEVIATIONS * np.sqrt(self.moments.variances)

    @property
    def is_thin(self) -> np.ndarray:
        """Which columns have too few wins, or too few effective wins, for precise estimates.

        Effective wins cannot exceed the number of units. So in a log with few clusters, half that
        number is enough.
        """
        enough = min(THIN_WINS, self.n_units / 2)
        return (self.wins < THIN_WINS) | (self.effective_wins < enough)
