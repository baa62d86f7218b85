"""Searches for the split of an amount among budgets that gains the most in one log.

First, each campaign's gain is computed at several sizes of its own budget, with every rival
responding. This gives a gain curve for each campaign, and the money goes to the steepest segments
of those curves. Campaigns that are raised together also outbid each other, so the result is checked
by solving with all budgets changed at once.

If there are only a few campaigns, a grid of splits is tried too, and the best of them are improved
by moving money between pairs of campaigns. The gain need not be concave in the budgets, so the
result is not guaranteed to be optimal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, permutations
from math import comb

import numpy as np

from market_core.advice.budgets import BudgetChanges
from market_core.advice.splitting.pot import Pot
from market_core.common.parallel import in_order
from market_core.equilibrium.active_set.parametric import Response
from market_core.equilibrium.result import runs_out

# The factors on a budget at which its gain curve is computed. The steps are wide so that a slope
# does not depend on the luck of a single auction.
CUTS, RAISES = (0.9, 0.75, 0.5, 0.25), (1.1, 1.25, 1.5, 2, 3, 5, 10)
FEW_CAMPAIGNS, N_HALVINGS, MOST_MOVES = 6, 9, 4
MOST_PARTS, MOST_POINTS = 21, 130  # of the lattice of splits among a few campaigns
ROUNDING = 1e-9
# The solver needs budgets above 0, so this factor stands in for the 0 of a paused campaign.
LEAST_FACTOR = 1e-6


@dataclass(frozen=True, eq=False)
class Search:
    """The search for the best split of one pot in one log.

    A split is an array of factors, one on each chosen campaign's budget.
    """

    changes: BudgetChanges
    pot: Pot
    objective: str  # "revenue", or the "value" that the chosen campaigns win
    largest_amount: float  # the gain curves are computed far enough to split this amount

    def response(self, factors: np.ndarray) -> Response:
        """Return every buyer's multiplier and spend when the budgets get these factors."""
        return self.changes.together(self.pot.buyers, np.maximum(factors, LEAST_FACTOR))

    def gain(self, factors: np.ndarray) -> float:
        """Return the objective's gain in this log when all budgets get these factors at once."""
        return self._gain_in(self.response(factors), factors <= ROUNDING)

    def _gain_in(self, after: Response, is_paused: np.ndarray) -> float:
        """Return the objective's gain. ``is_paused`` marks the chosen campaigns with no budget."""
        at, buyers = self.changes.observed.equilibrium, self.pot.buyers
        if self.objective == "revenue":
            return float(after.spend.sum() - at.revenue)
        # The least budget still wins every auction without a rival, but a paused campaign does not.
        value = np.where(is_paused, 0, (after.spend / after.multipliers)[buyers])
        return float(np.sum(value - (at.spend / at.multipliers)[buyers]))

    @cached_property
    def _is_capped(self) -> np.ndarray:
        return np.asarray(runs_out(self.changes.observed.equilibrium)[self.pot.buyers])

    def pro_rata(self, amount: float) -> np.ndarray:
        return self.pot.of_size(amount).pro_rata(self._is_capped)

    def best(self) -> np.ndarray:
        """Return the factors of the best split that the search finds."""
        pot = self.pot
        free = np.flatnonzero(pot.lowest < pot.highest)
        starts = [self.pro_rata(pot.amount), self.by_slopes(pot.amount)]
        if free.size > FEW_CAMPAIGNS:
            return self._best_of(starts)
        starts += [pot.pro_rata(np.arange(pot.buyers.size) == own) for own in free]
        starts += self._grid_of_splits(free)
        order = np.argsort([-own for own in in_order(self.gain, starts, None)], kind="stable")
        # Keep only starting points that are far apart, since near ones lead to the same optimum.
        apart, near = list[np.ndarray](), abs(self._nearer_limits[1]) / 2
        for own in order:
            if all(pot.budgets @ np.abs(starts[own] - other) > near for other in apart):
                apart.append(starts[own])
        # The more campaigns, the more each improvement costs, so the fewer splits are improved.
        leading = apart[: FEW_CAMPAIGNS**2 // free.size**2]
        return self._best_of([*starts[:2], *(self._improved(own, free) for own in leading)])

    @property
    def _nearer_limits(self) -> tuple[np.ndarray, float]:
        """The nearer set of limits, and the money to add to those limits to reach the amount.

        The set is either all lower limits or all upper limits, as factors. For the upper limits the
        money is negative.
        """
        pot = self.pot
        sides = zip((pot.lowest, pot.highest), pot.amount - np.array(pot.range), strict=True)
        return min(sides, key=lambda side: abs(side[1]))

    def _grid_of_splits(self, free: np.ndarray) -> Iterator[np.ndarray]:
        """Yield an even grid of splits among the ``free`` campaigns, within their limits.

        The grid gives the search several starting points, because the gain can have several peaks.
        """
        pot = self.pot
        n_parts = max(n for n in range(1, MOST_PARTS) if comb(n + free.size - 1, n) <= MOST_POINTS)
        limits, span = self._nearer_limits
        for owners in combinations_with_replacement(free, n_parts):
            money = span / n_parts * np.bincount(owners, minlength=pot.buyers.size)
            factors = limits + money / pot.budgets
            if np.all((pot.lowest <= factors) & (factors <= pot.highest)):
                yield factors

    def _best_of(self, splits: list[np.ndarray]) -> np.ndarray:
        """Return the split with the largest gain. If several gain the same, return the first."""
        gains = np.array(list(in_order(self.gain, splits, None)))
        return splits[np.argmax(gains >= gains.max() - ROUNDING * self.pot.budgets.sum())]

    def by_slopes(self, amount: float) -> np.ndarray:
        """Split an amount greedily, by the slopes of the campaigns' separate gain curves.

        Every budget starts at its lower limit. Money then goes to the curve segments with the most
        gain per unit of budget, until the amount is used up. The result is a factor for each
        budget.
        """
        pot, (owners, sizes) = self.pot, self._curve_segments
        money = amount - pot.range[0] - (np.cumsum(sizes) - sizes)
        bought = np.bincount(owners, np.clip(money, 0, sizes), pot.buyers.size)
        return np.asarray(np.minimum(pot.lowest + bought / pot.budgets, pot.highest))

    @cached_property
    def _curve_segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The campaign and the cost of each segment of the gain curves, with the steepest first.

        Each curve is first replaced by its concave hull, so a campaign's segments come in order.
        """
        found: list[tuple[float, int, float]] = []
        for own, (factors, gains) in enumerate(
            in_order(self._curve, range(self.pot.buyers.size), None)
        ):
            budget = self.pot.budgets[own]
            # Where gains are equal, a slight penalty keeps the budgets near the present ones.
            gains = gains - ROUNDING * budget * np.abs(factors - 1) * (2 + np.log1p(factors))
            corners = _concave_hull(factors, gains)
            sizes = budget * np.diff(factors[corners])
            found += zip(-np.diff(gains[corners]) / sizes, [own] * sizes.size, sizes, strict=True)
        _, owners, sizes = np.reshape(sorted(found), (-1, 3)).T
        return owners.astype(int), sizes

    def _curve(self, own: int) -> tuple[np.ndarray, np.ndarray]:
        """Return several factors on one campaign's budget, and the gain from each of them.

        ``own`` is the campaign's index in the pot. All other budgets stay as they are.
        """
        pot, changes = self.pot, self.changes
        buyer, budget, lowest = pot.buyers[own], pot.budgets[own], pot.lowest[own]
        highest = min(
            pot.highest[own], lowest + max(self.largest_amount - pot.range[0], 0) / budget
        )
        needed = changes.used[buyer] / budget  # above this, an uncapped campaign changes nothing
        factors = np.unique(np.clip([0, *CUTS, needed, 1, *RAISES, np.inf], lowest, highest))
        factors = factors[np.diff(factors, prepend=-1) > ROUNDING]
        gains, spend, is_sated = np.zeros(factors.size), -np.inf, not self._is_capped[own]
        for place, factor in enumerate(factors):
            if factor >= needed and is_sated:
                gains[place] = gains[place - 1] if factor > 1 and self._is_capped[own] else 0
            elif factor != 1:
                after = changes.at(buyer, max(factor, LEAST_FACTOR) * budget)
                gains[place] = self._gain_in(after, (pot.buyers == buyer) & (factor <= ROUNDING))
                is_sated |= factor > 1 and after.spend[buyer] <= spend * (1 + ROUNDING)
                spend = after.spend[buyer]
        return factors, gains

    def _improved(self, factors: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Improve a split by moving money between pairs of campaigns, in steps that shrink."""
        pot = self.pot
        for step in abs(self._nearer_limits[1]) / 2.0 ** np.arange(1, N_HALVINGS + 1):
            for _ in range(MOST_MOVES):
                moves = [factors]
                spare, room = (
                    pot.budgets * (factors - pot.lowest),
                    pot.budgets * (pot.highest - factors),
                )
                for giver, taker in permutations(free, 2):
                    if (money := min(step, spare[giver], room[taker])) > ROUNDING * step:
                        moves.append(moved := factors.copy())
                        moved[[giver, taker]] += (
                            np.array([-money, money]) / pot.budgets[[giver, taker]]
                        )
                if (better := self._best_of(moves)) is factors:
                    break
                factors = np.clip(better, pot.lowest, pot.highest)
        return factors


def _concave_hull(x: np.ndarray, y: np.ndarray) -> list[int]:
    """Return the indices of the points on the upper concave hull, from left to right."""
    corners = [0]
    while (last := corners[-1]) < x.size - 1:
        corners.append(
            last + 1 + int(np.argmax((y[last + 1 :] - y[last]) / (x[last + 1 :] - x[last])))
        )
    return corners
