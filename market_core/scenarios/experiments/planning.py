"""``plan_experiment``: how long a budget-split test must run to detect a change in revenue."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from market_core.common.errors import InputError, Seed, counted, require_between
from market_core.common.parallel import Progress
from market_core.common.rounding import percent, share
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.views.levels import times_of
from market_core.market import Market
from market_core.market.model import ModelName
from market_core.scenarios.experiments.arm_noise import LEAST_UNITS, ArmNoise, halved
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.what_if import both_sides, change_of

NO_CHANGE = 1e-9
SIZES_A_DOUBLING, MOST_DOUBLINGS = 32, 64


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentPlan:
    """How large a budget-split A/B test must be. `plan_experiment` returns it.

    Attributes
    ----------
    n_auctions : int
        The number of auctions that the test needs, in both arms together.
    n_auctions_range : tuple of float
        The numbers of auctions needed if the true change lies at either end of its confidence
        interval. The larger number is ``inf`` if the change may be 0.
    n_days : float or None
        The days that the test takes, at the log's rate of auctions. None if the log has no times.
    change : float
        The estimated change in revenue, for as many auctions as the log has. ``n_auctions`` takes
        this estimate as the truth.
    power : float
        The chance of detecting the change that the test was planned for.
    treatment_share : float
        The share of the traffic, and of each budget, that goes to the treatment.
    confidence_level : float
        The confidence level of the test's interval.
    finding : str
        The plan, in words.

    Examples
    --------
    >>> market = mc.simulate("exponential", 4, 500, rng=0)
    >>> scenario = mc.Scenario(budget_scale={"A3": 1.5})
    >>> small, large = (mc.plan_experiment(market, scenario, power, rng=0) for power in (0.8, 0.9))
    >>> small.n_auctions < large.n_auctions
    True
    """

    change: float
    power: float
    treatment_share: float
    confidence_level: float
    _baseline: Equilibrium
    _arms: tuple[list[ArmNoise], ...]  # the control and the treatment, at each measured size
    _least: float  # the smallest test that may be proposed, in auctions
    _ends: tuple[float, float]  # of the change's interval

    @cached_property
    def n_auctions(self) -> int:
        doublings = np.arange(SIZES_A_DOUBLING * MOST_DOUBLINGS) / SIZES_A_DOUBLING
        sizes = self._least * 2**doublings
        too_small = np.flatnonzero(self.power_at(sizes[:-1]) < self.power)
        return int(np.ceil(sizes[too_small.max(initial=-1) + 1]))

    @cached_property
    def n_auctions_range(self) -> tuple[float, float]:
        near, far = sorted(np.sign(self.change) * np.array(self._ends))

        def size_for(change: float) -> float:
            is_none = change <= NO_CHANGE * self._baseline.revenue
            return (
                np.inf
                if is_none
                else replace(self, change=np.sign(self.change) * change).n_auctions
            )

        return min(size_for(far), self.n_auctions), max(size_for(near), self.n_auctions)

    @property
    def n_days(self) -> float | None:
        times = times_of(market := self._baseline.market)
        if times is None or times.nunique() < 2:
            return None
        # Times may be rounded, even to whole days, so the log is taken to last for one more step
        # after its last time.
        days = (times.max() - times.min()) / pd.Timedelta(days=1) / (1 - 1 / times.nunique())
        return float(days * self.n_auctions / market.n_auctions)

    @property
    def finding(self) -> str:
        days = (
            "" if self.n_days is None else f", or about {counted(int(np.ceil(self.n_days)), 'day')}"
        )
        revenue = self._baseline.revenue
        size = f"of {share(abs(self.change) / revenue)} " if revenue else ""
        return (
            f"To detect a {'rise' if self.change > 0 else 'fall'} {size}in revenue "
            f"{percent(self.power)} of the time, a test with {percent(self.treatment_share)} of "
            "the traffic treated needs "
            f"{counted(self.n_auctions, self._baseline.model.auction)}"
            f"{days}. {self._range_in_words}"
        )

    @property
    def _range_in_words(self) -> str:
        least, most = self.n_auctions_range
        level = percent(self.confidence_level)
        start = f"The change is itself an estimate, so at {level} confidence the test needs"
        if np.isinf(most):
            return f"{start} at least {least:,}. The change may be 0, which no test detects."
        days = ""
        if self.n_days:
            ends = np.ceil(np.array([least, most]) * self.n_days / self.n_auctions)
            days = f" ({ends[0]:,.0f} to {ends[1]:,.0f} days)"
        return f"{start} {least:,} to {most:,}{days}. Plan for the larger to be safe."

    def table(self) -> pd.DataFrame:
        """Return the test's power at a range of sizes, from an eighth of the plan to four times it.

        Returns
        -------
        DataFrame
            A row for each size, with ``n_auctions``, ``power`` and, if the log has times,
            ``n_days``.
        """
        planned, n_days = self.n_auctions, self.n_days
        sizes = np.unique(np.ceil(planned * 2 ** np.linspace(-3, 2, 21)))
        table = pd.DataFrame({"n_auctions": sizes, "power": self.power_at(sizes)})
        return table if n_days is None else table.assign(n_days=sizes * n_days / planned)

    def power_at(self, n_auctions: Any) -> Any:
        """Return the chance that a test of the given size detects the change.

        Parameters
        ----------
        n_auctions : float or array
            The size of the test: the number of auctions in both arms together.

        Returns
        -------
        float or ndarray
            The power at each size, between 0 and 1.
        """
        shares = (1 - self.treatment_share, self.treatment_share)
        change = self.change / self._baseline.market.n_auctions
        arms = [
            ArmNoise.at(arm, own * n_auctions) for arm, own in zip(self._arms, shares, strict=True)
        ]
        low, high = arms if change > 0 else arms[::-1]
        margin = (
            abs(change) + (high.bias - high.lower_correction) - (low.bias + low.upper_correction)
        )
        noise = np.maximum(np.hypot(low.std_error, high.std_error), NO_CHANGE * abs(change))
        return special.ndtr((margin - np.hypot(low.reach, high.reach)) / noise)

    def __repr__(self) -> str:
        return f"ExperimentPlan({self.n_auctions:,} auctions for a power of {self.power:g})"


def plan_experiment(
    market: Market | Equilibrium,
    scenario: Scenario,
    power: float = 0.8,
    treatment_share: float = 0.5,
    *,
    confidence_level: float = 0.95,
    n_resamples: int = 1000,
    rng: Seed = None,
    model: ModelName = "fppe",
    progress: Progress | None = None,
) -> ExperimentPlan:
    """Find how many auctions an A/B test needs to detect a scenario's change in revenue.

    Each arm of the test gets its own traffic and budgets, and `compare` analyses the result.

    Parameters
    ----------
    market : Market or Equilibrium
        A log of traffic like that which the test will get, or its equilibrium.
    scenario : Scenario
        The change that the treatment arm gets.
    power : float
        The chance with which the test should detect the change, which means that the test's
        confidence interval excludes 0.
    treatment_share : float
        The share of the traffic, and of each budget, that goes to the treatment.
    confidence_level : float
        The confidence level of the test's interval, between 0 and 1.
    n_resamples : int
        The number of bootstrap resamples. With more, the planned size depends less on the seed.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    model : {"fppe", "lfm"}
        The market model: "fppe" for first-price auctions with pacing, or "lfm" for a linear Fisher
        market.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    ExperimentPlan
        The size of the test, and its power at other sizes.

    Examples
    --------
    >>> market = mc.simulate("exponential", 4, 500, rng=0)
    >>> plan = mc.plan_experiment(market, mc.Scenario(budget_scale={"A3": 1.5}), rng=0)
    >>> plan.table().columns.tolist()
    ['n_auctions', 'power']
    """
    numbers = {
        "power": power,
        "treatment_share": treatment_share,
        "confidence_level": confidence_level,
    }
    for name, value in numbers.items():
        require_between(name, value, 0, 1)
    before, after = both_sides(market, scenario, model)
    in_memory(before.equilibrium.market)
    change = after.equilibrium.revenue - before.equilibrium.revenue
    if abs(change) <= NO_CHANGE * before.equilibrium.revenue:
        raise InputError(
            "The scenario does not change revenue in this log, so no test can detect it."
        )
    sampler = Sampler.checked(before, n_resamples, rng).reporting_to(progress)
    paired = Resamples(before, sampler.phase(0, 3)).under(after, change_of(before, scenario, after))
    changes = paired.change()
    lower, upper = np.array(changes.bounds(confidence_level))[
        :, changes.index.get_loc(("revenue", ""))
    ]
    sides = [before, after]
    arms = tuple(
        [ArmNoise.of(side, sampler.phase(phase, 3), confidence_level)]
        for phase, side in enumerate(sides, 1)
    )
    smaller = min(treatment_share, 1 - treatment_share)
    least = LEAST_UNITS * before.mean_unit / smaller
    # Halve the log until the noise has been measured at a size as small as the plan's smaller arm.
    while True:
        plan = ExperimentPlan(
            change,
            power,
            treatment_share,
            confidence_level,
            before.equilibrium,
            arms,
            least,
            (lower, upper),
        )
        if smaller * plan.n_auctions >= arms[0][-1].n_auctions:
            return plan
        for place, arm in enumerate(arms):
            if (found := halved(sides[place], arm[-1], sampler, confidence_level)) is None:
                return replace(plan, _least=arm[-1].n_auctions / smaller)
            sides[place] = found[0]
            arm.append(found[1])
        if progress:
            progress(n_resamples, n_resamples)
