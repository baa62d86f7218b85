"""What budgets cost some chosen buyers, and what more would bring, exactly for the log.

Nothing here needs a resample, so these figures can be shown before their intervals are ready.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.advice.budgets import BudgetChanges, place_of
from market_core.advice.own_bids import OwnBids, Winnings
from market_core.common.errors import InputError, require_between
from market_core.common.parallel import Progress, in_order
from market_core.common.rounding import money, share, shares_with_interval
from market_core.equilibrium.result import Equilibrium, runs_out
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.resampling.observed import Observed
from market_core.market import as_daily_budget
from market_core.market.accounts import buyers_named
from market_core.market.scores import highest_bid_wins
from market_core.scenarios.what_if import baseline_of

SHARES = ("share_won", "share_lost_to_budget", "share_lost_to_rank")
NOW, RAISED, UNLIMITED = range(3)  # the levels of a budget
BUYERS_A_TASK = 16
TINY = 1e-100


class Responses(NamedTuple):
    """The results of raising each chosen buyer's budget alone, with every rival responding."""

    unpacing_budget: np.ndarray
    spend: np.ndarray  # the rise in the buyer's spend
    value: np.ndarray  # the rise in the value that the buyer wins
    revenue: np.ndarray  # the rise in the platform's revenue
    multiplier: np.ndarray  # the buyer's multiplier after the raise
    tied_wins: np.ndarray  # the ties at the buyer's cap that only a larger budget would win


@dataclass(frozen=True, eq=False)
class Gains:
    """The estimates of `opportunities`. Arrays have a number for each of the chosen ``buyers``."""

    changes: BudgetChanges
    own: OwnBids
    budget_scale: float
    responses: Responses

    @classmethod
    def of(
        cls,
        equilibrium: Equilibrium,
        budget_scale: float,
        among: str | Iterable[str] | None,
        progress: Progress | None,
    ) -> "Gains":
        """Each buyer's solves are kept with the equilibrium, so later questions reuse them."""
        require_between("budget_scale", budget_scale, 1, np.inf)
        changes = BudgetChanges(observed := baseline_of(equilibrium))
        at, buyers = observed.equilibrium, np.arange(observed.n_buyers)
        if among is not None:
            buyers = buyers[buyers_named("among", among, at.market)]
        if not buyers.size:
            raise InputError("among names no campaign. Name one, or leave among out.")
        own = OwnBids(observed, buyers)
        kept = observed.kept(f"gains at {budget_scale!r}", dict[int, tuple[float, ...]])
        is_spent, may_tie = runs_out(at), dict(zip(buyers, own.ties_at_cap, strict=True))

        def solve(chosen: list[int]) -> None:
            for buyer in chosen:
                kept[buyer] = _response(changes, buyer, budget_scale, is_spent, may_tie[buyer])

        waiting = [buyer for buyer in buyers.tolist() if buyer not in kept]
        size = int(np.clip(len(waiting) // BUYERS_A_TASK, 1, BUYERS_A_TASK))
        tasks = [waiting[first : first + size] for first in range(0, len(waiting), size)]
        for n_done, _ in enumerate(in_order(solve, tasks, None), 1):
            if progress:
                progress(n_done, len(tasks))
        found = Responses(*np.transpose([kept[buyer] for buyer in buyers.tolist()]))
        responses = Responses(*np.clip(found, 0, None))
        revenue = found.revenue.clip(lowest_gain(at))
        return cls(changes, own, float(budget_scale), responses._replace(revenue=revenue))

    @property
    def observed(self) -> Observed:
        return self.own.observed

    @property
    def buyers(self) -> np.ndarray:
        return self.own.buyers

    @property
    def budgets(self) -> np.ndarray:
        """The chosen columns' budgets as they are, as raised, and without a limit."""
        present = self.observed.limits.budgets[self.own.columns]
        return np.outer([1, self.budget_scale, np.inf], present)

    @cached_property
    def winnings(self) -> Winnings:
        """What each chosen column wins on each of the `budgets`, before its rivals respond."""
        return self.own.in_log(self.budgets)

    def wins_lost_to_budget(self, winnings: Winnings, is_paced: np.ndarray) -> np.ndarray:
        """The auctions that a full bid would gain. Those that throttling skips are not logged."""
        is_logged = self.observed.columns.headroom_of_columns[self.own.columns] == 1
        return self.own.sum(winnings.gained_at(UNLIMITED).wins * is_paced * is_logged)

    @cached_property
    def estimates(self) -> dict[str, np.ndarray]:
        """The estimate of each quantity, by name."""
        observed, own, responses = self.observed, self.own, self.responses
        lost = self.wins_lost_to_budget(self.winnings, observed.is_paced[own.columns])
        entered, won = own.entered(), own.sum(observed.wins[own.columns])
        counts = split_auctions(won, lost + responses.tied_wins, entered)
        return dict(zip(SHARES, counts / np.maximum(entered, TINY), strict=True)) | {
            "unpacing_budget": responses.unpacing_budget,
            "value_gain": responses.value,
            "revenue_gain": responses.revenue,
        }

    def ranked(self, quantity: str) -> np.ndarray:
        """The places among the chosen of those who have this quantity, largest gain first."""
        has_meaning = self._bids & (self._has_a_limit | (quantity in SHARES))
        return np.asarray(self._ranking[has_meaning[self._ranking]])

    @cached_property
    def _ranking(self) -> np.ndarray:
        at, buyers = self.observed.equilibrium, self.buyers
        return np.lexsort((-at.spend[buyers], ~runs_out(at)[buyers], -self.responses.revenue))

    @cached_property
    def _bids(self) -> np.ndarray:
        return self.observed.summed(self.observed.program.total_values())[self.buyers] > 0

    @property
    def _has_a_limit(self) -> np.ndarray:
        budgets, columns = self.observed.equilibrium.market.budgets, self.observed.columns
        return np.asarray((np.isfinite(budgets) | columns.has_daily_caps)[self.buyers])

    def place_of(self, buyer: str) -> int:
        """The place of a buyer among the chosen buyers."""
        places = np.flatnonzero(self.buyers == place_of(self.observed, buyer))
        if not places.size:
            raise InputError(
                f"This result has no figures for {buyer!r}. Call opportunities again, with that "
                "name in the argument among."
            )
        return int(places[0])

    def finding(self, buyer: str, value_ends: tuple[float, float] | None = None) -> str:
        """One buyer's figures in words, with the interval of its gain in value if that is known."""
        at, place, responses = self.observed.equilibrium, self.place_of(buyer), self.responses
        own, hidden, currency = self.buyers[place], at.state.hidden_demand, at.market.currency
        won, lost, _ = (self.estimates[name][place] for name in SHARES)
        if not self._bids[place]:
            return f"{buyer} has no bid in this log."
        if hidden.stops_early[own]:
            return (
                f"{buyer} stops bidding when it hits its cap, so the log lacks much of its day. "
                f"Its gain from more budget is a lower bound: the platform would gain at least "
                f"{money(responses.revenue[place], currency)}, and may gain much more."
            )
        if not runs_out(at)[own]:
            why = " Its return target holds it back." * (at.states[own] == "held by target")
            return f"{buyer} wins {share(won)} of its auctions, and loses none to budget.{why}"
        gain, ends = share(rise := responses.value[place] / at.value[own]), ""
        if value_ends is not None:
            gain, ends = shares_with_interval(rise, *np.divide(value_ends, at.value[own]))
        enough, kind = responses.unpacing_budget[place], "budget"
        if np.isfinite(daily := as_daily_budget(at.market, own, enough)):
            enough, kind = float(daily), "daily budget"
        start = f"{buyer} loses {share(lost)} of its auctions to budget."
        end = f"It stops being paced at a {kind} of {money(enough, currency)}."
        if not at.paced[own]:
            end = "It bids in full, but its budget runs out on bids that tie with a rival's."
        if hidden.is_throttled[own]:
            start = f"{buyer} is throttled, so the log lacks the auctions that it loses to budget."
            end = f"The log cannot tell what a raise beyond {share(MODEST_RAISE - 1)} would bring."
            gain = f"at least {gain}" if self.budget_scale > MODEST_RAISE else gain
        kept = responses.revenue[place] / (responses.spend[place] or 1)
        return (
            f"{start} {share(self.budget_scale - 1)} more {kind} would win it {gain} more value"
            f"{f' ({ends})' if ends else ''}, and the platform would keep {kept:.2f} of each extra "
            f"unit. {end}"
        )

    def table(self, flags: np.ndarray) -> pd.DataFrame:
        """The table of `Opportunities.table`. ``flags`` has one for each buyer of the market."""
        market, places = self.observed.equilibrium.market, self.ranked("revenue_gain")
        buyers = self.buyers[places]
        table = pd.DataFrame(
            {
                "buyer": np.array(market.buyers, dtype=object)[buyers],
                "budget": market.budgets[buyers],
                "extra_spend": self.responses.spend[places],
                **{name: estimate[places] for name, estimate in self.estimates.items()},
                "flag": flags[buyers],
            }
        )
        if market.daily is None:
            return table
        return table.assign(
            daily_budget=as_daily_budget(market, buyers, table.budget),
            unpacing_daily_budget=as_daily_budget(market, buyers, table.unpacing_budget),
        )


def _response(
    changes: BudgetChanges, buyer: int, budget_scale: float, is_spent: np.ndarray, may_tie: bool
) -> tuple[float, ...]:
    """One buyer's entries of `Responses`."""
    at = changes.observed.equilibrium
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
    if may_tie and not at.state.hidden_demand.is_throttled[buyer]:
        tied = changes.wins_beyond(buyer, max(enough, changes.used[buyer]))
    return enough, spend - at.spend[buyer], value, revenue, new, tied


def lowest_gain(at: Equilibrium) -> float:
    """More budget cannot lower revenue, unless a low bid can win by its quality score."""
    return 0.0 if highest_bid_wins(at.market) else -np.inf


def split_auctions(won: np.ndarray, lost_to_budget: np.ndarray, entered: np.ndarray) -> np.ndarray:
    """Split the auctions entered into those won, those lost to budget and those lost to rank."""
    won = np.minimum(won, entered)
    lost_to_budget = np.minimum(lost_to_budget, entered - won)
    return np.array([won, lost_to_budget, entered - won - lost_to_budget])
