"""An amount to share out, with the campaigns that may get a part of it and their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from market_core.common.errors import InputError, name_some, require_between
from market_core.market import Market
from market_core.market.accounts import buyer_named, campaigns_of
from market_core.market.amounts import numbers_by_buyer

LEAST_FACTOR = 1e-6  # on a budget, which must stay above 0


@dataclass(frozen=True, eq=False)
class Pot:
    """Arrays have an entry for each chosen campaign. A split is an array of factors on budgets."""

    amount: float
    buyers: np.ndarray  # their places in the market
    budgets: np.ndarray
    lowest: np.ndarray  # factors
    highest: np.ndarray

    @classmethod
    def of(
        cls, market: Market, amount: float, among: Any, lower: Any, upper: Any, locked: Any
    ) -> "Pot":
        require_between("amount", amount, -np.inf, np.inf)
        has_budget = np.isfinite(market.budgets) & (market.budgets > 0)
        is_chosen = has_budget if among is None else _named("among", among, market)
        is_locked = _named("locked", locked, market)
        if lacking := np.array(market.buyers)[is_chosen & ~has_budget & ~is_locked].tolist():
            raise InputError(
                f"There is no budget to change for {name_some(lacking)}, which has no limit or is "
                "not running. Leave it out, or lock it."
            )
        if not (is_free := is_chosen & ~is_locked).any():
            raise InputError(
                "No chosen campaign has a budget that may change. Choose or unlock one."
            )
        # An extra amount cuts nobody, and a cut raises nobody, unless the limits say so.
        lowest = _factors("lower", lower, market, 1.0 if amount > 0 else 0.0).clip(LEAST_FACTOR)
        highest = _factors("upper", upper, market, 1.0 if amount < 0 else np.inf)
        if lower is None:
            lowest = np.minimum(lowest, highest.clip(LEAST_FACTOR))
        elif upper is None:
            highest = np.maximum(lowest, highest)
        if crossed := np.array(market.buyers)[is_free & (lowest > highest)].tolist():
            raise InputError(f"The lower limit of {name_some(crossed)} is above its upper limit.")
        buyers = np.flatnonzero(is_chosen & has_budget)
        limits = (np.where(is_locked, 1.0, own)[buyers] for own in (lowest, highest))
        pot = cls(float(amount), buyers, market.budgets[buyers], *limits)
        if not pot.is_feasible:
            least, most = pot.range
            side, limit = ("upper", most) if amount > most else ("lower", least)
            raise InputError(
                f"The {side} limits cannot be met: they let the chosen budgets change by "
                f"{'at most' if side == 'upper' else 'no less than'} {limit:,.6g} in all, and the "
                f"amount is {amount:,.6g}. Change the amount or the limits, or lock fewer."
            )
        return pot

    @property
    def range(self) -> tuple[float, float]:
        """The least and the most that the limits let the budgets change by, in all."""
        return float(self.budgets @ (self.lowest - 1)), float(self.budgets @ (self.highest - 1))

    @property
    def is_feasible(self) -> bool:
        slack = 1e-9 * self.budgets.sum()
        return bool(self.range[0] - slack <= self.amount <= self.range[1] + slack)

    def of_size(self, amount: float) -> "Pot":
        return replace(self, amount=amount)

    def in_part_of_log(self, part: Market) -> "Pot":
        """The same pot for a sample of the auctions, whose budgets are in proportion."""
        budgets = part.budgets[self.buyers]
        return replace(
            self, amount=self.amount * budgets.sum() / self.budgets.sum(), budgets=budgets
        )

    def pro_rata(self, is_capped: np.ndarray) -> np.ndarray:
        """By budgets: an extra amount goes to the capped campaigns first, and a cut to all."""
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


def _named(name: str, given: Any, market: Market) -> np.ndarray:
    """Which buyers are meant, by the names of campaigns or of accounts."""
    names = [given] if isinstance(given, str) else given
    if not np.iterable(names):
        raise InputError(f"{name} is an account, or a list of campaigns; got {given!r}.")
    found: list[str] = []
    for own in (buyer_named(market, str(own)) for own in names):
        is_account = market.accounts is not None and own in market.accounts
        if own in market.buyers and not (is_account and isinstance(given, str)):
            found.append(own)
        elif is_account:
            found += campaigns_of(market, own)
        else:
            known = (
                "The market has no accounts." if market.accounts is None else "Check the spelling."
            )
            raise InputError(f"{name} names {own!r}, which is no campaign and no account. {known}")
    return np.isin(market.buyers, found)


def _factors(name: str, limits: Any, market: Market, usual: float) -> np.ndarray:
    if not isinstance(limits, Mapping):
        require_between(name, factor := usual if limits is None else limits, 0, np.inf, closed=True)
        return np.full(market.n_buyers, float(factor))
    amounts = numbers_by_buyer(name, limits, market.buyers, -np.inf)
    is_given = np.isin(market.buyers, [str(own) for own in limits])
    if np.any(amounts[is_given] < 0):
        raise InputError(
            f"{name} has a negative amount. Give each campaign's new budget at that limit."
        )
    has_budget = is_given & np.isfinite(market.budgets) & (market.budgets > 0)
    return np.divide(amounts, market.budgets, np.full(amounts.size, usual), where=has_budget)
