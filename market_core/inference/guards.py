"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with an unseen win for each buyer, and the reflected draws of a least favourable market.
"""

from dataclasses import dataclass, replace

import numpy as np

from market_core.equilibrium.program import Limits
from market_core.inference.multiplier_sums import Multipliers, Term, Total, Traits, sum_of
from market_core.inference.observed import Observed
from market_core.inference.quantities import Quantities
from market_core.inference.rules import PercentileRule
from market_core.inference.totals import revenue_gain, value_gain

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
    uncancelled: float = 0.0

    def in_step(self, uncancelled: float = 0.0) -> "Guards":
        """For differences between markets: the draws, moved to the reflected set's centre.

        Reflected draws run against the plain ones, so their noise would add and not cancel.
        The sums' allowance for bias does cancel, but for the share ``uncancelled``.
        """
        (multipliers, spend), centre = self.plain, [part.mean(axis=0) for part in self.reflected]
        moved = (
            multipliers * (centre[0] / multipliers.mean(axis=0)),
            spend + (centre[1] - spend.mean(axis=0)),
        )
        return replace(self, reflected=moved, uncancelled=uncancelled)

    def table_rule(self, quantities: Quantities) -> PercentileRule:
        sets = [quantities.at(*answers) for answers in (self.plain, self.unseen, self.reflected)]
        observed, n = self.observed, self.observed.n_buyers
        (multipliers, spend), (lowered, raised) = self.plain, self.unseen
        budgets, is_blind = observed.limits.budgets, self.is_blind[:n]
        row_of = {name: row for row, name in enumerate(quantities.quantity)}

        shortfall = ((observed.spend - spend.mean(axis=0)) * observed.is_thin)[:n].sum()
        in_full = ((raised >= budgets) * self.softness)[:, :n]
        values = spend / multipliers
        loss = (observed.spend / observed.multipliers - values.mean(axis=0))[:n].sum()
        for total, gain in (
            ("revenue", revenue_gain((raised - spend)[:, :n], in_full, is_blind, shortfall)),
            ("total_value", value_gain((raised / lowered - values)[:, :n] * ~is_blind, loss)),
        ):
            sets[1][:, row_of[total]] = sets[0][:, row_of[total]] + gain

        n_pooled = np.ones(quantities.buyer.size)
        for total, term in (
            ("multiplier_sum", lambda pacing: pacing),
            ("nash_welfare", lambda pacing: budgets[:n] * np.log(budgets[:n] / pacing)),
        ):
            if (row := row_of.get(total)) is not None:
                columns, n_pooled[row] = self._sum_of(term)
                for plausible, column in zip(sets, columns, strict=True):
                    plausible[:, row] = column

        sums = np.isin(quantities.quantity, ("multiplier_sum", "nash_welfare", "total_value"))
        allowance = self.uncancelled * np.mean(sets[1][:, sums] - sets[0][:, sums], axis=0).clip(0)
        sets[0][:, sums] -= allowance
        sets[1][:, sums] += allowance
        return self._rule(sets, quantities.buyer, n_pooled)

    def combination_rule(self, weights: np.ndarray) -> PercentileRule:
        sets, n_pooled = self._sum_of(lambda multipliers: multipliers * weights)
        return self._rule([values[:, None] for values in sets], np.array([-1]), n_pooled)

    def _sum_of(self, term: Term) -> Total:
        observed, n = self.observed, self.observed.n_buyers
        sets = observed.multipliers, self.plain[0], self.unseen[0], self.reflected[0]
        traits = self.softness, self.paced_share, observed.is_thin, self.is_reflected
        return sum_of(
            term,
            Multipliers(*(values[..., :n] for values in sets)),
            Traits(*(trait[:n] for trait in traits)),
        )

    def _rule(
        self, sets: list[np.ndarray], buyers: np.ndarray, n_pooled: np.ndarray | float
    ) -> PercentileRule:
        """Satterthwaite's degrees of freedom are few where a few payments set the variance.

        A buyer whose sample missed its large payments looks safest, so the market's figure
        counts as much as its own. A sum pools the payments of ``n_pooled`` buyers.
        """
        own, spend, n_units = (
            self.observed.lumpiness,
            self.observed.spend,
            self.observed.n_units,
        )
        market = own @ spend / spend.sum() if spend.any() else 0.0
        lumpiness = np.where(buyers < 0, market, (own[buyers] + market) / 2)
        freedom = np.minimum(2 * n_pooled / np.maximum(lumpiness, 1e-12), n_units - 1)
        # Dirichlet weights give (m − 1) / (m + 1) of the unbiased variance.
        inflation = float(np.sqrt((n_units + 1) / (n_units - 1)))
        return PercentileRule(tuple(sets), freedom, inflation, shows_any_spread=True)
