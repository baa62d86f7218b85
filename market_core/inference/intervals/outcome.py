"""What a method hands to the result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from market_core.common.errors import InferenceWarning, require_between
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.intervals.quantities import BUYER_QUANTITIES, Quantities
from market_core.inference.intervals.rules import PercentileRule, Rule, simultaneous_tail
from market_core.inference.resampling.sampling import Sampler

Ends = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Outcome:
    quantities: Quantities
    draws: np.ndarray  # draws × rows of the table: the estimate plus a draw of its error
    rule: Rule
    engine: str
    description: str
    is_borderline: np.ndarray
    warnings: tuple[InferenceWarning, ...] = ()
    hessian: Hessian | None = None
    # For weights on the multipliers, where applying them to ``rule`` is not enough.
    combination_rule: Callable[[np.ndarray], Rule] | None = None
    holds_estimate: bool = True  # False only for the recipe of the paper's table
    sampler: Sampler | None = None  # with which "auto" draws again, for segments and forecasts

    @property
    def percentile_rule(self) -> PercentileRule:
        """The kind that "auto" has."""
        assert isinstance(self.rule, PercentileRule)
        return self.rule

    def bounds(self, confidence_level: float, simultaneous: bool = False) -> Ends:
        """For each row of the table."""
        require_between("confidence_level", confidence_level, 0, 1)
        quantities = self.quantities
        tails = np.full(quantities.buyer.size, (1 - confidence_level) / 2)
        for name in BUYER_QUANTITIES if simultaneous else ():
            rows = quantities.quantity == name
            tails[rows] = simultaneous_tail(self.draws[:, rows], confidence_level)
        return self.clipped(self.rule.bounds(tails), quantities.estimate, quantities.feasible_range)

    def clipped(self, bounds: Ends, estimate: np.ndarray, feasible: Ends) -> Ends:
        lower, upper = np.clip(bounds, *feasible)
        if not self.holds_estimate:
            return lower, upper
        return np.minimum(lower, estimate), np.maximum(upper, estimate)
