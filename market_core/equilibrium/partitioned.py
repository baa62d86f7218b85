"""A market whose log stays in parts, because it need not fit in memory."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.parts import Part, Parts
from market_core.equilibrium.program import FLOOR_SHADE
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
    """What ``read_partitioned`` returns. ``solve`` and then ``bootstrap`` take it as a market."""

    buyers: tuple[str, ...]
    budgets: np.ndarray
    _parts: Parts[Part]
    _census: Census
    _has_floor: bool = False
    _is_clustered: bool = False

    @property
    def n_buyers(self) -> int:
        return len(self.buyers)

    @property
    def n_rows(self) -> int:
        return self._census.n_rows

    @property
    def n_auctions(self) -> int:
        return self._census.n_auctions

    def _gathered(self) -> Market:
        whole = self._parts.fold("Gathering the small log", lambda part: part, Part.joined)
        whole, n = whole.rows(np.argsort(whole.keys)), self.n_buyers
        values, floor = whole.bids.matrix(), None
        if self._has_floor:
            floor = values[:, [n]].toarray()[:, 0] / (1 - FLOOR_SHADE)
        clusters = whole.units if self._is_clustered else None
        return Market(
            values[:, :n], self.budgets, self.buyers, whole.weights, clusters, floor=floor
        )

    def __repr__(self) -> str:
        return f"PartitionedMarket({self.n_auctions:,} auctions, {self.n_buyers:,} buyers)"


AnyMarket = Market | PartitionedMarket


def in_memory(market: AnyMarket) -> Market:
    if isinstance(market, PartitionedMarket):
        raise InputError(
            "This needs every auction in memory, and a partitioned log stays on its workers. "
            "It can be solved, and gets intervals by the method 'auto'. For anything else, "
            "read a sample of its auctions and give the sampled share."
        )
    return market
