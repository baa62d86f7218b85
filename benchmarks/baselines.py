"""What the speed benchmark measures against."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse, stats

import market_core as mc
from market_core.equilibrium.active_set.program import program_for
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.reference import solve_with_backend
from market_core.market.model import Model

BACKENDS = ("CLARABEL", "SCS")  # the open solvers that ship with cvxpy and can take a logarithm
SAME_ACCURACY, CUT_OFF_SECONDS = 1e-9, 10.0
TIMED_RESAMPLES = 20


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def one_pass(values: Any) -> float:
    beta = np.random.default_rng(0).uniform(0.5, 1, values.shape[1])
    if sparse.issparse(values):
        starts = values.indptr[:-1]
        return seconds(lambda: np.maximum.reduceat(values.data * beta[values.indices], starts))
    return seconds(lambda: (values * beta).max(axis=1))


def fastest_cvxpy(market: mc.Market) -> tuple[float, str]:
    """The time and name of the fastest backend that answers, at its own default accuracy."""
    program, exact, found = program_for(market, Model.FPPE), mc.solve(market).multipliers, []
    for backend in BACKENDS:
        started = time.perf_counter()
        answer = solve_with_backend(program, backend, {})
        elapsed = time.perf_counter() - started
        outcome = "failed" if answer is None else f"error {np.abs(answer[0] - exact).max():.0e}"
        print(f"cvxpy with {backend} on {market}: {elapsed:.2f} s, {outcome}")
        if answer is not None:
            found.append((elapsed, backend))
    return min(found)


def scipy_bootstrap_seconds(market: mc.Market, backend: str, n_resamples: int) -> float:
    """Its resamples are independent solves, so a few are timed and scaled up."""

    def multipliers(rows: np.ndarray) -> np.ndarray:
        resample = mc.Market(market.values[rows.astype(int)], market.budgets)
        answer = solve_with_backend(program_for(resample, Model.FPPE), backend, {})
        return np.full(market.n_buyers, np.nan) if answer is None else answer[0]

    def run() -> None:
        options = {"vectorized": False, "method": "percentile", "rng": 0}
        stats.bootstrap(
            (np.arange(market.n_rows),), multipliers, n_resamples=TIMED_RESAMPLES, **options
        )

    return seconds(run, 1) * n_resamples / TIMED_RESAMPLES


@kernel
def _respond(
    values: np.ndarray, budgets: np.ndarray, money: np.ndarray, kept: np.ndarray, n_steps: int
) -> np.ndarray:
    """Each buyer splits its budget over auctions, and keeping it, by the value that each gave."""
    n_rows, n = values.shape
    scale = np.ones(n)
    for _ in range(n_steps):
        won = kept * scale
        kept[:] = won
        for row in range(n_rows):
            price = 0.0
            for buyer in range(n):
                price += money[row, buyer] * scale[buyer]
            for buyer in range(n):
                share = max(money[row, buyer] * scale[buyer] / price, 1e-100)  # no subnormals
                money[row, buyer] = values[row, buyer] * share
                won[buyer] += money[row, buyer]
        scale = budgets / won
    money *= scale
    kept *= scale
    return np.minimum(scale, 1)


def proportional_response(market: mc.Market, exact: np.ndarray) -> tuple[float, float]:
    """The seconds that it ran, and the multipliers' relative error by then."""
    values, budgets = np.array(market.values), np.array(market.budgets)
    money, kept = values * budgets / 2 / values.sum(axis=0), budgets / 2
    _respond(values, budgets, money, kept, 1)
    started, error = time.perf_counter(), np.inf
    while error > SAME_ACCURACY and time.perf_counter() - started < CUT_OFF_SECONDS:
        error = np.abs(_respond(values, budgets, money, kept, 100) / exact - 1).max()
    return time.perf_counter() - started, error


def dual_averaging(market: mc.Market, exact: np.ndarray) -> tuple[float, float]:
    """The same for as many steps as fit in the cut-off."""
    trial_steps = 2_000_000
    trial = seconds(lambda: mc.solve(market, solver="dual-averaging", n_steps=trial_steps), 2)
    n_steps, started = int(trial_steps * CUT_OFF_SECONDS / trial), time.perf_counter()
    multipliers = mc.solve(market, solver="dual-averaging", n_steps=n_steps).multipliers
    return time.perf_counter() - started, np.abs(multipliers / exact - 1).max()
