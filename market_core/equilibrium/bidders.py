"""The solver's columns. A floor price is one more bidder, the last, whose wins are unsold."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.bids import Bids, as_bids

# The floor bids this much under its price, so that a bid equal to the floor wins.
FLOOR_SHADE = 1e-9


class Bidders(NamedTuple):
    """Moves arrays between the market's buyers and the solver's columns."""

    n_buyers: int
    has_floor: bool

    def without_floor(self, by_bidder: Any) -> Any:
        """The last axis runs over the bidders."""
        return by_bidder[..., : self.n_buyers] if self.has_floor else by_bidder

    def with_floor(self, by_buyer: np.ndarray, for_floor: float) -> np.ndarray:
        return np.append(by_buyer, [for_floor]) if self.has_floor else by_buyer

    def floor_of(self, bids: Bids) -> np.ndarray | None:
        """From sparse bids."""
        return (
            bids.matrix()[:, [-1]].toarray()[:, 0] / (1 - FLOOR_SHADE) if self.has_floor else None
        )


def bids_with_floor(values: Any, floor: np.ndarray | None) -> Bids:
    if floor is None:
        return as_bids(values)
    column = floor[:, None] * (1 - FLOOR_SHADE)
    if sparse.issparse(values):
        return as_bids(sparse.hstack([values, sparse.csr_array(column)], format="csr"))
    return as_bids(np.hstack([values, column]))
