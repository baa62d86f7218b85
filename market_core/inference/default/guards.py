"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with an unseen win for each buyer, and the reflected draws of a least favourable market.
"""

from dataclasses import dataclass

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.inference.default.multiplier_sums import Multipliers, Term, Total, Traits, sum_of
from market_core.inference.default.totals import revenue_gain, value_gain
from market_core.inference.intervals.quantities import Quantities
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.resampling.observed import Observed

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
    quantities: Quantities
    plain: Answers
    unseen: Answers
    reflected: Answers
    is_reflected: np.ndarray  # the other buyers have their plain draws in ``reflected``
    paced_share: np.ndarray
    is_blind: np.ndarray
    inverse_elasticity: np.ndarray

    def table_rule(self) -> PercentileRule:
        quantities = self.quantities
        sets = [quantities.at(*answers) for answers in (self.plain, self.unseen, self.reflected)]
        row_of = {name: row for row, name in enumerate(quantities.quantity)}
        self._guard_revenue([plausible[:, row_of["revenue"]] for plausible in sets])
        sets[1][:, row_of["total_value"]] = sets[0][:, row_of["total_value"]] + self._value_gain()

        budgets = self.observed.bidders.without_floor(self.observed.limits.budgets)
        n_pooled = np.ones(quantities.buyer.size)
        for total, term in (
            ("multiplier_sum", lambda pacing: pacing),
            ("nash_welfare", lambda pacing: budgets * np.log(budgets / pacing)),
        ):
            if (row := row_of.get(total)) is not None:
                columns, n_pooled[row] = self._sum_of(term)
                for plausible, column in zip(sets, columns, strict=True):
                    plausible[:, row] = column
        return self._rule(sets, quantities.buyer, n_pooled)

    def combination_rule(self, weights: np.ndarray) -> PercentileRule:
        sets, n_pooled = self._sum_of(lambda multipliers: multipliers * weights)
        return self._rule([values[:, None] for values in sets], np.array([-1]), n_pooled)

    def _guard_revenue(self, sets: list[np.ndarray]) -> None:
        """In place: every set gets back what thin buyers fail to spend in a resample."""
        observed, buyers = self.observed, self.observed.bidders.without_floor
        spend, raised = self.plain[1], self.unseen[1]
        shortfall = max(buyers((observed.spend - spend.mean(axis=0)) * observed.is_thin).sum(), 0)
        in_full = buyers((raised >= observed.limits.budgets) * self.inverse_elasticity)
        gain = revenue_gain(buyers(raised - spend), in_full, buyers(self.is_blind), shortfall)
        sets[1][:] = sets[0] + gain
        for revenues in sets:
            revenues += shortfall

    def _value_gain(self) -> np.ndarray:
        observed, buyers = self.observed, self.observed.bidders.without_floor
        values, raised = (spend / pacing for pacing, spend in (self.plain, self.unseen))
        loss = buyers(observed.spend / observed.multipliers - values.mean(axis=0)).sum()
        return value_gain(buyers((raised - values) * ~self.is_blind), loss)

    def _sum_of(self, term: Term) -> Total:
        observed, buyers = self.observed, self.observed.bidders.without_floor
        caps = np.where(observed.equilibrium.model.has_pacing, observed.limits.caps, 1.0)
        sets = observed.multipliers, self.plain[0], self.unseen[0], self.reflected[0], caps
        tails = observed.variance_of_variance * observed.effective_wins
        shares = self.inverse_elasticity, self.paced_share
        traits = *shares, observed.is_thin, self.is_reflected, tails
        return sum_of(term, Multipliers(*map(buyers, sets)), Traits(*map(buyers, traits)))

    def _rule(
        self, sets: list[np.ndarray], buyers: np.ndarray, n_pooled: np.ndarray | float
    ) -> PercentileRule:
        """Satterthwaite's degrees of freedom are few where a few payments set the variance.

        A buyer whose sample missed its large payments looks safest, so the market's figure
        counts as much as its own. A sum pools the payments of ``n_pooled`` buyers.
        """
        observed = self.observed
        own, spend, n_units = observed.variance_of_variance, observed.spend, observed.n_units
        market = own @ spend / spend.sum() if spend.any() else 0.0
        blended = np.where(buyers < 0, market, (own[buyers] + market) / 2)
        freedom = np.minimum(2 * n_pooled / np.maximum(blended, 1e-12), n_units - 1)
        # Dirichlet weights give (m − 1) / (m + 1) of the unbiased variance.
        inflation = float(np.sqrt((n_units + 1) / (n_units - 1)))
        return PercentileRule(tuple(sets), freedom, inflation, shows_any_spread=True)
