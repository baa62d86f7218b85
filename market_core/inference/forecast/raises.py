"""What a forecast cannot know about a raise for a campaign that is throttled or cut off.

The log lacks the auctions that such a campaign lost to its caps. As in a what-if, the intervals
allow for a throttled campaign having few more auctions to enter, and for the part of a raise that
the log cannot follow being spent in full.
"""

from dataclasses import dataclass

import numpy as np

from market_core.common.errors import AssumptionWarning, name_some
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.forecast.period import Period
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import Quantities
from market_core.inference.throttling import solve_cautiously


@dataclass(frozen=True, eq=False)
class Raises:
    """The doubts about a period's budget raises, and the margins that they add to intervals."""

    period: Period
    at: Equilibrium  # of the period
    cautious: Equilibrium | None  # of the period, if throttled buyers have few more auctions
    unseen: np.ndarray  # for each buyer, the part of its raise that the estimates leave out

    @classmethod
    def of(cls, period: Period, at: Equilibrium) -> "Raises":
        logged, market = period.as_logged, at.market
        if np.all(period.amounts <= logged.amounts) and np.all(
            (period.total_caps <= logged.total_caps)
            | np.isclose(period.total_caps, logged.total_caps)
        ):
            return cls(period, at, None, np.zeros(market.n_buyers))
        before = solve(logged.market(period.weight_of_copy), at.model)
        everyone = np.arange(market.n_buyers)
        unseen = before.state.hidden_demand.unseen_budget(Columns.of(market), everyone)
        # A raise of one cap cannot be spent beyond the buyer's other cap.
        unseen = np.minimum(unseen, market.budgets - at.spend)
        cautious = solve_cautiously(before, period.market(period.weight_of_copy))
        return cls(period, at, cautious, unseen)

    @property
    def unseen_budgets(self) -> dict[str, float]:
        """By name, the part of each raise that the estimates leave out."""
        names = self.at.market.buyers
        return {names[own]: float(self.unseen[own]) for own in np.flatnonzero(self.unseen > 0)}

    @property
    def _limited(self) -> np.ndarray:
        """The unseen raises, with 0 for a buyer that has no limit and so gives no upper end."""
        return np.where(np.isfinite(self.unseen), self.unseen, 0)

    def widened(self, whole: Estimates) -> Estimates:
        """Return the estimates for the whole period, with intervals that allow for the doubts."""
        shift = np.zeros(whole.estimate.size)
        if self.cautious is not None:
            shift = Quantities(self.cautious).estimate - whole.estimate
        down, up, row = (-shift).clip(0), shift.clip(0), whole.index.get_loc
        for buyer in np.flatnonzero(self._limited > 0):
            name, spend = self.at.market.buyers[buyer], self.unseen[buyer]
            up[[row(("spend", name)), row(("revenue", ""))]] += spend
            up[[row(("value", name)), row(("total_value", ""))]] += (
                spend / self.at.multipliers[buyer]
            )
            down[row(("leftover", name))] += spend
        return whole.widened(down, up)

    def widened_by_day(self, revenue: Estimates) -> Estimates:
        """Return each future day's revenue, with intervals that allow for the doubts."""
        period, spend = self.period, self.at.state.by_day.spend
        of_days = period.shares / period.weight_of_copy
        shift = np.zeros(revenue.estimate.size)
        if self.cautious is not None:
            shift = of_days @ (self.cautious.state.by_day.spend - spend).sum(axis=1)
        # Any one day could take all of an unseen raise that its daily caps have room for.
        room = (Columns.of(self.at.market).caps - spend) / period.weight_of_copy[:, None]
        unseen = period.shares @ np.clip(room, 0, self._limited).sum(axis=1)
        return revenue.widened((-shift).clip(0), shift.clip(0) + unseen)

    @property
    def warnings(self) -> tuple[AssumptionWarning, ...]:
        if not (unseen := self.unseen_budgets):
            return ()
        unlimited = [name for name, amount in unseen.items() if np.isinf(amount)]
        ends = (
            f"No limit is set for {name_some(unlimited)}, so revenue may also be above the upper "
            "end of its interval."
            if unlimited
            else "The upper ends of the intervals allow for the whole raise being spent."
        )
        doubt = (
            f"The forecast gives {name_some(unseen)} more budget than on some days of the log, and "
            "the log lacks the auctions that were lost to the lower caps. A forecast can follow a "
            f"raise of up to {MODEST_RAISE - 1:.0%} for a throttled campaign, and none for a "
            "campaign that is cut off. It leaves out the rest of the raise, so its revenue is a "
            f"lower bound. {ends}"
        )
        return (AssumptionWarning(doubt),)
