"""Plausible values of a sum over the multipliers: their sum, Nash welfare or a combination.

Noise grows as the root of the number of buyers, but a bias that they share adds up in full, so a
sum cannot use its buyers' guards as they stand. Arrays are draws × buyers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# These were chosen by simulation; benchmarks/coverage.py is their test.
BIAS_OVER_SOFTNESS = 3  # as a share of the unseen win's effect
BIAS_LEFT_AT_THE_CAP = 2 / 3
SURELY_PACED_POWER = 4
CROWDED_EDGE = (0.25, 0.58)  # halfway over surely paced thin buyers, from no doubt to full doubt

Term = Callable[[np.ndarray], np.ndarray]  # of each buyer's multiplier, and monotone in it


class Multipliers(NamedTuple):
    estimate: np.ndarray
    plain: np.ndarray
    unseen: np.ndarray
    reflected: np.ndarray


class Traits(NamedTuple):
    """A number a buyer."""

    softness: np.ndarray
    paced_share: np.ndarray
    is_thin: np.ndarray
    is_reflected: np.ndarray


class Total(NamedTuple):
    sets: list[np.ndarray]  # for the lower end, for the upper end, and the reflected draws
    n_buyers: float  # how many of equal weight it amounts to


class _Moves(NamedTuple):
    """Of terms that rise with their multipliers."""

    errors: np.ndarray  # of the draws
    effects: np.ndarray  # how far the unseen win lowers each draw
    headroom: np.ndarray  # from the estimate to the cap


class _Shifts(NamedTuple):
    """What to add to the draws of a sum that rises with every multiplier."""

    lower: np.ndarray
    upper: float
    reflected: float
    n_buyers: float


def sum_of(term: Term, multipliers: Multipliers, traits: Traits) -> Total:
    terms = Multipliers(*(np.ascontiguousarray(term(values)) for values in multipliers))
    slopes = np.sign(term(2 * multipliers.estimate) - terms.estimate)
    errors, effects = terms.plain - terms.estimate, terms.plain - terms.unseen
    headroom = term(np.ones_like(multipliers.estimate)) - terms.estimate
    doubt = _may_be_unpaced(traits)
    lower = upper = terms.plain.sum(axis=1)
    reflected, sizes = terms.reflected.sum(axis=1), []
    for sign in (1, -1):
        if not (own := slopes == sign).any():
            continue
        moves = _Moves(*(sign * each[..., own] for each in (errors, effects, headroom)))
        shifts = _shifts(moves, doubt[own], Traits(*(trait[own] for trait in traits)))
        if sign > 0:
            lower, upper = lower + shifts.lower, upper + shifts.upper
        else:
            lower, upper = lower - shifts.upper, upper - shifts.lower
        reflected = reflected + sign * shifts.reflected
        sizes.append(shifts.n_buyers)
    return Total([lower, upper, reflected], min(sizes, default=1.0))


def _may_be_unpaced(traits: Traits) -> np.ndarray:
    """How far to allow that a thin buyer is paced in the log by bad luck alone.

    The least favourable market does this for the others. One log cannot tell for one thin
    buyer, but it is likelier the fewer of them are paced. If all were at the edge, as many would
    be paced in about half of the draws as in nearly all.
    """
    if not (shares := traits.paced_share[traits.is_thin]).size:
        return np.zeros(traits.is_thin.size)
    own = np.minimum((1 - traits.paced_share) / (2 * max(shares.mean(), 1e-3) ** 2), 1)
    halfway, surely = 6 * shares @ (1 - shares), 9 * np.sum(shares**8)  # densities on (0, 1)
    return traits.is_thin * np.maximum(own, np.interp(halfway / (surely + 1), CROWDED_EDGE, (0, 1)))


def _shifts(moves: _Moves, doubt: np.ndarray, traits: Traits) -> _Shifts:
    """With one buyer these leave it its own interval: the draws, and its whole unseen win."""
    (errors, effects, headroom), (softness, paced_share, is_thin, is_reflected) = moves, traits
    spread = np.linalg.norm(effects, axis=1).sum()
    n_buyers = max((effects.sum() / spread) ** 2, 1.0) if spread else 1.0
    is_shared, mean_effects = min(n_buyers - 1, 1), effects.mean(axis=0)
    # Resampling repeats the estimate's bias. Reflected draws have lost that already.
    resampling, unreflected = (
        np.median(errors[:, chosen].sum(axis=1)) for chosen in (slice(None), ~is_reflected)
    )

    # A multiplier is convex in its luck, so it is too high by about its variance. Of the rest of
    # an unseen win, which is luck, the mean over buyers is kept, and more of a thin buyer's.
    bias = np.minimum(BIAS_OVER_SOFTNESS * softness, 1)
    bias *= paced_share + BIAS_LEFT_AT_THE_CAP * (1 - paced_share)
    luck = (1 + is_thin) / (n_buyers + is_thin)
    shared = mean_effects @ np.maximum(bias - luck, 0)
    lower = -is_shared * resampling - shared - np.sum(effects * luck, axis=1)

    # Half a win, as in Jeffreys' interval, centres the draws of a buyer who is surely paced.
    too_high = mean_effects * np.maximum(softness, 0.5) * paced_share**SURELY_PACED_POWER
    rise = headroom @ doubt - too_high @ (1 - doubt)
    upper, reflected = (is_shared * (rise - min(median, 0)) for median in (resampling, unreflected))
    return _Shifts(lower, upper, reflected, n_buyers)
