"""What an analyst gets to see of a run: a bid log and a budget report, or the market in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.market import TIME, Market
from market_core.market.actuals import Actuals
from market_core.sources.platform.calendar import TIME_ZONE
from market_core.sources.platform.running import Run
from market_core.sources.platform.traffic import DEVICES

CURRENCY = "USD"


class _LoggedBids(NamedTuple):
    """An entry for each bid that was made. A campaign that could not pay its bid made none."""

    auctions: np.ndarray
    campaigns: np.ndarray
    bids: np.ndarray
    multipliers: np.ndarray
    is_won: np.ndarray
    scores: np.ndarray | None

    @classmethod
    def of(cls, run: Run) -> "_LoggedBids":
        delivery = run.delivery
        auctions, seats = np.nonzero(delivery.bids)
        campaigns = run.traffic.invited[auctions, seats]
        rules, multipliers = (
            run.platform.campaigns,
            delivery.multipliers[run.traffic.quarters[auctions], campaigns],
        )
        return cls(
            auctions,
            campaigns,
            delivery.bids[auctions, seats],
            np.where(rules.is_throttled[campaigns], 1.0, multipliers),
            delivery.winning_seats[auctions] == seats,
            run.traffic.scores[auctions, seats] if rules.score_spread else None,
        )


def _times(run: Run) -> pd.DatetimeIndex:
    first_midnight = run.platform.calendar.dates[0].tz_localize(TIME_ZONE)
    return first_midnight + pd.to_timedelta(run.traffic.seconds, "s")


def _skipped(run: Run) -> np.ndarray | None:
    """Days by campaigns: the share of its invitations in which a throttled campaign made no bid."""
    traffic, is_throttled = run.traffic, run.platform.campaigns.is_throttled
    if not is_throttled.any():
        return None
    cells, shape = (
        traffic.days[:, None] * is_throttled.size + traffic.invited,
        run.delivery.daily_spend.shape,
    )
    n_skipped, n_invited = (
        np.bincount(cells.ravel(), own, np.prod(shape)).reshape(shape)
        for own in (run.delivery.bids.ravel() == 0, None)
    )
    return np.where(is_throttled, (n_skipped / np.maximum(n_invited, 1)).round(4), np.nan)


def logged_market(run: Run) -> Market:
    """The market that a run's log and budget report describe.

    Its values are the logged bids divided by their pacing multipliers. A campaign that runs on
    none of the days is left out.

    Parameters
    ----------
    run : Run
        A run of the simulated platform.

    Returns
    -------
    Market
        Its ``actuals`` hold each campaign's real spend, and the mean of its multipliers over its
        logged bids, weighted by their values.
    """
    platform, logged = run.platform, _LoggedBids.of(run)
    plan, n_campaigns = platform.plan, len(platform.campaigns)
    kept = np.flatnonzero(plan.is_running.any(axis=0) & (plan.lifetime_budgets > 0))

    def by_bid(amounts: np.ndarray) -> sparse.csr_array:
        shape = run.traffic.seconds.size, n_campaigns
        return sparse.csr_array((amounts, (logged.auctions, logged.campaigns)), shape)[:, kept]

    values = by_bid(logged.bids / logged.multipliers)
    total_bids = np.bincount(logged.campaigns, logged.bids, n_campaigns)[kept]
    multipliers = total_bids / np.where(total_bids > 0, values.sum(axis=0), np.nan)
    daily_spend, skipped = run.delivery.daily_spend[:, kept], _skipped(run)
    return Market(
        values,
        plan.lifetime_budgets[kept],
        [platform.campaigns.names[campaign] for campaign in kept],
        floor=platform.floor,
        attributes=pd.DataFrame(
            {TIME: _times(run), "device": np.take(DEVICES, run.traffic.devices)}
        ),
        actuals=Actuals(
            spend=daily_spend.sum(axis=0),
            multipliers=multipliers,
            daily_spend=daily_spend,
            skipped=None if skipped is None else skipped[:, kept],
        ),
        currency=CURRENCY,
        daily_budgets=plan.daily_budgets[:, kept],
        time_zone=TIME_ZONE,
        accounts=np.array(platform.campaigns.account_ids)[kept],
        quality_scores=None if logged.scores is None else by_bid(logged.scores),
    )


def bid_log(run: Run) -> pd.DataFrame:
    """A run's bids as a data warehouse would export them, with a row for each bid.

    Parameters
    ----------
    run : Run
        A run of the simulated platform.

    Returns
    -------
    DataFrame
        ``auction_id``, ``timestamp`` (in UTC), ``campaign``, ``bid`` (after pacing),
        ``pacing_multiplier``, ``floor``, ``won``, ``price_paid`` and ``device``; and
        ``quality_score`` on a platform that has scores. An auction in which nobody bid has no row.
    """
    logged, utc_times = _LoggedBids.of(run), _times(run).tz_convert(None).to_numpy()
    timestamps = np.datetime_as_string(utc_times, unit="s", timezone="UTC")
    return pd.DataFrame(
        {
            "auction_id": logged.auctions + 1,
            "timestamp": pd.array(timestamps, dtype="str").take(logged.auctions),
            "campaign": pd.array(run.platform.campaigns.names, dtype="str").take(logged.campaigns),
            "bid": logged.bids,
            "pacing_multiplier": logged.multipliers,
            "floor": run.platform.floor,
            "won": logged.is_won.astype(int),
            "price_paid": logged.bids * logged.is_won,
            "device": pd.array(DEVICES, dtype="str").take(run.traffic.devices[logged.auctions]),
        }
        | ({} if logged.scores is None else {"quality_score": logged.scores})
    )


def budget_report(run: Run) -> pd.DataFrame:
    """A run's budgets and spend, with a row for each campaign on each day.

    Parameters
    ----------
    run : Run
        A run of the simulated platform.

    Returns
    -------
    DataFrame
        ``date`` (in the platform's time zone), ``campaign``, ``account_id``, ``daily_budget``,
        ``lifetime_budget``, ``spend`` (on that day), ``time_zone`` and ``currency``. A budget that
        the campaign does not have is missing, and a daily budget of 0 means that the campaign is
        not running. A platform that throttles also reports ``share_lost_to_budget``.
    """
    campaigns, plan, calendar = run.platform.campaigns, run.platform.plan, run.platform.calendar
    report = pd.DataFrame(
        {
            "date": calendar.dates.strftime("%Y-%m-%d").repeat(len(campaigns)),
            "campaign": np.tile(campaigns.names, len(calendar)),
            "account_id": np.tile(campaigns.account_ids, len(calendar)),
            "daily_budget": plan.daily_budgets.ravel(),
            "lifetime_budget": np.tile(plan.lifetime_budgets, len(calendar)),
            "spend": run.delivery.daily_spend.ravel(),
            "time_zone": TIME_ZONE,
            "currency": CURRENCY,
        }
    )
    if (skipped := _skipped(run)) is not None:
        report["share_lost_to_budget"] = skipped.ravel()
    return report.replace(np.inf, np.nan)
