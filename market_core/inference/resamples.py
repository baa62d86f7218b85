"""The default method's resamples of one log, and any statistic on them.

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

MATCHING_SETS = (
    (0, 0),
    (1, 1),
    (2, 2),
)  # on the same resamples, each set is subtracted from its like


class Resamples:
    def __init__(self, observed: Observed, sampler: Sampler) -> None:
        self.observed, self.sampler = observed, sampler.reporting_to(None)
        self._reporting = sampler

    def _for_drawing(self) -> Sampler:
        """Only the first drawing reports progress, because its caller is gone by the next."""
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
        """The long-run level of each buyer's figures, and of the market's totals."""
        return self.corrected.levels(self.corrected.table_rule())

    def sums(self, statistic: Sums) -> Estimates:
        """Weighted sums over groups of buyers. The corrections are made after summing."""
        draws, rule = statistic.of_table(self.levels.draws), self.corrected.rule_of_sums(statistic)
        return statistic.estimates(draws, rule, self.corrected.flags)

    def spend_of(self, column: int) -> np.ndarray:
        """The sets of plausible values of one column's spend, as sets × draws.

        This is faster than `levels`, because it needs neither the totals nor the other columns.
        """
        observed, engine = self.observed, engine_for_one_buyer(self.observed, column)
        sets, _ = plausible_sets(observed, engine, self.pseudo_wins(), self._for_drawing())
        return np.array([spend[:, column] for _, spend in sets]) / observed.scores[column]

    def under(self, after: Observed, change: Change) -> "Paired":
        """This market and a changed one on the same auctions, meeting the same resamples."""
        before, sampler, wins = self.observed, self._for_drawing(), self.pseudo_wins()
        engines = paired_engines(before, after, change)
        old = CorrectedDraws.drawn(before, engines[0], wins, sampler.phase(0, 2))
        wins = wins.carried_to(after, change.columns)
        new = CorrectedDraws.drawn(after, engines[1], wins, sampler.phase(1, 2))
        rules = paired_rules(old, new, change, sampler)
        return Paired(self._side(old, rules[0]), self._side(new, rules[1]))

    def as_an_arm(self) -> "Resamples":
        """The same resamples, with levels from which an independent log's can be subtracted."""
        rule = self.corrected.table_rule()
        return self._side(self.corrected, rule.within(*self.corrected.quantities.feasible_range))

    def of_next_period(self, share: float, progress: Progress | None) -> Estimates:
        """What another log, ``share`` times as long, would show at the size of this one."""
        sampler = replace(self.sampler, next_share=share, progress=progress)
        levels = Resamples(self.observed, sampler).levels
        rule = levels.percentile_rule  # the next log has a bias of its own, so the draws count too
        return replace(levels, rule=replace(rule, plausible=(*rule.plausible, levels.draws)))

    def _side(self, corrected: CorrectedDraws, rule: PercentileRule) -> "Resamples":
        side = Resamples(corrected.observed, self.sampler)
        side.corrected, side.levels = corrected, corrected.levels(rule)
        return side

    def pseudo_wins(self) -> PseudoWins:
        """The correction for small counts, which every statistic takes from here."""
        return PseudoWins.drawn(self.observed, self.sampler.stream(0), self.sampler.n_draws)


class Paired(NamedTuple):
    before: Resamples
    after: Resamples

    def change(self) -> Estimates:
        return self.after.levels.minus(self.before.levels, MATCHING_SETS)
