"""How much a period's figures vary because days differ: Student's t prediction intervals.

*Like days* are days that differ only by chance, such as all the Mondays. The variance between them
is measured by a stratified jackknife. The period is solved again without each day of the log in
turn, so that pacing and total budgets respond as they would to another day.
"""

from dataclasses import replace

import numpy as np

from market_core.common.parallel import in_order
from market_core.equilibrium.result import Equilibrium
from market_core.inference.forecast.period import Period
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import Quantities
from market_core.inference.intervals.rules import NormalRule


def one_days_deviations(period: Period, at: Equilibrium) -> np.ndarray:
    """How much each day of the log differs from its like days, in its effect on each quantity.

    The result is days × rows of the table of intervals. ``at`` is the equilibrium of the whole
    period.
    """
    like, quantities = period.like, Quantities(at)

    def deviation(day: int) -> np.ndarray:
        n_alike = np.sum(like.of_log == like.of_log[day])
        if n_alike == 1:
            return np.zeros(quantities.estimate.size)
        without = period.solved(period.weights_without(day), at.model)
        change = quantities.estimate - quantities.at(without.multipliers[None], without.spend[None])
        return np.asarray(change[0] * (n_alike - 1) / np.sum(like.of_period == like.of_log[day]))

    return np.array(list(in_order(deviation, np.flatnonzero(like.of_log >= 0).tolist(), None)))


def prediction_intervals(
    centre: Estimates, deviations: np.ndarray, freedom: int, variance: np.ndarray | float
) -> Estimates:
    """Student's t intervals around ``centre``, from the deviations between like days.

    ``variance`` is the variance of the forecast's error, as a multiple of one day's variance.
    """
    rule = NormalRule(centre.estimate, deviations * np.sqrt(variance / freedom), freedom)
    return replace(centre, rule=rule, known_std_error=rule.std_error)
