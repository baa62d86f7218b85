"""Random shocks to each buyer's spend, which stand in for reweighting all of a large log.

Some units get bootstrap weights of their own. The rest are pooled into one normal draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.passes.parts import Parts
from market_core.inference.resampling.moments import Moments, Payments
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.sums import WeightedSums
from market_core.inference.resampling.weights import Scheme, Units

Split = tuple[Payments, dict[int, Moments]]
# If this share of the units need their own weights, all units get them. The choice changes what a
# draw costs to compute, and not its variance. At about this share, both ways take equally long.
SHARE_FOR_ALL_WEIGHTS = 0.28


class NormalBlock(NamedTuple):
    """What is needed to draw one day's normal shocks: a square root of their covariance matrix.

    Days are independent, so each has its own small matrix, for the ``columns`` that vary on it.
    """

    normals: np.ndarray  # which of a draw's normal numbers it takes
    columns: np.ndarray
    root: np.ndarray


@dataclass(frozen=True, eq=False)
class SplitShocks:
    """Shocks to spend in two parts: bootstrap weights for chosen units, and a normal remainder.

    The chosen units keep their own weights so that small buyers can be solved exactly on them. Each
    day's other units are pooled into one group with one weight. The pool and the chosen units are
    scaled to a common total, which keeps the covariance that comes from a day having a fixed number
    of auctions.
    """

    scheme: Scheme
    keys: np.ndarray  # of the chosen units, sorted
    auctions: np.ndarray  # in each group
    paid: Any  # groups × buyers, at the log's own weights
    blocks: tuple[NormalBlock, ...]
    n_normals: int
    combination: Any  # sparse: from the blocks' columns to those of ``paid``

    @classmethod
    def of(
        cls, by_unit: Parts[Payments], keys: np.ndarray | None, scale: np.ndarray
    ) -> "SplitShocks":
        """Give their own weights to the units with these ``keys``, or to every unit for None."""
        own, by_day = by_unit.fold("Summing covariances", partial(_split, keys, scale), _merged)
        groups, blocks, n_normals = [own.rows(np.argsort(own.keys))], [], 0
        for day, others in sorted(by_day.items()):
            # Treat the pool as equal units with the same total size and sum of squared sizes.
            n_equal = max(1, round(others.n_auctions**2 / (others.size_squares or 1)))
            groups.append(Payments.of_equal_units(n_equal, others.n_auctions, others.paid, day))
            varying = normals = others.varying
            if len(by_day) > 1:
                normals, n_normals = n_normals + np.arange(varying.size), n_normals + varying.size
            blocks.append(NormalBlock(normals, varying, others.covariance_root))
        _, copies, sizes, paid, days = Payments.joined(groups)
        strata = days if len(by_day) > 1 else None
        units = Units(np.arange(copies.size), copies.astype(np.int64), sizes, True, strata)
        normal = tuple(blocks), n_normals or scale.size, sparse.eye_array(scale.size, format="csr")
        totals, auctions = (paid * copies[:, None]).tocsr(), np.maximum(copies * sizes, 1)
        return cls(Scheme(units, "iid"), groups[0].keys, auctions, totals, *normal)

    def combined(self, matrix: Any) -> "SplitShocks":
        """The same shocks, mapped to other columns by multiplying them by ``matrix``."""
        return replace(self, paid=self.paid @ matrix, combination=self.combination @ matrix)

    def relative(self, weights: np.ndarray) -> np.ndarray:
        """Rescale the scheme's weights, which count auctions, to be 1 in the log itself."""
        return weights if self.auctions.max() == 1 else weights / self.auctions

    @cached_property
    def _payments(self) -> WeightedSums:
        return WeightedSums(self.paid)

    def from_weights(self, relative: np.ndarray) -> np.ndarray:
        """The change in each buyer's spend that these weights cause, while all bids stay fixed."""
        return np.asarray(self._payments(relative) - self._payments.in_log)

    def rest(self, sampler: Sampler) -> np.ndarray:
        """Draw the normal shocks that stand for the variation among the pooled units."""
        normals = sampler.normals(1, self.n_normals)
        shocks = np.hstack([normals[:, block.normals] @ block.root for block in self.blocks])
        columns = np.concatenate([block.columns for block in self.blocks])
        return np.asarray(shocks @ self.combination[columns])


def shocks_of_every_unit(observed: Observed) -> SplitShocks:
    """The shocks in which every unit has a weight of its own. They stay with the equilibrium."""
    find = partial(SplitShocks.of, observed.by_unit, None, observed.scale)
    return observed.kept("shocks of every unit", find)


def chosen_units(observed: Observed, needed: np.ndarray) -> np.ndarray | None:
    """The keys of the units that get weights of their own, or None if every unit gets one.

    Where many units need a weight anyway, weighting them all costs little more. It spares the
    covariance matrix, and it gives every question on the market the same draws.
    """
    keys = np.unique(needed)
    return None if keys.size >= SHARE_FOR_ALL_WEIGHTS * observed.n_units else keys


def _split(keys: np.ndarray | None, scale: np.ndarray, units: Payments) -> Split:
    """Separate the payments of the units in ``keys`` from each day's moments of the other units."""
    is_own = np.ones(units.keys.size, bool) if keys is None else np.isin(units.keys, keys)
    by_day = {}
    others, days = units._replace(copies=units.copies * ~is_own), np.unique(units.days).tolist()
    for day in days:
        of_day = others.rows(np.flatnonzero(units.days == day)) if len(days) > 1 else others
        by_day[day] = Moments.of(of_day, scale, with_products=True)
    return units.rows(np.flatnonzero(is_own)), by_day


def _merged(pieces: Sequence[Split]) -> Split:
    own, others = zip(*pieces, strict=True)
    days = {day for piece in others for day in piece}
    by_day = {day: Moments.merged([each[day] for each in others if day in each]) for day in days}
    return Payments.joined(own), by_day
