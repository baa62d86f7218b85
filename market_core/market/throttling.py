"""Campaigns whose logs hide the auctions that their budgets cost them.

A throttled campaign bids its full value, but only in a share of its auctions. Another kind of
campaign bids in every auction until its cap is hit, and then stops for the day.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from market_core.common.errors import InputError, name_some
from market_core.market.arguments import TIME, datetimes_in
from market_core.market.days import days_of

REACHED = 0.95  # of a cap; a pacer aims at the cap, and ends a little short of it
FULL_BID = 0.999  # the least mean multiplier that counts as staying at 1
MUCH_OF_A_DAY = 0.25  # of its auctions
CHANCE = 0.001  # that a campaign which bids all day looks as if it had stopped


def checked_throttled(names: Any, buyers: tuple[str, ...]) -> tuple[str, ...]:
    """Validate the names of the throttled campaigns, and return them in the buyers' order."""
    names = [names] if isinstance(names, str) else names
    if not np.iterable(names):
        raise InputError(f"throttled must be a list of advertisers' names; got {names!r}.")
    named = {str(name) for name in names}
    if unknown := sorted(named - set(buyers)):
        raise InputError(
            f"throttled names {name_some(unknown)}, who is not in the market. Check the spelling, "
            "or remove them."
        )
    return tuple(buyer for buyer in buyers if buyer in named)


def is_throttled(market: Any) -> np.ndarray:
    named = set(market.throttled)
    return np.array([buyer in named for buyer in market.buyers])


def detected_throttled(market: Any) -> tuple[str, ...]:
    """The buyers whose real spend reaches a cap while their logged multiplier stays at 1."""
    actuals, daily = market.actuals, market.daily
    if actuals.spend is None or actuals.multipliers is None:
        return ()
    reached = (actuals.spend >= REACHED * market.budgets)[None] & (market.budgets > 0)
    if daily is not None and actuals.daily_spend is not None:
        reached = reached | (actuals.daily_spend >= REACHED * daily.caps) & (daily.caps > 0)
    reached = reached & (actuals.multipliers >= FULL_BID)
    is_found = reached.any(axis=0) & ~stops_early(market, reached)
    return tuple(market.buyers[buyer] for buyer in np.flatnonzero(is_found))


def stops_early(market: Any, reached: np.ndarray) -> np.ndarray:
    """Which buyers make no bid in the last quarter of the days on which they reach a cap.

    ``reached`` is days by buyers, or has one row for all days. The quarter is a mean over those
    days. The gaps must also be too long to be chance: if a buyer's n bids were spread over a whole
    day, then −n log(the share of the day up to its last bid) would be exponential.
    """
    found, attributes = np.zeros(market.n_buyers, bool), getattr(market, "attributes", None)
    if attributes is None or TIME not in attributes or not reached.any():
        return found
    times, buyers = datetimes_in(attributes), np.flatnonzero(reached.any(axis=0))
    days = np.zeros(market.n_rows, int) if times is None else days_of(times)[0]
    by_time = pd.Series(market.supply).groupby([days, attributes[TIME]])
    so_far = by_time.sum().groupby(level=0).cumsum().to_numpy()[by_time.ngroup()]
    passed = so_far / np.bincount(days, market.supply)[days]
    bids, shape = sparse.coo_array(market.values[:, buyers]), (days.max() + 1, buyers.size)
    cells, last = days[bids.row] * buyers.size + bids.col, np.zeros(np.prod(shape))
    np.maximum.at(last, cells, passed[bids.row])
    n_bids = np.bincount(cells, minlength=last.size).reshape(shape) * reached[:, buyers]
    last, n_days = np.where(n_bids > 0, last.reshape(shape), 1), np.sum(n_bids > 0, axis=0).clip(1)
    is_long = np.sum(1 - last, axis=0) >= MUCH_OF_A_DAY * n_days
    chance = special.gammaincc(n_days, -np.sum(n_bids * np.log(last), axis=0))
    found[buyers] = is_long & (chance < CHANCE)
    return found
