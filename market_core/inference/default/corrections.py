"""The corrections that the method "auto" makes to the bootstrap, and the resulting intervals.

Each figure has three sets of plausible values: the plain draws, the draws with one extra win (a
pseudo-win) for each buyer, and the reflected draws of a least favourable market. For a total, the
first two sets also allow for the total's bias. The reported interval is the narrowest that holds
the percentile intervals of all three sets. docs/methods/default-intervals.md has the formulas.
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
# The number of random splits of the log into two half-samples. This many measure a second-order
# bias with a relative error of about √(2 / 25).
N_SPLITS = 25


def least_favourable(observed: Observed, is_borderline: np.ndarray) -> Limits:
    """The budgets and caps that would make each borderline buyer exactly degenerate.

    Such a buyer's cap becomes its estimated multiplier, and its budget becomes its estimated spend.
    The log's equilibrium is the same under these limits.
    """
    budgets, caps = observed.limits
    return Limits(
        np.where(is_borderline & (observed.spend > 0), observed.spend, budgets),
        np.where(is_borderline, observed.multipliers, caps),
    )


def reflect(observed: Observed, edge: Answers, plain: Answers, is_reflected: np.ndarray) -> Answers:
    """Mirror the least favourable market's draws, ``edge``, around the estimate.

    Each result is the estimate minus the draw's error. A multiplier is mirrored as a ratio, except
    that a thin buyer's is mirrored as a difference, because its draws can come near 0. Buyers who
    are not marked in ``is_reflected`` keep their ``plain`` draws.
    """
    estimate = observed.multipliers
    multipliers = np.where(observed.is_thin, 2 * estimate - edge[0], estimate**2 / edge[0])
    spend = np.maximum(2 * observed.spend - edge[1], 0)
    return np.where(is_reflected, multipliers, plain[0]), np.where(is_reflected, spend, plain[1])


def plausible_sets(
    observed: Observed, engine: Engine, wins: PseudoWins, sampler: Sampler
) -> tuple[tuple[Answers, Answers, Answers], np.ndarray]:
    """Return the plain, pseudo-win and reflected draws, and a mask of the borderline columns."""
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
    """All the draws of multipliers and spend from which the default method makes intervals."""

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
        """Make the three sets of draws and solve the half-samples, with this engine."""
        sets, is_borderline = plausible_sets(observed, engine, wins, sampler)
        draw = partial(engine.half_samples, observed.limits, sampler.half_sampling(N_SPLITS))
        name = engine.key_of_half_samples and (engine.key_of_half_samples, "half-samples")
        half_samples = _unstacked(kept_draws(observed, name, sampler, draw))
        quantities = Quantities(observed.equilibrium)
        return cls(observed, quantities, engine[:2], *sets, half_samples, is_borderline)

    @slow_property
    def of_buyers(self) -> list[Answers]:
        """The plain, pseudo-win, reflected and half-sample draws, by buyer instead of by column.

        Each buyer's days are combined, and the bidders that stand for floor prices are left out.
        """
        sets = self.plain, self.with_pseudo_wins, self.reflected, self.half_samples
        return [self.summed(answers) for answers in sets]

    def summed(self, answers: Answers) -> Answers:
        """Combine draws for the solver's columns into each buyer's multiplier and spend.

        Each day's figures are clipped to their limits first, because afterwards only the sum of the
        days could be clipped.
        """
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
        """The estimates of every buyer's figures and of the totals, with intervals by ``rule``."""
        found = self.quantities.estimates(self.quantities.at(*self.of_buyers[0]), rule, self.flags)
        return replace(found, far_ends=self._far_ends)

    def _far_ends(self, tail: float) -> Ends:
        """Each figure's lower and upper end by the inverted test, for simultaneous intervals.

        Both ends of a total are its estimate, because totals need no simultaneous intervals.
        """
        quantities = self.quantities
        found = quantities.at(*extremes(self.observed, tail))
        found = np.where(quantities.buyer >= 0, found, quantities.estimate)
        return found.min(axis=0), found.max(axis=0)

    def table_rule(self) -> PercentileRule:
        """The three sets of plausible values for every row of the table, as a percentile rule."""
        quantities = self.quantities
        sets = [quantities.at(*answers) for answers in self.of_buyers[:3]]
        for total in quantities.terms:
            row, plausible = quantities.row_of(total), self.errors_of(total).plausible()
            for values, own in zip(sets, plausible, strict=True):
                values[:, row] = quantities.estimate[row] + own
        return students_rule(self.observed, sets, quantities.buyer)

    def rule_of_sums(self, statistic: Sums) -> PercentileRule:
        """The three sets of plausible values for weighted sums over buyers, as a percentile rule.

        Each sum is corrected separately, because the bound on a sum's bias is not the sum of its
        terms' bounds.
        """
        sets, buyers = zip(*(self._sum(statistic, own) for own in statistic.weights), strict=True)
        by_set = [np.column_stack(own) for own in zip(*sets, strict=True)]
        return students_rule(self.observed, by_set, np.array(buyers))

    def _sum(self, statistic: Sums, weights: np.ndarray) -> tuple[list[np.ndarray], int]:
        """One weighted sum's three sets of plausible values, and the index of its only buyer.

        That buyer's payments set the degrees of freedom. The index is -1 for a sum over several
        buyers, which uses the market's degrees of freedom.
        """
        named, at = np.flatnonzero(weights), self.observed.equilibrium
        of_total = self.quantities.terms[statistic.total]

        def term(multipliers: np.ndarray, spend: np.ndarray) -> np.ndarray:
            return np.asarray(of_total(multipliers, spend) * weights[named])

        if named.size == 1:  # a sum over one buyer takes that buyer's own sets
            sets = [term(own[0][:, named], own[1][:, named])[:, 0] for own in self.of_buyers[:3]]
            return sets, named[0]
        # An outsider may win what a member loses, so the members' biases are bounded separately.
        errors = self.errors(term, is_of_money=False, among=named)
        estimate = term(at.multipliers[named], at.spend[named]).sum()
        return [estimate + own for own in errors.plausible()], -1

    def errors_of(self, total: str) -> Errors:
        return self.errors(self.quantities.terms[total], total in OF_MONEY)

    def errors(self, term: Term, is_of_money: bool, among: Any = slice(None)) -> Errors:
        """The noise, pseudo-win effects and bias of the sum of ``term`` over buyers ``among``."""
        at = self.observed.equilibrium

        def buyers(by_column: np.ndarray) -> np.ndarray:
            return np.asarray(self.observed.any_column(by_column)[among])

        estimate = term(at.multipliers[among], at.spend[among])
        plain, with_pseudo_wins, reflected, half_samples = (
            term(multipliers[:, among], spend[:, among]) - estimate
            for multipliers, spend in self.of_buyers
        )
        # A Fisher buyer who values nothing in a half-sample has no multiplier there.
        is_there = self.of_buyers[3][0][:, among] < np.sqrt(NO_CAP)
        # A total of money leaves out a pseudo-win whose size is only a guess.
        return Errors(
            plain,
            (with_pseudo_wins - plain) * ~(buyers(has_unknown_scale(self.observed)) & is_of_money),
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
    """A rule for percentile intervals of ``sets``, widened as Student's t widens a normal one.

    The degrees of freedom are Satterthwaite's, which are few when a few payments dominate the
    variance. ``buyers`` gives each figure's buyer, or -1 for a total. With ``by_column``, it gives
    solver columns instead.

    A buyer whose sample missed its large payments would seem to have the most reliable variance. So
    each buyer's uncertainty about its variance is averaged with the whole market's.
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
    """Attach intervals from sets of plausible values to estimates that lie from 0 to ``most``.

    The first of the ``sets`` must be the plain draws.
    """
    rule = students_rule(observed, sets, buyers)
    return Estimates(rows, estimate, sets[0], rule, flags, (0, most))
