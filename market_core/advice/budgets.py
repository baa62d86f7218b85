"""The exact equilibrium after one buyer's budget changes, with every rival responding."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from market_core.common.errors import InputError
from market_core.common.parallel import slow_property
from market_core.equilibrium.active_set.parametric import ParametricSolver, Response
from market_core.equilibrium.active_set.program import NO_LIMIT, Limits, Solution
from market_core.equilibrium.bidders import FLOOR_SHADE
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.days import misplaced_days
from market_core.equilibrium.solve import TOLERANCES, solve_again, totals_by_day
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.resampling.observed import Observed
from market_core.inference.throttling import Wins, can_mirror, solve_changed
from market_core.market.accounts import buyer_named
from market_core.market.amounts import numbers_by_buyer
from market_core.market.throttling import is_throttled
from market_core.scenarios.scenario import Scenario

# A bid that is scaled by this factor loses a tie with a rival, and still wins one with the floor.
JUST_PACED = 1 - FLOOR_SHADE / 2
LEAST_BUDGET = 1e-9  # the smallest budget that is tried, as a share of the buyer's present one


class ByDay(NamedTuple):
    """An equilibrium after a change, with each buyer's figures on each day."""

    response: Response
    spend: np.ndarray  # days × buyers
    wins: np.ndarray  # a number for each buyer


class BudgetChanges:
    """Solves one market again and again, each time with another budget for one buyer.

    A budget here is the most that a buyer may spend in the log, and all of the buyer's caps are
    scaled with it. A ``Response`` has each buyer's multiplier and spend, without the floors.
    """

    def __init__(self, observed: Observed) -> None:
        if not observed.equilibrium.model.has_pacing:
            raise InputError(
                "This advice is for first-price auctions. In a Fisher market every budget is "
                "spent, so each extra unit of budget adds one unit of revenue."
            )
        self.observed, self._columns, self._caps = observed, observed.columns, observed.limits.caps
        self._has_both_caps = bool(self._columns.has_both_caps.any())
        solver = partial(ParametricSolver, observed.program, observed.multipliers, self._caps)
        self._solve = observed.kept("parametric solver", solver)

    def revenue(self, response: Response) -> float:
        return float(response.spend.sum())

    def at(self, buyer: int, budget: float) -> Response:
        """The equilibrium with this budget. Unpaced rivals who tie may split their ties in any way.

        That split changes neither revenue nor this buyer's figures, and skipping it is faster.
        """
        if self._is_mirrored(buyer) or self._may_move_days(buyer):
            return self.for_everyone(buyer, budget)
        multipliers, spend = self._solve(self._limits(buyer, budget))
        if np.all(multipliers[own := self._own_columns(buyer)] < self._caps[own]):
            return self._of_buyers(multipliers, spend)
        return self._response(self._solution_for(buyer, budget))

    def _solution_for(self, buyer: int, budget: float) -> Solution:
        """A solution on the present columns, in which this buyer's ties are shared by the rule."""
        solution = self._solve.solution(self._limits(buyer, budget))
        return replace(solution, buyers_of_interest=self._own_columns(buyer))

    def for_everyone(self, buyer: int, budget: float) -> Response:
        """The equilibrium with this budget, in which the rule for ties also applies to rivals."""
        if self._is_mirrored(buyer):
            return self._mirrored(self._real_columns.with_budget(buyer, budget))
        if self._may_move_days(buyer):
            return self._by_day(buyer, budget).response
        return self._response(self._solve.solution(self._limits(buyer, budget)))

    def raised(
        self, buyer: int, factor: float, solve: Callable[[int, float], Response]
    ) -> Response:
        """The equilibrium with a buyer's budget multiplied by a factor.

        ``solve`` is `at` or `for_everyone`. A buyer with caps on only some days has no budget for
        the log that a factor could apply to, so its caps are scaled directly.
        """
        at = self.observed.equilibrium
        if np.isfinite(at.market.budgets[buyer]):
            return solve(buyer, factor * at.market.budgets[buyer])
        if self._is_mirrored(buyer):
            return self._mirrored(self._real_columns.scaled(buyer, factor))
        after = solve_again(at, self._columns.scaled(buyer, factor))
        return Response(after.multipliers, after.spend)

    def together(self, buyers: np.ndarray, factors: np.ndarray) -> Response:
        """The equilibrium with the budgets of several buyers scaled at once."""
        at, columns = self.observed.equilibrium, self._columns
        if self._has_both_caps or (at.market.throttled and not can_mirror(at)):
            named = zip(np.array(at.market.buyers)[buyers], factors, strict=True)
            after = solve_changed(at, Scenario(budget_scale=dict(named)).apply(at.market))
            return Response(after.multipliers, after.spend)
        scales = np.ones(columns.last.size + columns.buyers.n_floors)
        scales[buyers] = np.where(is_throttled(at.market)[buyers], 1, factors)
        budgets = self.observed.limits.budgets
        budgets = np.where(budgets < NO_LIMIT, budgets * scales[columns.owners], budgets)
        if at.market.throttled:
            return self._mirrored(self._real_columns.scaled(buyers, factors), budgets)
        return self._response(self._solve.solution(Limits(budgets, self._caps)))

    def _is_mirrored(self, buyer: int) -> bool:
        """Whether the buyer is throttled, so that a raise is estimated as the mirror of a cut."""
        at = self.observed.equilibrium
        return at.market.buyers[buyer] in at.market.throttled and can_mirror(at)

    @cached_property
    def _real_columns(self) -> Columns:
        return Columns.of(self.observed.equilibrium.market)

    @slow_property
    def _wins(self) -> Wins:
        return Wins(self.observed.equilibrium)

    def _mirrored(self, new: Columns, budgets: np.ndarray | None = None) -> Response:
        """The equilibrium in which throttled buyers have the caps of the ``new`` columns.

        A throttled buyer takes its extra auctions from the runners-up, or leaves them some. A rival
        that loses auctions has their cost left to spend, as if its budget had risen.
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
        """The number of auctions that the buyer wins with this budget."""
        if self._is_mirrored(buyer):  # a throttled buyer wins more or fewer of the same kind
            at = self.observed.equilibrium
            return float(
                at.wins[buyer] * self.at(buyer, budget).spend[buyer] / (at.spend[buyer] or 1)
            )
        if self._may_move_days(buyer):
            return float(self._by_day(buyer, budget).wins[buyer])
        solution = self._solution_for(buyer, budget)
        return float(self.observed.summed(solution.program.weights @ solution.allocation())[buyer])

    def wins_beyond(self, buyer: int, budget: float) -> float:
        """The number of auctions that the buyer gains if this budget becomes unlimited."""
        if not self._may_move_days(buyer):
            solution, own = self._solution_for(buyer, np.inf), self._own_columns(buyer)
            spend = solution.multipliers[own] * solution.won[own]
            if np.all(spend <= self._limits(buyer, budget).budgets[own]):
                return 0.0
        return self.wins(buyer, np.inf) - self.wins(buyer, budget)

    def unpacing_budget(self, buyer: int) -> float:
        """The least budget at which the buyer's multiplier reaches its cap on every day."""
        at, own = self.observed.equilibrium, self._own_columns(buyer)
        present = at.market.budgets[buyer]  # infinite for a buyer with caps on only some days
        if at.state.hidden_demand.is_throttled[buyer]:  # the log gives only this lower bound
            return float(present if np.isfinite(present) else at.spend[buyer])
        if self._may_move_days(buyer):
            enough = self.budget_for_all_it_can_win(buyer)
        else:
            caps = np.array(self._caps)
            caps[own] *= JUST_PACED
            spend = self._solve(Limits(self._limits(buyer, np.inf).budgets, caps)).spend
            # The last step to the cap may also raise the prices that rivals pay, at its expense.
            margin = 2 * (1 - JUST_PACED) * spend[: self.observed.n_columns].sum()
            shares = self.shares_of_budget[own]
            needed = (spend[own] + margin) / self.observed.scores[own]
            enough = np.max(needed / np.where(shares > 0, shares, np.inf))
        if self._is_paced[buyer]:
            return float(max(enough, present) if np.isfinite(present) else enough)
        return float(min(enough, self.used[buyer]))

    @cached_property
    def _is_paced(self) -> np.ndarray:
        return self.observed.equilibrium.paced

    def budget_for_all_it_can_win(self, buyer: int) -> float:
        """In a market with daily budgets, the least budget beyond which more changes nothing."""
        return self._budget_for_days(buyer, self._by_day(buyer, np.inf).spend[:, buyer])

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

    def _own_columns(self, buyer: int) -> slice:
        last = self._columns.last
        return slice(last[buyer - 1] + 1 if buyer else 0, last[buyer] + 1)

    def _has_caps_on_some_days(self, buyer: int) -> bool:
        return bool(self._columns.has_daily_caps[buyer] and np.isinf(self._columns.most[buyer]))

    def _may_move_days(self, buyer: int) -> bool:
        """Whether this buyer's budget can move a day between a daily cap and a total cap."""
        return self._has_both_caps or self._has_caps_on_some_days(buyer)

    def _limits(self, buyer: int, budget: float) -> Limits:
        """The limits of the present columns, with this budget shared among the buyer's own."""
        budgets, own = np.array(self.observed.limits.budgets), self._own_columns(buyer)
        if self.observed.equilibrium.state.hidden_demand.is_throttled[buyer]:
            factor = min(budget / self._real_columns.most[buyer], MODEST_RAISE)
            budget = factor * self._columns.most[buyer]
        scored = budget * self.shares_of_budget[own] * self.observed.scores[own]
        budgets[own] = np.minimum(scored, NO_LIMIT)
        return Limits(budgets, self._caps)

    def _by_day(self, buyer: int, budget: float) -> ByDay:
        """Try the present columns first, which touches only the days and rivals within reach.

        The whole log is solved again only if some day then belongs under the other kind of cap.
        """
        at, columns = self.observed.equilibrium, self._columns.with_budget(buyer, budget)
        is_ordinary = at.state.scored is None and not at.state.hidden_demand.is_throttled[buyer]
        if is_ordinary and not self._has_caps_on_some_days(buyer):
            solution = self._solve.solution(self._limits(buyer, budget))
            spend, wins = totals_by_day(at.state, solution)
            is_wrong = misplaced_days(
                self._columns, solution.multipliers, spend, columns.caps, TOLERANCES["native"] / 2
            )
            is_wrong[:, buyer] &= np.isfinite(budget)  # without a limit, it has no kind of cap
            if not is_wrong.any():
                return ByDay(self._response(solution), spend, wins.sum(axis=0))
        after = solve_again(at, columns)
        return ByDay(Response(after.multipliers, after.spend), after.state.by_day.spend, after.wins)

    def _response(self, solution: Solution) -> Response:
        return self._of_buyers(solution.multipliers, solution.multipliers * solution.won)

    def _of_buyers(self, multipliers: np.ndarray, spend: np.ndarray) -> Response:
        observed, spend = self.observed, self.observed.in_money(spend)
        means = self._columns.mean(multipliers, spend / multipliers)
        multipliers = self._columns.buyers.without_floor(means)
        return Response(multipliers, observed.summed(spend))


def place_of(observed: Observed, buyer: str) -> int:
    """The place in the market of the buyer with this name. An unknown name is an error."""
    if not isinstance(buyer, str):
        raise InputError(f"buyer must be one advertiser's name; got {buyer!r}.")
    market = observed.equilibrium.market
    return int(
        numbers_by_buyer("buyer", {buyer_named(market, buyer): 1}, market.buyers, 0).argmax()
    )
