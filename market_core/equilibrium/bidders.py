"""A floor price is one more bidder for each slot, whose wins are unsold."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.bids import Bids, as_bids

# Each floor bids this much under the last, so that a bid equal to the floor price wins.
FLOOR_SHADE = 1e-9


class Bidders(NamedTuple):
    """Adds the floors to an array over buyers or columns, and takes them off again."""

    n_buyers: int
    n_floors: int  # they are the last columns

    @classmethod
    def of(cls, market: Any) -> "Bidders":
        """In memory or in partitions."""
        return cls(market.n_buyers, market.has_floor * len(market.slots))

    @property
    def has_floor(self) -> bool:
        return self.n_floors > 0

    def without_floor(self, by_bidder: Any) -> Any:
        """The last axis runs over the bidders."""
        return by_bidder[..., : self.n_buyers] if self.has_floor else by_bidder

    def with_floor(self, by_buyer: np.ndarray, for_floor: float) -> np.ndarray:
        return np.append(by_buyer, [for_floor] * self.n_floors) if self.has_floor else by_buyer

    def floor_of(self, bids: Bids) -> np.ndarray | None:
        """From sparse bids."""
        if not self.has_floor:
            return None
        return np.asarray(bids.matrix()[:, [self.n_buyers]].toarray()[:, 0] / (1 - FLOOR_SHADE))

    def with_every_floor(self, bids: Bids) -> Any:
        """As a matrix, from bids that have the first."""
        matrix = bids.matrix()
        if self.n_floors < 2:
            return matrix
        more = [matrix[:, [-1]] * (1 - FLOOR_SHADE * later) for later in range(1, self.n_floors)]
        return (
            np.hstack([matrix, *more]) if bids.is_dense else sparse.hstack([matrix, *more], "csr")
        )


def bids_with_floor(values: Any, floor: np.ndarray | None) -> Bids:
    if floor is None:
        return as_bids(values)
    column = floor[:, None] * (1 - FLOOR_SHADE)
    if sparse.issparse(values):
        return as_bids(sparse.hstack([values, sparse.csr_array(column)], format="csr"))
    return as_bids(np.hstack([values, column]))
