"""A platform that can be run again with other budgets or other auctions, and one run of it."""

from dataclasses import dataclass, replace

import numpy as np

from market_core.common.errors import InputError, require_between, require_count
from market_core.sources.platform.calendar import QUARTERS_PER_DAY, Calendar
from market_core.sources.platform.campaigns import Campaigns
from market_core.sources.platform.pacer import Delivery, deliver
from market_core.sources.platform.plan import Plan
from market_core.sources.platform.traffic import Traffic


@dataclass(frozen=True, eq=False)
class Platform:
    """A simulated platform: everything about it except the random draw of its auctions.

    Attributes
    ----------
    campaigns : Campaigns
        The campaigns, with what stays the same about them whatever their budgets.
    calendar : Calendar
        The days, with their numbers of auctions and their shocks to values.
    plan : Plan
        The campaigns' budgets and bid levels on each day.
    floor : float
        The lowest price at which an auction sells.
    opening_multipliers : ndarray
        The pacer's multipliers at the first midnight.
    """

    campaigns: Campaigns
    calendar: Calendar
    plan: Plan
    floor: float
    opening_multipliers: np.ndarray

    def draw_traffic(self, rng: np.random.Generator) -> Traffic:
        """Draw auctions for the platform's days.

        Every draw has the same daily shocks, and the same number of auctions on each day.

        Parameters
        ----------
        rng : Generator
            The generator that draws the auctions.

        Returns
        -------
        Traffic
            The auctions, which `run` takes.
        """
        return Traffic.draw(self.campaigns, self.calendar, rng)

    def run(self, traffic: Traffic) -> "Run":
        """Hold the auctions under the platform's plan. Nothing in a run is random.

        Parameters
        ----------
        traffic : Traffic
            The auctions, from `draw_traffic` of this platform or of one that differs only in its
            plan.

        Returns
        -------
        Run
            The bids, the winners and each campaign's spend.
        """
        is_of_these_days = np.array_equal(np.bincount(traffic.days), self.calendar.n_auctions)
        if not is_of_these_days or traffic.invited.max() >= len(self.campaigns):
            raise InputError(
                "The traffic was drawn for other days or other campaigns than this platform has. "
                "Draw it with this platform's draw_traffic."
            )
        rules = self.floor, self.opening_multipliers, self.campaigns.is_throttled
        return Run(self, traffic, deliver(traffic, self.calendar, self.plan, *rules))

    def with_budget_scale(self, campaign: str, scale: float) -> "Platform":
        """Return a platform on which one campaign's budgets are scaled from the first midnight.

        The pacer opens with the multipliers that it had under the old budgets, so a run includes
        the time that the pacer takes to adjust.

        Parameters
        ----------
        campaign : str
            The campaign's name.
        scale : float
            The factor on its daily budgets and its lifetime budget.

        Returns
        -------
        Platform
            A copy of this platform with the new budgets.
        """
        require_between("scale", scale, 0, np.inf)
        if campaign not in self.campaigns.names:
            raise InputError(f"The platform has no campaign named {campaign!r}.")
        place = self.campaigns.names.index(campaign)
        return replace(self, plan=self.plan.with_budget_scale(place, scale))


@dataclass(frozen=True, eq=False)
class Run:
    """The outcome of running a simulated platform on one draw of its auctions.

    Attributes
    ----------
    platform : Platform
        The platform that was run.
    traffic : Traffic
        The auctions that it held.
    delivery : Delivery
        The bids, the winners, the multipliers and each campaign's spend on each day.
    """

    platform: Platform
    traffic: Traffic
    delivery: Delivery

    @property
    def revenue(self) -> float:
        return float(self.delivery.daily_spend.sum())

    def from_day(self, first_day: int) -> "Run":
        """The later days of this run, as the run of a platform that begins with them.

        That platform opens with the multipliers that the pacer had reached, and its lifetime
        budgets are what was left of them.

        Parameters
        ----------
        first_day : int
            The first day to keep, counting from 0, so that 7 gives the second week.

        Returns
        -------
        Run
            The run of that day and the later ones.
        """
        whole, later = self.platform, slice(first_day, None)
        require_count("first_day", first_day, 0)
        require_between("first_day", first_day, 0, len(whole.calendar) - 1, closed=True)
        left = whole.plan.lifetime_budgets - self.delivery.daily_spend[:first_day].sum(axis=0)
        platform = replace(
            whole,
            calendar=whole.calendar[later],
            plan=Plan(whole.plan.daily_budgets[later], left.round(6), whole.plan.bid_scales[later]),
            opening_multipliers=self.delivery.multipliers[first_day * QUARTERS_PER_DAY],
        )
        return platform.run(self.traffic.from_day(first_day))
