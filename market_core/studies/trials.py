"""Draws many logs from a population, and compares each log's intervals with the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import InputError
from market_core.common.parallel import Progress, in_order
from market_core.distributed.cluster import on_workers
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import outcome_of
from market_core.inference.intervals.quantities import Quantities, row_index
from market_core.inference.options import Method, MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.studies.population import Population

ROUNDING = 1e-9


@dataclass(frozen=True)
class Recipe:
    """One way of making intervals that the trials test: a method, its options and its levels."""

    method: Method = "auto"
    options: MethodOptions = field(default_factory=MethodOptions)
    confidence_levels: Sequence[float] = (0.95,)
    simultaneous: bool = False  # adds simultaneous intervals at the first level, as a last level


@dataclass(frozen=True, eq=False)
class Trials:
    """The errors and intervals of many logs that were drawn from one population.

    ``covered`` and ``widths`` have an array for each recipe. Its axes are the logs, the confidence
    levels and the ``rows`` of the table of intervals.
    """

    rows: pd.MultiIndex
    truth: np.ndarray
    errors: np.ndarray
    covered: dict[str, np.ndarray]
    widths: dict[str, np.ndarray]
    n_unusable: int  # markets that have no equilibrium, or that a method refused

    @property
    def true_range(self) -> np.ndarray:
        return self.range_at(0.95)

    def range_at(self, confidence_level: float) -> np.ndarray:
        """Return each row's ideal width, which spans this central share of its errors."""
        ends = np.quantile(
            self.errors, [(1 - confidence_level) / 2, (1 + confidence_level) / 2], axis=0
        )
        width = ends[1] - ends[0]
        return np.where(width > ROUNDING * np.abs(self.truth), width, 0.0)


def truth_for(population: Population, equilibrium: Equilibrium) -> np.ndarray:
    """Return the population's true value of each quantity, for a log of this equilibrium's size."""
    share = equilibrium.market.n_auctions / population.pool.n_auctions
    multipliers, spend = population.multipliers[None], share * population.spend[None]
    return np.asarray(Quantities(equilibrium).at(multipliers, spend)[0])


@dataclass(frozen=True, eq=False)
class _Trial:
    truth: np.ndarray
    error: np.ndarray
    bounds: dict[str, np.ndarray]


def _trial(
    population: Population,
    n_units: int,
    recipes: Mapping[str, Recipe],
    n_resamples: int,
    seed: int,
    number: int,
) -> _Trial | InputError:
    """Draw and analyse one log. If it cannot be analysed, the error is returned and not raised."""
    rng = np.random.default_rng([seed, number])
    try:
        equilibrium = solve(population.draw(n_units, rng), population.model)
        observed = Observed.of(equilibrium)
        if np.any((equilibrium.market.budgets > 0) != (population.pool.budgets > 0)):
            raise InputError("The drawn clusters miss every day on which some campaign runs.")
        sampler = Sampler(n_resamples, int(rng.integers(2**63)), n_jobs=1)
        bounds = {name: _bounds(observed, recipe, sampler) for name, recipe in recipes.items()}
    except InputError as error:
        return error
    quantities, truth = Quantities(equilibrium), truth_for(population, equilibrium)
    return _Trial(truth, quantities.estimate - truth, bounds)


def run_trials(
    population: Population,
    n_units: int,
    recipes: Mapping[str, Recipe],
    n_markets: int,
    n_resamples: int,
    seed: int,
    progress: Progress | None = None,
    client: Any = None,
) -> Trials:
    """Draw ``n_markets`` logs of ``n_units`` each, and check every recipe's intervals on them.

    The k-th log depends only on ``seed`` and k. It does not depend on the recipes, or on where the
    work is run.
    """
    for recipe in recipes.values():
        recipe.options.check_for(recipe.method, population.model)
    trial = partial(_trial, population, n_units, recipes, n_resamples, seed)
    numbers = range(n_markets)
    outcomes = (
        in_order(trial, numbers, None) if client is None else on_workers(client, trial, numbers)
    )
    done: list[_Trial] = []
    refusals: list[InputError] = []
    for outcome in outcomes:
        if isinstance(outcome, InputError):
            refusals.append(outcome)
        else:
            done.append(outcome)
        if progress:
            progress(len(done) + len(refusals), n_markets)
    if len(refusals) > len(done):
        raise InputError(
            "Most of the drawn markets could not be analysed. The first one failed because: "
            f"{refusals[0]}"
        )
    rows = row_index(population.pool)
    return _collect(rows, done, len(refusals))


def _bounds(observed: Observed, recipe: Recipe, sampler: Sampler) -> np.ndarray:
    levels = outcome_of(observed, recipe.method, recipe.options, sampler).levels
    bounds = [levels.bounds(level) for level in recipe.confidence_levels]
    if recipe.simultaneous:
        bounds.append(levels.bounds(recipe.confidence_levels[0], True))
    return np.array(bounds)


def _collect(rows: pd.MultiIndex, done: list[_Trial], n_unusable: int) -> Trials:
    truths = np.array([trial.truth for trial in done])
    # The leftover of a spent budget is 0 only up to rounding, so allow a little slack.
    revenue = truths[:, rows.get_loc(("revenue", ""))]
    is_leftover = rows.get_level_values("quantity") == "leftover"
    slack = (ROUNDING * np.where(is_leftover, 1e-3 * revenue[:, None], np.abs(truths)))[:, None]
    covered, widths = {}, {}
    for name in done[0].bounds:
        lower, upper = np.moveaxis(np.array([trial.bounds[name] for trial in done]), 2, 0)
        covered[name] = (lower <= truths[:, None] + slack) & (upper >= truths[:, None] - slack)
        widths[name] = upper - lower
    errors = np.array([trial.error for trial in done])
    errors[np.abs(errors) <= slack[:, 0]] = 0
    return Trials(rows, truths.mean(axis=0), errors, covered, widths, n_unusable)
