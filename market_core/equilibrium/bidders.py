"""Model a floor price as one more bidder for each slot. What that bidder wins is unsold."""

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
        """Count the buyers and floor bidders of a market, in memory or partitioned."""
        return cls(market.n_buyers, market.has_floor * len(market.slots))

    @property
    def has_floor(self) -> bool:
        return self.n_floors > 0

    def without_floor(self, by_bidder: Any) -> Any:
        """Drop the floors' entries from an array whose last axis runs over the bidders."""
        return by_bidder[..., : self.n_buyers] if self.has_floor else by_bidder

    def with_floor(self, by_buyer: np.ndarray, for_floor: float) -> np.ndarray:
        return np.append(by_buyer, [for_floor] * self.n_floors) if self.has_floor else by_buyer

    def floor_of(self, bids: Bids) -> np.ndarray | None:
        """Recover each auction's floor price from sparse bids, or return None if there is none."""
        if not self.has_floor:
            return None
        return np.asarray(bids.matrix()[:, [self.n_buyers]].toarray()[:, 0] / (1 - FLOOR_SHADE))

    def with_every_floor(self, bids: Bids) -> Any:
        """Return the bids as a matrix with a floor column for each slot.

        ``bids`` must already have the first floor's column.
        """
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
