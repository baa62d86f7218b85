"""Plausible values of the shares of auctions won and lost, and of what more budget would bring.

Each is draws × bidders, in three sets: the draws, and the draws with a guard for each end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from market_core.advice.budgets import BudgetChanges
from market_core.advice.own_bids import OwnBids, Winnings
from market_core.common.parallel import in_order
from market_core.equilibrium.result import Equilibrium, runs_out
from market_core.inference.default.small_counts import size_of_a_win
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.market.scores import highest_bid_wins
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.what_if import both_sides, change_of

SHARES = ("share_won", "share_lost_to_budget", "share_lost_to_rank")
# A buyer with this share of the revenue moves its rivals enough for their own noise to count.
INFLUENTIAL_SHARE = 0.05
NOW, RAISED, UNLIMITED = range(3)


class Figure(NamedTuple):
    estimate: np.ndarray
    sets: np.ndarray  # 3 × draws × bidders


class Gains(NamedTuple):
    """Exact for the log, with every rival responding. A number for each buyer, and each floor."""

    unpacing_budget: np.ndarray
    spend: np.ndarray
    value: np.ndarray
    revenue: np.ndarray
    multiplier: np.ndarray  # after the rise
    tied_wins: np.ndarray  # ties at its cap that only a larger budget would let it share

    @classmethod
    def of(cls, changes: BudgetChanges, budget_scale: float, may_tie: np.ndarray) -> "Gains":
        at = changes.observed.equilibrium
        is_spent = runs_out(at)

        def of_one(buyer: int) -> tuple[float, ...]:
            old = at.multipliers[buyer]
            if not is_spent[buyer]:
                has_days = at.market.daily is not None
                enough = changes.used[buyer] if has_days else changes.unpacing_budget(buyer)
                return enough, 0, 0, 0, old, 0
            after = changes.raised(buyer, budget_scale, changes.at)
            spend, new = after.spend[buyer], after.multipliers[buyer]
            value = spend / new - at.spend[buyer] / old
            revenue = changes.revenue(after) - at.revenue
            enough, tied = changes.unpacing_budget(buyer), 0.0
            if may_tie[buyer] and not at.state.hidden_demand.is_throttled[buyer]:
                budget = max(enough, changes.used[buyer])
                tied = changes.wins(buyer, np.inf) - changes.wins(buyer, budget)
            return enough, spend - at.spend[buyer], value, revenue, new, tied

        found = np.array(list(in_order(of_one, range(is_spent.size), None)))
        gains = cls(*(at.state.columns.buyers.with_floor(column, 1.0) for column in found.T))
        lowest = lowest_gain(at)
        return cls(*np.clip(gains, 0, None))._replace(revenue=gains.revenue.clip(lowest))


def lowest_gain(at: Equilibrium) -> float:
    """More budget cannot lower revenue, unless a low bid can win by its quality score."""
    return 0.0 if highest_bid_wins(at.market) else -np.inf


@dataclass(frozen=True, eq=False)
class Figures:
    changes: BudgetChanges
    own: OwnBids
    gains: Gains
    budget_scale: float
    rng: np.random.Generator

    @property
    def _observed(self) -> Observed:
        return self.own.draws.observed

    @cached_property
    def _winnings(self) -> tuple[Winnings, Winnings]:
        budgets = np.outer([1, self.budget_scale, np.inf], self._observed.limits.budgets)
        return self.own.in_log(budgets), self.own.in_draws(budgets)

    def _rise_to(self, level: int) -> tuple[Winnings, Winnings]:
        """In the log and in the draws, before rivals respond."""
        in_log, drawn = (own.at(level).minus(own.at(NOW)) for own in self._winnings)
        return in_log, drawn

    @cached_property
    def _is_paced(self) -> np.ndarray:
        return np.asarray(self.own.draws.multipliers < self._observed.limits.caps)

    def _resampled(self, amounts: np.ndarray, size: np.ndarray | float) -> np.ndarray:
        """Draws of each buyer's amount, which is made of wins of this size with random weights."""
        counts = amounts / np.where(size > 0, size, 1)
        drawn = self.rng.standard_gamma(counts, (len(self._is_paced), amounts.size))
        return np.where(size > 0, drawn * size, amounts)

    def _scaled_to(
        self, exact: np.ndarray, in_log: np.ndarray, drawn: np.ndarray, size: np.ndarray
    ) -> np.ndarray:
        """Draws of a gain, from the buyer's own bids, scaled to what is left once rivals respond.

        Own bids cannot show a gain among ties at the buyer's cap, so that part is drawn as a count.
        """
        in_log, drawn = map(self._observed.in_money, (in_log, drawn))
        ratio = _ratio(exact, in_log := self._sum(in_log))
        unshown = self._resampled(np.maximum(exact - in_log * ratio, 0), size)
        return np.asarray(self._sum(drawn * self._is_paced) * ratio + unshown)

    def _sum(self, by_column: np.ndarray) -> np.ndarray:
        """Each buyer's days together."""
        return self._observed.columns.sum(by_column)

    @cached_property
    def _win(self) -> np.ndarray:
        observed = self._observed
        return observed.columns.mean(observed.in_money(size_of_a_win(observed)), observed.wins)

    @cached_property
    def _multipliers(self) -> np.ndarray:
        return self._observed.columns.buyers.with_floor(self._observed.equilibrium.multipliers, 1.0)

    def shares(self) -> dict[str, Figure]:
        """With the pseudo-win counted against each end, this is Clopper and Pearson's interval."""
        observed, (in_log, drawn) = self._observed, self._rise_to(UNLIMITED)
        entered, entered_drawn = self.own.entered()
        tied, wins = self.gains.tied_wins, self.own.wins(self._winnings[1].at(NOW))
        is_logged = observed.columns.headroom_of_columns == 1  # skipped auctions are not in the log
        lost = self._sum(in_log.wins * observed.is_paced * is_logged) + tied
        lost_drawn = self._sum(drawn.wins * self._is_paced * is_logged) + self._resampled(tied, 1.0)
        entered, entered_drawn = self._sum(entered), self._sum(entered_drawn)
        counts = _parts(self._sum(observed.wins), lost, entered)
        counts_drawn = _parts(self._sum(wins), lost_drawn, entered_drawn)
        is_paced, unseen = observed.columns.any(self._is_paced), self.own.pseudo_wins.wins
        found, total = {}, np.maximum(entered_drawn, 1e-100)
        for name, count, own in zip(SHARES, counts, counts_drawn, strict=True):
            more = unseen * is_paced if name == "share_lost_to_budget" else unseen
            sets = own / total, own / (total + unseen), (own + more) / (total + unseen)
            found[name] = Figure(count / np.maximum(entered, 1e-100), np.array(sets))
        return found

    @property
    def _pseudo_win_at_cap(self) -> np.ndarray:
        """What each column's pseudo-win costs at the full bid."""
        observed = self._observed
        return np.asarray(self.own.pseudo_wins.cost * observed.limits.caps / observed.multipliers)

    def unpacing_budget(self) -> dict[str, Figure]:
        observed, exact = self._observed, self.gains.unpacing_budget
        in_log, drawn = self._rise_to(UNLIMITED)
        if observed.columns.has_days:
            return {"unpacing_budget": self._unpacing_daily_budget(in_log, drawn)}
        ratio = _ratio(exact * observed.scores - observed.spend, in_log.spend)
        plain = self.own.draws.spend + drawn.spend * ratio * self._is_paced
        sets = np.array([plain, plain, plain + self._pseudo_win_at_cap])
        figure = Figure(exact, observed.in_money(sets))
        is_throttled = observed.equilibrium.state.hidden_demand.is_throttled
        for buyer in (own for own in self._influential(exact) if not is_throttled[own]):
            _, after = both_sides(
                observed.equilibrium, Scenario(budgets={self._name(buyer): np.inf})
            )
            sets = Resamples(after, self.own.draws.sampler).levels.plausible(
                "spend", self._name(buyer)
            )
            figure.sets[:, :, buyer] = (
                sets + exact[buyer] - after.equilibrium.spend[buyer]
            )  # ties apart
        return {"unpacing_budget": figure}

    def _unpacing_daily_budget(self, in_log: Winnings, drawn: Winnings) -> Figure:
        """The buyer's tightest day decides. The largest of several noisy days comes out too high,
        and higher still in a resample, so the draws are reflected too."""
        observed, exact = self._observed, self.gains.unpacing_budget[: self._observed.n_buyers]
        needed = self.own.draws.spend + drawn.spend * self._is_paced
        logged = self.changes.budgets_for_columns(observed.spend + in_log.spend * observed.is_paced)
        plain, more = (
            self.changes.budgets_for_columns(own) * _ratio(exact, logged)
            for own in (needed, needed + self._pseudo_win_at_cap)
        )
        reflected = np.divide(exact**2, plain, np.zeros_like(plain), where=plain > 0)
        return Figure(exact, np.array([plain, reflected, more]))

    def value_and_revenue(self) -> dict[str, Figure]:
        """In the end, each auction that a buyer takes either costs an unpaced rival its price or
        does not. So the platform's loss is a binomial share of what is taken."""
        observed, gains, (in_log, drawn) = self._observed, self.gains, self._rise_to(RAISED)
        value = self._scaled_to(
            gains.value, in_log.value, drawn.value, self._win / self._multipliers
        )
        spend = self._scaled_to(gains.spend, in_log.spend, drawn.spend, self._win)
        # The price of what is taken, in the money of an average rival.
        scores = observed.columns.mean(observed.scores, observed.spend)
        usual = observed.summed(observed.spend).sum() / (observed.equilibrium.revenue or 1) or 1
        price = (self._multipliers + gains.multiplier) / 2 * scores / usual
        lost = np.maximum(gains.spend - gains.revenue, 0)
        if not highest_bid_wins(observed.equilibrium.market):
            price = np.maximum(price, lost / np.where(gains.value > 0, gains.value, np.inf))
        taken = gains.value * price
        lost, kept = (
            self._resampled(own, self._win) for own in (lost, np.maximum(taken - lost, 0))
        )
        unseen = np.maximum(self.own.pseudo_wins.spend, 1e-100)
        # The pseudo-win is shared for the draws themselves, and counts against each end.
        shares = (lost + unseen / 2, lost + unseen, lost) / (lost + kept + unseen)
        revenue = spend - value * price * shares
        figures = Figure(gains.value, np.array([value] * 3)), Figure(gains.revenue, revenue)
        for buyer in self._influential(self._sum(observed.in_money(observed.spend)) + gains.spend):
            name = self._name(buyer)
            scenario = Scenario(budget_scale={name: self.budget_scale})
            before, after = both_sides(observed.equilibrium, scenario)
            resamples = Resamples(before, self.own.draws.sampler)
            change = resamples.under(after, change_of(before, scenario, after)).change()
            for figure, row in zip(figures, (("value", name), ("revenue", "")), strict=True):
                figure.sets[:, :, buyer] = change.plausible(*row)
        return {"value_gain": figures[0], "revenue_gain": figures[1]}

    def _influential(self, spend: np.ndarray) -> list[int]:
        is_large = spend >= INFLUENTIAL_SHARE * self._observed.equilibrium.revenue
        may_be_paced = self._observed.any_column(self._is_paced).any(axis=0)
        may_be_paced |= runs_out(self._observed.equilibrium)
        return list(np.flatnonzero(is_large[: may_be_paced.size] & may_be_paced))

    def _name(self, buyer: int) -> str:
        return self._observed.equilibrium.market.buyers[buyer]


def _parts(won: np.ndarray, lost_to_budget: np.ndarray, entered: np.ndarray) -> list[np.ndarray]:
    won = np.minimum(won, entered)
    lost_to_budget = np.minimum(lost_to_budget, entered - won)
    return [won, lost_to_budget, entered - won - lost_to_budget]


def _ratio(exact: np.ndarray, before_response: np.ndarray) -> np.ndarray:
    """The share of a gain that is left once rivals have responded, where the log shows one."""
    is_shown = (exact > 0) & (before_response > 0)
    return np.asarray(
        np.divide(exact, before_response, np.ones(exact.size), where=is_shown).clip(0, 2)
    )
