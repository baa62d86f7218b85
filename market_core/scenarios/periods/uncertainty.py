"""The intervals of a change in revenue and of its causes.

Half-sampling measures the luck of the auctions. The model's own error does not shrink with more
auctions, so each cause's interval is then widened by allowances, which are added and not combined
in quadrature. Each allowance follows from an assumption that its function states.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.equilibrium.result import Equilibrium
from market_core.inference.intervals.estimates import DerivedRule, Estimates, widest_of
from market_core.inference.intervals.rules import Ends, NormalRule
from market_core.inference.resampling.weights import Scheme, Units
from market_core.market import Market, derive
from market_core.scenarios.periods.chain import (
    BIDS,
    BUDGETS,
    CAUSES,
    ENTRANTS,
    LEAVERS,
    UNEXPLAINED,
)

# Each split of a day into half-samples gives one degree of freedom. With 14, Student's t is a tenth
# wider than the normal, and each further split would cost a whole chain of solves.
LEAST_FREEDOM = 14
ASSUMED_MISS = 0.1  # the largest miss that `back_test` calls a fit by default
LEAST_KNOWN = 0.5  # the share of all spend that must be checked, for the miss to speak for the rest


def half_samples(market: Market, rng: np.random.Generator) -> np.ndarray:
    """The auctions that each half of a random split takes from each row: 2 × rows."""
    if market.n_auctions < 2:  # a lone auction cannot be split, so both halves hold it
        return np.array([market.supply] * 2)
    if Units.of(market).count < 2:  # the day is one cluster, whose noise shows between the pairs
        market = derive(market, clusters=None)
    units = Units.of(market)
    weights = Scheme(units).half_samples(rng)
    if units.is_clustered:
        return np.asarray(market.supply * (weights > 0))
    first = np.rint(weights[0] * (units.count // 2) / units.count)
    return np.array([first, market.supply - first])


def student_t(estimate: np.ndarray, deviations: np.ndarray, freedom: int) -> Estimates:
    """Intervals for the whole change and each cause. Squared deviations sum to the variances."""
    rows = pd.DataFrame({"quantity": ["revenue", *CAUSES], "buyer": ""})
    rule, no_flags = NormalRule(estimate, deviations, freedom), np.full(estimate.size, "")
    return Estimates(rows, estimate, estimate[None], rule, no_flags, method="auto, half-samples")


def with_days_that_differ(found: Estimates, changes: np.ndarray, earlier: np.ndarray) -> Estimates:
    """Widen the whole change to a paired t interval, from the days' departures from one rate."""
    residuals = changes - earlier * changes.sum() / (earlier.sum() or 1)
    deviations = np.zeros((changes.size, found.estimate.size))
    deviations[:, 0] = residuals * np.sqrt(changes.size / (changes.size - 1))
    return widest_of(found, student_t(found.estimate, deviations, changes.size - 1))


def measured_miss(at: Equilibrium) -> float | None:
    """The share by which the model misses the campaigns' real spend, by day if that is known.

    The result is None if too little real spend is known.
    """
    actuals, compared = at.market.actuals, []
    if actuals.daily_spend is not None and at.market.daily is not None:
        compared.append((actuals.daily_spend, at.state.hidden_demand.spend))
    if actuals.spend is not None:
        compared.append((actuals.spend, at.spend))
    for real, modelled in compared:
        is_known = ~np.isnan(real)
        if modelled[is_known].sum() > LEAST_KNOWN * at.revenue and real[is_known].any():
            return float(np.abs(modelled - real)[is_known].sum() / real[is_known].sum())
    return None


def with_model_error(
    found: Estimates, spend: np.ndarray, miss: float, shift: float, stand_in_error: float
) -> Estimates:
    """Widen each of the five causes' intervals for the model's own error.

    ``spend`` is pairs of days by rows by buyers, where the rows are the earlier spend and then the
    ``CAUSES``. ``shift`` is the amount of total budgets that moved into the later period.
    ``stand_in_error`` is the correction that traffic, budgets and bids share under quality scores.

    - The model is assumed to miss each change in a campaign's spend by the same share, ``miss``, as
      it misses the spend itself, and the misses are not assumed to cancel.
    - Entrants and leavers are never seen together, which `_overlap` allows for.
    - The whole of the stand-in's error may belong to any one of the causes that share it.
    - Whatever is unexplained beyond the auctions' luck may belong to any cause.
    - A shift of total budgets may be only a result of the other causes, and so belong to them.

    A cause takes no more from each of the last three than the money that it moves.
    """
    moved = np.abs(spend[:, 1:]).sum(axis=(0, 2))
    moved[UNEXPLAINED] = 0
    reach = miss * moved
    reach[[ENTRANTS, LEAVERS]] += _overlap(spend)
    reach[: BIDS + 1] += np.minimum(abs(stand_in_error), moved[: BIDS + 1])
    shifts = np.where(np.arange(moved.size) == BUDGETS, -shift, shift)

    def widened(ends: Ends) -> Ends:
        lower, upper = (own.copy() for own in ends)
        beyond_luck = np.clip(0, lower[1 + UNEXPLAINED], upper[1 + UNEXPLAINED])
        doubtful = np.array([np.clip(own, -moved, moved) for own in (beyond_luck, shifts)])
        lower[1:] += doubtful.clip(None, 0).sum(axis=0) - reach
        upper[1:] += doubtful.clip(0).sum(axis=0) + reach
        return lower, upper

    return replace(found, rule=DerivedRule((found,), widened), known_std_error=found.std_error)


def _overlap(spend: np.ndarray) -> float:
    """How far entrants and leavers could alter each other's part by meeting in the same auctions.

    Each group is assumed to alter the other's effect by at most its own share of the day's spend.
    Shapley's rule gives half of that joint effect to each group.
    """
    entrants, leavers = spend[:, 1 + ENTRANTS], -spend[:, 1 + LEAVERS]
    revenues = spend.sum(axis=(1, 2)), spend[:, 0].sum(axis=1)
    entering, leaving = (
        np.clip(own.clip(0).sum(axis=1) / np.where(revenue > 0, revenue, np.inf), 0, 1)
        for own, revenue in zip((entrants, leavers), revenues, strict=True)
    )
    return (
        float(np.abs(entrants.sum(axis=1)) @ leaving + np.abs(leavers.sum(axis=1)) @ entering) / 2
    )
