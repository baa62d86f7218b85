"""The values that ``auto`` finds plausible, and the intervals that they give.

An interval is the hull of the percentile intervals of three sets: the draws, the draws
with a pseudo-win for each buyer, and the reflected draws of a least favourable market.
For a total, the first two also allow for its bias.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.parallel import slow_property
from market_core.equilibrium.active_set.program import NO_CAP, Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.inference.default.engines import Engine, plain_draws
from market_core.inference.default.flags import are_borderline, buyer_flags
from market_core.inference.default.inversion import extremes
from market_core.inference.default.small_counts import PseudoWins, has_unknown_scale
from market_core.inference.default.totals import Errors, bias_rates
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import OF_MONEY, Quantities, Sums, Term
from market_core.inference.intervals.rules import Ends, PercentileRule
from market_core.inference.resampling.kept_draws import kept_draws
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


def plausible_sets(
    observed: Observed, engine: Engine, wins: PseudoWins, sampler: Sampler
) -> tuple[tuple[Answers, Answers, Answers], np.ndarray]:
    """The plain draws, the draws with pseudo-wins and the reflected draws; and who is borderline."""
    n_phases = 1 + observed.equilibrium.model.has_pacing
    plain = _unstacked(plain_draws(observed, engine, sampler.phase(0, n_phases)))
    is_borderline = are_borderline(observed, plain[MULTIPLIERS])

    def draw_reflected() -> Answers:
        if not is_borderline.any():
            return plain
        edge = engine.draws(least_favourable(observed, is_borderline), sampler.phase(1, n_phases))
        is_reflected = is_borderline | ~observed.is_thin
        return reflect(observed, _unstacked(edge), plain, is_reflected)

    name = engine.key and (engine.key, "reflected")
    reflected = kept_draws(observed, name, sampler, draw_reflected)
    return (plain, wins.answered(*plain, sampler.n_jobs), reflected), is_borderline


def _unstacked(draws: np.ndarray) -> Answers:
    return draws[:, MULTIPLIERS], draws[:, SPEND]


@dataclass(frozen=True, eq=False)
class CorrectedDraws:
    observed: Observed
    quantities: Quantities
    engine: tuple[str, str]  # its name and its description
    plain: Answers
    with_pseudo_wins: Answers
    reflected: Answers  # a buyer who is not reflected has its plain draws here
    half_samples: Answers
    is_borderline: np.ndarray

    @classmethod
    def drawn(
        cls, observed: Observed, engine: Engine, wins: PseudoWins, sampler: Sampler
    ) -> "CorrectedDraws":
        sets, is_borderline = plausible_sets(observed, engine, wins, sampler)
        draw = partial(engine.half_samples, observed.limits, sampler.half_sampling(N_SPLITS))
        name = engine.key_of_half_samples and (engine.key_of_half_samples, "half-samples")
        half_samples = _unstacked(kept_draws(observed, name, sampler, draw))
        quantities = Quantities(observed.equilibrium)
        return cls(observed, quantities, engine[:2], *sets, half_samples, is_borderline)

    @slow_property
    def of_buyers(self) -> list[Answers]:
        """The four sets, with each buyer's days taken together and without the floors."""
        sets = self.plain, self.with_pseudo_wins, self.reflected, self.half_samples
        return [self.summed(answers) for answers in sets]

    def summed(self, answers: Answers) -> Answers:
        """Each day is kept in range first, since the table could only clip the sum of the days."""
        columns, caps = self.observed.columns, self.observed.limits.caps
        answers = answers[0], self.observed.in_money(answers[1])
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
        found = self.quantities.estimates(self.quantities.at(*self.of_buyers[0]), rule, self.flags)
        return replace(found, far_ends=self._far_ends)

    def _far_ends(self, tail: float) -> Ends:
        """Totals keep their estimates here, because they need no simultaneous intervals."""
        quantities = self.quantities
        found = quantities.at(*extremes(self.observed, tail))
        found = np.where(quantities.buyer >= 0, found, quantities.estimate)
        return found.min(axis=0), found.max(axis=0)

    def table_rule(self) -> PercentileRule:
        quantities = self.quantities
        sets = [quantities.at(*answers) for answers in self.of_buyers[:3]]
        for total in quantities.terms:
            row, plausible = quantities.row_of(total), self.errors_of(total).plausible()
            for values, own in zip(sets, plausible, strict=True):
                values[:, row] = quantities.estimate[row] + own
        return students_rule(self.observed, sets, quantities.buyer)

    def rule_of_sums(self, statistic: Sums) -> PercentileRule:
        """The bias bound of a sum is not the sum of the bounds, so each sum is corrected anew."""
        sets, buyers = zip(*(self._sum(statistic, own) for own in statistic.weights), strict=True)
        by_set = [np.column_stack(own) for own in zip(*sets, strict=True)]
        return students_rule(self.observed, by_set, np.array(buyers))

    def _sum(self, statistic: Sums, weights: np.ndarray) -> tuple[list[np.ndarray], int]:
        """One sum's sets of plausible values, and whose payments its variance rests on."""
        named, at = np.flatnonzero(weights), self.observed.equilibrium
        of_total = self.quantities.terms[statistic.total]

        def term(multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
            return np.asarray(of_total(multipliers, spend) * weights[named])

        if named.size == 1:  # no sum, so the buyer's own interval
            sets = [term(own[0][:, named], own[1][:, named])[:, 0] for own in self.of_buyers[:3]]
            return sets, named[0]
        # What one member of a group loses, an outsider may win. So it is not a total of money.
        errors = self.errors(term, is_of_money=False, among=named)
        estimate = term(at.multipliers[named], at.spend[named]).sum()
        return [estimate + own for own in errors.plausible()], -1

    def errors_of(self, total: str) -> Errors:
        return self.errors(self.quantities.terms[total], total in OF_MONEY)

    def errors(self, term: Term, is_of_money: bool, among: Any = slice(None)) -> Errors:
        at = self.observed.equilibrium

        def buyers(by_column: np.ndarray) -> np.ndarray:
            return np.asarray(self.observed.any_column(by_column)[among])

        estimate = term(at.multipliers[among], at.spend[among])
        plain, with_pseudo_wins, reflected, half_samples = (
            term(multipliers[:, among], spend[:, among]) - estimate
            for multipliers, spend in self.of_buyers
        )
        # A Fisher buyer who values nothing in a half has no multiplier there.
        is_there = self.of_buyers[3][0][:, among] < np.sqrt(NO_CAP)
        return Errors(
            plain,
            (with_pseudo_wins - plain)
            * ~(buyers(has_unknown_scale(self.observed)) & is_of_money),  # its size is a guess
            np.sum(half_samples, axis=0, where=is_there) / np.maximum(is_there.sum(axis=0), 1),
            reflected.sum(axis=1),
            bias_rates(buyers(self.observed.is_thin), buyers(self.is_borderline)),
            is_of_money,
        )


def students_rule(
    observed: Observed,
    sets: list[np.ndarray],
    buyers: np.ndarray,
    *,
    by_column: bool = False,
) -> PercentileRule:
    """Satterthwaite's degrees of freedom are few where a few payments set the variance.

    A buyer whose sample missed its large payments looks safest, so the market's figure
    counts as much as its own. With ``by_column``, ``buyers`` holds columns.
    """
    (own, spend), n_units = observed.variance_of_variance(by_column), observed.n_units
    market = own @ spend / spend.sum() if spend.any() else 0.0
    blended = np.where(buyers < 0, market, (own[buyers] + market) / 2)
    freedom = np.minimum(2 / np.maximum(blended, 1e-12), n_units - 1)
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
