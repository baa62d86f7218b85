"""Plausible values of a total, which is a sum of one term a buyer.

Noise adds in quadrature, but a bias that buyers share adds in full, and a resample misjudges it.
Half of the log is a real log of half the size, so its estimates differ from the whole's by
bias(t / 2) − bias(t). If the bias keeps its sign and fades at least as fast as t^−r, it is at most
that difference over 2^r − 1.
"""

from typing import NamedTuple

import numpy as np

# The r of that bound. A smooth function of means has 1, and the kink at a buyer's cap gives 1/2. A
# thin buyer has reached neither regime, and is assumed to have 1/3.
SMOOTH_BIAS_RATE, KINK_BIAS_RATE, THIN_BIAS_RATE = 1, 1 / 2, 1 / 3


def bias_rates(is_thin: np.ndarray, is_borderline: np.ndarray) -> np.ndarray:
    return np.select([is_thin, is_borderline], [THIN_BIAS_RATE, KINK_BIAS_RATE], SMOOTH_BIAS_RATE)


class Errors(NamedTuple):
    """Of a total, or of its change between two markets on the same auctions."""

    plain: np.ndarray  # draws × buyers: each term less its estimate
    of_pseudo_wins: np.ndarray  # what each buyer's pseudo-win adds to that
    half_samples: (
        np.ndarray
    )  # a buyer each: its term's mean over halves of the log, less the whole's
    reflected: np.ndarray  # a draw each
    rates: np.ndarray  # a buyer each: how fast its bias fades
    is_of_money: bool  # then what one buyer loses another wins, so their biases may cancel

    def minus(self, baseline: "Errors", columns: np.ndarray) -> "Errors":
        """``columns`` places these buyers among the baseline's."""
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
        """What to add to the estimate: for the lower end, for the upper end, and reflected."""
        noise = self.plain.sum(axis=1)
        noise -= np.median(noise)  # a resample's bias is not the log's
        ends = [
            noise + sign * (np.linalg.norm((sign * self.of_pseudo_wins).clip(0), axis=1) + bias)
            for sign, bias in zip(
                (-1, 1), np.maximum(self.bias_bounds(), least_bounds), strict=True
            )
        ]
        return [*ends, self.reflected]
