"""``compare``: the effect of the treatment in a budget-split experiment."""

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
    """Estimate an A/B test's effect: the treatment arm minus the control arm.

    Each arm is first scaled up to the traffic of both arms together, so that arms of different
    sizes can be compared.

    Parameters
    ----------
    control, treatment : Market or PartitionedMarket
        The markets of the two arms. Each arm must have had its own budgets.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    model : {"fppe", "lfm"}
        The market model: "fppe" for first-price auctions with pacing, or "lfm" for a linear Fisher
        market.
    treatment_share : float, optional
        The share of the traffic, and so of the budgets, that was planned for the treatment. By
        default it is inferred: it is a usual share, such as 10% or 50%, that matches how the
        budgets were split and is within chance of how the traffic was split. If there is no such
        share, the treatment's share of the auctions is used, with a warning.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    Effect
        The change in every quantity, with confidence intervals.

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
    control, treatment = (
        _without_absent_buyers(control, treatment),
        _without_absent_buyers(treatment, control),
    )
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
    if model == "fppe" and _are_disjoint_in_time(control, treatment):
        doubts.append(
            "The two logs do not overlap in time, so they are not the arms of one experiment. This "
            "comparison scales both logs to the same traffic, and can mistake ordinary differences "
            "between days for an effect. To see why revenue moved between two periods, use "
            "explain_change (the page “Why it moved”)."
        )
    for name, arm, other in (("control", control, treatment), ("treatment", treatment, control)):
        if alone := sorted(set(arm.buyers) - set(other.buyers)):
            doubts.append(
                f"Only in the {name} arm: {name_some(alone)}. Their spend in the other arm is "
                "taken as 0."
            )
    # Each arm has three sets of corrected draws. The arms are independent, so every set of one arm
    # is compared with set 0 of the other arm. For a buyer, set 0 holds the plain draws; for a
    # total, it holds the draws that give the lower end.
    pairs = (0, 0), (1, 0), (0, 1), (2, 0), (0, 2)
    warnings = tuple(map(AssumptionWarning, doubts))
    names = "Control", "Treatment"
    effect = Effect((note,), names, (sides[0], sides[1]), pairs, warnings, {}, None, scales)
    finish(effect.warnings, sampler)
    return effect


def _are_disjoint_in_time(control: AnyMarket, treatment: AnyMarket) -> bool:
    """Whether one arm's log ends before the other begins. False if either has no dates."""
    spans = []
    for arm in (control, treatment):
        if (times := times_of(arm)) is not None:
            spans.append([own.tz_localize(None) for own in (times.min(), times.max())])
        elif arm.daily is not None:
            first, last = pd.DatetimeIndex(arm.daily.days)[[0, -1]]
            spans.append([first, last + pd.Timedelta(hours=23)])
    return len(spans) == 2 and bool(max(own[0] for own in spans) > min(own[1] for own in spans))


def _without_absent_buyers(arm: AnyMarket, other: AnyMarket) -> AnyMarket:
    """Return ``arm`` without the buyers who bid only in the ``other`` arm."""
    here, there = (
        set(np.array(market.buyers, dtype=object)[total_values(market) > 0])
        for market in (arm, other)
    )
    absent = sorted((there - here) & set(arm.buyers))
    return Scenario(remove=absent).apply(arm) if absent and here else arm


def _traffic_scale(arm: AnyMarket, other: AnyMarket) -> Any:
    """Return the factor that scales ``arm`` up to the traffic of both arms together.

    With daily budgets there is a factor for each day, so that both arms end up with the same mix of
    days.
    """
    overall, by_day = traffic_scales(arm, other)
    return np.array([*by_day.values()]) if by_day else overall


def _scaled(arm: AnyMarket, share: float, traffic_scale: Any, split: Split) -> Any:
    """Return an arm scaled up to the traffic and the budgets of the whole experiment.

    Values are multiplied by ``traffic_scale``, which comes from the number of auctions that the arm
    really got. Budgets are divided by the arm's planned ``share``. An arm that got more traffic by
    chance then does not seem to have had tighter budgets.
    """
    caps = [split.common_totals.get(key, cap / share) for key, cap in caps_of(arm).items()]
    totals = np.array(caps[: arm.n_buyers])
    by_day = np.reshape(caps[arm.n_buyers :], (-1, arm.n_buyers))
    daily = arm.daily and replace(arm.daily, amounts=by_day, shares=np.ones(len(by_day)))
    stays, ones = np.full(arm.n_buyers, True), np.ones(arm.n_buyers)
    return Edit(stays, ones, totals, targets_or_ones(arm), daily, None, traffic_scale).of(arm)
