"""A market whose log stays in parts, because it need not fit in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.equilibrium.bidders import Bidders, bids_with_floor
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.passes.parts import InMemory, Part, Parts
from market_core.equilibrium.rule import Tiers
from market_core.market import TIME, Market
from market_core.market.actuals import Actuals
from market_core.market.amounts import ONE_SLOT
from market_core.market.days import DailyBudgets
from market_core.market.market import labels_of, most_in_the_log


class Census(NamedTuple):
    """The size of a log and each bidder's total value. They can be added up over its parts."""

    n_rows: int
    n_auctions: int
    n_bids: int
    total_values: np.ndarray

    @classmethod
    def of(cls, part: Part) -> "Census":
        bids, weights = part.bids, part.weights
        return cls(bids.n_rows, int(weights.sum()), bids.values.size, weights @ bids.matrix())


@dataclass(frozen=True, eq=False, repr=False)
class PartitionedMarket:
    """A market whose log stays on Dask's workers, as `read_partitioned` returns it.

    Pass it to `solve`, and the result to `bootstrap`, just as with a `Market`.

    Attributes
    ----------
    buyers : tuple of str
        The buyers' names.
    budgets : ndarray
        The most that each buyer may spend in the log, under its total and its daily budgets.
    total_caps : ndarray
        Each buyer's budget for the whole log, without regard to its daily budgets.
    daily_budgets : DataFrame or None
        The daily budgets, with a row for each day of the log and a column for each buyer.
    return_targets : ndarray or None
        The least value that each buyer wants for a unit of money, or None if nobody has a target.
    slots : tuple of float
        Each position's share of the top position's clicks.
    accounts : tuple of str or None
        The account of each buyer.
    throttled : tuple of str
        The campaigns that are paced by skipping auctions.
    n_buyers : int
        The number of buyers.
    n_rows : int
        The number of distinct auctions that the log lists.
    n_auctions : int
        The number of auctions, with each row counted as often as its count says.

    Examples
    --------
    >>> mc.read_partitioned("bids.csv", "budgets.csv", client)
    PartitionedMarket(3 auctions, 3 buyers)
    """

    buyers: tuple[str, ...]
    total_caps: np.ndarray
    # For the library's own use.
    parts: Parts[Part]
    census: Census
    has_floor: bool = False
    is_clustered: bool = False
    return_targets: np.ndarray | None = None
    actuals: Actuals = field(default_factory=Actuals)
    currency: str | None = None
    slots: tuple[float, ...] = ONE_SLOT
    daily: DailyBudgets | None = None  # its days are those that the parts' ``days`` count
    accounts: tuple[str, ...] | None = None
    throttled: tuple[str, ...] = ()
    shared_budgets: Mapping[str, str] = field(default_factory=dict)
    quality_scores = None  # they need the log in memory

    @property
    def budgets(self) -> np.ndarray:
        return most_in_the_log(self.total_caps, self.daily)

    @property
    def daily_budgets(self) -> pd.DataFrame | None:
        return None if self.daily is None else self.daily.frame(self.buyers)

    @property
    def n_buyers(self) -> int:
        return len(self.buyers)

    @property
    def n_rows(self) -> int:
        return self.census.n_rows

    @property
    def n_auctions(self) -> int:
        return self.census.n_auctions

    def __repr__(self) -> str:
        return f"PartitionedMarket({self.n_auctions:,} auctions, {self.n_buyers:,} buyers)"


AnyMarket = Market | PartitionedMarket


def parts_of(market: AnyMarket) -> Parts[Part]:
    if isinstance(market, PartitionedMarket):
        return market.parts
    clusters = None if market.clusters is None else pd.factorize(market.clusters)[0]
    bids = bids_with_floor(sparse.csr_array(market.values), market.floor)
    return InMemory.of([Part.of(bids, market.supply, clusters, market.day_of_row)])


def parts_in_tiers(market: PartitionedMarket, columns: Columns) -> Parts[Part]:
    """Return the log's parts with the solver's columns, and a row for each tier of slots."""
    return market.parts.map(partial(_as_solved, Tiers.of(market.slots), columns))


def _as_solved(tiers: Tiers, columns: Columns, part: Part) -> Part:
    part = part._replace(bids=columns.relabelled(part.bids, part.days))
    return part.in_tiers(tiers, columns.bidders)


def auctions_by_day(market: AnyMarket) -> np.ndarray:
    """Count the auctions on each day of a market with daily budgets."""
    assert market.daily is not None
    count = partial(_auctions_by_day, len(market.daily.days))
    return parts_of(market).fold("Counting each day's auctions", count, partial(np.sum, axis=0))


def _auctions_by_day(n_days: int, part: Part) -> np.ndarray:
    return np.bincount(part.days, part.weights, n_days)


def total_values(market: AnyMarket) -> np.ndarray:
    if isinstance(market, PartitionedMarket):
        return market.census.total_values[: market.n_buyers]
    return np.asarray(market.supply @ market.values)


def count_units(market: AnyMarket) -> int:
    """Count the units that are resampled: the market's clusters, or else its auctions."""
    if isinstance(market, Market):
        return market.n_auctions if market.clusters is None else pd.unique(market.clusters).size
    if not market.is_clustered:
        return market.n_auctions
    return market.parts.fold("Counting clusters", _clusters_in, _distinct).size


def _clusters_in(part: Part) -> np.ndarray:
    return np.unique(part.units)


def _distinct(pieces: Sequence[np.ndarray]) -> np.ndarray:
    return np.unique(np.concatenate(pieces))


def gathered(market: PartitionedMarket) -> Market:
    """Fetch a partitioned market's whole log from the workers, as a `Market` in memory."""
    whole = market.parts.fold("Gathering the small log", lambda part: part, Part.joined)
    whole, bidders = whole.rows(np.argsort(whole.keys)), Bidders.of(market)
    dates = market.daily and pd.DataFrame({TIME: pd.DatetimeIndex(market.daily.days)[whole.days]})
    return Market(
        values=bidders.without_floor(whole.bids.matrix()),
        budgets=market.total_caps,
        buyers=market.buyers,
        counts=whole.weights,
        clusters=whole.units if market.is_clustered else None,
        floor=bidders.floor_of(whole.bids),
        return_targets=market.return_targets,
        actuals=market.actuals,
        currency=market.currency,
        slots=market.slots,
        attributes=dates,
        daily_budgets=market.daily,
        **labels_of(market, None),
    )


def in_memory(market: AnyMarket) -> Market:
    """Return the market if its log is in memory, and raise an error if it is partitioned."""
    if isinstance(market, PartitionedMarket):
        raise InputError(
            "This needs every auction in memory, and a partitioned log stays on Dask's workers. "
            "Such a log supports solving, the back-test, what-if scenarios, and intervals by the "
            "method 'auto'. For anything else, read a sample of its auctions and give the sampled "
            "share."
        )
    return market
