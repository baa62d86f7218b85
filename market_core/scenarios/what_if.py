"""``what_if``: one log under two sets of rules, with every other advertiser responding."""

import numpy as np

from market_core.common.errors import InputError, Seed, name_some
from market_core.common.parallel import Progress
from market_core.equilibrium.days import columns_before
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import finish
from market_core.inference.large.paired_models import Change
from market_core.inference.outcome import Outcome
from market_core.inference.resamples import IN_STEP, Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market.model import ModelName
from market_core.scenarios.effect import Effect
from market_core.scenarios.scenario import Scenario, raised_daily_budgets
from market_core.scenarios.signs import HIGHER_FLOOR, floor_moves, known_signs


def what_if(
    market: AnyMarket | Equilibrium,
    scenario: Scenario,
    n_resamples: int = 1000,
    rng: Seed = None,
    *,
    model: ModelName = "fppe",
    progress: Progress | None = None,
) -> Effect:
    """The scenario minus the baseline, with every advertiser's pacing responding.

    Both sides meet the same resamples.

    Parameters
    ----------
    market : Market, PartitionedMarket or Equilibrium
        Given an equilibrium, its model is used, and its work is kept from scenario to scenario.
    scenario : Scenario
    n_resamples : int
        More give steadier ends.
    rng : int or Generator, optional
        The same seed gives the same result.
    model : {"fppe", "lfm"}
        As for `solve`.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    Effect

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> effect = mc.what_if(market, mc.Scenario(budget_scale={"acme": 1.5}), rng=0)
    >>> print(effect.intervals().set_index("quantity").estimate["revenue"])
    1.0
    """
    before, after = both_sides(market, scenario, model)
    market, changed = before.equilibrium.market, after.equilibrium.market
    sampler = Sampler.checked(before, n_resamples, rng).reporting_to(progress)
    change = change_of(before, scenario, after)
    old, new = map(Outcome.of, Resamples(before, sampler).under(after, change))
    floor = floor_moves(market, scenario)
    notes: tuple[str, ...] = (HIGHER_FLOOR,) * (1 in floor)
    signs = known_signs(market, scenario, changed, floor)
    if raised := raised_daily_budgets(scenario, market):
        notes += (
            f"The daily budgets of {name_some(raised)} add up to less than the new budget for the "
            "whole log, so they are raised in proportion.",
        )
    effect = Effect(
        notes,
        ("Baseline", "Scenario"),
        (old, new),
        IN_STEP,
        (),
        signs,
        change.moves(before, after),
        (1.0, scenario.traffic_scale),
    )
    finish(effect.warnings, sampler)
    return effect


def both_sides(
    market: AnyMarket | Equilibrium, scenario: Scenario, model: ModelName = "fppe"
) -> tuple[Observed, Observed]:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario; got {type(scenario).__name__}.")
    before = Observed.of(market if isinstance(market, Equilibrium) else solve(market, model))
    at = before.equilibrium
    return before, Observed.of(solve(scenario.apply(at.market), at.model))


def change_of(before: Observed, scenario: Scenario, after: Observed) -> Change:
    place = {buyer: column for column, buyer in enumerate(before.equilibrium.market.buyers)}
    buyers = after.equilibrium.market.buyers
    places = np.array([place[buyer] for buyer in buyers])
    scales = np.array([scenario.value_scale.get(buyer, 1.0) for buyer in buyers])
    scales = after.columns.buyers.with_floor(scales, 1.0 if scenario.floor is None else np.inf)
    return Change(
        columns_before(before.columns, after.columns, places), scales[after.columns.owners], places
    )
