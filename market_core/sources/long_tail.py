"""A platform with a few large campaigns and many small ones, six of which meet in an auction."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

POOL_AUCTIONS, BIDS_AN_AUCTION = 1_000_000, 6
CAMPAIGN_SPREAD, AUCTION_SPREAD, BID_SPREAD = 0.3, 0.6, 0.5  # in log values
PACED_RANGE, AMPLE = (0.4, 0.95), 2.0


class Traffic(NamedTuple):
    """The campaigns that bid in each auction and their values, with a row for each auction.

    A campaign that is drawn twice for one auction has the value 0 the second time.
    """

    campaigns: np.ndarray
    values: np.ndarray

    def matrix(self, n_campaigns: int) -> Any:
        is_bid = self.values > 0
        starts = np.append(0, np.cumsum(is_bid.sum(axis=1)))
        cells = self.values[is_bid], self.campaigns[is_bid], starts
        return sparse.csr_array(cells, shape=(len(self.values), n_campaigns))

    def first_prices(self, multipliers: np.ndarray) -> np.ndarray:
        """Return what each bid pays: the paced bid if it is the auction's highest, or else 0."""
        bids = self.values * multipliers[self.campaigns]
        return np.where(bids == bids.max(axis=1, keepdims=True), bids, 0)

    def by_campaign(self, payments: np.ndarray, n_campaigns: int) -> np.ndarray:
        return np.bincount(self.campaigns.ravel(), payments.ravel(), n_campaigns)


@dataclass(frozen=True, eq=False)
class LongTail:
    """The campaigns of a long-tail market. Their multipliers are drawn, and budgets set to suit."""

    log_means: np.ndarray
    multipliers: np.ndarray

    @classmethod
    def of(cls, n_campaigns: int, n_unpaced: int, rng: np.random.Generator) -> "LongTail":
        is_unpaced = rng.permutation(n_campaigns) < n_unpaced
        multipliers = np.where(is_unpaced, 1.0, rng.uniform(*PACED_RANGE, n_campaigns))
        return cls(rng.normal(0, CAMPAIGN_SPREAD, n_campaigns), multipliers)

    def traffic(self, rng: np.random.Generator, n_auctions: int) -> Traffic:
        reach, shape = 1 / (np.arange(self.multipliers.size) + 3), (n_auctions, BIDS_AN_AUCTION)
        campaigns = np.sort(rng.choice(reach.size, shape, p=reach / reach.sum()), axis=1)
        noise = rng.normal(0, AUCTION_SPREAD, (n_auctions, 1)) + rng.normal(0, BID_SPREAD, shape)
        is_first = np.diff(campaigns, axis=1, prepend=-1) > 0
        return Traffic(campaigns, is_first * np.exp(self.log_means[campaigns] + noise))

    def budgets(self, spend: np.ndarray) -> np.ndarray:
        """Set each campaign's budget from its ``spend``, with room to spare if it is unpaced.

        A campaign that spends nothing is treated as if it spent as much as the smallest winner.
        """
        least = spend[spend > 0].min()
        return np.asarray(np.maximum(spend, least) * np.where(self.multipliers == 1, AMPLE, 1))
