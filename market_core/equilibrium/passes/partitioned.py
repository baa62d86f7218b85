"""A market whose log stays in parts, because it need not fit in memory."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from market_core.actuals import Actuals
from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.passes.parts import Part, Parts
from market_core.errors import InputError
from market_core.market import Market


class Census(NamedTuple):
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
    """A market whose log stays on Dask's workers, from `read_partitioned`.

    `solve`, and then `bootstrap`, take it as they take a `Market`.

    Attributes
    ----------
    buyers : tuple of str
    budgets : ndarray
    return_targets : ndarray or None
    n_buyers, n_rows, n_auctions : int

    Examples
    --------
    >>> mc.read_partitioned("bids.csv", "budgets.csv", client)
    PartitionedMarket(3 auctions, 3 buyers)
    """

    buyers: tuple[str, ...]
    budgets: np.ndarray
    # For the library's own use.
    parts: Parts[Part]
    census: Census
    has_floor: bool = False
    is_clustered: bool = False
    return_targets: np.ndarray | None = None
    actuals: Actuals = field(default_factory=Actuals)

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


def gathered(market: PartitionedMarket) -> Market:
    whole = market.parts.fold("Gathering the small log", lambda part: part, Part.joined)
    whole, bidders = whole.rows(np.argsort(whole.keys)), Bidders(market.n_buyers, market.has_floor)
    return Market(
        values=bidders.without_floor(whole.bids.matrix()),
        budgets=market.budgets,
        buyers=market.buyers,
        counts=whole.weights,
        clusters=whole.units if market.is_clustered else None,
        floor=bidders.floor_of(whole.bids),
        return_targets=market.return_targets,
        actuals=market.actuals,
    )


def in_memory(market: AnyMarket) -> Market:
    if isinstance(market, PartitionedMarket):
        raise InputError(
            "This needs every auction in memory, and a partitioned log stays on its workers. "
            "It can be solved, and gets intervals by the method 'auto'. For anything else, "
            "read a sample of its auctions and give the sampled share."
        )
    return market
