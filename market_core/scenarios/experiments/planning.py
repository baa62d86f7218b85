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
    """The size of a budget-split test, from `plan_experiment`.

    Attributes
    ----------
    n_auctions : int
        In both arms together.
    n_auctions_range : tuple of float
        The sizes for the two ends of the change's interval. The larger is ``inf`` if the change
        may be 0.
    n_days : float or None
        At the log's rate, if it has times.
    change : float
        In revenue, at the log's size. ``n_auctions`` takes this estimate as the truth.
    power, treatment_share, confidence_level : float
    finding : str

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
    _least: float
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
        # Times may be rounded, to the day even, so the last one counts for a step too.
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
            "the "
            f"traffic treated needs {counted(self.n_auctions, self._baseline.model.auction)}"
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
        """Power against size, from an eighth of the plan to four times it.

        Returns
        -------
        DataFrame
            ``n_auctions``, ``power`` and, if the log has times, ``n_days``.
        """
        planned, n_days = self.n_auctions, self.n_days
        sizes = np.unique(np.ceil(planned * 2 ** np.linspace(-3, 2, 21)))
        table = pd.DataFrame({"n_auctions": sizes, "power": self.power_at(sizes)})
        return table if n_days is None else table.assign(n_days=sizes * n_days / planned)

    def power_at(self, n_auctions: Any) -> Any:
        """The chance that a test of another size detects the change.

        Parameters
        ----------
        n_auctions : float or array
            In both arms together.

        Returns
        -------
        float or ndarray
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
    """How many auctions `compare` needs to detect the scenario's change in revenue.

    Each arm has its own traffic and its own share of the budgets.

    Parameters
    ----------
    market : Market or Equilibrium
    scenario : Scenario
        The treatment.
    power : float
        The chance that the test's interval leaves out 0.
    treatment_share : float
        Of the traffic.
    confidence_level : float
        Of the test's interval.
    n_resamples : int
        More give a steadier size.
    rng : int or Generator, optional
        The same seed gives the same result.
    model : {"fppe", "lfm"}
        As for `solve`.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    ExperimentPlan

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
    while True:  # until the plan's arms are no smaller than the last that were measured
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
