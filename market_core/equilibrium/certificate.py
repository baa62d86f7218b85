"""Check an answer against the definition of the equilibrium, from the original values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.bids import Bids
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.awards import Sales

NEGATIVE, UNSOLD, OUTBID = range(3)


class Audit(NamedTuple):
    """Sums for each buyer, and the worst fault of each kind in any auction."""

    spend: np.ndarray
    wins: np.ndarray
    value: np.ndarray
    overpaid: np.ndarray  # beyond its own bids
    faults: np.ndarray

    @classmethod
    def of(cls, multipliers: np.ndarray, sales: Sales) -> "Audit":
        """The prices of ``sales`` are the highest bids."""
        weights, prices = np.array(sales.part.weights), np.array(sales.prices)
        return cls(*_audit(sales.part.bids, weights, np.array(multipliers), prices, sales.shares))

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
    bids: Bids, weights: np.ndarray, multipliers: np.ndarray, prices: np.ndarray, shares: Bids
) -> tuple[np.ndarray, ...]:
    values, starts, columns, n = bids
    spend, wins, won = np.zeros(n), np.zeros(n), np.zeros(n)
    overpaid, faults = np.zeros(n), np.zeros(3)
    for row in range(prices.size):
        price, sold, excess = prices[row], 0.0, 0.0
        for place in range(shares.starts[row], shares.starts[row + 1]):
            buyer, share, cell = shares.columns[place], shares.values[place], starts[row]
            if columns.size:
                while cell < starts[row + 1] and columns[cell] != buyer:
                    cell += 1
            else:
                cell += buyer
            value = values[cell] if cell < starts[row + 1] else 0.0
            over = share * (price - multipliers[buyer] * value)
            sold, excess = sold + share, excess + over
            spend[buyer] += weights[row] * share * price
            wins[buyer] += weights[row] * share
            won[buyer] += weights[row] * share * value
            overpaid[buyer] += weights[row] * over
            faults[NEGATIVE] = max(faults[NEGATIVE], -share)
        faults[UNSOLD] = max(faults[UNSOLD], abs(sold - 1) if price > 0 else sold - 1)
        if price > 0:
            faults[OUTBID] = max(faults[OUTBID], excess / price)
    return spend, wins, won, overpaid, faults
