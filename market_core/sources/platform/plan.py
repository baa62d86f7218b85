"""What the advertisers ask of the platform: their budgets, their flights and their bid levels."""

from dataclasses import dataclass, replace

import numpy as np

from market_core.sources.platform.campaigns import Campaigns

LIFETIME_SHARE = 1 / 8

# The changes of the second week. Of 150 campaigns in 30 accounts, ten start, ten stop, 25 change
# their daily budget, and two accounts raise their bids.
SECOND_MONDAY = 7
STARTING_SHARE, STOPPING_SHARE, REBUDGETED_SHARE, RAISING_SHARE = 1 / 15, 1 / 15, 1 / 6, 1 / 15
BUDGET_CHANGES, BID_RISE = (0.6, 0.75, 1.25, 1.5, 2.0), 1.12


@dataclass(frozen=True, eq=False)
class Plan:
    """The advertisers' settings on each day.

    Attributes
    ----------
    daily_budgets : ndarray
        Days by campaigns. ``inf`` is no daily budget, and 0 means that the campaign is not running.
    lifetime_budgets : ndarray
        The most that each campaign may spend over all the days, or ``inf``.
    bid_scales : ndarray
        Days by campaigns: the factor by which the advertiser has raised its values.
    """

    daily_budgets: np.ndarray
    lifetime_budgets: np.ndarray
    bid_scales: np.ndarray

    @classmethod
    def steady(cls, daily_budgets: np.ndarray, n_days: int) -> "Plan":
        """A plan in which every campaign has the same daily budget on every day."""
        by_day = np.tile(daily_budgets, (n_days, 1))
        return cls(by_day, np.full(daily_budgets.size, np.inf), np.ones(by_day.shape))

    @property
    def is_running(self) -> np.ndarray:
        return self.daily_budgets > 0

    @property
    def has_lifetime_budget(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.lifetime_budgets))

    def with_budget_scale(self, campaign: int, scale: float) -> "Plan":
        """The plan in which all of one campaign's budgets are multiplied by ``scale``."""
        scales = np.ones(self.lifetime_budgets.size)
        scales[campaign] = scale
        return Plan(self.daily_budgets * scales, self.lifetime_budgets * scales, self.bid_scales)

    def with_lifetime_budgets(self, is_chosen: np.ndarray) -> "Plan":
        """Return the plan with the chosen campaigns' daily budgets summed into lifetime budgets."""
        daily = np.where(is_chosen & self.is_running, np.inf, self.daily_budgets)
        lifetime = np.where(is_chosen, self.daily_budgets.sum(axis=0).round(2), np.inf)
        return replace(self, daily_budgets=daily, lifetime_budgets=lifetime)


def draw_plan(
    campaigns: Campaigns,
    daily_budgets: np.ndarray,
    n_days: int,
    is_steady: bool,
    rng: np.random.Generator,
) -> Plan:
    """Give some campaigns a lifetime budget and, unless ``is_steady``, change the second week."""
    n_campaigns = len(campaigns)
    has_lifetime_budget = rng.permutation(n_campaigns) < round(LIFETIME_SHARE * n_campaigns)
    plan = Plan.steady(daily_budgets, n_days)
    if n_days > SECOND_MONDAY and not is_steady:
        plan = _with_second_week(plan, campaigns, has_lifetime_budget, rng)
    return plan.with_lifetime_budgets(has_lifetime_budget)


def _with_second_week(
    plan: Plan, campaigns: Campaigns, has_lifetime_budget: np.ndarray, rng: np.random.Generator
) -> Plan:
    daily, bid_scales = plan.daily_budgets.copy(), plan.bid_scales.copy()
    n_days, n_campaigns = daily.shape

    def day_between(first_weekday: int, last_weekday: int) -> int:
        """Draw a day of the second week between two weekdays, but no later than the last day."""
        return min(SECOND_MONDAY + int(rng.integers(first_weekday, last_weekday + 1)), n_days - 1)

    n_starting, n_stopping = (round(n_campaigns * own) for own in (STARTING_SHARE, STOPPING_SHARE))
    starting, stopping, staying = np.split(
        rng.permutation(n_campaigns), [n_starting, n_starting + n_stopping]
    )
    for campaign in starting:
        daily[: day_between(0, 3), campaign] = 0
    for campaign in stopping:
        daily[day_between(1, 5) :, campaign] = 0
    for campaign in staying[~has_lifetime_budget[staying]][: round(n_campaigns * REBUDGETED_SHARE)]:
        daily[day_between(2, 4) :, campaign] *= rng.choice(BUDGET_CHANGES)
    n_accounts = int(campaigns.accounts.max()) + 1
    raising = rng.permutation(n_accounts)[: max(1, round(n_accounts * RAISING_SHARE))]
    bid_scales[SECOND_MONDAY:, np.isin(campaigns.accounts, raising)] = BID_RISE
    return replace(plan, daily_budgets=daily.round(2), bid_scales=bid_scales)
