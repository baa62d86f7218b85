"""Shocks for a large log: some units get real weights, and the rest one normal draw."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from market_core.equilibrium.passes.parts import Part
from market_core.inference.resampling.moments import Moments, Payments
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme, Units

Split = tuple[Payments, Moments]


class SplitShocks:
    """The units of the given rows keep their own weights, so those rows can be re-solved.

    All other units act as one more group, whose weight stands for their number. Sharing one
    total keeps the covariance that comes from a log having a fixed number of auctions.
    """

    def __init__(self, observed: Observed, rows: Part) -> None:
        keys, self._group_of_row = np.unique(rows.units, return_inverse=True)
        step = partial(_split, keys, observed.scale)
        own, others = observed.by_unit.fold("Summing covariances", step, _merged)
        self._own = own = own.rows(np.argsort(own.keys))
        self._spend, self._rate, self._factor = observed.spend, others.rate, others.normal_factor
        self._auctions_of_row = rows.weights if observed.is_clustered else 1.0
        # Equal units with the same total and the same sum of squares.
        n_equal = max(1, round(others.n_auctions**2 / (others.size_squares or 1)))
        pooled = Units(
            np.arange(keys.size + 1),
            np.append(own.copies, n_equal).astype(np.int64),
            np.append(own.sizes, others.n_auctions / n_equal),
            is_clustered=True,
        )
        self.scheme = Scheme(pooled, "iid")

    def row_weights(self, weights: np.ndarray) -> np.ndarray:
        per_unit = (weights[:, :-1] / self._own.sizes).take(self._group_of_row, axis=1)
        return np.asarray(per_unit * self._auctions_of_row)

    def from_weights(self, weights: np.ndarray) -> np.ndarray:
        own = (weights[:, :-1] / self._own.sizes) @ self._own.paid
        others = weights[:, -1:] * self._rate
        return np.asarray(own + others - self._spend)

    def rest(self, sampler: Sampler) -> np.ndarray:
        """What the other units add, given their number."""
        return np.asarray(sampler.normals(1, len(self._factor)) @ self._factor)


def _split(keys: np.ndarray, scale: np.ndarray, units: Payments) -> Split:
    is_own = np.isin(units.keys, keys)
    others = units._replace(copies=units.copies * ~is_own)
    return units.rows(np.flatnonzero(is_own)), Moments.of(others, scale, with_products=True)


def _merged(pieces: Sequence[Split]) -> Split:
    own, others = zip(*pieces, strict=True)
    return Payments.joined(own), Moments.merged(others)
