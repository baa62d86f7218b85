"""How an arm's revenue behaves at each size: measured on the log, its halves, their halves...

Small advertisers become thin in a short test, so its intervals grow faster than theory's 1 / √size.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from market_core.common.errors import InputError
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.solve import solve
from market_core.inference.intervals.rules import spread
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme, Units
from market_core.market import Market, derive

LEAST_UNITS = 30  # an arm; with fewer its intervals are rough
FEWER_DRAWS, LEAST_DRAWS = 5, 50  # for a half


class ArmNoise(NamedTuple):
    """At one size, in revenue an auction."""

    n_auctions: Any
    std_error: Any
    reach: Any  # of the interval that `compare` gives it, for that noise
    lower_correction: Any  # by which that interval's end is moved
    upper_correction: Any
    bias: Any  # beside the whole log

    @classmethod
    def of(
        cls, observed: Observed, sampler: Sampler, level: float, bias: float = 0.0
    ) -> "ArmNoise":
        at, levels = observed.equilibrium, Resamples(observed, sampler).as_an_arm().levels
        revenue = levels.only(np.flatnonzero(levels.rows.quantity == "revenue"))
        rule, size = revenue.percentile_rule, at.market.n_auctions
        centres = [np.median(own) - at.revenue for own in rule.plausible]
        reach = rule.depths((1 - level) / 2) * spread(np.hstack(rule.plausible)).max()
        figures = (
            revenue.std_error.item(),
            reach.item(),
            max(0, -min(centres)),
            max(0, *centres),
        )
        return cls._make([size, *(figure / size for figure in figures), bias])

    @classmethod
    def at(cls, measured: Sequence["ArmNoise"], n_auctions: Any) -> "ArmNoise":
        """``measured`` has the largest first. Beyond its ends, all is taken to go as 1 / √size."""
        sizes, *figures = np.array(measured[::-1]).T
        scaled = (
            np.interp(np.log(n_auctions), np.log(sizes), own * np.sqrt(sizes)) for own in figures
        )
        return cls(n_auctions, *(own / np.sqrt(n_auctions) for own in scaled))


def half_samples_of(market: Market, rng: np.random.Generator) -> list[Market]:
    """The two halves of a random split of the auctions, or of the clusters."""
    units, half_samples = Units.of(market), []
    sizes = units.count // 2, units.count - units.count // 2
    for weights, size in zip(
        Scheme(replace(units, days=None)).half_samples(rng), sizes, strict=True
    ):
        rows, changes = np.flatnonzero(weights), dict[str, Any]()
        if market.daily is None:
            changes["attributes"] = None
        if market.counts is not None and market.clusters is None:
            changes["counts"] = np.rint(weights[rows] * size / units.count)
        half_samples.append(derive(market, rows=rows, **changes))
    return half_samples


def random_half_samples(observed: Observed, sampler: Sampler) -> list[Market]:
    return half_samples_of(in_memory(observed.equilibrium.market), sampler.stream(6))


def halved(
    observed: Observed, whole: ArmNoise, sampler: Sampler, level: float
) -> tuple[Observed, ArmNoise] | None:
    """One half, to go on with, and the mean of both. None if they are too small to analyse."""
    if observed.n_units < 2 * LEAST_UNITS:
        return None
    at, market = observed.equilibrium, observed.equilibrium.market
    try:
        half_samples = [
            Observed.of(solve(own, at.model)) for own in random_half_samples(observed, sampler)
        ]
    except InputError:  # a Fisher buyer values nothing in one of them
        return None
    bias = (sum(half.equilibrium.revenue for half in half_samples) - at.revenue) / market.n_auctions
    fewer = replace(
        sampler, n_draws=max(sampler.n_draws // FEWER_DRAWS, LEAST_DRAWS), progress=None
    )
    both = [ArmNoise.of(half, fewer, level, whole.bias + bias) for half in half_samples]
    return half_samples[0], ArmNoise(*np.mean(both, axis=0))
