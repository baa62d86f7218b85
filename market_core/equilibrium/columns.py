"""The solver's columns. Each column has one budget, and so one multiplier.

Without daily budgets, a column is a buyer. With them, a buyer has a column for each day on which
its daily cap may bind, and one more column for the days that only its total cap holds back. An
equilibrium with daily budgets is then an ordinary equilibrium among those columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.bids import NOBODY, Bids, from_arrays

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Columns:
    """The mapping between buyers and the solver's columns, with each column's budget.

    The bidders that stand for floor prices come last, both in arrays over the columns and in the
    arrays over buyers that are made from them.
    """

    buyers: Bidders
    total_caps: np.ndarray
    daily_caps: np.ndarray | None = None  # days × buyers; 0 where a campaign is not running
    # Days × buyers: the days on which a buyer with both kinds of cap is held by its daily cap. Each
    # such day gets a column of its own, and its cap is subtracted from the buyer's total cap.
    is_held: Any = False
    # Factors on the highest multipliers of throttled buyers. The first array is days × buyers, for
    # the days with a column of their own. The second is for each buyer's shared column.
    headroom: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, market: Any) -> "Columns":
        """The first columns for a market, whether it is in memory or partitioned.

        A buyer with both daily caps and a total cap starts with all of its days in one column.
        """
        if (daily := market.daily) is None:
            return cls(Bidders.of(market), market.total_caps)
        totals = (
            np.minimum(market.total_caps, daily.totals) if daily.overspend else market.total_caps
        )
        return cls(Bidders.of(market), totals, daily.caps)

    @property
    def has_days(self) -> bool:
        return self.daily_caps is not None

    @cached_property
    def caps(self) -> np.ndarray:
        """The daily caps, as days × buyers. Without daily budgets, one day of infinite caps."""
        return (
            np.full((1, self.total_caps.size), np.inf)
            if self.daily_caps is None
            else self.daily_caps
        )

    @cached_property
    def most(self) -> np.ndarray:
        """The most that each buyer may spend."""
        return np.asarray(np.minimum(self.total_caps, self.caps.sum(axis=0)))

    @cached_property
    def has_daily_caps(self) -> np.ndarray:
        return np.asarray((np.isfinite(self.caps) & (self.caps > 0)).any(axis=0))

    @cached_property
    def has_both_caps(self) -> np.ndarray:
        """Whether a buyer's total cap may bind as well as its daily caps."""
        return self.has_daily_caps & (self.total_caps < self.caps.sum(axis=0) * (1 - ROUNDING))

    @cached_property
    def has_own_column(self) -> np.ndarray:
        """Whether each buyer has a separate column on each day, as days × buyers.

        The other days on which a buyer runs share one column, which is the buyer's last.
        """
        is_apart = np.where(self.has_both_caps, self.is_held, self.has_daily_caps)
        return np.asarray(is_apart & (self.caps > 0))

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.asarray(self.has_own_column.sum(axis=0) + self._has_shared_column)

    @property
    def _has_shared_column(self) -> np.ndarray:
        return np.asarray(self.has_both_caps | ~self.has_daily_caps)

    @cached_property
    def last(self) -> np.ndarray:
        """The index of each buyer's last column. With daily caps, a buyer has several in a row."""
        return np.cumsum(self._sizes) - 1

    @cached_property
    def bidders(self) -> Bidders:
        return self.buyers._replace(n_buyers=int(self._sizes.sum()))

    @cached_property
    def owners(self) -> np.ndarray:
        """Each column's buyer."""
        sizes = np.append(self._sizes, np.ones(self.buyers.n_floors, int))
        return np.repeat(np.arange(sizes.size), sizes)

    @cached_property
    def of_day(self) -> np.ndarray:
        """Days × buyers: the column in which a buyer bids on a day, or ``NOBODY``."""
        own = self.last - self._sizes + np.cumsum(self.has_own_column, axis=0)
        return np.where(self.caps > 0, np.where(self.has_own_column, own, self.last), NOBODY)

    @cached_property
    def budgets(self) -> np.ndarray:
        """Each column's budget: a day's cap, or what the separate days leave of the total cap."""
        budgets, is_own = np.full(self.owners.size, np.inf), self.has_own_column
        is_shared = self._has_shared_column
        taken_out = np.sum(self.caps[:, is_shared], axis=0, where=is_own[:, is_shared])
        budgets[self.last[is_shared]] = self.total_caps[is_shared] - taken_out
        budgets[self.of_day[is_own]] = self.caps[is_own]
        return budgets

    @property
    def headroom_of_columns(self) -> np.ndarray:
        """The factor on each column's highest multiplier, which is 1 unless it is throttled."""
        factors, is_own = np.ones(self.owners.size), self.has_own_column
        if self.headroom is not None:
            factors[self.last] = self.headroom[1]
            factors[self.of_day[is_own]] = self.headroom[0][is_own]
        return factors

    def scaled(self, buyers: Any, factors: Any) -> "Columns":
        """A copy in which the daily and total caps of ``buyers`` are multiplied by ``factors``."""
        scales, caps = np.ones(self.total_caps.size), self.daily_caps
        scales[buyers] = factors
        totals = self.total_caps * scales
        if caps is not None:
            caps = np.multiply(caps, scales, np.zeros(caps.shape), where=caps > 0)
        is_held = self.has_own_column & self.has_both_caps
        return replace(self, total_caps=totals, daily_caps=caps, is_held=is_held)

    def with_budget(self, buyer: int, budget: float) -> "Columns":
        """A copy in which one buyer may spend at most ``budget``, with daily caps scaled to fit."""
        if self.has_daily_caps[buyer] and (np.isfinite(self.most[buyer]) or np.isinf(budget)):
            return self.scaled(buyer, np.inf if np.isinf(budget) else budget / self.most[buyer])
        totals = np.where(np.arange(self.last.size) == buyer, budget, self.total_caps)
        return replace(self, total_caps=totals, is_held=self.has_own_column & self.has_both_caps)

    def relabelled(self, bids: Bids, days: Any) -> Bids:
        """Convert bids by buyer into bids by column, given the day of each row.

        ``bids`` may have at most one floor. A bid is dropped if its campaign is not running that
        day.
        """
        if not self.has_days:
            return bids
        cells = sparse.csr_array(bids.matrix())
        floor = np.full(
            (len(self.caps), bids.n_buyers - self.buyers.n_buyers), self.bidders.n_buyers
        )
        day_of_cell = np.repeat(days, np.diff(cells.indptr))
        columns = np.hstack([self.of_day, floor])[day_of_cell, cells.indices]
        is_kept = columns != NOBODY
        starts = np.append(0, np.cumsum(is_kept))[cells.indptr]
        n_columns = self.bidders.n_buyers + floor.shape[1]
        return from_arrays(cells.data[is_kept], starts, columns[is_kept], n_columns)

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def reduced(self, how: np.ufunc, by_column: np.ndarray) -> np.ndarray:
        """Combine each buyer's columns, along the last axis, with a ufunc such as ``np.add``."""
        return how.reduceat(by_column, self._firsts, axis=-1) if self.has_days else by_column

    def sum(self, by_column: np.ndarray) -> np.ndarray:
        return self.reduced(np.add, by_column)

    def any(self, by_column: np.ndarray) -> np.ndarray:
        return self.reduced(np.logical_or, by_column)

    def mean(self, by_column: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted mean of each buyer's columns, or their maximum if the weights are all 0."""
        if not self.has_days:
            return by_column
        # Measured from the largest, so that the mean of equal figures is exactly that figure.
        largest, total = self.reduced(np.maximum, by_column), self.sum(weights)
        shortfall = self.sum(weights * (largest.take(self.owners, -1) - by_column))
        return np.asarray(largest - shortfall / np.where(total > 0, total, 1))

    def of_buyers(
        self, multipliers: np.ndarray, spend: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Convert the columns' multipliers and spend into the buyers', leaving out the floors.

        A buyer with several columns gets its total spend over its total value as its multiplier.
        """
        without_floor = self.buyers.without_floor
        if not self.has_days:
            return without_floor(multipliers), without_floor(spend)
        spend = np.clip(spend, 0, self.budgets)
        multipliers, spend = self.mean(multipliers, spend / multipliers), self.sum(spend)
        spend = without_floor(spend)
        is_spent = spend > self.most * (1 - ROUNDING)  # a spent budget leaves exactly 0
        return without_floor(multipliers), np.where(is_spent, self.most, spend)

    def on_days(self, by_column: np.ndarray) -> np.ndarray:
        """Arrange the columns' figures as days × buyers, with 0 where a campaign is not running."""
        return np.where(self.of_day != NOBODY, by_column[self.of_day], 0)
