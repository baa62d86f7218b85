"""Each buyer's spend as a function of its own multiplier, while its rivals' bids stay."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.equilibrium.active_set.thresholds import Thresholds, by_buyer
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.awards import Sales
from market_core.inference.resampling.observed import Observed


class Steps(NamedTuple):
    """At a threshold, a buyer gains a unit's auctions and their value."""

    buyers: np.ndarray
    thresholds: np.ndarray
    values: np.ndarray  # of one auction
    auctions: np.ndarray
    units: np.ndarray

    @classmethod
    def joined(cls, pieces: Sequence["Steps"]) -> "Steps":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))


class SpendCurves(NamedTuple):
    """Buyer i's steps are from ``starts[i]`` to ``starts[i + 1]``, the lowest first."""

    starts: np.ndarray
    steps: Steps

    @classmethod
    def of(cls, observed: Observed, reach: np.ndarray) -> "SpendCurves":
        """Up to each buyer's ``reach``, a multiplier. Below 0 it gets no curve."""
        step = partial(_in_part, observed.multipliers, reach)
        steps = observed.sales.fold("Collecting advertisers' own auctions", step, Steps.joined)
        order, starts = by_buyer(steps.buyers, steps.thresholds, reach.size)
        return cls(starts, Steps(*(column[order] for column in steps)))

    def answers(self, limits: Limits, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Draws × 2 × buyers, exactly. ``places`` finds each step's unit in a row of weights."""
        steps, answers = self.steps, np.empty((len(weights), 2, self.starts.size - 1))
        curves = self.starts, steps.thresholds, steps.values * steps.auctions, places
        budgets, caps = map(np.array, limits)
        _answer(*curves, np.ascontiguousarray(weights), budgets, caps, answers)
        return answers


def _in_part(multipliers: np.ndarray, reach: np.ndarray, sales: Sales) -> Steps:
    """A tie is two steps: the share that the buyer holds, and just above it the rest."""
    part = sales.part
    rows, buyers, values, thresholds = Thresholds.of(part.bids, multipliers, reach * (1 + TIED))
    held = sales.allocation[rows, buyers] if rows.size else np.zeros(0)
    own = multipliers[buyers]
    sides = (
        (np.minimum(thresholds, own), held),
        (np.maximum(thresholds, own * (1 + TIED)), 1 - held),
    )
    pieces = []
    for levels, shares in sides:
        steps = buyers, levels, values, shares * part.weights[rows], part.units[rows]
        pieces.append(Steps(*(column[shares > TIED] for column in steps)))
    return Steps.joined(pieces)


@kernel
def _answer(
    starts: np.ndarray,
    thresholds: np.ndarray,
    values: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    budgets: np.ndarray,
    caps: np.ndarray,
    answers: np.ndarray,
) -> None:
    for draw in range(weights.shape[0]):
        for buyer in range(caps.size):
            budget, multiplier, won = budgets[buyer], caps[buyer], 0.0
            for step in range(starts[buyer], starts[buyer + 1]):
                if thresholds[step] > multiplier:
                    break
                won += weights[draw, places[step]] * values[step]
                if multiplier * won > budget:
                    multiplier = max(thresholds[step], budget / won)
            answers[draw, MULTIPLIERS, buyer] = multiplier
            answers[draw, SPEND, buyer] = budget if multiplier < caps[buyer] else multiplier * won
