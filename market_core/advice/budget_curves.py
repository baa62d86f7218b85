"""The value that each chosen buyer would win on budgets from half of its spend to twice that."""

from typing import NamedTuple

import numpy as np

from market_core.advice.budgets import BudgetChanges
from market_core.advice.own_bids import OwnBids, Winnings
from market_core.common.parallel import in_order
from market_core.inference.resamples import Resamples

SCALES = np.array([0.5, 0.75, 1, 1.25, 1.5, 2])


class BudgetCurves(NamedTuple):
    """Value against budget. The last two axes are the budget levels and the chosen buyers."""

    budgets: np.ndarray  # ``inf`` for a buyer who spends nothing
    values: np.ndarray  # exact for the log, with every rival responding
    draws: np.ndarray
    pseudo_wins: np.ndarray  # their value, which has one level

    @classmethod
    def of(cls, changes: BudgetChanges, own: OwnBids, resamples: Resamples) -> "BudgetCurves":
        """Each draw is scaled by the ratio of the log's value after and before rivals respond."""
        observed, columns, used = changes.observed, own.columns, changes.used

        def values_of(buyer: int) -> list[float]:
            if not used[buyer]:
                return [0.0] * SCALES.size
            found = (changes.at(buyer, budget) for budget in SCALES * used[buyer])
            return [each.spend[buyer] / each.multipliers[buyer] for each in found]

        def value(winnings: Winnings) -> np.ndarray:
            return own.sum(own.in_money(winnings.value))

        exact = np.transpose(list(in_order(values_of, own.buyers, None)))
        shares = (changes.shares_of_budget * observed.scores)[columns]
        budgets, by_column = (
            np.outer(SCALES, np.where(present > 0, present, np.inf))
            for present in (used[own.buyers], used[observed.columns.owners[columns]] * shares)
        )
        in_log = value(own.in_log(by_column))
        left = np.divide(exact, in_log, np.ones_like(exact), where=in_log > 0)
        draws = own.in_draws(
            resamples.reweighted,
            by_column,
            lambda block: (value(block.winnings) * left).astype(np.float32),
        )
        return cls(budgets, exact, draws, resamples.pseudo_wins().value[:, None, own.buyers])
