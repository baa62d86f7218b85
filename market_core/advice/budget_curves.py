"""The value that each buyer would win on budgets from half of what it spends to twice that."""

from typing import NamedTuple

import numpy as np

from market_core.advice.budgets import BudgetChanges
from market_core.advice.own_bids import OwnBids
from market_core.common.parallel import in_order
from market_core.inference.default.unseen import size_of_a_win
from market_core.inference.large.losses import narrowest_losses

SCALES = np.array([0.5, 0.75, 1, 1.25, 1.5, 2])


class BudgetCurves(NamedTuple):
    """The last two axes are levels and bidders."""

    budgets: np.ndarray
    values: np.ndarray  # exact, with every rival responding
    draws: np.ndarray
    unseen: np.ndarray  # draws × bidders: the value of one more win

    @classmethod
    def of(cls, changes: BudgetChanges, own: OwnBids) -> "BudgetCurves":
        observed = changes.observed
        budgets = np.outer(SCALES, observed.spend)

        def values_of(buyer: int) -> list[float]:
            if buyer >= observed.n_buyers or not observed.spend[buyer]:  # the floor has no budget
                return [0.0] * SCALES.size
            found = (changes.at(buyer, budget) for budget in budgets[:, buyer])
            return [each.spend[buyer] / each.multipliers[buyer] for each in found]

        exact = np.transpose(list(in_order(values_of, range(observed.spend.size), None)))
        budgets = np.where(budgets > 0, budgets, np.inf)
        in_log, drawn = own.in_log(budgets).value, own.in_draws(budgets).value
        draws = drawn * np.divide(exact, in_log, np.ones_like(exact), where=in_log > 0)
        win = size_of_a_win(observed, narrowest_losses(observed)) / observed.multipliers
        unseen = win * own.draws.sampler.stream(5).standard_exponential(own.draws.spend.shape)
        return cls(budgets, exact, draws.astype(np.float32), unseen)
