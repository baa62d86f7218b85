"""``what_if``: the effect of a change to a market, with every advertiser's pacing responding."""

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
from market_core.inference.throttling import solve_cautiously, solve_changed, with_spend_held
from market_core.market.model import ModelName
from market_core.market.scores import mean_scores
from market_core.scenarios.effect import Effect
from market_core.scenarios.scenario import (
    Scenario,
    in_buyers_names,
    notes_on_names,
    raised_daily_budgets,
)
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
    """Estimate what a scenario would change, with every advertiser's pacing responding.

    The log is solved twice: as it is, which is the baseline, and with the scenario's changes. Both
    markets are evaluated on the same bootstrap resamples, so noise that they share cancels in their
    difference.

    Parameters
    ----------
    market : Market, PartitionedMarket or Equilibrium
        The market to change, or its equilibrium from `solve`. Give the equilibrium when you try
        several scenarios, so that the baseline is solved only once.
    scenario : Scenario
        The changes to make, such as new budgets or a floor price.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    model : {"fppe", "lfm"}
        The market model: "fppe" for first-price auctions with pacing, or "lfm" for a linear Fisher
        market. If ``market`` is an equilibrium, that equilibrium's model is used instead.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    Effect
        The change in every quantity, as the scenario minus the baseline, with confidence intervals.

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
    """Return the effect of a scenario on the equilibrium ``at``, without raising its warnings.

    The scenario is compared with the log as it is, or with the scenario ``start`` if one is given.
    ``start`` may only change budgets, and remove buyers that ``scenario`` removes too.
    """
    before, after = both_sides(at, scenario)
    market, changed = before.equilibrium.market, after.equilibrium.market
    notes, scenario = notes_on_names(scenario, market), in_buyers_names(scenario, market)
    unseen = unseen_budgets(before.equilibrium, changed)
    if unlimited := [name for name, amount in unseen.items() if np.isinf(amount)]:
        raise InputError(f"{cannot_tell(unlimited)} Give a budget in place of no limit.")
    cautious = (
        solve_cautiously(before.equilibrium, scenario.apply(market)) if market.throttled else None
    )
    if start is not None:
        before = both_sides(at, start)[1]
    change = change_of(before, scenario, after)
    old, new = map(Outcome.of, Resamples(before, sampler).under(after, change))
    floor = floor_moves(market, scenario)
    notes += (HIGHER_FLOOR,) * (1 in floor and market.quality_scores is None)
    signs = {} if start else known_signs(market, scenario, changed, floor)
    if raised := raised_daily_budgets(scenario, market):
        notes += (
            f"The daily budgets of {name_some(raised)} add up to less than the new budget for the "
            "whole log, so those daily budgets were raised in proportion.",
        )
    doubt = AssumptionWarning(
        f"{cannot_tell(unseen)} The estimates leave out the rest of the raise, so the gain is a "
        "lower bound. The upper ends of the intervals for revenue, and for these campaigns' spend "
        "and value, allow for the whole raise being spent."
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
    """Solve the baseline and the scenario, and return them in that order."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario; got {type(scenario).__name__}.")
    before = baseline_of(market if isinstance(market, Equilibrium) else solve(market, model))
    at = before.equilibrium
    return before, Observed.of(solve_changed(at, scenario.apply(at.market)))


def baseline_of(equilibrium: Equilibrium) -> Observed:
    """Return the baseline with which a scenario is compared.

    It is the same equilibrium, in the form that holds each throttled buyer to its present spend.
    """
    observed = Observed.of(equilibrium)
    held = with_spend_held(observed.equilibrium)
    return observed if held is observed.equilibrium else Observed.of(held)


def unseen_budgets(at: Equilibrium, changed: AnyMarket) -> dict[str, float]:
    """Return, by name, the part of each buyer's budget raise whose effect the log cannot show.

    The log lacks the auctions that throttled and cut-off buyers lost to their caps.
    """
    places = pd.Index(at.market.buyers).get_indexer(changed.buyers)
    amounts = at.state.hidden_demand.unseen_budget(Columns.of(changed), places)
    return {changed.buyers[buyer]: float(amounts[buyer]) for buyer in np.flatnonzero(amounts > 0)}


def cannot_tell(names: Collection[str]) -> str:
    """Return the sentences that say why the log cannot judge these campaigns' budget raises."""
    return (
        f"The log cannot tell what so large a raise would bring for {name_some(names)}, because "
        "the log lacks the auctions that were lost to the present budgets. A raise can be "
        f"estimated up to {MODEST_RAISE - 1:.0%} for a throttled campaign, and not at all for a "
        "campaign that stops bidding when it reaches its cap."
    )


def change_of(before: Observed, scenario: Scenario, after: Observed) -> Change:
    """Describe how the solver's columns ``after`` a scenario correspond to those ``before`` it.

    The result matches each column and buyer with its place in the baseline, and gives the factor on
    its scored values. Paired resampling needs this to give both markets the same random draws.
    """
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
