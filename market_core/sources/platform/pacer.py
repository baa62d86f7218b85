"""The auctions of each quarter of an hour, and the feedback pacer that acts between them.

Money is counted here in whole micros (millionths of a dollar), as ad servers count it. Sums are
then exact, so that no rounding can carry a campaign over a budget.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from market_core.sources.platform.calendar import QUARTER_SHARES, QUARTERS_PER_DAY, Calendar
from market_core.sources.platform.plan import Plan
from market_core.sources.platform.traffic import Traffic

MICROS = 1e6
UNSOLD = -1
# docs/methods/platform.md has the measurements of delivery and stability that chose the gain.
GAIN = 0.1
TYPICAL_PRICE = 1.0  # in dollars
LEAST_MULTIPLIER = 0.01


class Delivery(NamedTuple):
    """What the platform did with some traffic.

    Attributes
    ----------
    bids : ndarray
        Auctions by seats: the paced bids, with 0 where the invited campaign did not bid.
    winning_seats : ndarray
        The seat that won each auction, or ``UNSOLD``.
    multipliers : ndarray
        The multiplier of each campaign in each quarter of an hour, with a last row for the
        quarter that would come next. For a throttled campaign it is the rate of taking part.
    daily_spend : ndarray
        Days by campaigns.
    """

    bids: np.ndarray
    winning_seats: np.ndarray
    multipliers: np.ndarray
    daily_spend: np.ndarray


def deliver(
    traffic: Traffic,
    calendar: Calendar,
    plan: Plan,
    floor: float,
    opening_multipliers: np.ndarray,
    is_throttled: np.ndarray,
    gain: float = GAIN,
) -> Delivery:
    """Run every auction in order, and move each multiplier after every quarter of an hour."""
    n_days, n_campaigns = plan.daily_budgets.shape
    n_quarters = n_days * QUARTERS_PER_DAY
    starts = np.searchsorted(traffic.quarters, np.arange(n_quarters + 1))
    bids, winning_seats = np.zeros(traffic.values.shape), np.full(len(traffic.values), UNSOLD)
    multipliers = np.empty((n_quarters + 1, n_campaigns))
    multipliers[0] = opening_multipliers
    daily_spend, lifetime_left = np.zeros((n_days, n_campaigns)), _in_micros(plan.lifetime_budgets)
    running_volumes = calendar.usual_volumes[:, None] * plan.is_running
    for day in range(n_days):
        # A lifetime budget is spread over the rest of its flight, by the days' usual volumes.
        later_days = running_volumes[day + 1 :].sum(axis=0) / calendar.usual_volumes[day]
        quarters = slice(day * QUARTERS_PER_DAY, (day + 1) * QUARTERS_PER_DAY + 1)
        daily_spend[day] = _run_day(
            starts[quarters],
            traffic.invited,
            traffic.values,
            traffic.scores,
            traffic.chances,
            is_throttled,
            plan.bid_scales[day] * MICROS,
            float(np.rint(floor * MICROS)),
            _in_micros(plan.daily_budgets[day]),
            lifetime_left,
            later_days,
            QUARTER_SHARES,
            gain,
            multipliers[quarters],
            bids,
            winning_seats,
        )
        lifetime_left = lifetime_left - daily_spend[day]
    return Delivery(bids / MICROS, winning_seats, multipliers, daily_spend / MICROS)


def _in_micros(budgets: np.ndarray) -> np.ndarray:
    """Convert budgets to whole micros, rounding down but forgiving a float's tiny error."""
    return np.asarray(np.floor(budgets * MICROS + 1e-3))


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(function, cache=True, nogil=True)
    except RuntimeError:  # No folder for compiled code can be written.
        return numba.njit(function, nogil=True)


@_compiled
def _run_day(
    starts: np.ndarray,
    invited: np.ndarray,
    values: np.ndarray,
    scores: np.ndarray,
    chances: np.ndarray,
    is_throttled: np.ndarray,
    micros_per_value: np.ndarray,
    floor: float,
    daily_budgets: np.ndarray,
    lifetime_left: np.ndarray,
    later_days: np.ndarray,
    quarter_shares: np.ndarray,
    gain: float,
    multipliers: np.ndarray,
    bids: np.ndarray,
    winning_seats: np.ndarray,
) -> np.ndarray:
    """Fill in one day of ``multipliers``, ``bids`` and ``winning_seats``, and return its spend.

    ``starts`` holds the first auction of each quarter of an hour. ``later_days`` is the usual
    traffic of the rest of each campaign's flight, as a multiple of today's.
    """
    n_campaigns = daily_budgets.size
    spend, earlier_spend = np.zeros(n_campaigns), np.zeros(n_campaigns)
    share_left = 1.0
    for quarter in range(quarter_shares.size):
        for auction in range(starts[quarter], starts[quarter + 1]):
            best, price, winning_seat = 0.0, 0.0, UNSOLD
            for seat in range(invited.shape[1]):
                campaign = invited[auction, seat]
                value = values[auction, seat] * micros_per_value[campaign]
                multiplier = multipliers[quarter, campaign]
                if is_throttled[campaign]:
                    multiplier = 1.0 if chances[auction, seat] < multiplier else 0.0
                bid = np.floor(value * multiplier)
                if spend[campaign] + bid <= min(daily_budgets[campaign], lifetime_left[campaign]):
                    bids[auction, seat] = bid
                    if bid * scores[auction, seat] > best and bid >= floor:
                        best, price, winning_seat = bid * scores[auction, seat], bid, seat
            if winning_seat != UNSOLD:
                winning_seats[auction] = winning_seat
                spend[invited[auction, winning_seat]] += price

        for campaign in range(n_campaigns):
            daily, lifetime = daily_budgets[campaign], lifetime_left[campaign]
            before, later = earlier_spend[campaign], later_days[campaign]
            multiplier = multipliers[quarter, campaign]
            allowance = min(daily, lifetime / (1 + later))
            if allowance == np.inf:
                multiplier = 1.0
            elif allowance > 0:
                # The target is this quarter's usual share of the money that was left before it.
                rate = min(
                    (daily - before) / share_left, (lifetime - before) / (share_left + later)
                )
                shortfall = rate * quarter_shares[quarter] - (spend[campaign] - before)
                # Adding a typical price keeps a single win from throwing a small campaign about.
                error = shortfall / (allowance / quarter_shares.size + TYPICAL_PRICE * MICROS)
                multiplier *= np.exp(min(gain * error, -np.log(multiplier)))
                # Six decimals are what the log records.
                multiplier = np.rint(max(multiplier, LEAST_MULTIPLIER) * 1e6) / 1e6
            multipliers[quarter + 1, campaign] = multiplier
            earlier_spend[campaign] = spend[campaign]
        share_left -= quarter_shares[quarter]
    return spend
