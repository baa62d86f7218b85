"""``compare``: the two arms of a budget-split experiment."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import AssumptionWarning, InputError, Seed, generator, name_some
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import AnyMarket, total_values
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import finish
from market_core.inference.outcome import Outcome
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.views.levels import times_of
from market_core.market import targets_or_ones
from market_core.market.model import ModelName
from market_core.scenarios.edits import Edit
from market_core.scenarios.effect import Effect
from market_core.scenarios.experiments.split import Split, caps_of, traffic_scales
from market_core.scenarios.scenario import Scenario

OWN_BUDGETS = (
    "Each arm must have had its own budget. If the arms drew on one budget, spending in one "
    "changed the pacing in the other, and this comparison does not measure the treatment."
)


def compare(
    control: AnyMarket,
    treatment: AnyMarket,
    n_resamples: int = 1000,
    rng: Seed = None,
    *,
    model: ModelName = "fppe",
    treatment_share: float | None = None,
    progress: Progress | None = None,
) -> Effect:
    """The treatment minus the control, each scaled to the traffic of both arms together.

    Parameters
    ----------
    control, treatment : Market or PartitionedMarket
        Each must have had its own budgets.
    n_resamples : int
        More give steadier ends.
    rng : int or Generator, optional
        The same seed gives the same result.
    model : {"fppe", "lfm"}
        As for `solve`.
    treatment_share : float, optional
        The share of traffic, and so of budgets, planned for the treatment. By default it is a
        usual share, such as 10% or 50%, in which budgets are split and which the traffic matches
        up to chance; failing that, its share of the auctions, with a warning.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    Effect

    Examples
    --------
    >>> control = mc.simulate("exponential", 4, 500, rng=0)
    >>> treatment = mc.Market(1.1 * control.values, 1.1 * control.budgets, control.buyers)
    >>> effect = mc.compare(control, treatment, rng=0, treatment_share=0.5)
    >>> print(effect.intervals(relative=True).set_index("quantity").estimate["revenue"].round(3))
    0.1
    """
    if not (isinstance(control, AnyMarket) and isinstance(treatment, AnyMarket)):
        raise InputError("control and treatment must each be a Market.")
    control, treatment = _present(control, treatment), _present(treatment, control)
    split = Split.of(control, treatment, treatment_share)
    total, random, sides = control.n_auctions + treatment.n_auctions, generator(rng), []
    scales = _traffic_scale(control, treatment), _traffic_scale(treatment, control)
    for phase, (arm, share) in enumerate(((control, 1 - split.share), (treatment, split.share))):
        observed = Observed.of(solve(_scaled(arm, share, scales[phase], split), model))
        sampler = Sampler.checked(observed, n_resamples, random).reporting_to(progress)
        sides.append(Outcome.of(Resamples(observed, sampler.phase(phase, 2)).as_an_arm()))
    note = (
        f"Money in both arms is scaled to all {total:,} auctions. The treatment's budgets are "
        f"taken as {split.share:.1%} of the whole, {split.source}."
    )
    doubts = [split.doubt] if split.doubt else []
    if model == "fppe" and _follow_each_other(control, treatment):
        doubts.append(
            "The two logs do not overlap in time, so they are not the arms of one experiment. This "
            "comparison rescales traffic, and takes day-to-day noise for an effect. To see why "
            "revenue moved between two periods, use explain_change (the page “Why it moved”)."
        )
    for name, arm, other in (("control", control, treatment), ("treatment", treatment, control)):
        if alone := sorted(set(arm.buyers) - set(other.buyers)):
            doubts.append(f"Only in the {name} arm: {name_some(alone)}. In the other they spend 0.")
    # The arms are independent, so each one's sets are set against the other's first: a
    # buyer's plain draws, or a total's lower end.
    pairs = (0, 0), (1, 0), (0, 1), (2, 0), (0, 2)
    warnings = tuple(map(AssumptionWarning, doubts))
    names = "Control", "Treatment"
    effect = Effect((note,), names, (sides[0], sides[1]), pairs, warnings, {}, None, scales)
    finish(effect.warnings, sampler)
    return effect


def _follow_each_other(control: AnyMarket, treatment: AnyMarket) -> bool:
    spans = []
    for arm in (control, treatment):
        if (times := times_of(arm)) is not None:
            spans.append([own.tz_localize(None) for own in (times.min(), times.max())])
        elif arm.daily is not None:
            first, last = pd.DatetimeIndex(arm.daily.days)[[0, -1]]
            spans.append([first, last + pd.Timedelta(hours=23)])
    return len(spans) == 2 and bool(max(own[0] for own in spans) > min(own[1] for own in spans))


def _present(arm: AnyMarket, other: AnyMarket) -> AnyMarket:
    """Without those who bid only in the other arm."""
    here, there = (
        set(np.array(market.buyers, dtype=object)[total_values(market) > 0])
        for market in (arm, other)
    )
    absent = sorted((there - here) & set(arm.buyers))
    return Scenario(remove=absent).apply(arm) if absent and here else arm


def _traffic_scale(arm: AnyMarket, other: AnyMarket) -> Any:
    """With daily budgets each day is scaled alone, so that both arms have the same mix of days."""
    overall, by_day = traffic_scales(arm, other)
    return np.array([*by_day.values()]) if by_day else overall


def _scaled(arm: AnyMarket, share: float, traffic_scale: Any, split: Split) -> Any:
    """Auctions scale by their number and budgets by plan, so an arm's luck in traffic cancels."""
    caps = [split.common_totals.get(key, cap / share) for key, cap in caps_of(arm).items()]
    totals = np.array(caps[: arm.n_buyers])
    by_day = np.reshape(caps[arm.n_buyers :], (-1, arm.n_buyers))
    daily = arm.daily and replace(arm.daily, amounts=by_day, shares=np.ones(len(by_day)))
    stays, ones = np.full(arm.n_buyers, True), np.ones(arm.n_buyers)
    return Edit(stays, ones, totals, targets_or_ones(arm), daily, None, traffic_scale).of(arm)
