"""The exact equilibrium after one buyer's budget changes, with every rival responding."""

import numpy as np

from market_core.equilibrium.active_set.parametric import ParametricSolver, Response
from market_core.equilibrium.active_set.program import NO_LIMIT
from market_core.equilibrium.bidders import FLOOR_SHADE
from market_core.errors import InputError
from market_core.inference.resampling.observed import Observed

JUST_PACED = 1 - FLOOR_SHADE / 2  # loses a tie with a rival, and still wins one with the floor


class BudgetChanges:
    def __init__(self, observed: Observed) -> None:
        if not observed.equilibrium.model.has_pacing:
            raise InputError("In a Fisher market every budget is spent, so a unit of it adds one.")
        self.observed, self._budgets, self._caps = observed, *observed.limits
        self._solve = ParametricSolver(observed.program, observed.multipliers, self._caps)

    def revenue(self, response: Response) -> float:
        return float(self.observed.bidders.without_floor(response.spend).sum())

    def at(self, buyer: int, budget: float, *, shares_ties: bool = False) -> Response:
        limits = self._solve.with_one(buyer, min(budget, NO_LIMIT))
        return self._solve(limits, shares_ties=shares_ties)

    def unpacing_budget(self, buyer: int) -> float:
        """The least at which a paced buyer reaches its cap."""
        response = self._solve(
            self._solve.with_one(buyer, NO_LIMIT, JUST_PACED * self._caps[buyer])
        )
        # The last step to the cap may also raise the prices that rivals pay, at its expense.
        enough = response.spend[buyer] + 2 * (1 - JUST_PACED) * self.revenue(response)
        return float(np.maximum(enough, self._budgets[buyer]))
