"""Rules that give the ends of intervals.

Throughout, ``tails`` is the probability that an interval leaves out beyond each of its ends: 0.025
for a 95% interval. Arrays of values are draws × quantities.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

Columns = Callable[[np.ndarray], np.ndarray]
Ends = tuple[np.ndarray, np.ndarray]


class Rule(Protocol):
    """Anything that gives the lower and upper ends of some quantities' intervals."""

    def bounds(self, tails: np.ndarray) -> Ends: ...


@dataclass(frozen=True, eq=False)
class PercentileRule:
    """The narrowest interval that holds the percentile interval of each set of values.

    ``plausible`` holds the sets. "From the three sets to an interval" in
    docs/methods/default-intervals.md has the formulas.
    """

    plausible: tuple[np.ndarray, ...]
    freedom: np.ndarray | float = np.inf  # Student's degrees of freedom; few widen the interval
    inflation: float = 1.0  # a further factor on the ends' distance in standard deviations
    shows_any_spread: bool = False  # if so, the ends are equal only if the first set is constant

    @property
    def freedoms(self) -> np.ndarray:
        return np.broadcast_to(self.freedom, self.plausible[0].shape[1])

    def depths(self, tails: np.ndarray | float) -> np.ndarray:
        """How many standard deviations from the centre the ends would be, for normal values."""
        return np.asarray(-special.stdtrit(self.freedom, tails) * self.inflation)

    def bounds(self, tails: np.ndarray) -> Ends:
        depths = self.depths(tails)
        lower, upper = np.full(depths.shape, np.inf), np.full(depths.shape, -np.inf)
        for values in self.plausible[::-1]:  # one sorted copy at a time, ending with the first set
            ordered = np.sort(values, axis=0)
            lower = np.minimum(lower, _quantiles(ordered, depths))
            upper = np.maximum(upper, _quantiles(ordered[::-1], depths))
        if self.shows_any_spread:
            for column in np.flatnonzero((lower == upper) & (ordered[0] < ordered[-1])):
                values, point = ordered[:, column], lower[column]
                above = np.searchsorted(values, point, "right")
                lower[column] = values[max(np.searchsorted(values, point, "left") - 1, 0)]
                upper[column] = values[min(above, len(values) - 1)]
        return lower, upper

    def within(self, lowest: np.ndarray, highest: np.ndarray) -> "PercentileRule":
        """The same rule, with every value clipped to this range."""
        sets = (np.clip(values, lowest, highest) for values in self.plausible)
        return replace(self, plausible=tuple(sets))

    def only(self, chosen: np.ndarray) -> "PercentileRule":
        """The same rule, for the chosen quantities alone."""
        sets = tuple(own[:, chosen] for own in self.plausible)
        return replace(self, plausible=sets, freedom=self.freedoms[chosen])

    def of(self, columns: Columns) -> "PercentileRule":
        """A plain percentile rule for a function of the quantities, such as their sum."""
        return PercentileRule(tuple(columns(values) for values in self.plausible))


def _quantiles(ordered: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Each sorted column's quantile at Φ(−depth).

    Beyond the most extreme draw, the tail is continued as a normal tail would be: along a straight
    line in the depth.
    """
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
        """The rule for a linear function of the quantities, such as their sum."""
        return NormalRule(columns(self.estimate[None])[0], columns(self.factor))


def spread(draws: np.ndarray) -> np.ndarray:
    """Each column's standard deviation.

    The first draw is subtracted so that a constant column gives exactly 0, and no rounding error.
    """
    return np.asarray((draws - draws[0]).std(axis=0, ddof=1))


def simultaneous_tail(draws: np.ndarray, confidence_level: float) -> float:
    """The tail for each column's interval at which all the intervals hold at once.

    The tail comes from the distribution of each draw's largest standardised deviation, or from
    Bonferroni's bound if that gives narrower intervals. Constant columns are not counted.
    """
    tail = (1 - confidence_level) / 2
    varying = draws[:, np.ptp(draws, axis=0) > 0]
    if varying.shape[1] < 2:
        return tail
    deviations = np.abs(varying - varying.mean(axis=0)) / varying.std(axis=0)
    joint = special.ndtr(-np.quantile(deviations.max(axis=1), confidence_level, method="weibull"))
    return float(np.clip(joint, tail / varying.shape[1], tail))
