"""Which way a market's draws are solved: exactly, or by a model near its equilibrium."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from market_core.common.errors import InputError
from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import Resolver
from market_core.inference.large.local_model import LocalModel
from market_core.inference.large.paired_models import Change, paired_models
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme

MOST_MODELLED_BUYERS, LEAST_MODELLED_UNITS = 5_000, 10

Solve = Callable[[Limits, Sampler], np.ndarray]  # gives draws × 2 × buyers


class Engine(NamedTuple):
    name: str
    description: str
    draws: Solve
    half_samples: Solve


def engine_for(observed: Observed) -> Engine:
    if not fits_a_model(observed):
        return _exact(observed)
    return _modelled(LocalModel.of(observed), observed.has_few_rows_per_buyer)


def paired_engines(before: Observed, after: Observed, change: Change) -> list[Engine]:
    """Of one kind, so that both meet the same resamples."""
    if not fits_a_model(before):
        return [_exact(before), _exact(after)]
    return [
        _modelled(model, before.has_few_rows_per_buyer)
        for model in paired_models(before, after, change)
    ]


def fits_a_model(observed: Observed) -> bool:
    # The covariance is split by day, unless clusters may span the days.
    size = observed.n_columns if observed.is_clustered else observed.n_buyers
    fits = size <= MOST_MODELLED_BUYERS and observed.n_units >= LEAST_MODELLED_UNITS
    if observed.is_partitioned and not fits:
        raise InputError(
            f"Intervals for a partitioned log need at most {MOST_MODELLED_BUYERS:,} advertisers "
            f"and, if it has clusters, at least {LEAST_MODELLED_UNITS}. Merge small advertisers, "
            "use finer clusters, or read a sample into memory."
        )
    return fits and observed.is_large


def _exact(observed: Observed) -> Engine:
    return Engine("re-solve", "exact re-solves", *[partial(_resolve, observed)] * 2)


def _modelled(model: LocalModel, has_few_rows_per_buyer: bool) -> Engine:
    """In a crowd the bias is in how small buyers move each other, which only a solve shows."""
    half_samples: Solve = partial(_resolve, model.observed) if has_few_rows_per_buyer else model
    if model.is_piecewise:
        why = "re-solves of the contested auctions, because many bids tie or nearly tie"
        return Engine("piecewise", why, model, half_samples)
    return Engine("quadratic", "the quadratic model, because the log is large", model, half_samples)


def _resolve(observed: Observed, limits: Limits, sampler: Sampler) -> np.ndarray:
    program = replace(observed.program, budgets=limits.budgets, caps=limits.caps)
    return sampler.map(Scheme(observed.units, "iid"), Resolver(program, observed.multipliers))
