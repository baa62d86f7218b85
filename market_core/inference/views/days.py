"""Each buyer's spend, value and multiplier on each day, in a market with daily budgets.

A buyer's day that has its own column in the solver takes that column's draws, with all their
corrections. Days that share one column under a total cap divide that column's spend among them, as
any other segments do.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.inference.default.corrections import CorrectedDraws, students_rule
from market_core.inference.default.small_counts import inverse_elasticity
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import NEARLY_ZERO

# The inverse elasticity is 0 at a point mass of tied bids, and the code divides by it.
LEAST_INVERSE_ELASTICITY = 1e-3


def with_daily_caps(segment: Estimates, corrected: CorrectedDraws, day: int) -> Estimates:
    """One day's estimates under its daily budgets, with a row for each buyer's multiplier.

    ``segment`` has the estimates of that day as an ordinary segment of the traffic.
    """
    observed, columns = corrected.observed, corrected.observed.columns
    buyers = np.flatnonzero(columns.caps[day] > 0)
    own, n = columns.of_day[day, buyers], buyers.size
    caps, highest = columns.caps[day, buyers], observed.limits.caps[own]
    plain, low, high = segment.percentile_rule.plausible
    sets = [
        np.hstack([*_on_day(corrected, day, buyers, answers, shared[:, :n]), shared[:, 2 * n :]])
        for answers, shared in (
            (corrected.plain, plain),
            (corrected.with_pseudo_wins, high),
            (corrected.reflected, low),
        )
    ]
    is_own, multipliers = columns.has_own_column[day, buyers], observed.multipliers[own]
    spend = np.minimum(
        np.where(is_own, observed.in_money(observed.spend)[own], segment.estimate[:n]), caps
    )
    estimate = np.r_[multipliers, spend, spend / multipliers, segment.estimate[2 * n :]]
    n_totals, most = estimate.size - 3 * n, np.minimum(caps, columns.most[buyers])
    least = np.r_[NEARLY_ZERO * multipliers, np.zeros(2 * n + n_totals)]
    greatest = np.r_[highest, most, np.full(n, np.inf), [most.sum(), np.inf][:n_totals]]
    rows = pd.concat(
        [segment.rows[:n].assign(quantity="multiplier"), segment.rows], ignore_index=True
    )
    is_borderline = corrected.is_borderline[own] & (segment.flags[:n] == "")
    flags = np.r_[
        np.tile(np.where(is_borderline, "borderline", segment.flags[:n]), 3), segment.flags[2 * n :]
    ]
    rule = students_rule(observed, sets, np.r_[own, own, own, [-1] * n_totals], by_column=True)
    return replace(
        segment,
        rows=rows,
        estimate=estimate,
        draws=sets[0],
        rule=rule,
        flags=flags,
        feasible=(least, greatest),
    )


def _on_day(
    corrected: CorrectedDraws,
    day: int,
    buyers: np.ndarray,
    answers: tuple[np.ndarray, np.ndarray],
    shared_spend: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """These buyers' multipliers, spend and value on one day, in one set of draws.

    The resamples keep the log's choice of which days the daily caps hold back, and which days the
    total cap does. A resample can contradict that choice: a day may exceed its daily cap, or have a
    higher multiplier than the total cap allows. The buyer then moves down its own spend curve until
    the contradiction is gone.
    """
    observed, columns = corrected.observed, corrected.observed.columns
    own, caps = columns.of_day[day, buyers], columns.caps[day, buyers]
    multipliers = np.minimum(answers[0][:, own], observed.limits.caps[own])
    own_spend = answers[1][:, own] / observed.scores[own]
    spend = np.where(columns.has_own_column[day, buyers], own_spend, shared_spend)
    exponent = inverse_elasticity(observed)[own].clip(LEAST_INVERSE_ELASTICITY)
    is_over = columns.has_both_caps[buyers] & (spend > caps)
    multipliers = (
        multipliers * np.divide(caps, spend, np.ones_like(spend), where=is_over) ** exponent
    )
    under_the_total = answers[0][:, columns.last[buyers]]
    cut = np.where(columns.has_both_caps[buyers], np.minimum(under_the_total / multipliers, 1), 1)
    multipliers, spend = multipliers * cut, np.minimum(spend, caps) * cut ** (1 / exponent)
    return multipliers, spend, spend / multipliers
