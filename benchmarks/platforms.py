"""Long-tail platforms under rules that the model may not share, and paced as real ones are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

import market_core as mc
from market_core.sources.long_tail import POOL_AUCTIONS, LongTail, Traffic

UNPACED_SHARE = 0.4
N_PERIODS = 96
GAIN = 0.3  # of the controller: the change in log multiplier for spending twice the plan, or none


class Rule(NamedTuple):
    slots: tuple[float, ...] = (1.0,)  # each one's share of the top slot's clicks
    is_second_price: bool = False

    def payments(self, traffic: Traffic, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each bid wins, and what it pays."""
        bids = traffic.values * multipliers[traffic.campaigns]
        order = np.argsort(-bids, axis=1)
        ranked, n_slots = np.take_along_axis(bids, order, 1), len(self.slots)
        paid, won = np.zeros_like(bids), np.zeros(bids.shape, bool)
        prices = ranked[:, self.is_second_price :][:, :n_slots] * self.slots
        np.put_along_axis(paid, order[:, :n_slots], prices, 1)
        np.put_along_axis(won, order[:, :n_slots], ranked[:, :n_slots] > 0, 1)
        return won, paid


RULES = {
    "first price": Rule(),
    "second price": Rule(is_second_price=True),
    "three slots": Rule((1.0, 0.6, 0.35)),
}


@dataclass(frozen=True, eq=False)
class Platform:
    """Budgets follow from the true multipliers, under the platform's own rule."""

    campaigns: LongTail
    rule: Rule
    pool: Traffic

    @classmethod
    def of(
        cls, n_campaigns: int, rule: Rule, rng: np.random.Generator, n_pool: int = POOL_AUCTIONS
    ) -> "Platform":
        campaigns = LongTail.of(n_campaigns, round(UNPACED_SHARE * n_campaigns), rng)
        return cls(campaigns, rule, campaigns.traffic(rng, n_pool))

    @property
    def multipliers(self) -> np.ndarray:
        return self.campaigns.multipliers

    def spend(self, traffic: Traffic, multipliers: np.ndarray) -> np.ndarray:
        return traffic.by_campaign(self.rule.payments(traffic, multipliers)[1], multipliers.size)

    @cached_property
    def budgets_an_auction(self) -> np.ndarray:
        return self.campaigns.budgets(self.spend(self.pool, self.multipliers)) / len(
            self.pool.values
        )

    def draw(self, n_auctions: int, rng: np.random.Generator) -> Traffic:
        rows = rng.integers(len(self.pool.values), size=n_auctions)
        return Traffic(*(part[rows] for part in self.pool))

    def market(self, traffic: Traffic, slots: tuple[float, ...] | None = None) -> mc.Market:
        """By default with the platform's own slots."""
        budgets = self.budgets_an_auction * len(traffic.values)
        return mc.Market(traffic.matrix(budgets.size), budgets, slots=slots or self.rule.slots)

    def log(self, traffic: Traffic) -> pd.DataFrame:
        """As the platform would export it."""
        won, paid = self.rule.payments(traffic, self.multipliers)
        is_bid, multipliers = traffic.values > 0, self.multipliers[traffic.campaigns]
        cells = {"advertiser": traffic.campaigns, "bid": traffic.values * multipliers}
        cells |= {"multiplier": multipliers, "won": won, "paid": paid}
        columns = {name: own[is_bid] for name, own in cells.items()}
        return pd.DataFrame({"auction_id": is_bid.nonzero()[0]} | columns)

    def controlled(
        self, traffic: Traffic, budgets: np.ndarray, start: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A day under a controller that spreads what is left evenly over the periods left.

        Returns the spend, the mean multipliers while bidding, and the last ones.
        """
        spend, multipliers, history = np.zeros(budgets.size), start, []
        periods = zip(*(np.array_split(part, N_PERIODS) for part in traffic), strict=True)
        for done, period in enumerate(periods):
            left = budgets - spend
            history.append(np.where(left > 0, multipliers, np.nan))
            spent = self.spend(Traffic(*period), np.nan_to_num(history[-1]))
            plan = np.where(left > 0, left / (N_PERIODS - done), np.inf)
            miss = np.where(left > 0, np.minimum(spent / plan, 2) - 1, 0)
            multipliers = np.minimum(multipliers * np.exp(-GAIN * miss), 1)
            spend = np.minimum(spend + spent, budgets)  # the excess is not charged
        return spend, np.nanmean(history, axis=0), multipliers
