"""Plausible values of a total, which is a sum of one term a buyer.

Noise adds in quadrature, but a bias that buyers share adds in full, and a resample misjudges it.
Half of the log is a real log of half the size, so its estimates differ from the whole's by
bias(t / 2) − bias(t). If the bias keeps its sign and fades at least as fast as t^−r, it is at most
that difference over 2^r − 1.
"""

from typing import NamedTuple

import numpy as np

# The r of that bound. A smooth function of means has 1, and a kink, at the cap or at a mass of tied
# bids, 1/2. A thin buyer has reached neither regime, and is assumed to have 1/3.
SMOOTH_FADING, KINK_FADING, THIN_FADING = 1, 1 / 2, 1 / 3


class Fading(NamedTuple):
    """A number a buyer. Biases that fade at different rates may not cancel, and stand apart."""

    rate: np.ndarray
    is_apart: np.ndarray

    def slower(self, other: "Fading", columns: np.ndarray) -> "Fading":
        """``columns`` places the other's buyers among these."""
        rate, is_apart = self.rate.copy(), self.is_apart.copy()
        rate[columns] = np.minimum(rate[columns], other.rate)
        is_apart[columns] |= other.is_apart
        return Fading(rate, is_apart)


class Errors(NamedTuple):
    """Of a total, or of its change between two markets on the same auctions."""

    plain: np.ndarray  # draws × buyers: each term less its estimate
    unseen: np.ndarray  # what each buyer's unseen win adds to that
    halves: np.ndarray  # a buyer each: its term's mean over halves of the log, less the whole's
    reflected: np.ndarray  # a draw each

    def minus(self, baseline: "Errors", columns: np.ndarray) -> "Errors":
        """``columns`` places these buyers among the baseline's."""
        by_buyer = [-own for own in baseline[:3]]
        for change, own in zip(by_buyer, self[:3], strict=True):
            change[..., columns] += own
        return Errors._make([*by_buyer, self.reflected - baseline.reflected])

    def bias_bounds(self, fading: Fading) -> np.ndarray:
        """How much too high, and how much too low, the estimate may be on average."""
        factors, is_apart = 1 / (2**fading.rate - 1), fading.is_apart
        pooled = self.halves[~is_apart].sum() * factors[~is_apart].max(initial=0)
        biases = np.append((factors * self.halves)[is_apart], pooled)
        return np.array([biases.clip(0).sum(), (-biases).clip(0).sum()])

    def plausible(self, bias_bounds: np.ndarray) -> list[np.ndarray]:
        """What to add to the estimate: for the lower end, for the upper end, and reflected."""
        noise = self.plain.sum(axis=1)
        noise -= np.median(noise)  # a resample's bias is not the log's
        ends = [
            noise + sign * (np.linalg.norm((sign * self.unseen).clip(0), axis=1) + bias)
            for sign, bias in zip((-1, 1), bias_bounds, strict=True)
        ]
        return [*ends, self.reflected]

    @property
    def n_buyers(self) -> float:
        """How many of equal weight it amounts to."""
        spread = np.linalg.norm(self.unseen, axis=1).sum()
        return float(np.abs(self.unseen).sum() / spread) ** 2 if spread else 1.0
