"""The value that each buyer would win on budgets from half of what it spends to twice that."""

from typing import NamedTuple

import numpy as np

from market_core.advice.budgets import BudgetChanges
from market_core.advice.own_bids import OwnBids
from market_core.common.parallel import in_order

SCALES = np.array([0.5, 0.75, 1, 1.25, 1.5, 2])


class BudgetCurves(NamedTuple):
    """The last two axes are levels and buyers, with the floors."""

    budgets: np.ndarray
    values: np.ndarray  # exact, with every rival responding
    draws: np.ndarray

    @classmethod
    def of(cls, changes: BudgetChanges, own: OwnBids) -> "BudgetCurves":
        observed = changes.observed
        columns = observed.columns
        budgets = np.outer(SCALES, columns.buyers.with_floor(changes.used, 0))

        def values_of(buyer: int) -> list[float]:
            if not budgets[0, buyer]:
                return [0.0] * SCALES.size
            found = (changes.at(buyer, budget) for budget in budgets[:, buyer])
            return [each.spend[buyer] / each.multipliers[buyer] for each in found]

        exact = np.transpose(list(in_order(values_of, range(budgets.shape[1]), None)))
        by_column = budgets[:, columns.owners] * changes.shares_of_budget * observed.scores
        budgets, by_column = (np.where(each > 0, each, np.inf) for each in (budgets, by_column))
        in_log, drawn = (
            columns.sum(observed.in_money(each(by_column).value))
            for each in (own.in_log, own.in_draws)
        )
        draws = drawn * np.divide(exact, in_log, np.ones_like(exact), where=in_log > 0)
        return cls(budgets, exact, draws.astype(np.float32))
