"""What any method of making intervals produces, in the form that `BootstrapResult` reads."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, InputError
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.default.flags import buyer_flags, doubts, explain
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import Sums
from market_core.inference.intervals.rules import NormalRule
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.views.segments import Segments


@dataclass(frozen=True, eq=False)
class Outcome:
    """The estimates and draws of one bootstrap, with its flags and warnings.

    ``levels`` has a row for each quantity in the table of intervals. ``is_borderline`` has an entry
    for each of the solver's columns.
    """

    observed: Observed
    levels: Estimates
    engine: str
    description: str
    is_borderline: np.ndarray
    broken_assumptions: tuple[InferenceWarning, ...] = ()
    hessian: Hessian | None = None
    resamples: Resamples | None = None  # only "auto" keeps its resamples for other statistics
    _segments: dict[str, Segments] = field(default_factory=dict)

    @classmethod
    def of(cls, resamples: Resamples) -> "Outcome":
        """The outcome of the method "auto"."""
        corrected, observed = resamples.corrected, resamples.observed
        (engine, description), is_borderline = corrected.engine, corrected.is_borderline
        return cls(
            observed, resamples.levels, engine, description, is_borderline, resamples=resamples
        )

    @cached_property
    def buyer_flags(self) -> np.ndarray:
        return buyer_flags(self.observed, self.is_borderline)

    @cached_property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        repairs = self.hessian.warnings if self.hessian else ()
        general = doubts(self.observed, self.buyer_flags, self.resamples is not None)
        return (*self.broken_assumptions, *repairs, *general)

    @property
    def paced_share(self) -> np.ndarray:
        """For each buyer, the share of the draws in which its multiplier is below its cap."""
        caps = self.observed.equilibrium.caps
        return np.asarray(np.mean(self.levels.draws[:, : caps.size] < caps, axis=0))

    @property
    def flags(self) -> pd.DataFrame:
        shares = self.paced_share
        if self.resamples is not None:  # the default method has a share for each day's column
            shares = np.mean(self.resamples.corrected.plain[0] < self.observed.limits.caps, axis=0)
        return explain(self.observed, self.buyer_flags, shares)

    def default_resamples(self, subject: str) -> Resamples:
        """The resamples of the method "auto", or an error if another method was used.

        ``subject`` begins the error's sentence, as in "Segments need".
        """
        if self.resamples is None:
            raise InputError(f"{subject} the method 'auto'. Make the intervals with that method.")
        return self.resamples

    def segments(self, by: str) -> Segments:
        """The estimates for each segment of the traffic, split by the attribute ``by``.

        They are cached, so that another confidence level takes no new draws.
        """
        if not isinstance(by, str) or by not in self._segments:
            self._segments[by] = Segments.of(self.default_resamples("Segments need"), by)
        return self._segments[by]

    def sums(self, statistic: Sums) -> Estimates:
        """The estimates of weighted sums over buyers, with intervals by this outcome's method."""
        if self.resamples is not None:
            return self.resamples.sums(statistic)
        levels = self.levels
        own = levels.rule if isinstance(levels.rule, NormalRule) else levels.percentile_rule
        rule, draws = own.of(statistic.of_table), statistic.of_table(levels.draws)
        return replace(
            statistic.estimates(draws, rule, self.buyer_flags),
            method=levels.method,
            holds_estimate=levels.holds_estimate,
        )
