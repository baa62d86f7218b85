"""``what_if``: one log under two sets of rules, with every other advertiser responding."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from market_core.common.errors import AssumptionWarning, InputError, Seed, name_some
from market_core.common.parallel import Progress
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.days import columns_before
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.bootstrap import finish
from market_core.inference.large.paired_models import Change
from market_core.inference.outcome import Outcome
from market_core.inference.resamples import MATCHING_SETS, Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market.model import ModelName
from market_core.market.scores import mean_scores
from market_core.scenarios.effect import Effect
from market_core.scenarios.scenario import Scenario, in_buyers_names, raised_daily_budgets
from market_core.scenarios.signs import HIGHER_FLOOR, floor_moves, known_signs
from market_core.scenarios.throttling import solve_cautiously, solve_changed, with_spend_held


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
    before = baseline_of(market if isinstance(market, Equilibrium) else solve(market, model))
    sampler = Sampler.checked(before, n_resamples, rng).reporting_to(progress)
    effect = effect_of(before.equilibrium, scenario, sampler)
    finish(effect.warnings, sampler)
    return effect


def effect_of(
    at: Equilibrium, scenario: Scenario, sampler: Sampler, start: Scenario | None = None
) -> Effect:
    """Against the log itself, or against the ``start``, which may change only budgets."""
    before, after = both_sides(at, scenario)
    market, changed = before.equilibrium.market, after.equilibrium.market
    scenario = in_buyers_names(scenario, market)
    unseen = unseen_budgets(before.equilibrium, changed)
    if unlimited := [name for name, amount in unseen.items() if np.isinf(amount)]:
        raise InputError(f"{cannot_tell(unlimited)} Give a limit.")
    cautious = (
        solve_cautiously(before.equilibrium, scenario.apply(market)) if market.throttled else None
    )
    if start is not None:
        before = both_sides(at, start)[1]
    change = change_of(before, scenario, after)
    old, new = map(Outcome.of, Resamples(before, sampler).under(after, change))
    floor = floor_moves(market, scenario)
    notes: tuple[str, ...] = (HIGHER_FLOOR,) * (1 in floor and market.quality_scores is None)
    signs = {} if start else known_signs(market, scenario, changed, floor)
    if raised := raised_daily_budgets(scenario, market):
        notes += (
            f"The daily budgets of {name_some(raised)} add up to less than the new budget for the "
            "whole log, so they are raised in proportion.",
        )
    doubt = AssumptionWarning(
        f"{cannot_tell(unseen)} The estimates leave the rest out, so the gain is a lower bound. "
        "The upper ends for revenue, and for their spend and value, allow for all of it."
    )
    return Effect(
        notes,
        ("Baseline", "Scenario"),
        (old, new),
        MATCHING_SETS,
        (doubt,) * bool(unseen),
        signs,
        change.moves(before, after),
        (1.0, scenario.traffic_scale),
        unseen,
        cautious,
    )


def both_sides(
    market: AnyMarket | Equilibrium, scenario: Scenario, model: ModelName = "fppe"
) -> tuple[Observed, Observed]:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario; got {type(scenario).__name__}.")
    before = baseline_of(market if isinstance(market, Equilibrium) else solve(market, model))
    at = before.equilibrium
    return before, Observed.of(solve_changed(at, scenario.apply(at.market)))


def baseline_of(equilibrium: Equilibrium) -> Observed:
    """What every change starts from."""
    observed = Observed.of(equilibrium)
    held = with_spend_held(observed.equilibrium)
    return observed if held is observed.equilibrium else Observed.of(held)


def unseen_budgets(at: Equilibrium, changed: AnyMarket) -> dict[str, float]:
    """By name, the parts of raises that the log cannot follow, because it lacks the auctions."""
    places = pd.Index(at.market.buyers).get_indexer(changed.buyers)
    amounts = at.state.hidden_demand.unseen_budget(Columns.of(changed), places)
    return {changed.buyers[buyer]: float(amounts[buyer]) for buyer in np.flatnonzero(amounts > 0)}


def cannot_tell(names: Collection[str]) -> str:
    return (
        f"The log cannot tell what so much more budget would bring for {name_some(names)}, because "
        "it lacks the auctions that they lose to their caps. It can follow a raise of up to "
        f"{MODEST_RAISE - 1:.0%} for a throttled campaign, and none for one that is cut off."
    )


def change_of(before: Observed, scenario: Scenario, after: Observed) -> Change:
    scenario = in_buyers_names(scenario, before.equilibrium.market)
    place = {buyer: column for column, buyer in enumerate(before.equilibrium.market.buyers)}
    buyers = after.equilibrium.market.buyers
    places = np.array([place[buyer] for buyer in buyers])
    scales = np.array([scenario.value_scale.get(buyer, 1.0) for buyer in buyers])
    scales *= mean_scores(after.equilibrium.market) / mean_scores(before.equilibrium.market)[places]
    scales = after.columns.buyers.with_floor(scales, 1.0 if scenario.floor is None else np.inf)
    return Change(
        columns_before(before.columns, after.columns, places), scales[after.columns.owners], places
    )
