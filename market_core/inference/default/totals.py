"""The sets of values from which the interval of a total is taken.

A total is a sum of one term for each buyer. The buyers' noise partly cancels in the sum, but a bias
that they share adds up in full, and resamples misjudge that bias. So the bias is bounded by
half-sampling. Half of the log is a real log of half the size, so its estimates differ from the
whole log's by bias(t / 2) − bias(t) on average. If the bias keeps its sign and shrinks at least as
fast as t^−r, it is at most that difference divided by 2^r − 1.

"The three sets for a total" in docs/methods/default-intervals.md has the formulas.
"""

from typing import NamedTuple

import numpy as np

# The rate r of the bias. It is 1 for a smooth function of means, and 1/2 at the kink that a buyer's
# cap makes. A thin buyer has too few wins for either rate to apply, and is assumed to have 1/3.
SMOOTH_BIAS_RATE, KINK_BIAS_RATE, THIN_BIAS_RATE = 1, 1 / 2, 1 / 3


def bias_rates(is_thin: np.ndarray, is_borderline: np.ndarray) -> np.ndarray:
    return np.select([is_thin, is_borderline], [THIN_BIAS_RATE, KINK_BIAS_RATE], SMOOTH_BIAS_RATE)


class Errors(NamedTuple):
    """The parts of the error in a total, or in its change between two markets."""

    plain: np.ndarray  # draws × buyers: the buyer's term in a plain draw, less its estimate
    of_pseudo_wins: np.ndarray  # draws × buyers: what the buyer's pseudo-win adds to its term
    half_samples: np.ndarray  # for each buyer: its mean term in half-samples, less its estimate
    reflected: np.ndarray  # for each reflected draw: the total, less its estimate
    rates: np.ndarray  # for each buyer: the rate of its bias
    is_of_money: bool  # if so, what one buyer loses another wins, and their biases may cancel

    def minus(self, baseline: "Errors", columns: np.ndarray) -> "Errors":
        """The errors of the change from a baseline market on the same resamples.

        ``columns`` has the place in the baseline of each of this market's buyers. A buyer takes the
        slower of its two rates of bias.
        """
        by_buyer = [-own for own in baseline[:3]]
        for change, own in zip(by_buyer, self[:3], strict=True):
            change[..., columns] += own
        rates = baseline.rates.copy()
        rates[columns] = np.minimum(rates[columns], self.rates)
        reflected = self.reflected - baseline.reflected
        return Errors._make([*by_buyer, reflected, rates, self.is_of_money])

    def bias_bounds(self) -> np.ndarray:
        """How much too high, and how much too low, the estimate may be on average."""
        factors = 1 / (2**self.rates - 1)
        biases = (
            self.half_samples.sum() * factors.max()
            if self.is_of_money
            else self.half_samples * factors
        )
        return np.array([biases.clip(0).sum(), (-biases).clip(0).sum()])

    def plausible(self, least_bounds: np.ndarray | float = 0.0) -> list[np.ndarray]:
        """The total's three sets of values, each less the estimate.

        The first set allows for the estimate being too high, the second for its being too low, and
        the third is the reflected draws. The two bounds on the bias are at least ``least_bounds``.
        """
        noise = self.plain.sum(axis=1)
        noise -= np.median(noise)  # the resamples' own bias is not the log's bias
        ends = [
            noise + sign * (np.linalg.norm((sign * self.of_pseudo_wins).clip(0), axis=1) + bias)
            for sign, bias in zip(
                (-1, 1), np.maximum(self.bias_bounds(), least_bounds), strict=True
            )
        ]
        return [*ends, self.reflected]
