"""The guard for thin buyers: no resample can show an auction that the log does not hold.

As in exact Poisson bounds, each buyer gets one more win of random weight. Its effect fades
as 1 / wins, so every buyer gets it and there is no threshold.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from market_core.inference.large.losses import Losses, narrowest_losses
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import in_blocks

TAIL_LOSSES = 12
LEAST_SCALE = 1e-12
MOST_UNSEEN = -np.log(0.025)  # the highest Poisson mean at which a count of 0 is plausible
ALIKE_EVIDENCE = 0.1  # within this share, scaling a draw is as good as matching its quantile


def is_blind(observed: Observed, losses: Losses) -> np.ndarray:
    """Buyers with no win and so few bids that the log says nothing about their scale."""
    return np.asarray((observed.wins < 1e-9) & np.isinf(_tail_scale(losses)))


def inverse_elasticity(losses: Losses) -> np.ndarray:
    """The share of a cut in spend that a lower bid makes by paying less, not by winning less.

    Spend falls as multiplier^(1 + 1/σ), so it is σ / (1 + σ): 1 where nobody contests a win.
    """
    return _paying_less(_tail_scale(losses), 1.0)


def _paying_less(tail_scale: np.ndarray, sureness: Any) -> np.ndarray:
    return np.asarray(1 - sureness / (sureness + tail_scale))


class UnseenWins(NamedTuple):
    """The unseen wins' randomness, draws × buyers. A win's size and the tail's scale are
    estimates, so they vary from draw to draw as well as the win's weight."""

    evidence: np.ndarray
    size: np.ndarray
    weight: np.ndarray
    sureness: np.ndarray

    @classmethod
    def draw(cls, observed: Observed, rng: np.random.Generator, n_draws: int) -> "UnseenWins":
        evidence, shape = observed.effective_wins + 1, (n_draws, observed.spend.size)
        size, weight = rng.standard_gamma(evidence, shape), rng.standard_exponential(shape)
        return cls(evidence, size, weight, rng.standard_gamma(TAIL_LOSSES, shape) / TAIL_LOSSES)

    def carried_to(self, observed: Observed, columns: np.ndarray) -> "UnseenWins":
        """The same draws, quantile for quantile, for these buyers in a changed market."""
        old, size = self.evidence[columns], self.size[:, columns]
        evidence = observed.effective_wins + 1
        far, size = np.abs(evidence / old - 1) > ALIKE_EVIDENCE, size * (evidence / old)
        quantiles = special.gammainc(old[far], self.size[:, columns[far]])
        size[:, far] = special.gammaincinv(evidence[far], quantiles)
        return UnseenWins(evidence, size, self.weight[:, columns], self.sureness[:, columns])


def with_unseen_wins(
    observed: Observed,
    losses: Losses,
    multipliers: np.ndarray,
    spend: np.ndarray,
    wins: UnseenWins,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each buyer's answer to its own extra win, the others' bids staying as they are."""
    budgets, tail_scale = observed.limits.budgets, _tail_scale(losses)
    usual = size_of_a_win(observed, losses) * wins.evidence
    largest = _largest_unit(observed, losses)

    def answer(multipliers: np.ndarray, spend: np.ndarray, *drawn: np.ndarray) -> np.ndarray:
        size, weight, sureness = drawn
        more = (
            spend + weight * np.minimum(usual / size, largest) * multipliers / observed.multipliers
        )
        cut = (budgets / np.maximum(more, budgets)) ** _paying_less(tail_scale, sureness)
        return np.stack([multipliers * cut, np.minimum(more, budgets)], axis=1)

    answers = in_blocks(answer, multipliers, spend, *wins[1:], n_jobs=n_jobs)
    return answers[:, 0], answers[:, 1]


def unseen_switches(observed: Observed, moves: np.ndarray, shares: Any = 1.0) -> np.ndarray:
    """The spread in each buyer's spend, within these shares of it, after log bids have moved.

    A buyer may gain or lose no auction by a change in this log, though it does on average: the
    share 1 / σ of its wins for each unit that its bids move against its rivals'. That count is
    Poisson's. Once it is large the log shows its noise, so the guard stops growing.
    """
    size = size_of_a_win(observed, losses := narrowest_losses(observed))
    distance = _mean_distance(moves.clip(-1, 1), observed.spend)
    flows = (observed.spend + size) * np.minimum(
        distance / _tail_scale(losses).clip(LEAST_SCALE), 1
    )
    return np.sqrt(np.minimum(flows * shares, MOST_UNSEEN * size) * np.minimum(size, flows.sum()))


def share_unseen_in_a_total(observed: Observed, spread: np.ndarray) -> float:
    """A total counts everyone's switches, so its guard stops growing at that count in all."""
    variances, size = spread**2, size_of_a_win(observed, narrowest_losses(observed))
    n_switches = np.divide(variances, size**2, np.zeros(size.size), where=size > 0).sum()
    return float(np.sqrt(MOST_UNSEEN / max(n_switches, MOST_UNSEEN)))


def with_more_spend(
    observed: Observed, multipliers: np.ndarray, spend: np.ndarray, extra: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An unpaced buyer pays it, and a paced one bids less."""
    losses, is_paced = narrowest_losses(observed), multipliers < observed.limits.caps
    stake = observed.spend + size_of_a_win(observed, losses)
    cut = extra / np.where(stake > 0, stake, 1) * inverse_elasticity(losses)
    return multipliers * np.exp(-cut * is_paced), spend + extra * ~is_paced


def _mean_distance(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From each point to them all."""
    shares, points = weights / (weights.sum() or 1), points - np.median(points)
    order = np.argsort(points)
    below, sums = (np.cumsum(own[order]) for own in (shares, shares * points))
    distances = np.empty(points.size)
    distances[order] = points[order] * (2 * below - below[-1]) + sums[-1] - 2 * sums
    return distances.clip(0)


def _largest_unit(observed: Observed, losses: Losses) -> np.ndarray:
    """What a buyer would pay for a unit of auctions, at twice the highest value in the log."""
    return 2 * losses.highest_value * observed.multipliers * observed.moments.largest_unit


def size_of_a_win(observed: Observed, losses: Losses) -> np.ndarray:
    """Variance over mean: a size-biased win, less the average unit that it displaces."""
    has_won = observed.wins >= 1e-9
    whole_wins = observed.spend * np.minimum(observed.wins, 1)
    own = np.divide(observed.moments.variances, whole_wins, np.zeros(has_won.size), where=has_won)
    # One who has never won would pay about what its narrowest losses sold for.
    prices = losses.prices[:, :TAIL_LOSSES]
    is_loss = np.isfinite(losses.gaps[:, :TAIL_LOSSES])
    nearest = np.sum(prices * is_loss, axis=1) / np.maximum(is_loss.sum(axis=1), 1)
    sizes = np.where(has_won, own, nearest * observed.mean_unit)
    return np.where(is_blind(observed, losses), _largest_unit(observed, losses) / 2, sizes)


def _tail_scale(losses: Losses) -> np.ndarray:
    """Hill's estimate of σ, the rise in log bid that multiplies a buyer's wins by e."""
    passed = np.cumsum(losses.counts, axis=1) - losses.counts
    is_used = passed < TAIL_LOSSES
    is_known = np.all(np.isfinite(losses.gaps) | ~is_used, axis=1)
    spacings = np.diff(np.where(np.isfinite(losses.gaps), losses.gaps, 0), axis=1, prepend=0)
    n_used = np.minimum(losses.counts.sum(axis=1), TAIL_LOSSES)  # a lower slot counts in part
    scale = np.sum(spacings * (losses.n_top[:, None] + passed) * is_used, axis=1) / n_used
    return np.where(is_known, scale, np.inf)
