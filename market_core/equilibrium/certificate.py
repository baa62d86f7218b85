"""Check an answer against the definition of the equilibrium, from the original values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.bids import Bids, bidder
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.rule import winning_bids

NEGATIVE, UNSOLD, OUTBID, TWO_PLACES = range(4)


class Audit(NamedTuple):
    """The evidence for checking an equilibrium: each buyer's sums, and the worst auction faults."""

    spend: np.ndarray
    wins: np.ndarray
    value: np.ndarray
    overpaid: np.ndarray  # what each buyer pays beyond its own bids
    faults: np.ndarray

    @classmethod
    def of(cls, multipliers: np.ndarray, sales: Sales) -> "Audit":
        """Audit one part of the log. The prices in ``sales`` must be the lowest winning bids."""
        bids, shares, multipliers = sales.part.bids, sales.shares, np.array(multipliers)
        weights, prices = np.array(sales.part.weights), np.array(sales.prices)
        own = winning_bids(bids, multipliers, shares)
        return cls(*_audit(bids, weights, multipliers, prices, shares, own))

    @classmethod
    def merged(cls, audits: Sequence["Audit"]) -> "Audit":
        *sums, faults = map(np.array, zip(*audits, strict=True))
        return cls._make([*(each.sum(axis=0) for each in sums), faults.max(axis=0)])

    def violations(self, limits: Limits, multipliers: np.ndarray) -> dict[str, float]:
        """The largest relative violation of each condition."""
        leftover_share, cut = 1 - self.spend / limits.budgets, 1 - multipliers / limits.caps
        found = {
            "multipliers are in range": np.where(multipliers > 0, -cut, 1),
            "shares are not negative": self.faults[NEGATIVE],
            "every auction with a bid is sold once": self.faults[UNSOLD],
            "nobody takes two slots of an auction": self.faults[TWO_PLACES],
            "only the highest bids win": np.append(
                self.faults[OUTBID], self.overpaid / limits.budgets
            ),
            "nobody exceeds a budget": -leftover_share,
            "nobody is paced with budget left": np.minimum(leftover_share, cut),
        }
        return {
            condition: float(np.nan_to_num(np.max(sizes, initial=0), nan=np.inf, posinf=np.inf))
            for condition, sizes in found.items()
        }


@kernel
def _audit(
    bids: Bids,
    weights: np.ndarray,
    multipliers: np.ndarray,
    prices: np.ndarray,
    shares: Bids,
    own_bids: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Compute the fields of an `Audit`, in one pass over the rows."""
    n, n_winners, leads = bids.n_buyers, bids.n_winners, _leads(bids, multipliers, prices)
    spend, wins, won = np.zeros(n), np.zeros(n), np.zeros(n)
    overpaid, faults = np.zeros(n), np.zeros(4)
    for row in range(prices.size):
        price, sold, excess = prices[row], 0.0, 0.0
        places, passed_over = (n_winners[row], leads[row]) if n_winners.size else (1, 0.0)
        for place in range(shares.starts[row], shares.starts[row + 1]):
            buyer, share, bid = shares.columns[place], shares.values[place], own_bids[place]
            paid = price
            if n_winners.size:
                faults[TWO_PLACES] = max(faults[TWO_PLACES], share - 1)
                if bid > price:
                    paid, passed_over = bid, passed_over - share * (1 - price / bid)
            over = share * (paid - bid)
            sold, excess = sold + share, excess + over
            spend[buyer] += weights[row] * share * paid
            wins[buyer] += weights[row] * share
            won[buyer] += weights[row] * share * bid
            overpaid[buyer] += weights[row] * over
            faults[NEGATIVE] = max(faults[NEGATIVE], -share)
        faults[UNSOLD] = max(faults[UNSOLD], abs(sold - places) if price > 0 else sold - places)
        faults[OUTBID] = max(faults[OUTBID], passed_over, excess / price if price > 0 else 0.0)
    return spend, wins, won / multipliers, overpaid, faults


@kernel
def _leads(bids: Bids, multipliers: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """For each row with several winners, the sum of 1 − price / bid over bids above the price.

    The audit uses the sum to check that each such bid has a whole place.
    """
    leads = np.zeros(bids.n_winners.size)
    for row in range(leads.size):
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            bid = multipliers[bidder(bids, row, cell)] * bids.values[cell]
            if bid > prices[row]:
                leads[row] += 1 - prices[row] / bid
    return leads
