"""Allowing for the winner's curse: the largest of many noisy gains is too high on average."""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.inference.intervals.estimates import Estimates

METHOD = "auto, after selection"


def leaders_table(
    gains: Estimates, extra_spend: np.ndarray, allowances: np.ndarray, level: float
) -> pd.DataFrame:
    """The intervals of the leaders, whose intervals overlap that of the largest gain.

    ``gains`` has the largest first. Any leader might have come first, so the intervals get
    Bonferroni's correction for the number of leaders.
    ``allowances`` has the amounts by which each lower end and each upper end is moved outwards.
    """
    lower, upper = gains.widened(*allowances).bounds(level)
    places = np.flatnonzero(upper >= lower[:1].sum())
    rates = shrunk(gains.estimate / extra_spend, gains.std_error / extra_spend)
    leaders = replace(gains, estimate=rates * extra_spend, method=METHOD).only(places)
    table = leaders.widened(*allowances[:, places]).intervals(1 - (1 - level) / max(places.size, 1))
    return table.assign(confidence_level=float(level))


def shrunk(estimates: np.ndarray, std_errors: np.ndarray) -> np.ndarray:
    """Empirical Bayes estimates, which choosing the largest does not bias.

    The true values are taken to be normal around one mean, with DerSimonian and Laird's estimate of
    their variance. An estimate that has no error stays as it is.
    """
    is_noisy = std_errors > 1e-9
    if is_noisy.sum() < 2:
        return estimates
    own, variances = estimates[is_noisy], std_errors[is_noisy] ** 2
    weights = 1 / variances
    excess = weights @ (own - np.average(own, weights=weights)) ** 2 - (own.size - 1)
    between = max(excess, 0) / (weights @ (1 - weights / weights.sum()))
    mean, found = np.average(own, weights=1 / (variances + between)), estimates.copy()
    found[is_noisy] = mean + (own - mean) * between / (variances + between)
    return found
