"""Build a simulated platform: its campaigns, their budgets, and the pacer's first multipliers."""

import numpy as np

from market_core.common.errors import InputError, Seed, generator, require_between, require_count
from market_core.sources.platform.calendar import DAILY_SHOCK, MOST_DAYS, Calendar
from market_core.sources.platform.campaigns import Campaigns
from market_core.sources.platform.pacer import TYPICAL_PRICE, deliver
from market_core.sources.platform.plan import Plan, draw_plan
from market_core.sources.platform.running import Platform
from market_core.sources.platform.traffic import Traffic

MOST_CAMPAIGNS, MOST_AUCTIONS = 5_000, 2_000_000
FLOOR = 0.3  # in dollars
AFFORDABLE_MULTIPLIERS = (0.4, 0.95)  # of the campaigns that are short of budget
AMPLE_BUDGETS = (1.5, 2.5)  # of the other campaigns, as multiples of their usual spend
LEAST_DAILY_BUDGET = 2 * TYPICAL_PRICE  # a smaller budget could not pay for most auctions
SURVEY_AUCTIONS_PER_CAMPAIGN, MOST_SURVEY_AUCTIONS = 500, 300_000
NEW_CAMPAIGN_MULTIPLIER = 0.7
WARM_UP_DAYS = 7


def build_platform(
    n_campaigns: int = 150,
    n_auctions: int = 56_000,
    n_days: int = 7,
    *,
    unpaced_share: float = 0.4,
    is_steady: bool = False,
    daily_shock: float = DAILY_SHOCK,
    throttled_share: float = 0.0,
    quality_spread: float = 0.0,
    rng: Seed = None,
) -> Platform:
    """Make up a platform whose first day is a Monday.

    Parameters
    ----------
    n_campaigns : int
        The number of campaigns.
    n_auctions : int
        The number of auctions over all the days.
    n_days : int
        The number of days, from 1 to 42.
    unpaced_share : float
        The share of campaigns that are not short of budget.
    is_steady : bool
        Whether to leave out the second week's starts, stops, budget changes and higher bids.
    daily_shock : float
        The standard deviation of each day's shock to the log of its volume, and of its values.
    throttled_share : float
        The share of campaigns that are paced by skipping auctions.
    quality_spread : float
        The standard deviation of the campaigns' log quality scores. Each bid's log score varies
        around its campaign's by half as much. Above 0, bids are ranked by bid × quality score.
    rng : int or Generator, optional
        The random seed. The same seed gives the same platform.

    Returns
    -------
    Platform
        The platform, which can then draw traffic and run it.
    """
    _check_sizes(n_campaigns, n_auctions, n_days)
    require_between("unpaced_share", unpaced_share, 0, 1, closed=True)
    require_between("daily_shock", daily_shock, 0, 1, closed=True)
    require_between("throttled_share", throttled_share, 0, 1, closed=True)
    require_between("quality_spread", quality_spread, 0, 1, closed=True)
    random, auctions_per_day = generator(rng), n_auctions / n_days
    campaigns = Campaigns.draw(n_campaigns, random).with_rules(
        throttled_share, quality_spread, random
    )
    calendar = Calendar.draw(np.arange(n_days), n_auctions, daily_shock, random)
    budgets = _daily_budgets(campaigns, auctions_per_day, unpaced_share, random)
    plan = draw_plan(campaigns, budgets, n_days, is_steady, random)
    earlier_days = Calendar.draw(
        np.arange(-WARM_UP_DAYS, 0), round(WARM_UP_DAYS * auctions_per_day), daily_shock, random
    )
    multipliers = _warm_up(campaigns, earlier_days, budgets * plan.is_running[0], random)
    return Platform(campaigns, calendar, plan, FLOOR, multipliers)


def _check_sizes(n_campaigns: int, n_auctions: int, n_days: int) -> None:
    for name, size, most in (
        ("campaigns", n_campaigns, MOST_CAMPAIGNS),
        ("auctions", n_auctions, MOST_AUCTIONS),
        ("days", n_days, MOST_DAYS),
    ):
        require_count(f"n_{name}", size, 1)
        if size > most:
            raise InputError(f"A simulated platform has at most {most:,} {name}; got {size:,}.")
    if n_auctions < n_days:
        raise InputError(
            f"A platform of {n_days} days needs at least {n_days} auctions, one for each day; "
            f"got {n_auctions}."
        )


def _daily_budgets(
    campaigns: Campaigns, auctions_per_day: float, unpaced_share: float, rng: np.random.Generator
) -> np.ndarray:
    """Set budgets from a survey of auctions in which every campaign has a fixed multiplier.

    A campaign that is short of budget gets what it spends on an average day with a multiplier
    below 1, or with that rate of taking part if it is throttled. Any other campaign bids its full
    values in the survey, and gets more than it spends.
    """
    n_campaigns = len(campaigns)
    is_unpaced = rng.permutation(n_campaigns) < int(unpaced_share * n_campaigns + 1e-9)
    multipliers = np.where(is_unpaced, 1.0, rng.uniform(*AFFORDABLE_MULTIPLIERS, n_campaigns))
    n_surveyed = min(SURVEY_AUCTIONS_PER_CAMPAIGN * n_campaigns, MOST_SURVEY_AUCTIONS)
    survey = Traffic.draw(campaigns, Calendar.draw(np.arange(1), n_surveyed, 0, rng), rng)
    own = multipliers[survey.invited]
    bids = survey.values * np.where(
        campaigns.is_throttled[survey.invited], survey.chances < own, own
    )
    best = np.arange(n_surveyed), np.argmax(bids * survey.scores * (bids >= FLOOR), axis=1)
    prices, winners = bids[best], survey.invited[best]
    spend = np.bincount(winners, prices * (prices >= FLOOR), n_campaigns)
    usual_spend = np.maximum(spend * auctions_per_day / n_surveyed, LEAST_DAILY_BUDGET)
    headroom = np.where(is_unpaced, rng.uniform(*AMPLE_BUDGETS, n_campaigns), 1.0)
    return np.asarray((usual_spend * headroom).round(2))


def _warm_up(
    campaigns: Campaigns, calendar: Calendar, daily_budgets: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The multipliers that the pacer reaches on the days before the log begins.

    The days are drawn one at a time, so that a short log does not need a whole week's memory.
    """
    multipliers = np.full(len(campaigns), NEW_CAMPAIGN_MULTIPLIER)
    plan = Plan.steady(daily_budgets, 1)
    for day in range(len(calendar)):
        today = calendar[day : day + 1]
        traffic = Traffic.draw(campaigns, today, rng)
        delivery = deliver(traffic, today, plan, FLOOR, multipliers, campaigns.is_throttled)
        multipliers = delivery.multipliers[-1]
    return multipliers
