"""Draws of the numerical bootstrap, whose weights 1 + ε√t (W − 1) are partly negative.

Negative weights make the program non-convex. The concave part is replaced by its tangent at the
current multipliers, which leaves an ordinary market with a linear term. That market is solved, and
the step is repeated until the multipliers stop changing.
"""

import numpy as np

from market_core.equilibrium.active_set.program import NO_CAP
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, Resolver
from market_core.equilibrium.rule import value_won
from market_core.inference.resampling.observed import Observed

MOST_TANGENTS = 200


def is_unbounded(multipliers: np.ndarray) -> np.ndarray:
    """Which draws have no equilibrium.

    In a Fisher market, a buyer who is left with nothing of value has an infinite multiplier. The
    solver reports that as `NO_CAP`.
    """
    return np.asarray(multipliers.max(axis=-1) >= NO_CAP)


def numerical_draws(observed: Observed, resolver: Resolver, weights: np.ndarray) -> np.ndarray:
    return np.array([_stationary_point(observed, resolver, row) for row in weights])


def _stationary_point(observed: Observed, resolver: Resolver, weights: np.ndarray) -> np.ndarray:
    """The multipliers and spend at which the tangent steps settle, for one row of weights."""
    positive, rows = np.maximum(weights, 0)[None], np.flatnonzero(weights < 0)
    negative_bids = observed.program.bids.rows(rows)
    tangent = np.minimum(weights, 0) @ observed.payments / observed.multipliers
    last = observed.multipliers * np.nan
    for _ in range(MOST_TANGENTS):
        answer: np.ndarray = resolver(positive, tangent[None])[0]
        multipliers = answer[MULTIPLIERS]
        if is_unbounded(multipliers) or np.allclose(multipliers, last, rtol=1e-10, atol=0):
            return answer
        tangent, last = value_won(negative_bids, multipliers, weights[rows]), multipliers
    return np.full_like(answer, NO_CAP)  # counted and reported with the unbounded draws
