"""Each buyer's spend as a function of its own multiplier, while its rivals' bids stay."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.rule import Thresholds, by_buyer
from market_core.inference.resampling.observed import Observed

WINS = 2  # after MULTIPLIERS and SPEND


class Steps(NamedTuple):
    """At a threshold, a buyer gains a unit's auctions and their value."""

    buyers: np.ndarray
    thresholds: np.ndarray
    values: np.ndarray  # of one auction
    auctions: np.ndarray
    units: np.ndarray

    @classmethod
    def none(cls) -> "Steps":
        return cls(*(np.empty(0, dtype) for dtype in (np.int32, float, float, float, np.int64)))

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
        if reach.max() < 0:  # spare the pass over the log
            steps = Steps.none()
        else:
            step = partial(_in_part, observed.multipliers, reach)
            steps = observed.sales.fold("Collecting advertisers' own auctions", step, Steps.joined)
        order, starts = by_buyer(steps.buyers, steps.thresholds, reach.size)
        return cls(starts, Steps(*(column[order] for column in steps)))

    def answers(
        self, budgets: np.ndarray, caps: np.ndarray, places: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each buyer's exact best answers: draws × budgets × (multiplier, spend, wins) × buyers.

        ``budgets`` are draws × levels × buyers, rising by level, and ``caps`` draws × buyers. Both
        are broadcast. ``places`` finds each step's unit in a row of ``weights``.
        """
        n_draws, n_buyers = len(weights), self.starts.size - 1
        shape = n_draws, np.atleast_2d(budgets).shape[-2], n_buyers
        limits = np.broadcast_to(budgets, shape).copy(), np.broadcast_to(caps, shape[::2]).copy()
        answers = np.empty((n_draws, shape[1], 3, n_buyers))
        _answer(self.starts, self.steps, places, np.ascontiguousarray(weights), *limits, answers)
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
    steps: Steps,
    places: np.ndarray,
    weights: np.ndarray,
    budgets: np.ndarray,
    caps: np.ndarray,
    answers: np.ndarray,
) -> None:
    for draw in range(weights.shape[0]):
        for buyer in range(starts.size - 1):
            step, cap, value, wins = starts[buyer], caps[draw, buyer], 0.0, 0.0
            for level in range(budgets.shape[1]):
                budget, shared, tie = budgets[draw, level, buyer], 0.0, 0.0
                while step < starts[buyer + 1] and steps.thresholds[step] <= cap:
                    threshold, worth = steps.thresholds[step], steps.values[step]
                    auctions = weights[draw, places[step]] * steps.auctions[step]
                    if threshold * (value + auctions * worth) > budget:
                        if threshold * value < budget:  # it can afford a share of this one
                            shared, tie = (budget / threshold - value) / worth, threshold
                        break
                    step, value, wins = step + 1, value + auctions * worth, wins + auctions
                is_spent = tie > 0 or cap * value > budget
                answer = answers[draw, level, :, buyer]
                answer[MULTIPLIERS] = tie if tie > 0 else budget / value if is_spent else cap
                answer[SPEND], answer[WINS] = budget if is_spent else cap * value, wins + shared
