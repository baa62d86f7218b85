"""Shocks for a large log: some units get real weights, and the rest one normal draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from market_core.equilibrium.passes.parts import Parts
from market_core.inference.resampling.moments import Moments, Payments
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme, Units

Split = tuple[Payments, Moments]


@dataclass(frozen=True, eq=False)
class SplitShocks:
    """The chosen units keep their own weights, so that small buyers can answer them exactly.

    All other units act as one more group, whose weight stands for their number. Sharing one
    total keeps the covariance that comes from a log having a fixed number of auctions.
    """

    scheme: Scheme
    keys: np.ndarray  # of the chosen units, sorted
    auctions: np.ndarray  # in each group
    paid: Any  # groups × buyers, at the log's own weights
    factor: np.ndarray
    varying: np.ndarray  # which of a draw's normal numbers ``factor`` takes
    n_normals: int

    @classmethod
    def of(cls, by_unit: Parts[Payments], keys: np.ndarray, scale: np.ndarray) -> "SplitShocks":
        keys = np.unique(keys)
        own, others = by_unit.fold("Summing covariances", partial(_split, keys, scale), _merged)
        # Equal units with the same total and the same sum of squares.
        n_equal = max(1, round(others.n_auctions**2 / (others.size_squares or 1)))
        pooled = Payments.of_equal_units(n_equal, others.n_auctions, others.paid)
        _, copies, sizes, paid = Payments.joined([own.rows(np.argsort(own.keys)), pooled])
        units = Units(np.arange(copies.size), copies.astype(np.int64), sizes, is_clustered=True)
        normal = others.normal_factor, others.varying, scale.size
        totals = (paid * copies[:, None]).tocsr()
        return cls(Scheme(units, "iid"), keys, np.maximum(copies * sizes, 1), totals, *normal)

    def combined(self, matrix: Any) -> "SplitShocks":
        """The same draws, times a matrix."""
        return replace(self, paid=self.paid @ matrix, factor=self.factor @ matrix)

    def relative(self, weights: np.ndarray) -> np.ndarray:
        """From the scheme's weights, those that are 1 in the log itself."""
        return np.asarray(weights / self.auctions)

    def from_weights(self, relative: np.ndarray) -> np.ndarray:
        return np.asarray((relative - 1) @ self.paid)

    def rest(self, sampler: Sampler) -> np.ndarray:
        """What the other units add, given their number."""
        return np.asarray(sampler.normals(1, self.n_normals)[:, self.varying] @ self.factor)


def _split(keys: np.ndarray, scale: np.ndarray, units: Payments) -> Split:
    is_own = np.isin(units.keys, keys)
    others = units._replace(copies=units.copies * ~is_own)
    return units.rows(np.flatnonzero(is_own)), Moments.of(others, scale, with_products=True)


def _merged(pieces: Sequence[Split]) -> Split:
    own, others = zip(*pieces, strict=True)
    return Payments.joined(own), Moments.merged(others)
