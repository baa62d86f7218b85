"""The rows of the intervals table, as functions of the multipliers and the spend."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.rules import Rule

BUYER_QUANTITIES = ("multiplier", "spend", "leftover", "value", "utility")
TOTALS = ("multiplier_sum", "revenue", "total_value", "nash_welfare", "mean_multiplier")
OF_MONEY = ("revenue", "total_value", "mean_multiplier")

Term = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of each buyer's multiplier and spend

# Where a linear method's interval crosses 0, its end is this share of the estimate.
NEARLY_ZERO = 1e-6


def _limited(budgets: np.ndarray) -> np.ndarray:
    """A buyer who is not running on any day has a budget of 0, and so no utility either."""
    return np.flatnonzero(np.isfinite(budgets) & (budgets > 0))


def _layout(budgets: np.ndarray) -> dict[str, np.ndarray]:
    """The buyers that each quantity has a row for; -1 is the market."""
    everyone, limited = np.arange(budgets.size), _limited(budgets)
    buyers = [everyone, everyone, limited, everyone, limited]
    layout = dict(zip(BUYER_QUANTITIES, buyers, strict=True)) | dict.fromkeys(
        TOTALS, np.array([-1])
    )
    if limited.size < everyone.size:  # one unlimited budget makes the welfare infinite
        del layout["nash_welfare"]
    return layout


def _mean_multiplier(multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
    """Revenue ÷ total value. Where nothing is sold, all buyers count alike."""
    revenue, value = (np.ascontiguousarray(own).sum(axis=1) for own in (spend, spend / multipliers))
    return np.asarray(np.divide(revenue, value, multipliers.mean(axis=1), where=value > 0))


def worst_flag(flags: Iterable[str]) -> str:
    """The flag for a total: borderline if any buyer in it is, else thin if any buyer is."""
    present = set(flags)
    return next((flag for flag in ("borderline", "thin") if flag in present), "")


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
        return _limited(self.equilibrium.market.budgets)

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
    def estimate(self) -> np.ndarray:
        return self.at(self.equilibrium.multipliers[None], self.equilibrium.spend[None])[0]

    def at(self, multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """First price is multiplier times value, so a draw needs no allocation for its value."""
        buyers, limited = self.equilibrium.state.columns.buyers.without_floor, self._limited
        multipliers, spend = buyers(multipliers), buyers(spend)
        budgets = self.equilibrium.market.budgets[limited]
        utility = self._utility(multipliers[:, limited], spend[:, limited])
        leftover, welfare = budgets - spend[:, limited], budgets * np.log(utility)
        return self._join(
            multipliers,
            spend,
            leftover,
            spend / multipliers,
            utility,
            welfare,
            mean=_mean_multiplier(multipliers, spend),
        )

    def _utility(self, multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """Of the buyers with a limit: the value won, and what the leftover is worth to them."""
        at, budgets = self.equilibrium, self.equilibrium.market.budgets[self._limited]
        if at.market.daily is None:  # only a buyer at its cap has a leftover
            return np.asarray(budgets / multipliers)
        return np.asarray(spend / multipliers + (budgets - spend) / at.caps[self._limited])

    def estimates(self, draws: np.ndarray, rule: Rule, buyer_flags: np.ndarray) -> Estimates:
        flags = np.append(buyer_flags, worst_flag(buyer_flags))[self.buyer]
        names = np.array([*self.equilibrium.market.buyers, ""], dtype=object)[self.buyer]
        rows = pd.DataFrame({"quantity": self.quantity, "buyer": names}, dtype="str")
        return Estimates(rows, self.estimate, draws, rule, flags, self.feasible_range)

    def row_of(self, total: str) -> int:
        return int(np.flatnonzero(self.quantity == total)[0])

    @property
    def terms(self) -> dict[str, Term]:
        """Each total as a sum over the buyers, up to a constant; the mean to first order."""
        budgets = self.equilibrium.market.budgets
        terms: dict[str, Term] = {
            "multiplier_sum": lambda multipliers, _: multipliers,
            "revenue": lambda _, spend: spend,
            "total_value": lambda multipliers, spend: spend / multipliers,
            "nash_welfare": lambda *answers: budgets * np.log(self._utility(*answers)),
            "mean_multiplier": lambda multipliers, spend: self._of_mean(spend, spend / multipliers),
        }
        return {total: term for total, term in terms.items() if total in self._layout}

    def _of_mean(self, spend: np.ndarray, value: np.ndarray) -> np.ndarray:
        mean = self.estimate[self.row_of("mean_multiplier")]
        total_value = self.estimate[self.row_of("total_value")]
        return np.asarray((spend - mean * value) / (total_value or np.inf))

    def changes(self, moves: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """The delta method, for relative moves of the multipliers and changes in spend."""
        at, limited = self.equilibrium, self._limited
        moves, spend = map(at.state.bidders.without_floor, (moves, at.state.in_money(spend)))
        value = (spend - at.spend * moves) / at.multipliers
        welfare = -at.market.budgets[limited] * moves[:, limited]
        utility = welfare / at.multipliers[limited]
        return self._join(
            moves * at.multipliers,
            spend,
            -spend[:, limited],
            value,
            utility,
            welfare,
            mean=self._of_mean(spend, value).sum(axis=1),
        )

    def _join(self, *parts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        multipliers, spend, _, value, _, welfare = parts
        # Contiguous rows sum in one order, so a pinned total is the same in every draw.
        totals = [
            np.ascontiguousarray(part).sum(axis=1, keepdims=True)
            for part in (multipliers, spend, value, welfare)
        ]
        columns = zip(
            (*BUYER_QUANTITIES, *TOTALS), (*parts[:5], *totals, mean[:, None]), strict=True
        )
        return np.hstack([column for name, column in columns if name in self._layout])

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
        low, high = (
            self._join(*(part[None] for part in parts), mean=np.array([extreme(parts[0])]))[0]
            for parts, extreme in ((lowest, np.min), (highest, np.max))
        )
        return np.minimum(low, self.estimate), np.maximum(high, self.estimate)


@dataclass(frozen=True, eq=False)
class Sums:
    """Weighted sums of one quantity over groups of buyers, such as a difference of multipliers."""

    quantities: Quantities
    quantity: str  # "multiplier", "spend" or "value"
    rows: pd.DataFrame
    weights: np.ndarray  # rows × buyers

    @property
    def total(self) -> str:
        """The market's total of the same quantity, whose corrections these sums take."""
        return {"multiplier": "multiplier_sum", "spend": "revenue", "value": "total_value"}[
            self.quantity
        ]

    def of_table(self, by_row: np.ndarray) -> np.ndarray:
        """The sums, from values of every row of the table of intervals."""
        terms = by_row[:, self.quantities.quantity == self.quantity]
        return np.column_stack(
            [np.sum(terms[:, own != 0] * own[own != 0], axis=1) for own in self.weights]
        )

    def estimates(self, draws: np.ndarray, rule: Rule, buyer_flags: np.ndarray) -> Estimates:
        is_term = self.quantities.quantity == self.quantity
        ends = np.array(self.quantities.feasible_range)[:, None, is_term]
        feasible: Any = np.sort(np.where(self.weights == 0, 0, ends) * self.weights, 0).sum(axis=2)
        flags = np.array([worst_flag(buyer_flags[weights != 0]) for weights in self.weights])
        estimate = self.of_table(self.quantities.estimate[None])[0]
        return Estimates(self.rows, estimate, draws, rule, flags, feasible)
