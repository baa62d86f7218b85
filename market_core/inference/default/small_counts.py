"""The correction for small counts: the gamma interval of Fay and Feuer (1997).

No resample can show an auction that the log does not hold. So one end of an interval is taken from
draws that count one more win, the *pseudo-win*. It gets a standard exponential weight, as a real
win does in the Bayesian bootstrap. For wins of equal size this gives the exact Poisson interval of
Garwood (1936). The pseudo-win matters less as the wins grow, so every buyer gets one and there is
no threshold.

"Small counts" in docs/methods/default-intervals.md has the formulas.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from market_core.inference.large.losses import Losses, narrowest_losses
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import in_blocks

TAIL_LOSSES = 12  # how many of a buyer's narrowest losses describe what it would win next
TINY = 1e-12


@dataclass(frozen=True, eq=False)
class PseudoWins:
    """One more win for each column of the solver, in each draw. Arrays are draws × columns."""

    observed: Observed
    weights: np.ndarray  # standard exponential
    normals: np.ndarray  # standard normal, for the error in the estimated size of a win

    @classmethod
    def drawn(cls, observed: Observed, rng: np.random.Generator, n_draws: int) -> "PseudoWins":
        shape = n_draws, observed.spend.size
        return cls(observed, rng.standard_exponential(shape), rng.standard_normal(shape))

    def carried_to(self, observed: Observed, columns: np.ndarray) -> "PseudoWins":
        """The same random numbers, for a changed market.

        ``columns`` has the place in this market of each of the changed market's columns.
        """
        return PseudoWins(observed, self.weights[:, columns], self.normals[:, columns])

    def _cost(self, weights: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """The cost of the pseudo-wins that have these random numbers, at the log's multipliers.

        The size of a win is estimated from k effective wins. To allow for its error, it is divided
        by a gamma number with shape k + 1 and mean 1. That number is the cube of a normal one
        (Wilson and Hilferty, 1931), so two markets with different k can share one random number.
        """
        variance = 1 / (9 * (self.observed.effective_wins + 1))
        root = np.maximum(1 - variance + normals * np.sqrt(variance), TINY)
        sizes = size_of_a_win(self.observed) / root**3
        return np.asarray(weights * np.minimum(sizes, _highest_cost(self.observed)))

    @cached_property
    def cost(self) -> np.ndarray:
        """What the pseudo-win costs at the log's multipliers."""
        return in_blocks(self._cost, self.weights, self.normals)

    def _of_buyers(self, by_column: np.ndarray) -> np.ndarray:
        """Pick one column for each buyer: the one in which the buyer spends most.

        A buyer with daily budgets has a column for each day, but gets only one pseudo-win here.
        """
        owners = self.observed.columns.owners
        order = np.lexsort((self.observed.spend, owners))
        return by_column[:, order[np.cumsum(np.bincount(owners)) - 1]]

    @cached_property
    def spend(self) -> np.ndarray:
        """What each buyer pays for its pseudo-win, in real money: draws × buyers.

        As in `value` and `wins`, the floors are included as the last buyers.
        """
        return self._of_buyers(self.observed.in_money(self.cost))

    @cached_property
    def value(self) -> np.ndarray:
        """What each buyer's pseudo-win is worth to it: draws × buyers."""
        return self._of_buyers(self.observed.in_money(self.cost) / self.observed.multipliers)

    @cached_property
    def wins(self) -> np.ndarray:
        """How many auctions each buyer's pseudo-win counts as: draws × buyers.

        In a log with clusters, wins come several at a time, and so the pseudo-win is several too.
        """
        wins, effective = self.observed.wins, self.observed.effective_wins
        burst = np.maximum(wins / np.maximum(effective, TINY), 1)
        return self._of_buyers(self.weights * (burst if self.observed.is_clustered else 1))

    def answered(
        self, multipliers: np.ndarray, spend: np.ndarray, n_jobs: int | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The multipliers and spend of these draws after each buyer gets its pseudo-win.

        A buyer pays for the win if its budget allows, and otherwise lowers its multiplier until the
        budget holds. The market is not solved again, so its rivals' bids stay as they are.
        """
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
    """Fay and Feuer's lower and upper limits for the mean of a weighted Poisson sum.

    The sum has the observed ``total`` and ``variance``, and ``size`` is the size of the pseudo-win.
    Each limit leaves out the probability ``tail``. This closed form serves tails that are too small
    for draws to reach.
    """

    def quantile(total: np.ndarray, variance: np.ndarray, level: float) -> np.ndarray:
        is_noisy = (variance > 0) & (total > 0)
        scale = np.divide(variance, total, np.ones(total.size), where=is_noisy)
        return np.where(is_noisy, scale * special.gammaincinv(total / scale, level), total)

    return quantile(total, variance, tail), quantile(total + size, variance + size**2, 1 - tail)


def size_of_a_win(observed: Observed) -> np.ndarray:
    """For each column, the cost of a typical win: the variance of its spend over its spend.

    That ratio is the mean payment with each payment weighted by its size, less the mean payment of
    all units, because one more win displaces an average unit. A buyer who has won nothing takes the
    size from the prices of its narrowest losses.
    """
    return observed.kept("size of a win", lambda: _size_of_a_win(observed))


def _size_of_a_win(observed: Observed) -> np.ndarray:
    losses, has_won = narrowest_losses(observed), observed.wins >= 1e-9
    whole_wins = observed.spend * np.minimum(observed.wins, 1)
    own = np.divide(observed.moments.variances, whole_wins, np.zeros(has_won.size), where=has_won)
    # A buyer who has never won would pay about what its narrowest losses sold for.
    prices = losses.prices[:, :TAIL_LOSSES]
    is_loss = np.isfinite(losses.gaps[:, :TAIL_LOSSES])
    nearest = np.sum(prices * is_loss, axis=1) / np.maximum(is_loss.sum(axis=1), 1)
    sizes = np.where(has_won, own, nearest * observed.mean_unit)
    return np.where(has_unknown_scale(observed), _highest_cost(observed) / 2, sizes)


def has_unknown_scale(observed: Observed) -> np.ndarray:
    """Which buyers have no win, and too few losing bids to show what a win would cost them."""
    return np.asarray((observed.wins < 1e-9) & np.isinf(tail_scale(narrowest_losses(observed))))


def inverse_elasticity(observed: Observed) -> np.ndarray:
    """For each buyer, the percentage by which its multiplier must fall to cut its spend by 1%.

    A lower multiplier both pays less for each win and wins less. With the `tail_scale` σ, spend
    varies as multiplier^(1 + 1/σ), so the result is σ / (1 + σ). It is 1 for a buyer whose wins do
    not depend on its multiplier.
    """
    return np.asarray(1 - 1 / (1 + tail_scale(narrowest_losses(observed))))


def tail_scale(losses: Losses) -> np.ndarray:
    """For each buyer, the rise σ in its log bids that would multiply its wins by e.

    This is an estimator in the manner of Hill (1975), from the spacings of the buyer's narrowest
    losses. It is infinite for a buyer with fewer than `TAIL_LOSSES` losses.
    """
    passed = np.cumsum(losses.counts, axis=1) - losses.counts
    is_used = passed < TAIL_LOSSES
    is_known = np.all(np.isfinite(losses.gaps) | ~is_used, axis=1)
    spacings = np.diff(np.where(np.isfinite(losses.gaps), losses.gaps, 0), axis=1, prepend=0)
    n_used = np.minimum(losses.counts.sum(axis=1), TAIL_LOSSES)  # a lower slot counts in part
    scale = np.sum(spacings * (losses.n_top[:, None] + passed) * is_used, axis=1) / n_used
    return np.where(is_known, scale, np.inf)


def _highest_cost(observed: Observed) -> np.ndarray:
    """The upper limit on the size of each buyer's pseudo-win.

    It is what the buyer would pay for the log's largest unit, if each of the unit's auctions were
    worth twice the highest value in the log.
    """
    highest = narrowest_losses(observed).highest_value
    return 2 * highest * observed.multipliers * observed.moments.largest_unit
