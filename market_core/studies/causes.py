"""Mistakes in the input that show when an equilibrium is set beside what really happened."""

from typing import NamedTuple

import numpy as np

from market_core.common.errors import name_some
from market_core.equilibrium.result import Equilibrium
from market_core.market.throttling import is_throttled

# One advertiser can happen to spend exactly its budget while bidding its full value, but many
# cannot. If many do, their bids were probably paced before they were logged. Noise then puts some
# of their multipliers at the cap and the rest a little below it. Competition among close values
# also keeps multipliers near the cap, but always below it.
SPENT, NEAR_THE_CAP, AT_THE_CAP = 0.9, 0.9, 0.995
LEAST_CROWD, LEAST_SHARE = 3, 0.2


class Comparison(NamedTuple):
    """An equilibrium together with each buyer's real spend and multiplier, or NaN if unknown."""

    equilibrium: Equilibrium
    spend: np.ndarray  # observed, or NaN
    multipliers: np.ndarray

    @property
    def has_spend(self) -> np.ndarray:
        return ~np.isnan(self.spend)

    @property
    def has_multiplier(self) -> np.ndarray:
        return ~np.isnan(self.multipliers)

    @property
    def weights(self) -> np.ndarray:
        """Each advertiser's weight in the errors: the larger of its real and predicted spend."""
        return np.asarray(np.fmax(self.spend, self.equilibrium.spend))

    @property
    def spend_gaps(self) -> np.ndarray:
        return np.asarray(self.equilibrium.spend - self.spend)

    @property
    def multiplier_gaps(self) -> np.ndarray:
        """Each multiplier's relative error times the advertiser's weight, which gives money."""
        return np.asarray(self.weights * (self.equilibrium.multipliers / self.multipliers - 1))


def _spend_shares(sides: Comparison) -> tuple[float, float]:
    """Measure how many of the advertisers who use up their budgets are hardly paced at all.

    The result is two shares of those advertisers' spend: the share with a multiplier near its cap,
    and the share with a multiplier at its cap. Both are 0 if there are few such advertisers, or if
    their real multipliers are near the cap too.
    """
    at = sides.equilibrium
    spenders = (at.spend >= SPENT * at.market.budgets) & ~is_throttled(at.market)
    if spenders.sum() < LEAST_CROWD or at.spend[spenders].sum() < LEAST_SHARE * at.revenue:
        return 0, 0

    def share(multipliers: np.ndarray, least: float) -> float:
        return float(np.average(multipliers >= least * at.caps, weights=at.spend * spenders))

    if share(sides.multipliers, NEAR_THE_CAP) > 0.5:
        return 0, 0
    return share(at.multipliers, NEAR_THE_CAP), share(at.multipliers, AT_THE_CAP)


def may_be_paced_already(sides: Comparison) -> bool:
    return _spend_shares(sides)[0] > 0.5


def paced_already(sides: Comparison) -> list[str]:
    """Return a sentence if the logged bids seem to have been paced already, or else no sentence.

    Bids that the platform has already paced use up the budgets almost exactly with no more pacing.
    """
    if not may_be_paced_already(sides) or _spend_shares(sides)[1] < LEAST_SHARE:
        return []
    return [
        "The bids seem to have been paced already: those who spend their budget do so at a "
        "multiplier near 1. Add each bid's pacing multiplier as a column (multiplier_column), or "
        "give the values before pacing."
    ]


def spend_above_budget(sides: Comparison, tolerance: float) -> list[str]:
    """Return a sentence if real spend exceeds the budgets by more than the tolerance."""
    market = sides.equilibrium.market
    excess = np.fmax(sides.spend - market.budgets, 0)
    if excess.sum() <= tolerance * np.nansum(sides.spend):
        return []
    worst = np.argsort(-excess)[: np.count_nonzero(excess)]
    factor = sides.spend[worst].sum() / market.budgets[worst].sum()
    return [
        "Real spend is above budget for "
        f"{name_some([market.buyers[buyer] for buyer in worst], 3)}: it is {factor:,.2f} times the "
        "budget. Check that budgets and spend are for the same period, and in the same unit."
    ]
