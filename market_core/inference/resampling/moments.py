"""What each buyer pays in each independent unit of a log, and the moments of those payments.

A unit is an auction, or a cluster if the log has clusters. A buyer's *shock* is the change that a
resample makes to its spend while the multipliers stay fixed.
"""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.passes.parts import summed
from market_core.equilibrium.rule import Tiers

MOST_DIAGONALISED, RIDGE = 500, 1e-10


class Payments(NamedTuple):
    """What each buyer pays in each unit.

    Identical units are stored once, as a group. A group is one cluster, or one row of the log with
    its count of auctions. Every field has an entry for each group.
    """

    keys: np.ndarray  # identifies the group
    copies: np.ndarray  # the number of units in the group
    sizes: np.ndarray  # the number of auctions in one unit
    paid: Any  # sparse, groups × buyers: what the buyer pays in one unit
    days: np.ndarray  # the day within which the group is resampled; all 0 for clusters

    @classmethod
    def of(cls, tiers: Tiers, sales: Sales) -> "Payments":
        """The payments in these sales, with one group for each row of the log."""
        counts = np.rint(tiers.auction_weights(sales.part.weights))
        keys, paid = sales.part.units[:: tiers.size], tiers.in_an_auction(sales.payments)
        return cls(keys, counts, np.ones(counts.size), paid, sales.part.days[:: tiers.size])

    @classmethod
    def of_equal_units(
        cls, count: int, n_auctions: float, paid: np.ndarray, day: int
    ) -> "Payments":
        """One group of ``count`` equal units, which share these auctions and payments evenly."""
        numbers = (np.array([number]) for number in (0, count, n_auctions / count))
        return cls._make([*numbers, sparse.csr_array(paid[None] / count), np.array([day])])

    def by_cluster(self) -> "Payments":
        """Add up the groups that have the same key, so that each cluster becomes one unit."""
        codes, keys = pd.factorize(self.keys)
        members = sparse.csr_array((self.copies, (codes, np.arange(codes.size))))
        sizes = np.bincount(codes, self.copies)
        return Payments(
            keys, np.ones(keys.size), sizes, members @ self.paid, np.zeros(keys.size, int)
        )

    def to_frame(self) -> pd.DataFrame:
        """A long table of unit, buyer and amount, which `from_frame` reads back.

        A cluster's size is stored as the amount of one extra buyer. Adding up the amounts from
        several parts of a log then adds up the sizes too.
        """
        cells = sparse.hstack([self.paid, sparse.csr_array(self.sizes[:, None])], format="coo")
        buyers = cells.col.astype(np.int32)
        return pd.DataFrame({"unit": self.keys[cells.row], "buyer": buyers, "amount": cells.data})

    @classmethod
    def from_frame(cls, n_buyers: int, frame: pd.DataFrame) -> "Payments":
        codes, keys = pd.factorize(frame.unit.to_numpy())
        shape = keys.size, n_buyers + 1
        cells = sparse.csr_array((frame.amount.to_numpy(), (codes, frame.buyer.to_numpy())), shape)
        sizes = cells[:, [-1]].toarray()[:, 0]
        return cls(keys, np.ones(keys.size), sizes, cells[:, :-1], np.zeros(keys.size, int))

    def rows(self, chosen: np.ndarray) -> "Payments":
        return Payments(*(column[chosen] for column in self))

    @classmethod
    def joined(cls, pieces: Sequence["Payments"]) -> "Payments":
        keys, copies, sizes, paid, days = zip(*pieces, strict=True)
        join = np.concatenate
        return cls(join(keys), join(copies), join(sizes), sparse.vstack(paid, "csr"), join(days))


class Moments(NamedTuple):
    """Sums over units of the powers of their sizes and payments.

    The sums from the parts of a log can be added, so one pass over the log gives them all.
    """

    n_units: int
    n_auctions: float
    size_squares: float  # Σ size², where a unit's size is its number of auctions
    paid: np.ndarray  # Σ payment, for each buyer
    paid_by_size: np.ndarray  # Σ payment × size
    squares: np.ndarray  # Σ payment²
    fourths: np.ndarray  # Σ (payment / scale)⁴; the scale prevents overflow
    products: Any  # Σ of two buyers' payments multiplied, sparse; 0 unless asked for
    largest_unit: float  # the greatest size

    @classmethod
    def of(cls, units: Payments, scale: np.ndarray, with_products: bool = False) -> "Moments":
        _, copies, sizes, paid, _ = units
        lengths = np.diff(paid.indptr)
        counted = np.repeat(copies, lengths)

        def by_buyer(terms: np.ndarray) -> np.ndarray:
            return np.bincount(paid.indices, counted * terms, scale.size).astype(float)

        return cls(
            int(copies.sum()),
            copies @ sizes,
            copies @ sizes**2,
            by_buyer(paid.data),
            by_buyer(paid.data * np.repeat(sizes, lengths)),
            by_buyer(paid.data**2),
            by_buyer(np.square((paid.data / scale[paid.indices]) ** 2)),
            paid.T @ (paid * copies[:, None]) if with_products else 0,
            sizes.max(initial=0),
        )

    @classmethod
    def merged(cls, pieces: Sequence["Moments"]) -> "Moments":
        total: Moments = summed(pieces)
        return total._replace(largest_unit=max(piece.largest_unit for piece in pieces))

    @property
    def rate(self) -> np.ndarray:
        """What each buyer pays in the average auction."""
        return self.paid / max(self.n_auctions, 1)

    @property
    def variances(self) -> np.ndarray:
        """The variance of each buyer's shock, found without the whole covariance matrix."""
        rate = self.rate
        variances = self.squares - 2 * self.paid_by_size * rate + self.size_squares * rate**2
        return np.where(variances > 1e-12 * self.squares, variances, 0.0)

    def covariance(self, among: np.ndarray) -> np.ndarray:
        """The covariance matrix of these buyers' shocks, at a fixed number of auctions."""
        rate = self.rate[among]
        cross = np.outer(self.paid_by_size[among], rate)
        centring = self.size_squares * np.outer(rate, rate) - cross - cross.T
        return np.asarray(self.products[np.ix_(among, among)].toarray() + centring)

    @property
    def varying(self) -> np.ndarray:
        """The positions of the buyers whose shocks have a positive variance."""
        return np.flatnonzero(self.variances)

    @property
    def covariance_root(self) -> np.ndarray:
        """A matrix F such that FᵀF is the covariance of the `varying` buyers' shocks."""
        varying = self.varying
        scale = np.sqrt(self.variances[varying])
        return np.asarray(_root(self.covariance(varying) / scale / scale[:, None]) * scale)

    @property
    def normal_factor(self) -> np.ndarray:
        """The `covariance_root`, with a column of zeros for each buyer who does not vary."""
        factor = np.zeros((self.varying.size, self.paid.size))
        factor[:, self.varying] = self.covariance_root
        return factor


def _root(correlation: np.ndarray) -> np.ndarray:
    """A matrix F with FᵀF = ``correlation``.

    A large matrix gets its Cholesky factor if that exists, and any other its symmetric square root.
    Both are unique, whereas eigenvectors have arbitrary signs that would change a seed's draws.
    """
    if len(correlation) > MOST_DIAGONALISED:
        with contextlib.suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(correlation + RIDGE * np.eye(len(correlation)), upper=True)
    sizes, vectors = np.linalg.eigh(correlation)
    return np.asarray((vectors * np.sqrt(np.where(sizes > 1e-12, sizes, 0))) @ vectors.T)
