"""The paper's experiments, as tables."""

import numpy as np
import pandas as pd

from market_core.common.parallel import Progress
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import run_method
from market_core.inference.options import Method, MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import Market
from market_core.sources.synthetic import Law, simulator
from market_core.studies.population import Population, designed
from market_core.studies.trials import Recipe, Trials, run_trials

STEP_EXPONENTS = (0.4, 0.3, 0.2, 0.1, 0.05)
TRUE_RESAMPLING = "true resampling"


def simulated_population(
    law: Law, n_buyers: int, unpaced_share: float, rng: np.random.Generator
) -> Population:
    """Simulate 200,000 auctions, to serve as the population from which logs are drawn."""
    pool = simulator(law, n_buyers, unpaced_share, rng, pool_size=200_000).pool
    return Population.of(solve(pool))


def _scaled_errors(
    market: Market, method: Method, options: MethodOptions, sampler: Sampler
) -> np.ndarray:
    """Return √t times each bootstrap draw of the multipliers minus their estimate."""
    equilibrium = solve(market)
    result = run_method(Observed.of(equilibrium), method, options, sampler)
    errors = result.draws["multiplier"].to_numpy() - equilibrium.multipliers
    return np.asarray(np.sqrt(market.n_auctions) * errors)


def _stacked(errors: dict[str, np.ndarray], buyers: tuple[str, ...]) -> pd.DataFrame:
    tables = [
        pd.DataFrame(draws, columns=buyers).assign(source=source)
        for source, draws in errors.items()
    ]
    return pd.concat(tables).melt("source", var_name="buyer", value_name="scaled_error")


def bootstrap_against_truth(
    law: Law,
    step_exponent: float,
    seed: int,
    progress: Progress | None = None,
    n_auctions: int = 1000,
    n_draws: int = 500,
) -> pd.DataFrame:
    """Compare the adaptive bootstrap's draws from one log with the true errors of many logs.

    The market has 8 buyers, of whom 3 are unpaced. Each row holds one error in a multiplier, scaled
    as √t (β̂ − β*) for t auctions.
    """
    rng = np.random.default_rng(seed)
    population = simulated_population(law, 8, 3 / 8, rng)
    trials = run_trials(population, n_auctions, {}, n_draws, 0, seed, progress)
    options, sampler = MethodOptions(step_exponent=step_exponent), Sampler(n_draws, seed)
    errors = {
        TRUE_RESAMPLING: np.sqrt(n_auctions) * trials.errors[:, :8],
        "bootstrap": _scaled_errors(population.draw(n_auctions, rng), "adaptive", options, sampler),
    }
    return _stacked(errors, population.pool.buyers)


def multinomial_failure(
    seed: int, progress: Progress | None = None, n_auctions: int = 10_000, n_markets: int = 200
) -> pd.DataFrame:
    """Show the multinomial bootstrap failing for one buyer whose budget equals its mean value.

    The multiplier's scaled error then tends to min(Z, 0) for a normal Z. The table has the true
    errors, and the multinomial and proximal bootstraps' draws, with five draws from each market.
    """
    rng = np.random.default_rng(seed)
    population = designed(2 * rng.random((1_000_000, 1)), np.ones(1))
    trials = run_trials(population, n_auctions, {}, 5 * n_markets, 0, seed, progress)
    errors = {TRUE_RESAMPLING: np.sqrt(n_auctions) * trials.errors[:, :1]}
    bootstraps: dict[str, tuple[Method, MethodOptions]] = {
        "multinomial bootstrap": ("exchangeable", MethodOptions()),
        "proximal bootstrap": ("proximal", MethodOptions(step_exponent=0.1)),
    }
    for name, (method, options) in bootstraps.items():
        draws = [
            _scaled_errors(population.draw(n_auctions, rng), method, options, Sampler(5, key, 1))
            for key in rng.integers(2**63, size=n_markets).tolist()
        ]
        errors[name] = np.vstack(draws)
    return _stacked(errors, population.pool.buyers)


def sum_coverage(trials: Trials, recipe: str) -> dict[str, float]:
    """Return the coverage, mean width and ideal width of the interval for the multipliers' sum."""
    row = trials.rows.get_loc(("multiplier_sum", ""))
    return {
        "coverage": float(trials.covered[recipe][:, 0, row].mean()),
        "mean_width": float(trials.widths[recipe][:, 0, row].mean()),
        "true_range": float(trials.true_range[row]),
    }


def coverage_by_step(
    population: Population,
    n_auctions: int,
    seed: int,
    progress: Progress | None = None,
    methods: tuple[Method, ...] = ("adaptive-unscaled", "adaptive"),
    n_markets: int = 100,
    n_resamples: int = 100,
) -> pd.DataFrame:
    """Measure each method's coverage of the sum of multipliers at each step exponent d.

    The method ``auto`` has no step exponent, so it has the same figures at every d.
    """
    recipes = {"auto": Recipe()} | {
        f"{method} {exponent}": Recipe(method, MethodOptions(step_exponent=exponent))
        for method in methods
        for exponent in STEP_EXPONENTS
    }
    trials = run_trials(population, n_auctions, recipes, n_markets, n_resamples, seed, progress)
    return pd.DataFrame(
        {"method": method, "step_exponent": exponent}
        | sum_coverage(trials, method if method == "auto" else f"{method} {exponent}")
        for method in (*methods, "auto")
        for exponent in STEP_EXPONENTS
    )
