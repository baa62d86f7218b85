"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with an unseen win for each buyer, and the reflected draws of a least favourable market.
"""

from dataclasses import dataclass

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

    def table_rule(self, quantities: Quantities) -> PercentileRule:
        sets = [quantities.at(*answers) for answers in (self.plain, self.unseen, self.reflected)]
        row_of = {name: row for row, name in enumerate(quantities.quantity)}
        self._guard_revenue([plausible[:, row_of["revenue"]] for plausible in sets])
        sets[1][:, row_of["total_value"]] = sets[0][:, row_of["total_value"]] + self._value_gain()

        budgets = self.observed.limits.budgets[: self.observed.n_buyers]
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
        observed, n = self.observed, self.observed.n_buyers
        spend, raised = self.plain[1], self.unseen[1]
        shortfall = max(((observed.spend - spend.mean(axis=0)) * observed.is_thin)[:n].sum(), 0)
        in_full = ((raised >= observed.limits.budgets) * self.softness)[:, :n]
        gain = revenue_gain((raised - spend)[:, :n], in_full, self.is_blind[:n], shortfall)
        sets[1][:] = sets[0] + gain
        for revenues in sets:
            revenues += shortfall

    def _value_gain(self) -> np.ndarray:
        observed, n = self.observed, self.observed.n_buyers
        values, raised = (spend / pacing for pacing, spend in (self.plain, self.unseen))
        loss = (observed.spend / observed.multipliers - values.mean(axis=0))[:n].sum()
        return value_gain(((raised - values) * ~self.is_blind)[:, :n], loss)

    def _sum_of(self, term: Term) -> Total:
        observed, n = self.observed, self.observed.n_buyers
        sets = observed.multipliers, self.plain[0], self.unseen[0], self.reflected[0]
        tails = observed.lumpiness * observed.effective_wins
        traits = self.softness, self.paced_share, observed.is_thin, self.is_reflected, tails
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
