"""The rows of the intervals table, as functions of the multipliers and the spend."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium

BUYER_QUANTITIES = ("multiplier", "spend", "leftover", "value", "utility")
TOTALS = ("multiplier_sum", "revenue", "total_value", "nash_welfare")

# Where a linear method's interval crosses 0, its end is this share of the estimate.
NEARLY_ZERO = 1e-6


def _layout(budgets: np.ndarray) -> dict[str, np.ndarray]:
    """The buyers that each quantity has a row for; -1 is the market."""
    everyone, limited = np.arange(budgets.size), np.flatnonzero(np.isfinite(budgets))
    buyers = [everyone, everyone, limited, everyone, limited]
    layout = dict(zip(BUYER_QUANTITIES, buyers, strict=True)) | dict.fromkeys(
        TOTALS, np.array([-1])
    )
    if limited.size < everyone.size:  # one unlimited budget makes the welfare infinite
        del layout["nash_welfare"]
    return layout


def row_index(market: AnyMarket) -> pd.MultiIndex:
    names = (*market.buyers, "")
    rows = [(name, names[buyer]) for name, own in _layout(market.budgets).items() for buyer in own]
    return pd.MultiIndex.from_tuples(rows, names=["quantity", "buyer"])


@dataclass(frozen=True, eq=False)
class Quantities:
    """Turns draws × buyers of multipliers and spend into draws × rows of the table."""

    equilibrium: Equilibrium

    @cached_property
    def _limited(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.equilibrium.market.budgets))

    @cached_property
    def _layout(self) -> dict[str, np.ndarray]:
        return _layout(self.equilibrium.market.budgets)

    @cached_property
    def buyer(self) -> np.ndarray:
        return np.concatenate(list(self._layout.values()))

    @cached_property
    def quantity(self) -> np.ndarray:
        return np.repeat(list(self._layout), [rows.size for rows in self._layout.values()])

    @cached_property
    def index(self) -> pd.MultiIndex:
        return row_index(self.equilibrium.market)

    @cached_property
    def estimate(self) -> np.ndarray:
        return self.at(self.equilibrium.multipliers[None], self.equilibrium.spend[None])[0]

    def at(self, multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """First price is multiplier times value, so a draw needs no allocation for its value."""
        buyers, limited = self.equilibrium.state.bidders.without_floor, self._limited
        multipliers, spend = buyers(multipliers), buyers(spend)
        budgets = self.equilibrium.market.budgets[limited]
        utility = budgets / multipliers[:, limited]
        leftover, welfare = budgets - spend[:, limited], budgets * np.log(utility)
        return self._join(multipliers, spend, leftover, spend / multipliers, utility, welfare)

    def changes(self, moves: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """The delta method, for relative moves of the multipliers and changes in spend."""
        at, limited = self.equilibrium, self._limited
        moves, spend = map(at.state.bidders.without_floor, (moves, spend))
        value = (spend - at.spend * moves) / at.multipliers
        welfare = -at.market.budgets[limited] * moves[:, limited]
        utility = welfare / at.multipliers[limited]
        return self._join(
            moves * at.multipliers, spend, -spend[:, limited], value, utility, welfare
        )

    def _join(self, *parts: np.ndarray) -> np.ndarray:
        multipliers, spend, _, value, _, welfare = parts
        # Contiguous rows sum in one order, so a pinned total is the same in every draw.
        totals = [
            np.ascontiguousarray(part).sum(axis=1, keepdims=True)
            for part in (multipliers, spend, value, welfare)
        ]
        return np.hstack([*parts[:5], *totals][: len(self._layout)])

    @cached_property
    def feasible_range(self) -> tuple[np.ndarray, np.ndarray]:
        at, limited = self.equilibrium, self._limited
        budgets, is_fisher = at.market.budgets, not at.model.has_pacing
        cap, least = np.inf if is_fisher else at.caps, at.multipliers * NEARLY_ZERO
        zeros, endless = np.zeros(budgets.size), np.full(budgets.size, np.inf)
        utility = zeros[limited] if is_fisher else (budgets / cap)[limited]
        welfare = -endless if is_fisher else budgets[limited] * np.log(utility)
        lowest = least, zeros, zeros[limited], zeros, utility, welfare
        highest = zeros + cap, budgets, budgets[limited], endless, endless[limited], endless
        low, high = (self._join(*(part[None] for part in parts))[0] for parts in (lowest, highest))
        return np.minimum(low, self.estimate), np.maximum(high, self.estimate)
