"""The one correction for small counts: Fay and Feuer's gamma interval for a weighted Poisson sum.

No resample can show an auction that the log does not hold. So one end of an interval is taken from
draws that count one more win, the *pseudo-win*, with the same exponential weight that a real win
has. For wins of equal size this gives Garwood's exact Poisson interval. The pseudo-win matters less
as the wins grow, so every buyer gets one and there is no threshold.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from market_core.inference.large.losses import Losses, narrowest_losses
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import in_blocks

TAIL_LOSSES = 12
TINY = 1e-12


@dataclass(frozen=True, eq=False)
class PseudoWins:
    """One more win for each column of the solver, in each draw. Arrays are draws × columns."""

    observed: Observed
    weights: np.ndarray
    normals: np.ndarray  # for the error in the estimated size of a win

    @classmethod
    def drawn(cls, observed: Observed, rng: np.random.Generator, n_draws: int) -> "PseudoWins":
        shape = n_draws, observed.spend.size
        return cls(observed, rng.standard_exponential(shape), rng.standard_normal(shape))

    def carried_to(self, observed: Observed, columns: np.ndarray) -> "PseudoWins":
        """The same randomness, for these columns in a changed market."""
        return PseudoWins(observed, self.weights[:, columns], self.normals[:, columns])

    def _cost(self, weights: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """A size that rests on k wins is divided by Gamma(k + 1) / (k + 1).

        Wilson and Hilferty's cube of a normal gives that draw, so two markets can share it.
        """
        variance = 1 / (9 * (self.observed.effective_wins + 1))
        root = np.maximum(1 - variance + normals * np.sqrt(variance), TINY)
        sizes = size_of_a_win(self.observed) / root**3
        return np.asarray(weights * np.minimum(sizes, _largest_unit(self.observed)))

    @cached_property
    def cost(self) -> np.ndarray:
        """What the pseudo-win costs at the log's multipliers."""
        return in_blocks(self._cost, self.weights, self.normals)

    def _of_buyers(self, by_column: np.ndarray) -> np.ndarray:
        """A buyer with many days still has one pseudo-win, on the day of its highest spend."""
        owners = self.observed.columns.owners
        order = np.lexsort((self.observed.spend, owners))
        return by_column[:, order[np.cumsum(np.bincount(owners)) - 1]]

    @cached_property
    def spend(self) -> np.ndarray:
        """Draws × buyers, with the floors, in real money; and so are `value` and `wins`."""
        return self._of_buyers(self.observed.in_money(self.cost))

    @cached_property
    def value(self) -> np.ndarray:
        return self._of_buyers(self.observed.in_money(self.cost) / self.observed.multipliers)

    @cached_property
    def wins(self) -> np.ndarray:
        """In a log with clusters, auctions come several at a time."""
        wins, effective = self.observed.wins, self.observed.effective_wins
        burst = np.maximum(wins / np.maximum(effective, TINY), 1)
        return self._of_buyers(self.weights * (burst if self.observed.is_clustered else 1))

    def answered(
        self, multipliers: np.ndarray, spend: np.ndarray, n_jobs: int | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The draws after each buyer has answered its own pseudo-win, while other bids stay."""
        observed = self.observed
        budgets, exponent = observed.limits.budgets, inverse_elasticity(observed)

        def answer(multipliers: np.ndarray, spend: np.ndarray, *drawn: np.ndarray) -> np.ndarray:
            more = spend + self._cost(*drawn) * multipliers / observed.multipliers
            cut = (budgets / np.maximum(more, budgets)) ** exponent
            return np.stack([multipliers * cut, np.minimum(more, budgets)], axis=1)

        answers = in_blocks(answer, multipliers, spend, self.weights, self.normals, n_jobs=n_jobs)
        return answers[:, 0], answers[:, 1]


def gamma_limits(
    total: np.ndarray, variance: np.ndarray, size: np.ndarray, tail: float
) -> tuple[np.ndarray, np.ndarray]:
    """The same rule in closed form, for tails that no draws reach. ``size`` is the pseudo-win's."""

    def quantile(total: np.ndarray, variance: np.ndarray, level: float) -> np.ndarray:
        is_noisy = (variance > 0) & (total > 0)
        scale = np.divide(variance, total, np.ones(total.size), where=is_noisy)
        return np.where(is_noisy, scale * special.gammaincinv(total / scale, level), total)

    return quantile(total, variance, tail), quantile(total + size, variance + size**2, 1 - tail)


def size_of_a_win(observed: Observed) -> np.ndarray:
    """Variance over mean: a size-biased win, less the average unit that it displaces."""
    return observed.kept("size of a win", lambda: _size_of_a_win(observed))


def _size_of_a_win(observed: Observed) -> np.ndarray:
    losses, has_won = narrowest_losses(observed), observed.wins >= 1e-9
    whole_wins = observed.spend * np.minimum(observed.wins, 1)
    own = np.divide(observed.moments.variances, whole_wins, np.zeros(has_won.size), where=has_won)
    # One who has never won would pay about what its narrowest losses sold for.
    prices = losses.prices[:, :TAIL_LOSSES]
    is_loss = np.isfinite(losses.gaps[:, :TAIL_LOSSES])
    nearest = np.sum(prices * is_loss, axis=1) / np.maximum(is_loss.sum(axis=1), 1)
    sizes = np.where(has_won, own, nearest * observed.mean_unit)
    return np.where(has_unknown_scale(observed), _largest_unit(observed) / 2, sizes)


def has_unknown_scale(observed: Observed) -> np.ndarray:
    """Buyers with no win and so few bids that the log says nothing about their scale."""
    return np.asarray((observed.wins < 1e-9) & np.isinf(tail_scale(narrowest_losses(observed))))


def inverse_elasticity(observed: Observed) -> np.ndarray:
    """The share of a cut in spend that a lower bid makes by paying less, not by winning less.

    Spend falls as multiplier^(1 + 1/σ), so it is σ / (1 + σ): 1 where nobody contests a win.
    """
    return np.asarray(1 - 1 / (1 + tail_scale(narrowest_losses(observed))))


def tail_scale(losses: Losses) -> np.ndarray:
    """Hill's estimate of σ, the rise in log bid that multiplies a buyer's wins by e."""
    passed = np.cumsum(losses.counts, axis=1) - losses.counts
    is_used = passed < TAIL_LOSSES
    is_known = np.all(np.isfinite(losses.gaps) | ~is_used, axis=1)
    spacings = np.diff(np.where(np.isfinite(losses.gaps), losses.gaps, 0), axis=1, prepend=0)
    n_used = np.minimum(losses.counts.sum(axis=1), TAIL_LOSSES)  # a lower slot counts in part
    scale = np.sum(spacings * (losses.n_top[:, None] + passed) * is_used, axis=1) / n_used
    return np.where(is_known, scale, np.inf)


def _largest_unit(observed: Observed) -> np.ndarray:
    """What a buyer would pay for a unit of auctions, at twice the highest value in the log."""
    highest = narrowest_losses(observed).highest_value
    return 2 * highest * observed.multipliers * observed.moments.largest_unit
