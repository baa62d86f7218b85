"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with an unseen win for each buyer, and the reflected draws of a least favourable market.
For a total, the first two also allow for its bias.
"""

from dataclasses import dataclass

import numpy as np

from market_core.equilibrium.active_set.program import NO_CAP, Limits
from market_core.inference.default.totals import (
    KINK_FADING,
    SMOOTH_FADING,
    THIN_FADING,
    Errors,
    Fading,
)
from market_core.inference.intervals.quantities import OF_MONEY, Quantities, Term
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


def reflect(observed: Observed, edge: Answers, plain: Answers, is_reflected: np.ndarray) -> Answers:
    """The estimate minus each error. Errors in a multiplier are relative, but for a thin buyer,
    whose draws can come near 0."""
    estimate = observed.multipliers
    multipliers = np.where(observed.is_thin, 2 * estimate - edge[0], estimate**2 / edge[0])
    spend = np.maximum(2 * observed.spend - edge[1], 0)
    return np.where(is_reflected, multipliers, plain[0]), np.where(is_reflected, spend, plain[1])


@dataclass(frozen=True, eq=False)
class Guards:
    observed: Observed
    quantities: Quantities
    plain: Answers
    unseen: Answers
    reflected: Answers
    halves: Answers
    is_reflected: np.ndarray  # the other buyers have their plain draws in ``reflected``
    is_borderline: np.ndarray
    is_tied: np.ndarray
    is_blind: np.ndarray

    def table_rule(self) -> PercentileRule:
        quantities = self.quantities
        sets = [quantities.at(*answers) for answers in (self.plain, self.unseen, self.reflected)]
        n_pooled = np.ones(quantities.buyer.size)
        for total in quantities.terms:
            row, errors = quantities.row_of(total), self.errors_of(total)
            n_pooled[row] = 1 if total in OF_MONEY else errors.n_buyers
            plausible = errors.plausible(errors.bias_bounds(self.fading(total)))
            for values, own in zip(sets, plausible, strict=True):
                values[:, row] = quantities.estimate[row] + own
        return students_rule(self.observed, sets, quantities.buyer, n_pooled)

    def combination_rule(self, weights: np.ndarray) -> PercentileRule:
        buyers = self.observed.bidders.without_floor
        if (named := np.flatnonzero(weights)).size == 1:  # no sum, so its own interval
            own = (self.plain, self.unseen, self.reflected)
            return students_rule(
                self.observed, [each[0][:, named] * weights[named] for each in own], named, 1.0
            )
        errors = self.errors(lambda multipliers, _: multipliers * weights, is_of_money=False)
        estimate = np.sum(buyers(self.observed.multipliers) * weights)
        plausible = errors.plausible(errors.bias_bounds(self.fading()))
        sets = [estimate + own[:, None] for own in plausible]
        return students_rule(self.observed, sets, np.array([-1]), errors.n_buyers)

    def fading(self, total: str = "") -> Fading:
        """Money that one buyer loses another wins, so in those totals nobody stands apart."""
        buyers, is_thin = self.observed.bidders.without_floor, self.observed.is_thin
        is_at_a_kink = self.is_borderline | self.is_tied
        rate = np.select([is_thin, is_at_a_kink], [THIN_FADING, KINK_FADING], SMOOTH_FADING)
        return Fading(buyers(rate), buyers(is_thin | self.is_borderline) & (total not in OF_MONEY))

    def errors_of(self, total: str) -> Errors:
        return self.errors(self.quantities.terms[total], total in OF_MONEY)

    def errors(self, term: Term, is_of_money: bool) -> Errors:
        observed, buyers = self.observed, self.observed.bidders.without_floor
        estimate = term(buyers(observed.multipliers), buyers(observed.spend))
        plain, unseen, reflected, halves = (
            term(*map(buyers, answers)) - estimate
            for answers in (self.plain, self.unseen, self.reflected, self.halves)
        )
        # A Fisher buyer who values nothing in a half has no multiplier there.
        is_there = buyers(self.halves[0]) < np.sqrt(NO_CAP)
        unreflected = plain[:, ~buyers(self.is_reflected)].sum(axis=1)
        return Errors(
            plain,
            (unseen - plain) * ~(buyers(self.is_blind) & is_of_money),  # its size is a guess
            np.sum(halves, axis=0, where=is_there) / np.maximum(is_there.sum(axis=0), 1),
            reflected.sum(axis=1) - np.median(unreflected),
        )


def students_rule(
    observed: Observed,
    sets: list[np.ndarray],
    buyers: np.ndarray,
    n_pooled: np.ndarray | float = 1.0,
) -> PercentileRule:
    """Satterthwaite's degrees of freedom are few where a few payments set the variance.

    A buyer whose sample missed its large payments looks safest, so the market's figure
    counts as much as its own. A sum pools the payments of ``n_pooled`` buyers.
    """
    own, spend, n_units = observed.variance_of_variance, observed.spend, observed.n_units
    market = own @ spend / spend.sum() if spend.any() else 0.0
    blended = np.where(buyers < 0, market, (own[buyers] + market) / 2)
    freedom = np.minimum(2 * n_pooled / np.maximum(blended, 1e-12), n_units - 1)
    # Dirichlet weights give (m − 1) / (m + 1) of the unbiased variance.
    inflation = float(np.sqrt((n_units + 1) / (n_units - 1)))
    return PercentileRule(tuple(sets), freedom, inflation, shows_any_spread=True)
