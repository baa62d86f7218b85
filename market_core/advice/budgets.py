"""The exact equilibrium after one buyer's budget changes, with every rival responding."""

import numpy as np

from market_core.common.errors import InputError
from market_core.equilibrium.active_set.parametric import ParametricSolver, Response
from market_core.equilibrium.active_set.program import NO_LIMIT, Solution
from market_core.equilibrium.bidders import FLOOR_SHADE
from market_core.inference.resampling.observed import Observed
from market_core.market.amounts import numbers_by_buyer

JUST_PACED = 1 - FLOOR_SHADE / 2  # loses a tie with a rival, and still wins one with the floor


class BudgetChanges:
    def __init__(self, observed: Observed) -> None:
        if not observed.equilibrium.model.has_pacing:
            raise InputError(
                "This is for first-price auctions. In a Fisher market every budget is spent, so a "
                "unit of it adds one."
            )
        self.observed, self._budgets, self._caps = observed, *observed.limits
        self._solve = ParametricSolver(observed.program, observed.multipliers, self._caps)

    def revenue(self, response: Response) -> float:
        return float(self.observed.bidders.without_floor(response.spend).sum())

    def at(self, buyer: int, budget: float) -> Response:
        """Who shares a tie at the cap matters to a buyer only once it is there itself."""
        limits = self._solve.with_one(buyer, min(budget, NO_LIMIT))
        response = self._solve(limits)
        is_settled = response.multipliers[buyer] < self._caps[buyer]
        return response if is_settled else _response(self._solve.solution(limits))

    def solution(self, buyer: int, budget: float) -> Solution:
        return self._solve.solution(self._solve.with_one(buyer, min(budget, NO_LIMIT)))

    def for_everyone(self, buyer: int, budget: float) -> Response:
        """With the rivals' ties shared by the rule too."""
        return _response(self.solution(buyer, budget))

    def unpacing_budget(self, buyer: int) -> float:
        """The least at which it reaches its cap."""
        response = self._solve(
            self._solve.with_one(buyer, NO_LIMIT, JUST_PACED * self._caps[buyer])
        )
        # The last step to the cap may also raise the prices that rivals pay, at its expense.
        enough = response.spend[buyer] + 2 * (1 - JUST_PACED) * self.revenue(response)
        if self.observed.is_paced[buyer]:
            return float(np.maximum(enough, self._budgets[buyer]))
        return float(np.minimum(enough, self.observed.spend[buyer]))


def _response(solution: Solution) -> Response:
    return Response(solution.multipliers, solution.multipliers * solution.won)


def place_of(observed: Observed, buyer: str) -> int:
    if not isinstance(buyer, str):
        raise InputError(f"buyer is one advertiser's name; got {buyer!r}.")
    return int(
        numbers_by_buyer("buyer", {buyer: 1}, observed.equilibrium.market.buyers, 0).argmax()
    )
