"""``what_if``: one log under two sets of rules, with every other advertiser responding."""

from market_core.equilibrium.partitioned import in_memory
from market_core.equilibrium.solve import solve
from market_core.errors import InputError, Seed
from market_core.inference.auto import paired
from market_core.inference.bootstrap import finish
from market_core.inference.observed import Observed
from market_core.inference.result import BootstrapResult
from market_core.inference.sampling import Sampler
from market_core.market import Market, Model
from market_core.parallel import Progress
from market_core.scenarios.effect import Effect
from market_core.scenarios.scenario import Scenario


def what_if(
    market: Market,
    scenario: Scenario,
    n_resamples: int = 1000,
    rng: Seed = None,
    *,
    model: Model = "fppe",
    progress: Progress | None = None,
) -> Effect:
    """The scenario minus the baseline. Each resample is re-solved exactly on both sides."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario; got {type(scenario).__name__}.")
    before = Observed.of(solve(in_memory(market), model))
    after = Observed.of(solve(scenario.apply(market), model))
    sampler = Sampler.checked(before, n_resamples, rng).reporting_to(progress)
    old, new = paired(before, after, sampler)
    sides = BootstrapResult("auto", before, old), BootstrapResult("auto", after, new)
    effect = Effect((), sides, ("Baseline", "Scenario"), ((0, 0), (1, 1), (2, 2)))
    finish(effect.warnings, sampler)
    return effect
