"""Which way a market's draws are solved: exactly, or by a model near its equilibrium."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from market_core.common.errors import InputError
from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import Resolver
from market_core.inference.large.local_model import LocalModel, Neighbourhood
from market_core.inference.large.paired_models import Change, paired_models
from market_core.inference.large.shocks import chosen_units, shocks_of_every_unit
from market_core.inference.resampling.kept_draws import kept_draws
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme

MOST_MODELLED_BUYERS, LEAST_MODELLED_UNITS = 5_000, 10
EXACT = "re-solve"

Solve = Callable[[Limits, Sampler], np.ndarray]  # gives draws × 2 × buyers


class Engine(NamedTuple):
    """A way to find the equilibrium of each resample, and of each half-sample."""

    name: str
    description: str
    draws: Solve
    half_samples: Solve
    # Engines of one market that have the same key give the same draws, which are then kept and
    # shared. The key is None if the draws depend on more than the market.
    key: Hashable | None
    key_of_half_samples: Hashable | None


def engine_for(observed: Observed) -> Engine:
    """The engine for one market. In a large log, most units may share one normal shock."""
    if not fits_a_model(observed):
        return _exact(observed)
    near = Neighbourhood.of(observed)
    keys = chosen_units(observed, near.curves.steps.units)
    return _with_half_samples(
        _of_one_market(observed, keys, not near.is_smooth), observed, observed
    )


def engine_for_every_unit(observed: Observed) -> Engine:
    """An engine whose draws use the weights of `shocks_of_every_unit`, so sums can use them too."""
    if fits_a_model(observed):
        return _of_one_market(observed, None, not Neighbourhood.of(observed).is_smooth)
    draws = partial(_resolve_by_unit, observed)
    return _exact(observed)._replace(draws=draws, key=(EXACT, "by unit"))


def engine_for_one_buyer(observed: Observed, column: int) -> Engine:
    """An engine whose draws need to be right only for this column of the solver."""
    if not fits_a_model(observed) or Neighbourhood.of(observed).is_small[column]:
        return engine_for(observed)
    model = LocalModel.of_large_buyers(observed)
    return _modelled(model, model.is_piecewise, None)


def paired_engines(before: Observed, after: Observed, change: Change) -> list[Engine]:
    """Engines of one kind for two markets on the same auctions, which meet the same resamples."""
    if not fits_a_model(before):
        return [_exact(before), _exact(after)]
    near = Neighbourhood.of(before), Neighbourhood.of(after)
    keys = chosen_units(before, np.concatenate([own.curves.steps.units for own in near]))
    is_piecewise = not all(own.is_smooth for own in near)
    if keys is None:
        old, new = (_of_one_market(own, None, is_piecewise) for own in (before, after))
    else:
        models = paired_models(before, after, change, keys, is_piecewise)
        old, new = (_modelled(model, is_piecewise, None) for model in models)
    return [_with_half_samples(old, before, before), _with_half_samples(new, after, before)]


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
    solve = partial(_resolve, observed)
    return Engine(EXACT, "exact re-solves", solve, solve, EXACT, EXACT)


def _of_one_market(observed: Observed, keys: np.ndarray | None, is_piecewise: bool) -> Engine:
    """The model is built when it is first used, because its draws may be kept already."""
    model = cache(partial(LocalModel.of, observed, keys, is_piecewise))
    key = is_piecewise, keys is None
    return _modelled(lambda *settings: model()(*settings), is_piecewise, key)


def _modelled(model: Solve, is_piecewise: bool, key: Hashable | None) -> Engine:
    if is_piecewise:
        why = "re-solves of the contested auctions, because many bids tie or nearly tie"
        return Engine("piecewise", why, model, model, key, key)
    why = "the quadratic model, because the log is large"
    return Engine("quadratic", why, model, model, key, key)


def _with_half_samples(engine: Engine, observed: Observed, baseline: Observed) -> Engine:
    """Solve the half-samples exactly if the baseline has few auctions for each buyer.

    The bias then comes from how small buyers move each other, which a model does not show.
    """
    if not baseline.has_few_rows_per_buyer:
        return engine
    return engine._replace(half_samples=partial(_resolve, observed), key_of_half_samples=EXACT)


def plain_draws(observed: Observed, engine: Engine, sampler: Sampler) -> np.ndarray:
    """The equilibrium of each resample, before any correction. The result is cached."""
    name = engine.key and (engine.key, "plain")
    return kept_draws(observed, name, sampler, partial(engine.draws, observed.limits, sampler))


def _resolve(observed: Observed, limits: Limits, sampler: Sampler) -> np.ndarray:
    program = replace(observed.program, budgets=limits.budgets, caps=limits.caps)
    return sampler.map(Scheme(observed.units, "iid"), Resolver(program, observed.multipliers))


def _resolve_by_unit(observed: Observed, limits: Limits, sampler: Sampler) -> np.ndarray:
    program = replace(observed.program, budgets=limits.budgets, caps=limits.caps)
    resolve, shocks = Resolver(program, observed.multipliers), shocks_of_every_unit(observed)

    def statistic(weights: np.ndarray) -> np.ndarray:
        return resolve(shocks.relative(weights).take(observed.unit_of_row, 1) * program.weights)

    return sampler.map(shocks.scheme, statistic)
