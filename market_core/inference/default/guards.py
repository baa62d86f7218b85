"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with an unseen win for each buyer, and the reflected draws of a least favourable market.
For a total, the first two also allow for its bias.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.parallel import slow_property
from market_core.equilibrium.active_set.program import NO_CAP, Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.inference.default.engines import Engine
from market_core.inference.default.flags import are_borderline, buyer_flags
from market_core.inference.default.totals import (
    KINK_FADING,
    SMOOTH_FADING,
    THIN_FADING,
    Errors,
    Fading,
)
from market_core.inference.default.unseen import UnseenWins, is_blind, with_unseen_wins
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import OF_MONEY, Quantities, Sums, Term
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.large.losses import narrowest_losses
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler, in_blocks

Answers = tuple[np.ndarray, np.ndarray]  # multipliers and spend, each draws × columns
N_SPLITS = 25  # a second-order bias is then measured to about √(2 / 25) of itself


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
    engine: tuple[str, str]  # its name and its description
    plain: Answers
    unseen: Answers
    reflected: Answers
    halves: Answers
    is_reflected: np.ndarray  # the other buyers have their plain draws in ``reflected``
    is_borderline: np.ndarray
    is_tied: np.ndarray
    is_blind: np.ndarray

    @classmethod
    def drawn(
        cls, observed: Observed, engine: Engine, wins: UnseenWins, sampler: Sampler
    ) -> "Guards":
        def answers(limits: Limits, sampler: Sampler) -> Answers:
            stacked = (engine.halves if sampler.is_of_halves else engine.draws)(limits, sampler)
            return stacked[:, MULTIPLIERS], stacked[:, SPEND]

        losses, n_phases = narrowest_losses(observed), 1 + observed.equilibrium.model.has_pacing
        plain = reflected = answers(observed.limits, sampler.phase(0, n_phases))
        is_borderline = are_borderline(observed, plain[MULTIPLIERS])
        is_reflected = (is_borderline | ~observed.is_thin) & is_borderline.any()
        if is_borderline.any():
            edge = answers(least_favourable(observed, is_borderline), sampler.phase(1, n_phases))
            reflected = reflect(observed, edge, plain, is_reflected)
        unseen = with_unseen_wins(observed, losses, *plain, wins, sampler.n_jobs)
        sets = plain, unseen, reflected, answers(observed.limits, sampler.of_halves(N_SPLITS))
        # Ties make a kink if they hold more auctions than the noise in a buyer's wins.
        is_tied = losses.n_top - observed.wins > np.sqrt(observed.wins)
        traits = is_reflected, is_borderline, is_tied, is_blind(observed, losses)
        return cls(observed, Quantities(observed.equilibrium), engine[:2], *sets, *traits)

    @slow_property
    def of_buyers(self) -> list[Answers]:
        """The four sets, with each buyer's days taken together and without the floors."""
        sets = self.plain, self.unseen, self.reflected, self.halves
        return [self.summed(answers) for answers in sets]

    def summed(self, answers: Answers) -> Answers:
        """Each day is kept in range first, since the table could only clip the sum of the days."""
        columns, caps = self.observed.columns, self.observed.limits.caps
        if not columns.has_days:
            return columns.of_buyers(*answers)

        def of_block(multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
            return np.stack(columns.of_buyers(np.minimum(multipliers, caps), spend), axis=1)

        found = in_blocks(of_block, *answers)
        return found[:, MULTIPLIERS], found[:, SPEND]

    @property
    def flags(self) -> np.ndarray:
        return buyer_flags(self.observed, self.is_borderline)

    def levels(self, rule: PercentileRule) -> Estimates:
        return self.quantities.estimates(self.quantities.at(*self.of_buyers[0]), rule, self.flags)

    def table_rule(self) -> PercentileRule:
        quantities = self.quantities
        sets = [quantities.at(*answers) for answers in self.of_buyers[:3]]
        n_pooled = np.ones(quantities.buyer.size)
        for total in quantities.terms:
            row, errors = quantities.row_of(total), self.errors_of(total)
            n_pooled[row] = 1 if total in OF_MONEY else errors.n_buyers
            plausible = errors.plausible(errors.bias_bounds(self.fading(total)))
            for values, own in zip(sets, plausible, strict=True):
                values[:, row] = quantities.estimate[row] + own
        return students_rule(self.observed, sets, quantities.buyer, n_pooled)

    def rule_of_sums(self, statistic: Sums) -> PercentileRule:
        """The bias bound of a sum is not the sum of the bounds, so each sum is corrected anew."""
        sets, buyers, n_pooled = zip(
            *(self._sum(statistic, own) for own in statistic.weights), strict=True
        )
        by_set = [np.column_stack(own) for own in zip(*sets, strict=True)]
        return students_rule(self.observed, by_set, np.array(buyers), np.array(n_pooled))

    def _sum(self, statistic: Sums, weights: np.ndarray) -> tuple[list[np.ndarray], int, float]:
        """One sum's sets of plausible values, and whose payments its variance rests on."""
        total, at = statistic.total, self.observed.equilibrium

        def term(multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
            return np.asarray(self.quantities.terms[total](multipliers, spend) * weights)

        if (named := np.flatnonzero(weights)).size == 1:  # no sum, so the buyer's own interval
            return [term(*each)[:, named[0]] for each in self.of_buyers[:3]], named[0], 1.0
        # What one member of a group loses, an outsider may win. So it is not a total of money.
        errors = self.errors(term, is_of_money=False)
        estimate = term(at.multipliers, at.spend).sum()
        plausible = errors.plausible(errors.bias_bounds(self.fading()))
        return [estimate + own for own in plausible], -1, errors.n_buyers

    def fading(self, total: str = "") -> Fading:
        """Money that one buyer loses another wins, so in those totals nobody stands apart."""
        buyers, is_thin = self.observed.any_column, self.observed.is_thin
        is_at_a_kink = self.is_borderline | self.is_tied
        rate = np.select(
            [buyers(is_thin), buyers(is_at_a_kink)], [THIN_FADING, KINK_FADING], SMOOTH_FADING
        )
        return Fading(rate, buyers(is_thin | self.is_borderline) & (total not in OF_MONEY))

    def errors_of(self, total: str) -> Errors:
        return self.errors(self.quantities.terms[total], total in OF_MONEY)

    def errors(self, term: Term, is_of_money: bool) -> Errors:
        at, buyers = self.observed.equilibrium, self.observed.any_column
        estimate = term(at.multipliers, at.spend)
        plain, unseen, reflected, halves = (term(*answers) - estimate for answers in self.of_buyers)
        # A Fisher buyer who values nothing in a half has no multiplier there.
        is_there = self.of_buyers[3][0] < np.sqrt(NO_CAP)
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
    *,
    by_column: bool = False,
) -> PercentileRule:
    """Satterthwaite's degrees of freedom are few where a few payments set the variance.

    A buyer whose sample missed its large payments looks safest, so the market's figure
    counts as much as its own. A sum pools the payments of ``n_pooled`` buyers. With ``by_column``,
    ``buyers`` holds columns.
    """
    (own, spend), n_units = observed.variance_of_variance(by_column), observed.n_units
    market = own @ spend / spend.sum() if spend.any() else 0.0
    blended = np.where(buyers < 0, market, (own[buyers] + market) / 2)
    freedom = np.minimum(2 * n_pooled / np.maximum(blended, 1e-12), n_units - 1)
    # Dirichlet weights give (m − 1) / (m + 1) of the unbiased variance.
    inflation = float(np.sqrt((n_units + 1) / (n_units - 1)))
    return PercentileRule(tuple(sets), freedom, inflation, shows_any_spread=True)


def plausible_estimates(
    observed: Observed,
    rows: pd.DataFrame,
    estimate: np.ndarray,
    sets: list[np.ndarray],
    buyers: np.ndarray,
    flags: np.ndarray,
    most: Any = np.inf,
) -> Estimates:
    """Estimates of amounts from 0 to ``most``. The first of the ``sets`` is the plain draws."""
    rule = students_rule(observed, sets, buyers)
    return Estimates(rows, estimate, sets[0], rule, flags, (0, most))
