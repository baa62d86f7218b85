"""Each buyer's spend as a function of its own multiplier, while its rivals' bids stay fixed."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.compiled import inner_kernel, unsigned
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.rule import Thresholds, by_buyer
from market_core.inference.resampling.observed import Observed

WINS = 2  # the place of the wins in a best response, after MULTIPLIERS and SPEND


class Steps(NamedTuple):
    """The steps of spend curves: auctions that a buyer wins from a certain multiplier upwards.

    ``thresholds`` holds those multipliers, and ``units`` the resampling unit of each step.
    """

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
    """A curve for each buyer. Buyer i has the steps from ``starts[i]`` to ``starts[i + 1]``.

    Each buyer's steps are sorted by their thresholds, with the lowest first.
    """

    starts: np.ndarray
    steps: Steps

    @classmethod
    def of(cls, observed: Observed, reach: np.ndarray) -> "SpendCurves":
        """Trace each buyer's curve up to its multiplier in ``reach``. A negative reach skips it."""
        if reach.max() < 0:  # spare the pass over the log
            steps = Steps.none()
        else:
            step = partial(_in_part, observed.multipliers, reach)
            steps = observed.sales.fold("Collecting advertisers' own auctions", step, Steps.joined)
        order, starts = by_buyer(steps.buyers, steps.thresholds, reach.size)
        return cls(starts, Steps(*(column[order] for column in steps)))

    def of_chosen(self, buyers: np.ndarray) -> "SpendCurves":
        """Renumber the curves to hold only ``buyers``, who must be sorted and own every step."""
        return self._replace(starts=np.append(self.starts[buyers], self.starts[-1]))

    def answers(
        self, budgets: np.ndarray, caps: np.ndarray, places: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """Each buyer's multiplier, spend and wins in each draw, if its rivals' bids stay fixed.

        The result is draws × budget levels × (multiplier, spend, wins) × buyers. ``budgets`` are
        draws × levels × buyers, rising by level, and ``caps`` are draws × buyers. Both are
        broadcast. ``places`` gives the position of each step's unit in a row of ``weights``.
        """
        n_draws, n_buyers = len(weights), self.starts.size - 1
        shape = n_draws, np.atleast_2d(budgets).shape[-2], n_buyers
        limits = np.broadcast_to(budgets, shape).copy(), np.broadcast_to(caps, shape[::2]).copy()
        answers = np.empty((n_draws, shape[1], 3, n_buyers))
        _answer(self.starts, self.steps, places, np.ascontiguousarray(weights), *limits, answers)
        return answers


def _in_part(multipliers: np.ndarray, reach: np.ndarray, sales: Sales) -> Steps:
    """The steps in one part of the log.

    A tied auction gives two steps: the share that the buyer holds, and just above that the rest.
    """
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


@inner_kernel
def _answer(
    starts: np.ndarray,
    steps: Steps,
    places: np.ndarray,
    weights: np.ndarray,
    budgets: np.ndarray,
    caps: np.ndarray,
    answers: np.ndarray,
) -> None:
    """Fill ``answers``. Each buyer climbs its steps until it reaches its budget or its cap."""
    thresholds, values, counts = steps.thresholds, steps.values, steps.auctions
    for buyer in range(starts.size - 1):  # the outer loop, so that its steps stay in the cache
        for draw in range(weights.shape[0]):
            step, cap, value, wins = starts[buyer], caps[draw, buyer], 0.0, 0.0
            for level in range(budgets.shape[1]):
                budget, shared, tie = budgets[draw, level, buyer], 0.0, 0.0
                while step < starts[buyer + 1] and thresholds[unsigned(step)] <= cap:
                    here = unsigned(step)
                    threshold, worth = thresholds[here], values[here]
                    auctions = weights[draw, unsigned(places[here])] * counts[here]
                    if threshold * (value + auctions * worth) > budget:
                        if threshold * value < budget:  # the buyer can afford a share of this step
                            shared, tie = (budget / threshold - value) / worth, threshold
                        break
                    step, value, wins = step + 1, value + auctions * worth, wins + auctions
                is_spent = tie > 0 or cap * value > budget
                multiplier = tie if tie > 0 else budget / value if is_spent else cap
                answers[draw, level, MULTIPLIERS, buyer] = multiplier
                answers[draw, level, SPEND, buyer] = budget if is_spent else cap * value
                answers[draw, level, WINS, buyer] = wins + shared
