"""Measures the noise and bias of an experiment arm's revenue at several sizes of the arm.

The sizes are the whole log, half of it, a quarter of it, and so on. Measuring is needed because
small advertisers win very few auctions in a short test, so its intervals widen faster than the 1 /
√size of large-sample theory.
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

LEAST_UNITS = 30  # auctions or clusters in an arm; with fewer, its intervals are unreliable
FEWER_DRAWS, LEAST_DRAWS = 5, 50  # a half-sample gets a fifth of the draws, but at least 50


class ArmNoise(NamedTuple):
    """The noise and bias of one arm's revenue per auction, for an arm of ``n_auctions``."""

    n_auctions: Any
    std_error: Any
    reach: Any  # the half-width of the interval that `compare` gives, before corrections
    lower_correction: Any  # how far the corrections move that interval's lower end down
    upper_correction: Any  # how far they move its upper end up
    bias: Any  # revenue per auction at this size, minus that of the whole log

    @classmethod
    def of(
        cls, observed: Observed, sampler: Sampler, level: float, bias: float = 0.0
    ) -> "ArmNoise":
        """Measure the noise of one log by the bootstrap, at the confidence level ``level``."""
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
        """Interpolate the noise of an arm of ``n_auctions`` from the measured sizes.

        ``measured`` lists the largest size first. Outside the measured range, every figure is
        assumed to be proportional to 1 / √size.
        """
        sizes, *figures = np.array(measured[::-1]).T
        scaled = (
            np.interp(np.log(n_auctions), np.log(sizes), own * np.sqrt(sizes)) for own in figures
        )
        return cls(n_auctions, *(own / np.sqrt(n_auctions) for own in scaled))


def half_samples_of(market: Market, rng: np.random.Generator) -> list[Market]:
    """Split the auctions, or the clusters, at random into two markets of half the size."""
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
    """Split the observed log into two half-samples, using the sampler's seed."""
    return half_samples_of(in_memory(observed.equilibrium.market), sampler.stream(6))


def halved(
    observed: Observed, whole: ArmNoise, sampler: Sampler, level: float
) -> tuple[Observed, ArmNoise] | None:
    """Split a log in two, and measure the noise of an arm of half the log's size.

    ``whole`` is the noise of the log before it is split. The result is one of the two half-samples,
    which can be split again, and the mean noise of both. It is None if the half-samples are too
    small to analyse.
    """
    if observed.n_units < 2 * LEAST_UNITS:
        return None
    at, market = observed.equilibrium, observed.equilibrium.market
    try:
        half_samples = [
            Observed.of(solve(own, at.model)) for own in random_half_samples(observed, sampler)
        ]
    except InputError:  # a buyer in a Fisher market values nothing in one half-sample
        return None
    bias = (sum(half.equilibrium.revenue for half in half_samples) - at.revenue) / market.n_auctions
    fewer = replace(
        sampler, n_draws=max(sampler.n_draws // FEWER_DRAWS, LEAST_DRAWS), progress=None
    )
    both = [ArmNoise.of(half, fewer, level, whole.bias + bias) for half in half_samples]
    return half_samples[0], ArmNoise(*np.mean(both, axis=0))
