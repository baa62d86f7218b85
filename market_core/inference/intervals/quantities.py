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
# In these totals, what one buyer loses another wins, so the buyers' biases may cancel.
OF_MONEY = ("revenue", "total_value", "mean_multiplier")

# Each buyer's term in a total, as a function of the multipliers and the spend.
Term = Callable[[np.ndarray, np.ndarray], np.ndarray]

# A multiplier is positive, so the lower end of its interval is at least this share of the estimate.
NEARLY_ZERO = 1e-6


def _limited(budgets: np.ndarray) -> np.ndarray:
    """The positions of the buyers with a finite budget, who alone have leftover and utility.

    A buyer who is not running on any day has a budget of 0, and is left out too.
    """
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
    """The (quantity, buyer) of each row in this market's table of intervals."""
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
        """For each row, the position of its buyer, or -1 for a total."""
        return np.concatenate(list(self._layout.values()))

    @cached_property
    def quantity(self) -> np.ndarray:
        return np.repeat(list(self._layout), [rows.size for rows in self._layout.values()])

    @cached_property
    def estimate(self) -> np.ndarray:
        return self.at(self.equilibrium.multipliers[None], self.equilibrium.spend[None])[0]

    def at(self, multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """Every row's quantity at these multipliers and this spend: draws × rows.

        In a first-price auction the winner pays its multiplier times its value. So the value won is
        spend over multiplier, and no allocation is needed.
        """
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
        """The utility of each buyer with a finite budget: value won plus the leftover's worth."""
        at, budgets = self.equilibrium, self.equilibrium.market.budgets[self._limited]
        if at.market.daily is None:  # only a buyer at its cap has a leftover
            return np.asarray(budgets / multipliers)
        return np.asarray(spend / multipliers + (budgets - spend) / at.caps[self._limited])

    def estimates(self, draws: np.ndarray, rule: Rule, buyer_flags: np.ndarray) -> Estimates:
        """The estimates of all rows, with these draws and this rule for their intervals."""
        flags = np.append(buyer_flags, worst_flag(buyer_flags))[self.buyer]
        names = np.array([*self.equilibrium.market.buyers, ""], dtype=object)[self.buyer]
        rows = pd.DataFrame({"quantity": self.quantity, "buyer": names}, dtype="str")
        return Estimates(rows, self.estimate, draws, rule, flags, self.feasible_range)

    def row_of(self, total: str) -> int:
        return int(np.flatnonzero(self.quantity == total)[0])

    @property
    def terms(self) -> dict[str, Term]:
        """For each total, the function that gives each buyer's term in it.

        The terms add up to the total, apart from a constant. The mean multiplier is a ratio, so its
        terms are those of its first-order expansion.
        """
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
        """Each buyer's term in the first-order expansion of revenue ÷ total value."""
        mean = self.estimate[self.row_of("mean_multiplier")]
        total_value = self.estimate[self.row_of("total_value")]
        return np.asarray((spend - mean * value) / (total_value or np.inf))

    def changes(self, moves: np.ndarray, spend: np.ndarray) -> np.ndarray:
        """The first-order change in every row's quantity, by the delta method: draws × rows.

        ``moves`` are the relative changes in the multipliers, and ``spend`` the changes in spend.
        """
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
        """Put the buyers' quantities and their totals side by side, in the order of the rows.

        ``parts`` are the multipliers, spend, leftover, value, utility and terms of Nash welfare.
        """
        multipliers, spend, _, value, _, welfare = parts
        # Contiguous rows are summed in one order, so a constant total has no rounding noise.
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
        """The lowest and the highest value that each row's quantity can take."""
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
        """The name of the market's total of this quantity, whose terms these sums weight."""
        return {"multiplier": "multiplier_sum", "spend": "revenue", "value": "total_value"}[
            self.quantity
        ]

    def of_table(self, by_row: np.ndarray) -> np.ndarray:
        """The sums, from an array of draws × rows of the table of intervals."""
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
