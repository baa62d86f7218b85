"""The default method's resamples of one log, from which each statistic gets its intervals.

The method is a Bayesian bootstrap, with corrections where a bootstrap falls short. The resamples
are drawn once, when the first statistic needs them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from market_core.common.parallel import Progress, slow_property
from market_core.inference.default.corrections import CorrectedDraws, plausible_sets
from market_core.inference.default.engines import engine_for, engine_for_one_buyer, paired_engines
from market_core.inference.default.pairing import paired_rules
from market_core.inference.default.reweighted import Reweighted
from market_core.inference.default.small_counts import PseudoWins
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import Sums
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.large.paired_models import Change
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler

# Two markets on the same resamples are compared set by set: plain draws with plain draws,
# pseudo-win draws with pseudo-win draws, and reflected draws with reflected draws.
MATCHING_SETS = ((0, 0), (1, 1), (2, 2))


class Resamples:
    """The bootstrap resamples of one solved log, which are drawn when they are first needed."""

    def __init__(self, observed: Observed, sampler: Sampler) -> None:
        self.observed, self.sampler = observed, sampler.reporting_to(None)
        self._reporting = sampler

    def _for_drawing(self) -> Sampler:
        """The sampler for the next set of draws.

        Only the first set reports progress, because the call that asked for progress has returned
        before a later set is drawn.
        """
        sampler, self._reporting = self._reporting, self.sampler
        return sampler

    @slow_property
    def corrected(self) -> CorrectedDraws:
        """Each buyer's multiplier and spend in each resample, with the corrected sets."""
        engine = engine_for(self.observed)
        return CorrectedDraws.drawn(self.observed, engine, self.pseudo_wins(), self._for_drawing())

    @slow_property
    def reweighted(self) -> Reweighted:
        """Resamples with a weight for every auction, for sums over some of the auctions."""
        return Reweighted.of(self.observed, self._for_drawing())

    @slow_property
    def levels(self) -> Estimates:
        """The estimates and intervals of each buyer's long-run figures and the market's totals."""
        return self.corrected.levels(self.corrected.table_rule())

    def sums(self, statistic: Sums) -> Estimates:
        """Estimate weighted sums over groups of buyers, making the corrections after summing."""
        draws, rule = statistic.of_table(self.levels.draws), self.corrected.rule_of_sums(statistic)
        return statistic.estimates(draws, rule, self.corrected.flags)

    def spend_of(self, column: int) -> np.ndarray:
        """The plain, pseudo-win and reflected draws of one solver column's spend, as 3 × draws.

        This is faster than `levels`, because it needs neither the totals nor the other columns.
        """
        observed, engine = self.observed, engine_for_one_buyer(self.observed, column)
        sets, _ = plausible_sets(observed, engine, self.pseudo_wins(), self._for_drawing())
        return np.array([spend[:, column] for _, spend in sets]) / observed.scores[column]

    def under(self, after: Observed, change: Change) -> "Paired":
        """Solve this market and the changed market ``after`` on the same resamples of the log."""
        before, sampler, wins = self.observed, self._for_drawing(), self.pseudo_wins()
        engines = paired_engines(before, after, change)
        old = CorrectedDraws.drawn(before, engines[0], wins, sampler.phase(0, 2))
        wins = wins.carried_to(after, change.columns)
        new = CorrectedDraws.drawn(after, engines[1], wins, sampler.phase(1, 2))
        del wins, engines  # which are as large as the draws
        rules = paired_rules(old, new, change, sampler)
        return Paired(self._side(old, rules[0]), self._side(new, rules[1]))

    def as_an_arm(self) -> "Resamples":
        """These resamples, prepared to be one arm of a comparison with an independent log.

        The plausible values are kept within their feasible range before the arms are subtracted.
        """
        rule = self.corrected.table_rule()
        return self._side(self.corrected, rule.within(*self.corrected.quantities.feasible_range))

    def of_next_period(self, share: float, progress: Progress | None) -> Estimates:
        """Predict the figures of a new log that is ``share`` times as long as this one.

        The figures are scaled to the size of this log.
        """
        sampler = replace(self.sampler, next_share=share, progress=progress)
        levels = Resamples(self.observed, sampler).levels
        # The next log's estimates will be biased too, so the uncorrected draws are also plausible.
        rule = levels.percentile_rule
        return replace(levels, rule=replace(rule, plausible=(*rule.plausible, levels.draws)))

    def _side(self, corrected: CorrectedDraws, rule: PercentileRule) -> "Resamples":
        """One side of a comparison, made from existing draws and a rule for their intervals."""
        side = Resamples(corrected.observed, self.sampler)
        side.corrected, side.levels = corrected, corrected.levels(rule)
        return side

    def pseudo_wins(self) -> PseudoWins:
        """Draw the extra win for each buyer and resample that corrects for small counts."""
        return PseudoWins.drawn(self.observed, self.sampler.stream(0), self.sampler.n_draws)


class Paired(NamedTuple):
    """A market before and after a change, solved on the same resamples."""

    before: Resamples
    after: Resamples

    def change(self) -> Estimates:
        """The estimates and intervals of each figure after the change minus the figure before."""
        return self.after.levels.minus(self.before.levels, MATCHING_SETS)
