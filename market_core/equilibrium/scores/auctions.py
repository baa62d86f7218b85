"""Auctions with quality scores, and the definition that their equilibrium must meet.

A bid is eligible if it reaches the floor price. Eligible bids are ranked by bid × score, and each
winner pays its own bid. Like a tied bid, a bid that is exactly at the floor may win only in part.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from market_core.equilibrium.bidders import bids_with_floor
from market_core.equilibrium.bids import Bids
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.rule import Tiers
from market_core.market import Market
from market_core.market.scores import scored_values


@dataclass(frozen=True, eq=False)
class ScoredAuctions:
    """The bids of a market with quality scores, arranged in the solver's rows.

    Arrays have an entry for each bid, and the floor prices count as bids.
    """

    bids: Bids  # the values, without their scores
    weights: np.ndarray  # for each row
    scores: np.ndarray
    is_floor: np.ndarray

    @classmethod
    def of(cls, market: Market, columns: Columns) -> "ScoredAuctions":
        tiers = Tiers.of(market.slots)

        def in_rows(values: Any) -> Bids:
            bids = bids_with_floor(sparse.csr_array(values), market.floor)
            return tiers.bids(columns.relabelled(bids, market.day_of_row), columns.bidders)

        bids = in_rows(market.values)
        scores = in_rows(scored_values(market)).values / bids.values
        is_floor = bids.columns >= columns.bidders.n_buyers
        return cls(bids, tiers.weights(market.supply), scores, is_floor)

    def in_rows(self, is_kept: np.ndarray) -> "ScoredAuctions":
        bids, cells = self.bids.rows(np.flatnonzero(is_kept)), is_kept[self.rows]
        return ScoredAuctions(bids, self.weights[is_kept], self.scores[cells], self.is_floor[cells])

    @cached_property
    def rows(self) -> np.ndarray:
        return self.bids.cell_rows

    @cached_property
    def n_winners(self) -> np.ndarray:
        """The number of winners in each row."""
        bids = self.bids
        return np.ones(bids.n_rows, np.int32) if bids.has_one_winner else np.array(bids.n_winners)

    @cached_property
    def floors(self) -> np.ndarray:
        """The floor price that each bid must reach; 0 for none, and for the floors themselves."""
        return np.where(self.is_floor, 0, self.highest(self.bids.values, self.is_floor))

    def highest(self, amounts: np.ndarray, among: np.ndarray) -> np.ndarray:
        """For each bid, return the highest amount in its row among the marked bids, or else 0."""
        found = np.zeros(self.bids.n_rows)
        np.maximum.at(found, self.rows[among], amounts[among])
        return found[self.rows]

    def lowest(self, amounts: np.ndarray, among: np.ndarray) -> np.ndarray:
        """For each bid, return the lowest amount in its row among the marked bids, or else inf."""
        found = np.full(self.bids.n_rows, np.inf)
        np.minimum.at(found, self.rows[among], amounts[among])
        return found[self.rows]

    def paced(self, multipliers: np.ndarray) -> np.ndarray:
        return np.asarray(self.bids.values * multipliers[self.bids.columns])

    def by_column(self, amounts: np.ndarray) -> np.ndarray:
        """Sum an amount for each bid into a total for each column, weighting each row."""
        return np.bincount(self.bids.columns, self.weights[self.rows] * amounts, self.bids.n_buyers)

    def matrix(self, amounts: np.ndarray) -> sparse.csr_array:
        """Arrange an amount for each bid as a sparse matrix of rows by columns, without zeros."""
        matrix = sparse.csr_array(self.bids.with_values(amounts).matrix(), copy=True)
        matrix.eliminate_zeros()
        return matrix

    def violations(self, multipliers: np.ndarray, shares: np.ndarray) -> dict[str, float]:
        """The largest relative violation of each rule of the auction, from the original values."""
        bids, is_bid = self.paced(multipliers), ~self.is_floor
        scored = np.where(is_bid, bids * self.scores, 0)  # an unsold slot ranks last
        clearance = np.maximum(1 - self.floors / bids, 0)
        # Compare each bid that could have won more with the lowest bid that won something.
        wanting = np.minimum(1 - shares, clearance) * is_bid
        last = self.lowest(scored, shares > 0)
        lead = 1 - np.minimum(np.divide(last, scored, np.ones(last.size), where=is_bid), 1)
        found = {
            "no bid under the floor wins": shares * (self.floors / bids - 1),
            "only the highest scored bids win": np.minimum(wanting, lead),
        }
        return {name: float(np.max(sizes, initial=0)) for name, sizes in found.items()}
