"""The bids that nearly win. Their density says how sharply spend responds to a multiplier.

A *price point* is the set of near ties with the same winner, rival and gap. A *point mass* is a
price point with so many auctions that a buyer's spend jumps there.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.passes.parts import Part
from market_core.equilibrium.passes.reduction import first_of_each
from market_core.equilibrium.rule import close_pairs, top_two
from market_core.inference.resampling.observed import Observed

WIDEST_BANDWIDTH = 0.5
GAP_STEPS = 10**9  # gaps are under 1, and count as one price point if they agree this closely
SMOOTH_WINS = 40  # with fewer wins, a buyer's spend moves in steps too large for a smooth model
UNEVEN_DEVIATIONS = 6
ROUGHEST_CURVATURE, ENOUGH_NEAR_TIES = 0.2, 30


def _close_share(observed: Observed) -> float:
    """The share of the auctions whose two highest bids should fall within the bandwidth."""
    return float(min(0.5, (observed.n_columns / observed.equilibrium.market.n_auctions) ** (1 / 3)))


def bandwidth(observed: Observed) -> float:
    """The largest gap, in log bids, at which a losing bid counts as a near tie.

    It is chosen to include the closest (buyers / auctions)^⅓ share of the auctions.
    """
    step = partial(_weighted_width, observed.n_columns, _close_share(observed))
    title = "Choosing a bandwidth"
    find = partial(observed.sales.fold, title, step, partial(np.sum, axis=0))
    total, weight = observed.kept(title, find)
    return float(total / weight) if weight else WIDEST_BANDWIDTH


def _weighted_width(n_buyers: int, share: float, sales: Sales) -> np.ndarray:
    """One part's bandwidth times its number of untied auctions, and that number, for averaging."""
    top = top_two(sales.part.bids, sales.multipliers)
    is_second_floor = top.runner_up > n_buyers
    is_open = (top.second_price < top.price * (1 - TIED)) & ~is_second_floor
    if not is_open.any():
        return np.zeros(2)
    closeness, weights = top.second_price[is_open] / top.price[is_open], sales.part.weights[is_open]
    uneven = weights if np.ptp(weights) else None  # equal weights need no sort
    edge = np.quantile(closeness, 1 - share, weights=uneven, method="inverted_cdf")
    width = -1.001 * np.log(max(edge, np.exp(-WIDEST_BANDWIDTH)))  # the edge falls inside
    return np.array([width, 1]) * weights.sum()


class NearTies(NamedTuple):
    """The bids within ``width`` of their auction's price, summed by winner, rival and gap."""

    winner: np.ndarray
    rival: np.ndarray
    gap: np.ndarray
    money: np.ndarray
    auctions: np.ndarray
    width: float

    @classmethod
    def within(cls, observed: Observed, width: float) -> "NearTies":
        step = partial(_in_part, observed.n_columns, width)
        return observed.sales.fold("Collecting near ties", step, _merged)

    @classmethod
    def in_part(
        cls, part: Part, multipliers: np.ndarray, width: float, n_buyers: int
    ) -> "NearTies":
        rows, winners, rivals, gaps, prices = close_pairs(part.bids, multipliers, width, n_buyers)
        auctions = part.weights[rows]
        return _merged([NearTies(winners, rivals, gaps, auctions * prices, auctions, width)])

    def laplacian(self, observed: Observed) -> Any:
        """The sparse graph Laplacian of the price-weighted density of ties between buyers.

        The density for each pair of buyers is estimated with Epanechnikov's kernel.
        """
        n = observed.spend.size
        density = self.money * 0.75 * (1 - (self.gap / self.width) ** 2) / self.width
        # Solving a log creates about one exact tie for each paced buyer. Those ties say nothing
        # about the traffic, so they are discounted.
        is_tie = self.gap < TIED
        if n_ties := self.auctions[is_tie].sum():
            density[is_tie] *= max(0, 1 - observed.is_paced.sum() / n_ties)
        edges = sparse.coo_array((density, (self.winner, self.rival)), shape=(n, n)).tocsr()
        edges = edges + edges.T
        return sparse.csr_array(sparse.diags_array(edges.sum(axis=1)) - edges)

    def is_smooth(self, observed: Observed) -> bool:
        """Whether near ties are spread smoothly enough for the quadratic model to fit the market.

        A point mass for only one of its two buyers is allowed, because that buyer is then solved
        exactly on its own bids.
        """
        is_judged = ~observed.is_surely_unpaced(observed.limits) & (observed.wins >= SMOOTH_WINS)
        is_rough = self._is_uneven(observed) | self._is_scant(observed)
        has_mass = self._point_masses(observed).all(axis=0).any()
        return not (has_mass or np.any(is_judged & is_rough))

    def has_point_mass(self, observed: Observed) -> np.ndarray:
        """For each buyer, whether its spend jumps at some nearby price that many auctions share."""
        buyers = np.stack([self.winner, self.rival])[self._point_masses(observed)]
        return np.bincount(buyers, minlength=observed.spend.size) > 0

    def _by_buyer(self, observed: Observed, terms: np.ndarray) -> np.ndarray:
        """Sum ``terms`` over the price points in which each buyer is the winner or the rival."""
        n = observed.spend.size
        return np.bincount(self.winner, terms, n) + np.bincount(self.rival, terms, n)

    def _point_masses(self, observed: Observed) -> np.ndarray:
        """Whether each price point is a point mass for its winner (row 0) and its rival (row 1).

        It is one if its auctions are more than about half the sampling noise in that buyer's wins.
        """
        sides = np.stack([self.winner, self.rival])
        wins, may_move = observed.wins[sides], ~observed.is_surely_unpaced(observed.limits)[sides]
        is_heavy = self.auctions > np.sqrt(wins * observed.mean_unit) / 2
        return np.asarray(is_heavy & (wins >= SMOOTH_WINS) & may_move.any(axis=0))

    def _is_uneven(self, observed: Observed) -> np.ndarray:
        """For each buyer, whether far more or fewer than a quarter of its near ties are closest.

        The closest are those whose gap is under a quarter of the bandwidth.
        """
        excess = self._by_buyer(observed, self.auctions * ((self.gap < self.width / 4) - 1 / 4))
        total, squares = (self._by_buyer(observed, self.auctions**power) for power in (1, 2))
        chance = UNEVEN_DEVIATIONS * np.sqrt(3 / 16 * squares)
        return np.asarray(np.abs(excess) > np.maximum(chance, total / 8))

    def _is_scant(self, observed: Observed) -> np.ndarray:
        """For each buyer, whether it has too few near ties to measure their density.

        This happens when other buyers' close bids have made the bandwidth narrow.
        """
        usual = 2 * _close_share(observed) * observed.wins
        payment = observed.spend / np.maximum(observed.wins, 1)
        noise = payment * np.sqrt(self._by_buyer(observed, self.auctions) + 1)
        curvature = 2 * self.width * observed.spend + self._by_buyer(observed, self.money)
        tolerated = np.maximum(ROUGHEST_CURVATURE, 2 / np.sqrt(usual + 1))
        return np.asarray((usual >= ENOUGH_NEAR_TIES) & (noise > tolerated * curvature))


def _in_part(n_buyers: int, width: float, sales: Sales) -> NearTies:
    return NearTies.in_part(sales.part, sales.multipliers, width, n_buyers)


def _merged(pieces: Sequence[NearTies]) -> NearTies:
    """Join lists of near ties, adding up the entries with the same winner, rival and gap."""
    winner, rival, gap, money, auctions = map(np.concatenate, list(zip(*pieces, strict=True))[:-1])
    pairs = winner.astype(np.int64) * (rival.max(initial=0) + 1) + rival
    points, _ = pd.factorize(pairs * GAP_STEPS + np.round(gap * GAP_STEPS).astype(np.int64))
    first = first_of_each(points)
    money, auctions = (np.bincount(points, column).astype(float) for column in (money, auctions))
    return NearTies(winner[first], rival[first], gap[first], money, auctions, pieces[0].width)
