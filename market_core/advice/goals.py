"""``budget_for``: the least budget with which an advertiser reaches a goal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from market_core.advice.budgets import LEAST_BUDGET, BudgetChanges, place_of
from market_core.advice.own_bids import OwnBids
from market_core.common.errors import InferenceWarning, InputError, Seed, require_between
from market_core.common.parallel import Progress, slow_property
from market_core.common.rounding import in_currency, money, number, percent, with_interval
from market_core.equilibrium.result import Equilibrium
from market_core.inference.bootstrap import finish
from market_core.inference.default.corrections import plausible_estimates
from market_core.inference.default.flags import are_borderline, buyer_flags, doubts
from market_core.inference.intervals.estimates import DerivedRule, Estimates
from market_core.inference.intervals.rules import Ends
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.sampling import Sampler
from market_core.market import as_daily_budget
from market_core.scenarios.scenario import with_budget
from market_core.scenarios.what_if import baseline_of, both_sides, cannot_tell

ACCURACY = 1e-10


@dataclass(frozen=True, eq=False)
class Reach:
    """The value or the number of auctions that one buyer wins, as a function of its budget.

    Each figure is exact for the log, and allows for every rival's pacing responding.
    """

    changes: BudgetChanges
    buyer: int
    measure: str  # "value" or "wins"

    def at(self, budget: float) -> float:
        """Return the value, or the number of auctions, that the buyer wins with this budget."""
        if self.measure == "value":
            response = self.changes.at(self.buyer, budget)
            return float(response.spend[self.buyer] / response.multipliers[self.buyer])
        return self.changes.wins(self.buyer, budget)

    @cached_property
    def _unlimited_spend(self) -> float:
        return float(self.changes.at(self.buyer, np.inf).spend[self.buyer])

    @property
    def smallest_budget(self) -> float:
        """The smallest budget that is tried, which is a tiny share of the buyer's largest spend.

        A budget must be above 0, even though auctions without rivals can be won for almost nothing.
        """
        return LEAST_BUDGET * self._unlimited_spend

    def least_budget(self, goal: float) -> float:
        """Return the least budget with which the buyer reaches the goal, found by bisection.

        The result is ``inf`` if no budget is enough, and `smallest_budget` if every budget is.
        """
        goal *= 1 - ACCURACY
        if self.at(np.inf) < goal:
            return np.inf
        low, high = self.smallest_budget, self._unlimited_spend
        if self.at(low) >= goal:
            return low
        at = self.changes.observed.equilibrium
        if at.state.hidden_demand.is_throttled[self.buyer]:
            high = min(at.state.hidden_demand.highest_budgets[self.buyer], 2 * high)
        elif self.changes.observed.columns.has_days:
            # All days' budgets scale together, so freeing the tightest day can take a larger total
            # than the buyer would ever spend.
            high = max(high, self.changes.budget_for_all_it_can_win(self.buyer))
        while high - low > ACCURACY * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self.at(middle) < goal else (low, middle)
        return high


@dataclass(frozen=True, eq=False, repr=False)
class BudgetGoal:
    """The budget that an advertiser needs to reach a goal. `budget_for` returns it.

    Attributes
    ----------
    buyer : str
        The advertiser's name.
    goal : float
        The value, or the number of auctions, that the advertiser wants to win.
    is_reachable : bool
        Whether any budget reaches the goal in this log.
    warnings : tuple of InferenceWarning
        Doubts about the interval, such as that the advertiser wins very few auctions.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> goal = mc.budget_for(mc.solve(market), "acme", wins=4, rng=0)
    >>> goal.is_reachable, goal.intervals().quantity.tolist()
    (False, ['most_wins'])
    """

    buyer: str
    goal: float
    is_reachable: bool
    warnings: tuple[InferenceWarning, ...]
    _reach: Reach
    _budget: float
    _won: Estimates  # what the buyer wins on that budget

    def intervals(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return the budget that the goal needs, with its confidence interval.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals, between 0 and 1.

        Returns
        -------
        DataFrame
            A table with the columns of `BootstrapResult.intervals`. The row ``budget`` is the most
            that the buyer may spend in the log, and its upper end is ``inf`` if the goal may be out
            of reach. If the buyer has daily budgets, all of them are scaled, and a second row gives
            their mean as ``daily_budget``. If no budget reaches the goal in this log, the only row
            is ``most_value`` or ``most_wins``: the most that the buyer can win.
        """
        if not self.is_reachable:
            return self._won.intervals(confidence_level)
        table = self._budgets.intervals(confidence_level)
        market = self._reach.changes.observed.equilibrium.market
        if np.isinf(a_day := as_daily_budget(market, self._reach.buyer, 1.0)):
            return table
        amounts = table[["estimate", "lower", "upper", "std_error"]] * a_day
        return pd.concat(
            [table, table.assign(quantity="daily_budget", **amounts)], ignore_index=True
        )

    @slow_property
    def _budgets(self) -> Estimates:
        """The estimate of the budget, whose interval is derived from that of the amount won."""
        won, budget = self._won, np.array([self._budget])
        return replace(
            won,
            rows=won.rows.assign(quantity="budget"),
            estimate=budget,
            rule=DerivedRule((won,), self._budgets_at),
            known_std_error=budget - self._budget_if(won.estimate + won.std_error),
        )

    def _budgets_at(self, won: Ends) -> Ends:
        """Convert the ends of the amount won to ends of the budget. Winning more needs less."""
        return self._budget_if(won[1]), self._budget_if(won[0])

    def _budget_if(self, long_run: np.ndarray) -> np.ndarray:
        """Return the budget needed if the estimated budget wins ``long_run`` in the long run.

        The ratio between what is won in this log and in the long run is assumed to be the same at
        every budget.
        """
        goal = self.goal * self._won.estimate[0] / long_run[0] if long_run[0] > 0 else np.inf
        return np.array([self._reach.least_budget(goal)])

    def finding(self, confidence_level: float = 0.95) -> str:
        """Describe the budget and its confidence interval in words.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals, between 0 and 1.

        Returns
        -------
        str
            One or two sentences.
        """
        row = self.intervals(confidence_level).iloc[-1]
        market = self._reach.changes.observed.equilibrium.market
        in_money = partial(in_currency, currency=market.currency)
        written: Callable[[str], str] = (
            (lambda size: f"{in_money(size)} of value")
            if self._reach.measure == "value"
            else "{} wins".format
        )
        goal, level = written(f"{self.goal:,.10g}"), f"{percent(confidence_level)} confidence"
        if not self.is_reachable:
            most, ends = with_interval(row.estimate, row.lower, row.upper)
            return (
                f"No budget gets {self.buyer} {goal}. It can reach {written(most)} at most "
                f"({ends}, {level})."
            )
        if self._budget == self._reach.smallest_budget:
            return (
                f"Any budget gets {self.buyer} {goal} in this log, because it has no rival and no "
                "floor price in enough of its auctions."
            )
        needed = f"a {row.quantity.replace('_', ' ')} of {money(row.estimate, market.currency, 4)}"
        start = f"For {goal}, {self.buyer} needs {needed}"
        if np.isinf(row.upper):
            return (
                f"{start} (at least {in_money(number(row.lower))}, {level}). The goal may be out "
                "of reach."
            )
        return (
            f"{start} ({in_money(with_interval(row.estimate, row.lower, row.upper)[1])}, {level})."
        )

    def __repr__(self) -> str:
        return f"BudgetGoal({self.buyer!r}: a budget of {self._budget:,.6g})"


def budget_for(
    equilibrium: Equilibrium,
    buyer: str,
    *,
    value: float | None = None,
    wins: float | None = None,
    n_resamples: int = 1000,
    rng: Seed = None,
    progress: Progress | None = None,
) -> BudgetGoal:
    """Find the least budget with which an advertiser reaches a goal, after its rivals respond.

    Parameters
    ----------
    equilibrium : Equilibrium
        The solved market, from `solve`. It must be a market of first-price auctions.
    buyer : str
        The advertiser's name.
    value, wins : float, optional
        The goal: the value to win, or the number of auctions to win, in a period with as many
        auctions as the log. Give exactly one of the two.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    BudgetGoal
        The budget, with its confidence interval.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> goal = mc.budget_for(mc.solve(market), "acme", wins=2, rng=0)
    >>> print(goal.intervals().estimate[0].round(6))
    12.0
    """
    goals = {name: size for name, size in (("value", value), ("wins", wins)) if size is not None}
    if len(goals) != 1:
        raise InputError("Give one goal: either value or wins.")
    ((measure, goal),) = goals.items()
    require_between(measure, goal, 0, np.inf)
    observed = baseline_of(equilibrium)
    reach = Reach(BudgetChanges(observed), place := place_of(observed, buyer), measure)
    sampler = Sampler.checked(observed, n_resamples, rng).reporting_to(progress)
    budget, buyer = reach.least_budget(goal), equilibrium.market.buyers[place]
    if budget > observed.equilibrium.state.hidden_demand.highest_budgets[place]:
        raise InputError(f"{cannot_tell([buyer])} Choose a smaller goal.")
    _, after = both_sides(
        observed.equilibrium, with_budget(observed.equilibrium.market, buyer, budget)
    )
    resamples, own = Resamples(after, sampler), OwnBids(after, places := np.array([place]))
    draws, pseudo_wins = resamples.reweighted, resamples.pseudo_wins()
    if measure == "wins":
        budgets, one_more = after.limits.budgets[None, own.columns], pseudo_wins.wins
        won = own.in_draws(draws, budgets, lambda block: own.sum(block.wins))
    else:
        won, one_more = own.sum(own.in_money(draws.value[:, own.columns])), pseudo_wins.value
    flags = buyer_flags(after, are_borderline(after, draws.multipliers))
    flags = np.where(np.arange(flags.size) == place, flags, "")
    # When a buyer's multiplier is near its cap, its draws are skewed to one side. So the interval
    # also covers the draws reflected about the estimate.
    reached = reach.at(budget)
    sets = [won, won + one_more[:, places], 2 * reached - won]
    rows = pd.DataFrame({"quantity": [f"most_{measure}"], "buyer": buyer})
    estimates = plausible_estimates(after, rows, np.array([reached]), sets, places, flags[places])
    warnings = tuple(doubts(after, flags, is_corrected=True))
    finish(warnings, sampler)
    is_reachable = bool(np.isfinite(budget))
    return BudgetGoal(buyer, float(goal), is_reachable, warnings, reach, budget, estimates)
