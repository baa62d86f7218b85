"""From draws to the ends of an interval. ``tails`` is the chance left outside each end."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

Columns = Callable[[np.ndarray], np.ndarray]
Ends = tuple[np.ndarray, np.ndarray]


class Rule(Protocol):
    def bounds(self, tails: np.ndarray) -> Ends: ...


@dataclass(frozen=True, eq=False)
class PercentileRule:
    """The narrowest interval that holds the percentile interval of each set of values."""

    plausible: tuple[np.ndarray, ...]
    freedom: np.ndarray | float = np.inf  # widens the interval as Student's t does the normal
    inflation: float = 1.0
    shows_any_spread: bool = False  # ends coincide only if all the first set's values do

    @property
    def freedoms(self) -> np.ndarray:
        return np.broadcast_to(self.freedom, self.plausible[0].shape[1])

    def depths(self, tails: np.ndarray | float) -> np.ndarray:
        """How many standard deviations out the ends are."""
        return np.asarray(-special.stdtrit(self.freedom, tails) * self.inflation)

    def bounds(self, tails: np.ndarray) -> Ends:
        depths = self.depths(tails)
        ordered = [np.sort(values, axis=0) for values in self.plausible]
        lower = np.min([_quantiles(values, depths) for values in ordered], axis=0)
        upper = np.max([_quantiles(values[::-1], depths) for values in ordered], axis=0)
        if self.shows_any_spread:
            for column in np.flatnonzero((lower == upper) & (ordered[0][0] < ordered[0][-1])):
                values, point = ordered[0][:, column], lower[column]
                lower[column] = values[max(np.searchsorted(values, point, "left") - 1, 0)]
                upper[column] = values[
                    min(np.searchsorted(values, point, "right"), len(values) - 1)
                ]
        return lower, upper

    def within(self, lowest: np.ndarray, highest: np.ndarray) -> "PercentileRule":
        sets = (np.clip(values, lowest, highest) for values in self.plausible)
        return replace(self, plausible=tuple(sets))

    def only(self, chosen: np.ndarray) -> "PercentileRule":
        sets = tuple(own[:, chosen] for own in self.plausible)
        return replace(self, plausible=sets, freedom=self.freedoms[chosen])

    def of(self, columns: Columns) -> "PercentileRule":
        return PercentileRule(tuple(columns(values) for values in self.plausible))


def _quantiles(ordered: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Each column's quantile at Φ(−depth); past the last draw, the tail goes on as a normal's."""
    n_draws = len(ordered)

    def at(depth: np.ndarray) -> np.ndarray:
        # A new draw falls below the k-th smallest of n with chance k / (n + 1).
        place = np.clip(special.ndtr(-depth) * (n_draws + 1) - 1, 0, n_draws - 1)
        below = np.minimum(place.astype(int), n_draws - 2)
        low, high = (np.take_along_axis(ordered, row[None], 0)[0] for row in (below, below + 1))
        return np.asarray(low + (place - below) * (high - low))

    deepest = -special.ndtri(1 / (n_draws + 1))
    slope = (ordered[0] - at(np.full_like(depths, deepest / 3))) / (2 * deepest / 3)
    return np.asarray(at(depths) + slope * np.maximum(depths - deepest, 0))


@dataclass(frozen=True, eq=False)
class NormalRule:
    """Estimate ± z standard errors. The covariance is ``factor.T @ factor``.

    With finite degrees of ``freedom``, Student's t takes the place of z.
    """

    estimate: np.ndarray
    factor: np.ndarray
    freedom: float = np.inf

    @property
    def std_error(self) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.factor, axis=0))

    def bounds(self, tails: np.ndarray) -> Ends:
        reach = -special.stdtrit(self.freedom, tails) * self.std_error
        return self.estimate - reach, self.estimate + reach

    def of(self, columns: Columns) -> "NormalRule":
        return NormalRule(columns(self.estimate[None])[0], columns(self.factor))


def spread(draws: np.ndarray) -> np.ndarray:
    """Each column's standard deviation; exactly 0, not rounding, for a pinned quantity."""
    return np.asarray((draws - draws[0]).std(axis=0, ddof=1))


def simultaneous_tail(draws: np.ndarray, confidence_level: float) -> float:
    """The tail for each column at which all are covered at once.

    It comes from the largest standardised deviation in each draw, or from Bonferroni's
    bound where that is narrower. Columns without spread count for nothing.
    """
    tail = (1 - confidence_level) / 2
    varying = draws[:, np.ptp(draws, axis=0) > 0]
    if varying.shape[1] < 2:
        return tail
    deviations = np.abs(varying - varying.mean(axis=0)) / varying.std(axis=0)
    joint = special.ndtr(-np.quantile(deviations.max(axis=1), confidence_level, method="weibull"))
    return float(np.clip(joint, tail / varying.shape[1], tail))
