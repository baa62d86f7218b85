"""Plausible values of a sum over the multipliers: their sum, Nash welfare or a combination.

Noise grows as the root of the number of buyers, but a bias that they share adds up in full, so a
sum cannot use its buyers' guards as they stand. Arrays are draws × buyers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# These were chosen by simulation; benchmarks/coverage.py is their test.
LEAST_BIAS, BIAS_OVER_SOFTNESS = 0.1, 2.75  # as shares of the unseen win's effect
FULL_CENTRING = (0.2, 0.4)  # the softness at which half of resampling's rise, and all, is removed
LIGHT_TAILS, BIAS_OVER_TAILS = 0.3, 3
LEAST_EXCESS, SURELY_PACED_POWER = 0.45, 4
SIGNS_OF_THE_EDGE = (0.18, 0.3)  # from no doubt to full doubt
WEIGHT_OF_SINKING = 0.25

ROUNDING = 1e-6

Term = Callable[[np.ndarray], np.ndarray]  # of each buyer's multiplier, and monotone in it


class Multipliers(NamedTuple):
    estimate: np.ndarray
    plain: np.ndarray
    unseen: np.ndarray
    reflected: np.ndarray
    caps: np.ndarray


class Traits(NamedTuple):
    """A number a buyer."""

    softness: np.ndarray
    paced_share: np.ndarray
    is_thin: np.ndarray
    is_reflected: np.ndarray
    tails: np.ndarray  # how heavy its payments' tail looks; 0 for equal payments


class _Crowd(NamedTuple):
    """What the thin buyers say together, for one log says little about one of them."""

    paced_share: float
    undecided: float  # those paced in about half of the draws, over 1 + those paced in nearly all
    heavy_tails: float

    @classmethod
    def of(cls, traits: Traits) -> "_Crowd":
        shares = traits.paced_share[traits.is_thin]
        halfway, surely = 6 * shares @ (1 - shares), 9 * np.sum(shares**8)  # densities on (0, 1)
        tails = traits.tails[traits.is_thin & (traits.tails > ROUNDING)]
        heavy_tails = max(tails.sum() / (tails.size + 2) - LIGHT_TAILS, 0)  # few prove little
        return cls(shares.sum() / max(shares.size, 1), halfway / (surely + 1), heavy_tails)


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
    headroom = terms.caps - terms.estimate
    crowd = _Crowd.of(traits)
    lower = upper = terms.plain.sum(axis=1)
    reflected, sizes = terms.reflected.sum(axis=1), []
    for sign in (1, -1):
        if not (own := slopes == sign).any():
            continue
        moves = _Moves(*(sign * each[..., own] for each in (errors, effects, headroom)))
        shifts = _shifts(moves, Traits(*(trait[own] for trait in traits)), crowd)
        if sign > 0:
            lower, upper = lower + shifts.lower, upper + shifts.upper
        else:
            lower, upper = lower - shifts.upper, upper - shifts.lower
        reflected = reflected + sign * shifts.reflected
        sizes.append(shifts.n_buyers)
    return Total([lower, upper, reflected], min(sizes, default=1.0))


def _may_be_unpaced(moves: _Moves, traits: Traits, crowd: _Crowd) -> np.ndarray:
    """How far to allow that a thin buyer is paced in the log by bad luck alone.

    The least favourable market does this for the others. At the edge the cap cuts off the
    draws that would rise, so their sum sinks below the estimate; among paced buyers it rises.
    """
    if crowd.paced_share == 1:  # no draw meets a cap, and a Fisher market has none
        return np.zeros(traits.is_thin.size)
    errors = moves.errors.sum(axis=1)
    spread = errors.std() + ROUNDING * moves.headroom.sum()  # ties can pin the sum
    sinking = -np.median(errors) / spread if spread else 0.0
    together = np.interp(crowd.undecided + WEIGHT_OF_SINKING * sinking, SIGNS_OF_THE_EDGE, (0, 1))
    alone = traits.softness * (1 - traits.paced_share) / 3
    return np.asarray(traits.is_thin * np.maximum(together, alone))


def _shifts(moves: _Moves, traits: Traits, crowd: _Crowd) -> _Shifts:
    """With one buyer these leave it its own interval: the draws, and its whole unseen win."""
    (errors, effects, headroom), (softness, paced_share, is_thin, is_reflected, _) = moves, traits
    spread = np.linalg.norm(effects, axis=1).sum()
    n_buyers = max((effects.sum() / spread) ** 2, 1.0) if spread else 1.0
    is_shared, mean_effects = min(n_buyers - 1, 1), effects.mean(axis=0)
    # Resampling repeats the estimate's bias. Reflected draws have lost that already.
    resampling, unreflected = (
        np.median(errors[:, chosen].sum(axis=1)) for chosen in (slice(None), ~is_reflected)
    )

    # A multiplier is convex in its luck, so it is too high by about its variance. One at the cap
    # is too high only if it is truly paced, which is likelier uncontested or among paced buyers.
    bias = np.minimum(LEAST_BIAS + BIAS_OVER_SOFTNESS * softness, 1)
    bias *= paced_share + (1 - paced_share) * np.maximum(softness, crowd.paced_share**2)
    # The rest of an unseen win is luck. Its mean over buyers is kept, and more of a thin buyer's.
    luck = (1 + is_thin) / (n_buyers + is_thin)
    shared = mean_effects @ np.maximum(bias - luck, 0)
    # Under heavy tails the payments that a thin buyer has not seen are larger than those it has.
    unseen_tails = BIAS_OVER_TAILS * crowd.heavy_tails * mean_effects @ (is_thin * paced_share)
    # Where wins are contested, ``shared`` already takes out half of resampling's rise.
    mean_softness = softness @ mean_effects / mean_effects.sum() if is_shared else 1.0
    centring = min(resampling, resampling * np.interp(mean_softness, FULL_CENTRING, (0.5, 1)))
    lower = -is_shared * (centring + unseen_tails) - shared - np.sum(effects * luck, axis=1)

    # About half a win, as in Jeffreys' interval, centres the draws of a surely paced buyer.
    too_high = mean_effects * np.maximum(softness, LEAST_EXCESS) * paced_share**SURELY_PACED_POWER
    doubt = _may_be_unpaced(moves, traits, crowd)
    rise = headroom @ doubt - too_high @ (1 - doubt)
    upper, reflected = (is_shared * (rise - min(median, 0)) for median in (resampling, unreflected))
    return _Shifts(lower, upper, reflected, n_buyers)
