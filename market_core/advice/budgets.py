"""The exact equilibrium after one buyer's budget changes, with every rival responding."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from market_core.common.errors import InputError
from market_core.common.parallel import slow_property
from market_core.equilibrium.active_set.parametric import ParametricSolver, Response
from market_core.equilibrium.active_set.program import NO_LIMIT, Limits
from market_core.equilibrium.bidders import FLOOR_SHADE
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve_again
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.resampling.observed import Observed
from market_core.market.accounts import buyer_named
from market_core.market.amounts import numbers_by_buyer
from market_core.market.throttling import is_throttled
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.throttling import Wins, can_mirror, solve_changed

JUST_PACED = 1 - FLOOR_SHADE / 2  # loses a tie with a rival, and still wins one with the floor
LEAST_BUDGET = 1e-9  # as a share of a usual one


class BudgetChanges:
    """A budget here is the most that a buyer may spend in the log. All its caps scale with it.

    A ``Response`` has each buyer's multiplier and spend, without the floors.
    """

    def __init__(self, observed: Observed) -> None:
        if not observed.equilibrium.model.has_pacing:
            raise InputError(
                "This is for first-price auctions. In a Fisher market every budget is spent, so a "
                "unit of it adds one."
            )
        self.observed, self._columns, self._caps = observed, observed.columns, observed.limits.caps
        self._solve = ParametricSolver(observed.program, observed.multipliers, self._caps)

    def revenue(self, response: Response) -> float:
        return float(response.spend.sum())

    def at(self, buyer: int, budget: float) -> Response:
        """Who shares a tie at the cap matters to a buyer only once it is there itself."""
        if self._is_mirrored(buyer):
            return self.for_everyone(buyer, budget)
        if (limits := self._limits(buyer, budget)) is not None:
            multipliers, spend = self._solve(limits)
            if np.all((multipliers < self._caps)[self._columns.owners == buyer]):
                return self._of_buyers(multipliers, spend)
        return self.for_everyone(buyer, budget)

    def for_everyone(self, buyer: int, budget: float) -> Response:
        """With the rivals' ties shared by the rule too."""
        if self._is_mirrored(buyer):
            return self._mirrored(self._real_columns.with_budget(buyer, budget))
        if (limits := self._limits(buyer, budget)) is None:
            after = self._solved_anew(buyer, budget)
            return Response(after.multipliers, after.spend)
        solution = self._solve.solution(limits)
        return self._of_buyers(solution.multipliers, solution.multipliers * solution.won)

    def raised(
        self, buyer: int, factor: float, solve: Callable[[int, float], Response]
    ) -> Response:
        """``solve`` is `at` or `for_everyone`. A buyer with caps on only some days has no budget
        for the log that a factor could apply to, so its caps are scaled directly."""
        at = self.observed.equilibrium
        if np.isfinite(at.market.budgets[buyer]):
            return solve(buyer, factor * at.market.budgets[buyer])
        if self._is_mirrored(buyer):
            return self._mirrored(self._real_columns.scaled(buyer, factor))
        after = solve_again(at, self._columns.scaled(buyer, factor))
        return Response(after.multipliers, after.spend)

    def together(self, buyers: np.ndarray, factors: np.ndarray) -> Response:
        """With the budgets of several buyers scaled at once, and all ties shared by the rule."""
        at, columns = self.observed.equilibrium, self._columns
        if columns.has_both_caps.any() or (at.market.throttled and not can_mirror(at)):
            named = zip(np.array(at.market.buyers)[buyers], factors, strict=True)
            after = solve_changed(at, Scenario(budget_scale=dict(named)).apply(at.market))
            return Response(after.multipliers, after.spend)
        scales = np.ones(columns.last.size + columns.buyers.n_floors)
        scales[buyers] = np.where(is_throttled(at.market)[buyers], 1, factors)
        budgets = self.observed.limits.budgets
        budgets = np.where(budgets < NO_LIMIT, budgets * scales[columns.owners], budgets)
        if at.market.throttled:
            return self._mirrored(self._real_columns.scaled(buyers, factors), budgets)
        solution = self._solve.solution(Limits(budgets, self._caps))
        return self._of_buyers(solution.multipliers, solution.multipliers * solution.won)

    def _is_mirrored(self, buyer: int) -> bool:
        at = self.observed.equilibrium
        return at.market.buyers[buyer] in at.market.throttled and can_mirror(at)

    @cached_property
    def _real_columns(self) -> Columns:
        return Columns.of(self.observed.equilibrium.market)

    @slow_property
    def _wins(self) -> Wins:
        return Wins(self.observed.equilibrium)

    def _mirrored(self, new: Columns, budgets: np.ndarray | None = None) -> Response:
        """A throttled buyer takes its extra auctions from the runners-up, or leaves them some.

        A rival that loses auctions has their cost left to spend, as if its budget had risen.
        """
        observed, columns = self.observed, self._columns
        hidden = observed.equilibrium.state.hidden_demand
        extra = hidden.extra_spend(new, np.arange(observed.n_buyers))
        is_running, changes = columns.of_day >= 0, extra - self._wins.displaced(extra)
        extra, changes = (
            np.bincount(columns.of_day[is_running], own[is_running], observed.spend.size)
            * observed.scores
            for own in (extra, changes)
        )
        budgets = observed.limits.budgets if budgets is None else budgets
        limits = Limits(np.maximum(budgets + extra - changes, LEAST_BUDGET * budgets), self._caps)
        solution = self._solve.solution(limits)
        spend = np.clip(solution.multipliers * solution.won + changes, 0, budgets + extra)
        return self._of_buyers(solution.multipliers, spend)

    def wins(self, buyer: int, budget: float) -> float:
        if self._is_mirrored(buyer):  # it wins more auctions of the same kind, or fewer
            at = self.observed.equilibrium
            return float(
                at.wins[buyer] * self.at(buyer, budget).spend[buyer] / (at.spend[buyer] or 1)
            )
        if (limits := self._limits(buyer, budget)) is None:
            return float(self._solved_anew(buyer, budget).wins[buyer])
        solution = self._solve.solution(limits)
        return float(self.observed.summed(solution.program.weights @ solution.allocation())[buyer])

    def unpacing_budget(self, buyer: int) -> float:
        """The least at which it reaches its cap on every day."""
        at, is_own = self.observed.equilibrium, self._columns.owners == buyer
        if at.state.hidden_demand.is_throttled[buyer]:  # the log gives only this lower bound
            return float(np.nan_to_num(at.market.budgets[buyer], posinf=at.spend[buyer]))
        if (limits := self._limits(buyer, np.inf)) is None:
            enough = self.budget_for_all_it_can_win(buyer)
        else:
            caps = np.where(is_own, JUST_PACED, 1) * limits.caps
            spend = self._solve(Limits(limits.budgets, caps)).spend
            # The last step to the cap may also raise the prices that rivals pay, at its expense.
            spend = spend + 2 * (1 - JUST_PACED) * self.observed.summed(spend).sum()
            enough = self.budgets_for_columns(spend)[buyer]
        if at.paced[buyer]:  # with caps on only some days, its budget for the log is infinite
            return float(np.maximum(enough, np.nan_to_num(at.market.budgets[buyer], posinf=0)))
        return float(np.minimum(enough, self.used[buyer]))

    def budget_for_all_it_can_win(self, buyer: int) -> float:
        """In a market with daily budgets: the least beyond which more budget changes nothing."""
        spend = self._solved_anew(buyer, np.inf).state.by_day.spend[:, buyer]
        return self._budget_for_days(buyer, spend)

    @cached_property
    def used(self) -> np.ndarray:
        """For each buyer, the least budget at which nothing changes. Without days, its spend."""
        at = self.observed.equilibrium
        if not self._columns.has_days:
            return at.spend
        own = [self._budget_for_days(*pair) for pair in enumerate(at.state.by_day.spend.T)]
        return np.where(
            at.paced & np.isfinite(at.market.budgets),
            at.market.budgets,
            np.minimum(own, at.market.budgets),
        )

    def budgets_for_columns(self, spend: np.ndarray) -> np.ndarray:
        """For each buyer, the least budget that holds this spend in each of its columns."""
        shares, spend = self.shares_of_budget, self.observed.in_money(spend)
        needed = self._columns.reduced(np.maximum, spend / np.where(shares > 0, shares, np.inf))
        return np.asarray(self._columns.buyers.without_floor(needed))

    def _budget_for_days(self, buyer: int, spend_by_day: np.ndarray) -> float:
        """The least budget that lets one buyer spend this much on each day."""
        caps, most = self._columns.caps[:, buyer], self._columns.most[buyer]
        if np.isinf(most) or not most:
            return float(spend_by_day.sum())
        tightest = np.max(spend_by_day[caps > 0] / caps[caps > 0])
        return float(max(spend_by_day.sum(), tightest * most))

    @cached_property
    def shares_of_budget(self) -> np.ndarray:
        """The share of a buyer's budget that each of its columns has.

        A buyer with no limit has no budget to share, so its columns' shares of its spend are used.
        """
        columns = self._columns
        is_limited = np.isfinite(columns.sum(columns.budgets))[columns.owners]
        amounts = np.where(is_limited, columns.budgets, self.observed.spend)
        totals = columns.sum(amounts)[columns.owners]
        return np.divide(amounts, totals, np.ones(amounts.size), where=totals > 0)

    def _limits(self, buyer: int, budget: float) -> Limits | None:
        """The columns' limits after the change; None if the change calls for other columns."""
        columns = self._columns
        is_mixed = columns.has_daily_caps[buyer] and np.isinf(columns.most[buyer])
        if columns.has_both_caps.any() or is_mixed:
            return None
        budgets, is_own = np.array(self.observed.limits.budgets), columns.owners == buyer
        if self.observed.equilibrium.state.hidden_demand.is_throttled[buyer]:
            budget = (
                min(budget / self._real_columns.most[buyer], MODEST_RAISE) * columns.most[buyer]
            )
        scored = budget * self.shares_of_budget[is_own] * self.observed.scores[is_own]
        budgets[is_own] = np.minimum(scored, NO_LIMIT)
        return Limits(budgets, self._caps)

    def _of_buyers(self, multipliers: np.ndarray, spend: np.ndarray) -> Response:
        observed, spend = self.observed, self.observed.in_money(spend)
        means = self._columns.mean(multipliers, spend / multipliers)
        multipliers = self._columns.buyers.without_floor(means)
        return Response(multipliers, observed.summed(spend))

    def _solved_anew(self, buyer: int, budget: float) -> Equilibrium:
        return solve_again(self.observed.equilibrium, self._columns.with_budget(buyer, budget))


def place_of(observed: Observed, buyer: str) -> int:
    if not isinstance(buyer, str):
        raise InputError(f"buyer is one advertiser's name; got {buyer!r}.")
    market = observed.equilibrium.market
    return int(
        numbers_by_buyer("buyer", {buyer_named(market, buyer): 1}, market.buyers, 0).argmax()
    )
