"""An amount to share out, with the campaigns that may get a part of it and their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from market_core.common.errors import InputError, name_some, require_between
from market_core.market import Market
from market_core.market.accounts import buyers_named
from market_core.market.amounts import numbers_by_buyer


@dataclass(frozen=True, eq=False)
class Pot:
    """An amount to share among chosen campaigns, with the limits on each campaign's budget.

    Each array has an entry for each chosen campaign. A *split* is an array of the factors by which
    their budgets are multiplied. A factor of 0 pauses a campaign.
    """

    amount: float
    buyers: np.ndarray  # the campaigns' indices in the market
    budgets: np.ndarray
    lowest: np.ndarray  # the smallest factor allowed on each budget
    highest: np.ndarray  # the largest

    @classmethod
    def of(
        cls, market: Market, amount: float, among: Any, lower: Any, upper: Any, locked: Any
    ) -> "Pot":
        """Check the arguments of `split_budget`, and convert its limits to factors on budgets."""
        require_between("amount", amount, -np.inf, np.inf)
        has_budget = np.isfinite(market.budgets) & (market.budgets > 0)
        is_chosen = has_budget if among is None else buyers_named("among", among, market)
        is_locked = buyers_named("locked", locked, market)
        if lacking := np.array(market.buyers)[is_chosen & ~has_budget & ~is_locked].tolist():
            raise InputError(
                f"There is no budget to change for {name_some(lacking)}, which has no limit or is "
                "not running. Leave it out, or lock it."
            )
        if not (is_free := is_chosen & ~is_locked).any():
            raise InputError(
                "No chosen campaign has a budget that may change. Choose or unlock one."
            )
        # By default, sharing out extra money lowers no budget, and sharing out a cut raises none.
        lowest = _factors("lower", lower, market, 1.0 if amount > 0 else 0.0)
        highest = _factors("upper", upper, market, 1.0 if amount < 0 else np.inf)
        if lower is None:
            lowest = np.minimum(lowest, highest)
        elif upper is None:
            highest = np.maximum(lowest, highest)
        if crossed := np.array(market.buyers)[is_free & (lowest > highest)].tolist():
            raise InputError(f"The lower limit of {name_some(crossed)} is above its upper limit.")
        buyers = np.flatnonzero(is_chosen & has_budget)
        limits = (np.where(is_locked, 1.0, own)[buyers] for own in (lowest, highest))
        pot = cls(float(amount), buyers, market.budgets[buyers], *limits)
        if np.isclose(amount, -market.budgets.sum(), 1e-9, 0):
            raise InputError("That cut would leave no campaign with a budget. Make a smaller cut.")
        if not pot.is_feasible:
            least, most = pot.range
            side, limit = ("upper", most) if amount > most else ("lower", least)
            raise InputError(
                f"The {side} limits cannot be met: they let the chosen budgets change by "
                f"{'at most' if side == 'upper' else 'no less than'} {limit:,.6g} in all, and the "
                f"amount is {amount:,.6g}. Change the amount or the limits, or lock fewer "
                "campaigns."
            )
        return pot

    @property
    def range(self) -> tuple[float, float]:
        """The smallest and the largest total change in the budgets that the limits allow."""
        return float(self.budgets @ (self.lowest - 1)), float(self.budgets @ (self.highest - 1))

    @property
    def is_feasible(self) -> bool:
        slack = 1e-9 * self.budgets.sum()
        return bool(self.range[0] - slack <= self.amount <= self.range[1] + slack)

    def of_size(self, amount: float) -> "Pot":
        return replace(self, amount=amount)

    def in_part_of_log(self, part: Market) -> "Pot":
        """Return this pot for a sample of the auctions, with the amount scaled in proportion."""
        budgets = part.budgets[self.buyers]
        return replace(
            self, amount=self.amount * budgets.sum() / self.budgets.sum(), budgets=budgets
        )

    def pro_rata(self, is_capped: np.ndarray) -> np.ndarray:
        """Return the factors that split the amount in proportion to budgets, within the limits.

        Extra money goes first to the campaigns that run out of budget, which ``is_capped`` marks. A
        cut is taken from all campaigns.
        """
        factors = np.clip(1.0, self.lowest, self.highest)
        for may_move in (is_capped | (self.amount < 0), np.ones(factors.size, bool)):
            for _ in range(factors.size):  # each round brings at least one campaign to its limit
                left = self.amount - self.budgets @ (factors - 1)
                has_room = may_move & (
                    factors < self.highest if left > 0 else factors > self.lowest
                )
                if abs(left) <= 1e-12 * self.budgets.sum() or not has_room.any():
                    break
                step = has_room * left / self.budgets[has_room].sum()
                factors = np.clip(factors + step, self.lowest, self.highest)
        return np.asarray(factors)


def _factors(name: str, limits: Any, market: Market, usual: float) -> np.ndarray:
    """Convert a lower or upper limit to a factor on each buyer's budget.

    ``limits`` is one factor for everyone, or maps campaigns to amounts of money. A buyer without a
    limit gets the factor ``usual``.
    """
    if not isinstance(limits, Mapping):
        require_between(name, factor := usual if limits is None else limits, 0, np.inf, closed=True)
        return np.full(market.n_buyers, float(factor))
    amounts = numbers_by_buyer(name, limits, market.buyers, -np.inf)
    is_given = np.isin(market.buyers, [str(own) for own in limits])
    if np.any(amounts[is_given] < 0):
        raise InputError(
            f"{name} has a negative amount. A limit applies to the campaign's new budget, and not "
            "to the change in it, so give 0 or more."
        )
    has_budget = is_given & np.isfinite(market.budgets) & (market.budgets > 0)
    return np.divide(amounts, market.budgets, np.full(amounts.size, usual), where=has_budget)
