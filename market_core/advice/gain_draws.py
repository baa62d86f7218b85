"""Plausible values of the shares of auctions won and lost, and of what more budget would bring.

Each quantity gets an array of 3 × draws × chosen buyers. The first set is the plain draws, and the
other two have the small-count correction for the lower end and for the upper end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from market_core.advice.gains import RAISED, SHARES, TINY, UNLIMITED, Gains, split_auctions
from market_core.advice.own_bids import Block, OwnBids
from market_core.common.parallel import Progress, slow_property
from market_core.equilibrium.result import runs_out
from market_core.inference.default.small_counts import PseudoWins, size_of_a_win
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.market.scores import highest_bid_wins
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.what_if import both_sides, change_of

# A buyer with this share of the revenue moves its rivals enough for the rivals' noise to count.
INFLUENTIAL_SHARE = 0.05
LARGEST_RATIO = 2
COUNTS_STREAM = 4


class OwnDraws(NamedTuple):
    """Each buyer's figures from its own bids, before rivals respond, as draws × chosen buyers."""

    won: np.ndarray
    lost_to_budget: np.ndarray
    entered: np.ndarray
    is_paced: np.ndarray  # 1 if on any day, and otherwise 0
    extra_value: np.ndarray
    extra_spend: np.ndarray
    unpacing_budget: np.ndarray
    unpacing_budget_with_pseudo_win: np.ndarray


class Counted(NamedTuple):
    """Amounts that a buyer's own bids cannot show, so they are drawn as weighted counts of wins."""

    tied_wins: np.ndarray
    value_of_ties: np.ndarray
    spend_on_ties: np.ndarray
    lost_revenue: np.ndarray  # the price of the auctions taken from rivals with budget to spare
    kept_revenue: np.ndarray  # the price of those taken from rivals who spend it elsewhere


@dataclass(frozen=True, eq=False)
class GainDraws:
    """The resamples behind the intervals of `opportunities`."""

    gains: Gains
    resamples: Resamples
    progress: Progress | None

    def by_quantity(self) -> dict[str, np.ndarray]:
        """The three sets of plausible values of each quantity."""
        unpacing = {"unpacing_budget": self._unpacing_budget()}
        return self._shares() | unpacing | self._value_and_revenue()

    @property
    def _observed(self) -> Observed:
        return self.gains.observed

    @property
    def _own(self) -> OwnBids:
        return self.gains.own

    @slow_property
    def _pseudo_wins(self) -> PseudoWins:
        return self.resamples.pseudo_wins()

    @slow_property
    def _drawn(self) -> OwnDraws:
        observed, own, gains = self._observed, self._own, self.gains
        columns, costs = own.columns, self._pseudo_wins.cost
        to_full_bid = (observed.limits.caps / observed.multipliers)[columns]
        left = 1.0 if observed.columns.has_days else self._share_of_unpacing_spend_left()

        def figures(block: Block) -> np.ndarray:
            raised, unlimited = map(block.winnings.gained_at, (RAISED, UNLIMITED))
            needed = block.spend + unlimited.spend * left * block.is_paced
            pseudo_win = costs[block.numbers][:, columns] * to_full_bid
            found = OwnDraws(
                own.sum(block.wins),
                gains.wins_lost_to_budget(block.winnings, block.is_paced),
                own.entered(block.weights),
                own.reduced(np.logical_or, block.is_paced),
                own.sum(own.in_money(raised.value) * block.is_paced),
                own.sum(own.in_money(raised.spend) * block.is_paced),
                self._budget_for(needed),
                self._budget_for(needed + pseudo_win),
            )
            return np.stack(found, axis=1)

        draws = self.resamples.reweighted
        return OwnDraws(*own.in_draws(draws, gains.budgets, figures, self.progress).swapaxes(0, 1))

    def _share_of_unpacing_spend_left(self) -> np.ndarray:
        """Of the extra spend at a full bid, the share that is left after the rivals respond."""
        observed, columns = self._observed, self._own.columns
        exact = self.gains.responses.unpacing_budget * observed.scores[columns]
        before_response = self.gains.winnings.gained_at(UNLIMITED).spend
        return _ratio(exact - observed.spend[columns], before_response)

    def _budget_for(self, spend: np.ndarray) -> np.ndarray:
        """The least budget of each chosen buyer that allows this spend in each of its columns."""
        shares = self.gains.changes.shares_of_budget[self._own.columns]
        needed = self._own.in_money(spend) / np.where(shares > 0, shares, np.inf)
        return self._own.reduced(np.maximum, needed)

    @cached_property
    def _gain_before_response(self) -> np.ndarray:
        """The log's gains in value and in spend, while the rivals' bids stay."""
        raised = self.gains.winnings.gained_at(RAISED)
        return self._own.sum(self._own.in_money(np.array([raised.value, raised.spend])))

    @cached_property
    def _share_left(self) -> np.ndarray:
        """The ratio of the log's gain after the rivals respond to its gain before they do."""
        responses = self.gains.responses
        return _ratio(np.array([responses.value, responses.spend]), self._gain_before_response)

    @cached_property
    def _price_of_value(self) -> np.ndarray:
        """What an average rival paid for each unit of the value that a buyer takes from it."""
        observed, responses, buyers = self._observed, self.gains.responses, self.gains.buyers
        at, scores = observed.equilibrium, observed.columns.mean(observed.scores, observed.spend)
        usual_score = observed.summed(observed.spend).sum() / (at.revenue or 1) or 1
        price = (at.multipliers[buyers] + responses.multiplier) / 2 * scores[buyers] / usual_score
        if highest_bid_wins(at.market):
            return np.asarray(price)
        lost = np.maximum(responses.spend - responses.revenue, 0)
        return np.maximum(price, lost / np.where(responses.value > 0, responses.value, np.inf))

    @slow_property
    def _counted(self) -> Counted:
        """Each buyer has a random stream of its own, so its draws ignore who else is chosen."""
        observed, responses, buyers = self._observed, self.gains.responses, self.gains.buyers
        sampler, exact = self.resamples.sampler, np.array([responses.value, responses.spend])
        in_ties = np.maximum(exact - self._gain_before_response * self._share_left, 0)
        lost = np.maximum(responses.spend - responses.revenue, 0)
        kept = np.maximum(responses.value * self._price_of_value - lost, 0)
        amounts = np.array([responses.tied_wins, *in_ties, lost, kept])
        win = observed.columns.mean(observed.in_money(size_of_a_win(observed)), observed.wins)
        win, multipliers = win[buyers], observed.equilibrium.multipliers[buyers]
        sizes = np.array([np.ones(buyers.size), win / multipliers, win, win, win])
        drawn = np.repeat(amounts.T[:, :, None], sampler.n_draws, axis=2)
        for place in np.flatnonzero(amounts.any(axis=0)):
            rng = sampler.stream(COUNTS_STREAM, int(buyers[place]))
            for kind in np.flatnonzero((amounts[:, place] > 0) & (sizes[:, place] > 0)):
                count = amounts[kind, place] / sizes[kind, place]
                drawn[place, kind] = sizes[kind, place] * rng.standard_gamma(count, sampler.n_draws)
        return Counted(*np.moveaxis(drawn, 0, 2))

    def _shares(self) -> dict[str, np.ndarray]:
        """With the pseudo-win counted against each end, this is Clopper and Pearson's interval."""
        drawn, pseudo_win = self._drawn, self._pseudo_wins.wins[:, self.gains.buyers]
        lost = drawn.lost_to_budget + self._counted.tied_wins
        counts, entered = split_auctions(drawn.won, lost, drawn.entered), drawn.entered.clip(TINY)
        found = {}
        for name, count in zip(SHARES, counts, strict=True):
            more = pseudo_win * drawn.is_paced if name == "share_lost_to_budget" else pseudo_win
            corrected = count / (entered + pseudo_win), (count + more) / (entered + pseudo_win)
            found[name] = np.array([count / entered, *corrected])
        return found

    def _unpacing_budget(self) -> np.ndarray:
        observed, exact = self._observed, self.gains.responses.unpacing_budget
        if observed.columns.has_days:
            return self._unpacing_daily_budget()
        plain = self._drawn.unpacing_budget
        sets = np.array([plain, plain, self._drawn.unpacing_budget_with_pseudo_win])
        for place, buyer in self._influential(exact):
            if observed.equilibrium.state.hidden_demand.is_throttled[buyer]:
                continue
            _, after = both_sides(
                observed.equilibrium, Scenario(budgets={self._name(buyer): np.inf})
            )
            # An unlimited budget also wins the ties at the cap, which unpacing does not need.
            of_ties = after.equilibrium.spend[buyer] - exact[place]
            sets[:, :, place] = Resamples(after, self.resamples.sampler).spend_of(buyer) - of_ties
        return sets

    def _unpacing_daily_budget(self) -> np.ndarray:
        """With daily budgets, the buyer's tightest day sets the unpacing budget.

        The largest of several noisy days is too high on average, and higher still in a resample.
        The second set therefore reflects the draws around the estimate.
        """
        observed, columns = self._observed, self._own.columns
        exact = self.gains.responses.unpacing_budget
        extra = self.gains.winnings.gained_at(UNLIMITED).spend * observed.is_paced[columns]
        left = _ratio(exact, self._budget_for(observed.spend[columns] + extra))
        plain = self._drawn.unpacing_budget * left
        reflected = np.divide(exact**2, plain, np.zeros_like(plain), where=plain > 0)
        return np.array([plain, reflected, self._drawn.unpacing_budget_with_pseudo_win * left])

    def _value_and_revenue(self) -> dict[str, np.ndarray]:
        """The platform gains the buyer's extra spend, less what the rivals stop spending.

        Each auction that the buyer takes either costs an unpaced rival its price in the end, or
        costs the platform nothing. The platform's loss is thus a binomial share of what is taken.
        """
        at, counted, buyers = self._observed.equilibrium, self._counted, self.gains.buyers
        value = self._drawn.extra_value * self._share_left[0] + counted.value_of_ties
        spend = self._drawn.extra_spend * self._share_left[1] + counted.spend_on_ties
        pseudo_win = np.maximum(self._pseudo_wins.spend[:, buyers], TINY)
        # The plain draws count half of the pseudo-win as lost. Each end counts it against that end.
        lost = counted.lost_revenue + pseudo_win * np.array([0.5, 1, 0])[:, None, None]
        shares = lost / (counted.lost_revenue + counted.kept_revenue + pseudo_win)
        values, revenues = np.array([value] * 3), spend - value * self._price_of_value * shares
        for place, buyer in self._influential(at.spend[buyers] + self.gains.responses.spend):
            scenario = Scenario(budget_scale={self._name(buyer): self.gains.budget_scale})
            before, after = both_sides(at, scenario)
            baseline = Resamples(before, self.resamples.sampler)
            change = baseline.under(after, change_of(before, scenario, after)).change()
            values[:, :, place] = change.plausible("value", self._name(buyer))
            revenues[:, :, place] = change.plausible("revenue")
        return {"value_gain": values, "revenue_gain": revenues}

    def _influential(self, spend: np.ndarray) -> list[tuple[int, int]]:
        """The buyers who may be paced and would spend enough to need draws of the whole market.

        Each is given by its place among the chosen buyers, and by its place in the market.
        """
        at, buyers = self._observed.equilibrium, self.gains.buyers
        may_be_paced = self._drawn.is_paced.any(axis=0) | runs_out(at)[buyers]
        places = np.flatnonzero((spend >= INFLUENTIAL_SHARE * at.revenue) & may_be_paced)
        return list(zip(places.tolist(), buyers[places].tolist(), strict=True))

    def _name(self, buyer: int) -> str:
        return self._observed.equilibrium.market.buyers[buyer]


def _ratio(exact: np.ndarray, before_response: np.ndarray) -> np.ndarray:
    """The share of a gain that is left after the rivals respond, or 1 if the log shows no gain."""
    is_shown = (exact > 0) & (before_response > 0)
    ratio = np.divide(exact, before_response, np.ones(exact.shape), where=is_shown)
    return np.asarray(ratio.clip(0, LARGEST_RATIO))
