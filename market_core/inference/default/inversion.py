"""Limits for small buyers in simultaneous intervals, found by inverting a test.

Each of 2,000 simultaneous intervals has a tail of one in 80,000, which percentiles of 1,000 draws
cannot reach. With its rivals' bids held fixed, a buyer's spend at a trial multiplier is a weighted
Poisson sum over the auctions that it would win. The gamma limits of Fay and Feuer (1997) bound the
mean of such a sum at any level. The interval is the set of trial multipliers at which the budget
lies between those limits.

"An inverted test" in docs/methods/default-intervals.md has the formulas.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.inference.default.small_counts import TAIL_LOSSES, gamma_limits, size_of_a_win
from market_core.inference.large.curves import SpendCurves
from market_core.inference.large.local_model import SMOOTH_TIES
from market_core.inference.large.losses import narrowest_losses
from market_core.inference.resampling.observed import Observed


class Extremes(NamedTuple):
    """Each buyer's multiplier and spend at the two ends of its inverted test: 2 × buyers.

    The first row is for traffic with the fewest plausible chances to win, and the second row for
    traffic with the most.
    """

    multipliers: np.ndarray
    spend: np.ndarray


def extremes(observed: Observed, tail: float) -> Extremes:
    """Invert the test for each small buyer.

    ``tail`` is the chance that a buyer's truth lies beyond each of its two extremes. As in Fay and
    Feuer's interval, the pseudo-win is at least as large as the buyer's largest win. A buyer with
    many wins keeps its estimate at both extremes, because its draws are close to normal. A buyer
    with daily budgets has the multipliers of all its days moved by one factor.
    """
    at, steps = observed.equilibrium, observed.kept("steps", lambda: _steps(observed))
    total, variance, largest = steps[["total", "variance", "largest"]].to_numpy().T
    low, high = gamma_limits(total, variance, largest, tail)
    budgets = np.where(at.paced, at.spend, at.market.budgets)[steps.buyer]
    highest = (at.caps / at.multipliers)[steps.buyer]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = pd.DataFrame(
            {
                "highest_factor": np.minimum(steps.next_factor, budgets / low),
                "lowest_factor": np.maximum(steps.factor, budgets / high),
                "least_spend": np.minimum(budgets, highest * low),
                "most_spend": np.minimum(budgets, highest * high),
            }
        )
    how = dict(zip(found, ("max", "min", "last", "last"), strict=True))
    by_buyer = found.groupby(steps.buyer).agg(how)
    buyers, (factors, spend) = by_buyer.index, np.split(by_buyer.to_numpy().T, 2)
    result = Extremes(np.tile(at.multipliers, (2, 1)), np.tile(at.spend, (2, 1)))
    result.multipliers[:, buyers] = np.minimum(factors * at.multipliers[buyers], at.caps[buyers])
    result.spend[:, buyers] = spend
    return result


def _steps(observed: Observed) -> pd.DataFrame:
    """The steps of each small buyer's spend curve, in rising order.

    When its multiplier is between ``factor`` and ``next_factor`` times the present one, the buyer
    wins auctions that would cost it ``total`` at its present multiplier. ``variance`` is the
    variance of that total, and ``largest`` is the size of the buyer's pseudo-win.
    """
    columns, running = observed.columns, observed.equilibrium.market.budgets > 0
    is_small = (observed.summed(observed.wins) < SMOOTH_TIES) & running
    losses = narrowest_losses(observed)
    reach = observed.multipliers * np.exp(losses.gaps[:, -1])
    is_followed = columns.buyers.with_floor(is_small, 0)[columns.owners] > 0
    found = SpendCurves.of(
        observed, np.where(is_followed, np.minimum(reach, observed.limits.caps), -1.0)
    ).steps
    multipliers = observed.multipliers[found.buyers]
    steps = pd.DataFrame(
        {
            "buyer": columns.owners[found.buyers],
            "factor": found.thresholds / multipliers,
            "price": found.values * multipliers / observed.scores[found.buyers],
            "auctions": found.auctions,
        }
    )
    nothing_won = pd.DataFrame({"buyer": np.flatnonzero(is_small)}).reindex(
        columns=steps.columns, fill_value=0
    )
    steps = pd.concat([nothing_won, steps]).sort_values(["buyer", "factor"], ignore_index=True)
    steps = steps.assign(total=steps.price * steps.auctions)
    steps = steps.assign(variance=steps.price * steps.total)
    by_buyer = steps.groupby("buyer")
    # The design effect (Kish, 1965) is the factor by which clusters raise the variance.
    of_wins = np.bincount(steps.buyer, steps.variance * (steps.factor <= 1), observed.n_buyers)
    effect = np.full(of_wins.size, observed.mean_unit)
    np.divide(
        observed.summed(observed.moments.variances / observed.scores**2),
        of_wins,
        effect,
        where=of_wins > 0,
    )
    effect = effect.clip(1)
    # A buyer's few wins may all be cheap by chance, so the auctions that it nearly won count too.
    nearly_won = np.where(np.isfinite(losses.gaps), losses.prices, 0)[:, :TAIL_LOSSES].max(axis=1)
    usual = columns.reduced(
        np.maximum, observed.in_money(np.maximum(size_of_a_win(observed), nearly_won))
    )
    largest = by_buyer.price.transform("max") * effect[steps.buyer]
    return steps.assign(
        next_factor=by_buyer.factor.shift(-1, fill_value=np.inf),
        total=by_buyer.total.cumsum(),
        variance=by_buyer.variance.cumsum() * effect[steps.buyer],
        largest=np.maximum(largest, usual[steps.buyer]),
    )
