"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with an unseen win for each buyer, and the reflected draws of a least favourable market.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from market_core.equilibrium.program import Limits
from market_core.inference.observed import Observed
from market_core.inference.quantities import Quantities
from market_core.inference.rules import PercentileRule
from market_core.inference.totals import Terms, multiplier_total, pooled, revenue_gain

Answers = tuple[np.ndarray, np.ndarray]  # multipliers and spend, each draws × buyers


def least_favourable(observed: Observed, is_borderline: np.ndarray) -> Limits:
    """The same equilibrium, with each borderline buyer exactly at its cap and its budget."""
    budgets, caps = observed.limits
    return Limits(
        np.where(is_borderline & (observed.spend > 0), observed.spend, budgets),
        np.where(is_borderline, observed.multipliers, caps),
    )


def reflect(observed: Observed, edge: Answers, plain: Answers) -> Answers:
    """The estimate minus each error. Thin buyers' draws are skewed for another reason."""
    multipliers = observed.multipliers**2 / edge[0]
    spend = np.maximum(2 * observed.spend - edge[1], 0)
    is_thin = observed.is_thin
    return np.where(is_thin, plain[0], multipliers), np.where(is_thin, plain[1], spend)


@dataclass(frozen=True, eq=False)
class Guards:
    observed: Observed
    plain: Answers
    unseen: Answers
    reflected: Answers
    is_reflected: np.ndarray  # the other buyers have their plain draws in ``reflected``
    paced_share: np.ndarray
    is_blind: np.ndarray
    softness: np.ndarray

    def in_step(self) -> "Guards":
        """For differences between markets: the draws, moved to the reflected set's centre.

        Reflected draws run against the plain ones, so their noise would add and not cancel.
        """
        (multipliers, spend), centre = self.plain, [part.mean(axis=0) for part in self.reflected]
        moved = (
            multipliers * (centre[0] / multipliers.mean(axis=0)),
            spend + (centre[1] - spend.mean(axis=0)),
        )
        return replace(self, reflected=moved)

    def table_rule(self, quantities: Quantities) -> PercentileRule:
        sets = [quantities.at(*answers) for answers in (self.plain, self.unseen, self.reflected)]
        observed, n = self.observed, self.observed.n_buyers
        (multipliers, spend), (lowered, raised) = self.plain, self.unseen
        budgets, is_blind = observed.limits.budgets, self.is_blind[:n]
        row_of = {name: row for row, name in enumerate(quantities.quantity)}

        shortfall = ((observed.spend - spend.mean(axis=0)) * observed.is_thin)[:n].sum()
        in_full = ((raised >= budgets) * self.softness)[:, :n]
        for total, gain in (
            ("revenue", revenue_gain((raised - spend)[:, :n], in_full, is_blind, shortfall)),
            ("total_value", pooled((raised / lowered - spend / multipliers)[:, :n] * ~is_blind)),
        ):
            sets[1][:, row_of[total]] = sets[0][:, row_of[total]] + gain

        for total, term in (
            ("multiplier_sum", lambda pacing: pacing),
            ("nash_welfare", lambda pacing: budgets[:n] * np.log(budgets[:n] / pacing)),
        ):
            if (row := row_of.get(total)) is not None:
                for values, column in zip(sets, self._total(term), strict=True):
                    values[:, row] = column
        return self._rule(sets, quantities.buyer)

    def combination_rule(self, weights: np.ndarray) -> PercentileRule:
        sets = self._total(lambda multipliers: multipliers * weights)
        return self._rule([values[:, None] for values in sets], np.array([-1]))

    def _total(self, term: Callable[[np.ndarray], np.ndarray]) -> list[np.ndarray]:
        n = self.observed.n_buyers
        sets = self.observed.multipliers[None], self.plain[0], self.unseen[0], self.reflected[0]
        terms = Terms(*(np.ascontiguousarray(term(values[:, :n])) for values in sets))
        return multiplier_total(
            terms, self.softness[:n], self.paced_share[:n], self.is_reflected[:n]
        )

    def _rule(self, sets: list[np.ndarray], buyers: np.ndarray) -> PercentileRule:
        """Satterthwaite's degrees of freedom are few where a few payments set the variance.

        A buyer whose sample missed its large payments looks safest, so the market's figure
        counts as much as its own.
        """
        own, spend, n_units = (
            self.observed.lumpiness,
            self.observed.spend,
            self.observed.n_units,
        )
        market = own @ spend / spend.sum() if spend.any() else 0.0
        lumpiness = np.where(buyers < 0, market, (own[buyers] + market) / 2)
        freedom = np.minimum(2 / np.maximum(lumpiness, 1e-12), n_units - 1)
        # Dirichlet weights give (m − 1) / (m + 1) of the unbiased variance.
        inflation = float(np.sqrt((n_units + 1) / (n_units - 1)))
        return PercentileRule(tuple(sets), freedom, inflation, shows_any_spread=True)
