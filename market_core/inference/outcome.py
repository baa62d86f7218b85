"""What a method of making intervals hands to the result."""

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
    observed: Observed
    levels: Estimates
    engine: str
    description: str
    is_borderline: np.ndarray
    broken_assumptions: tuple[InferenceWarning, ...] = ()
    hessian: Hessian | None = None
    resamples: Resamples | None = None  # the paper's methods have none for further statistics
    _segments: dict[str, Segments] = field(default_factory=dict)

    @classmethod
    def of(cls, resamples: Resamples) -> "Outcome":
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
        caps = self.observed.equilibrium.caps
        return np.asarray(np.mean(self.levels.draws[:, : caps.size] < caps, axis=0))

    @property
    def flags(self) -> pd.DataFrame:
        shares = self.paced_share
        if self.resamples is not None:  # the default method has a share for each day's column
            shares = np.mean(self.resamples.corrected.plain[0] < self.observed.limits.caps, axis=0)
        return explain(self.observed, self.buyer_flags, shares)

    def default_resamples(self, subject: str) -> Resamples:
        if self.resamples is None:
            raise InputError(f"{subject} the method 'auto'.")
        return self.resamples

    def segments(self, by: str) -> Segments:
        """Segments are kept once made, so that another confidence level takes no new draws."""
        if not isinstance(by, str) or by not in self._segments:
            self._segments[by] = Segments.of(self.default_resamples("Segments need"), by)
        return self._segments[by]

    def sums(self, statistic: Sums) -> Estimates:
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
