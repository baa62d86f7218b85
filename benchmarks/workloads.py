"""What ``benchmarks.release`` runs in each tree. It uses only names that every release has."""

import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import market_core as mc
from benchmarks.reading import reader, write_log
from benchmarks.speed import MILLION, long_tailed, on_a_grid, uniform

Work = Callable[[], pd.DataFrame]
LONG_SECONDS, ENOUGH_SECONDS = 7, 1.5
PAPER = ("exchangeable", "numerical", "proximal", "adaptive", "adaptive-unscaled", "normal")


def intervals(market: mc.Market, *arguments: str, n_resamples: int = 1000) -> pd.DataFrame:
    model, method = arguments or ("fppe", "auto")
    equilibrium = mc.solve(market, model)  # type: ignore[arg-type]
    return mc.bootstrap(equilibrium, method, n_resamples, 0).intervals()  # type: ignore[arg-type]


def on_each_engine() -> Iterator[tuple[str, Work]]:
    small, rng = uniform(1000, 8), np.random.default_rng(0)
    by_row = rng.integers(1, 4, 20_000), np.arange(20_000) // 5
    large = uniform(20_000, 8)
    markets = {
        "re-solve": small,
        "quadratic": large,
        "piecewise": on_a_grid(20_000, 8),
        "counts, clusters, floor": mc.Market(large.values, large.budgets, None, *by_row, floor=0.4),
    }
    for name, market in markets.items():
        yield from _analyses(name, market)
    yield "Intervals, Fisher", partial(intervals, small, "lfm", "auto")
    for method in PAPER:
        yield f"Intervals, {method}", partial(intervals, small, "fppe", method, n_resamples=200)


def _analyses(name: str, market: mc.Market) -> Iterator[tuple[str, Work]]:
    scenario = mc.Scenario(budget_scale={market.buyers[-1]: 1.2}, remove=market.buyers[:1])
    changed, equilibrium = scenario.apply(market), mc.solve(market)
    study = partial(mc.coverage_study, equilibrium, n_markets=10, n_resamples=100, rng=0)
    yield f"Intervals, {name}", partial(intervals, market)
    yield f"What-if, {name}", lambda: mc.what_if(market, scenario, 100, 0).intervals()
    yield f"Compare, {name}", lambda: mc.compare(market, changed, 200, 0).intervals()
    yield f"Coverage, {name}", lambda: study().table()


def at_scale(folder: Path) -> Iterator[tuple[str, Work]]:
    for name, build in {
        "1,000 × 8": partial(uniform, 1000, 8),
        "10,000 × 20": partial(uniform, 10_000, 20),
        "1,000,000 × 50": partial(uniform, MILLION, 50),
        "1,000,000 × 50, iPinYou": partial(mc.simulate, "ipinyou", 50, MILLION, rng=0),
        "1,000,000 × 50, on a grid": partial(on_a_grid, MILLION, 50),
        "1,000,000 × 2,000, sparse": partial(long_tailed, MILLION, 2000),
    }.items():
        market = build()
        yield f"Solve {name}", partial(_solved, market)
        yield f"Draw, {name}", partial(intervals, market)
    write_log(log := folder / "bids.csv", 5 * MILLION, False, False)
    yield "Read 5,000,000 rows", lambda: _sums(reader(log))


def on_the_long_tail(saved: Path) -> Iterator[tuple[str, Work]]:
    """The markets come from this checkout, since a release may not know how to make them."""
    markets = {name: mc.Market(*own) for name, own in pickle.loads(saved.read_bytes()).items()}
    for name, market in markets.items():
        yield f"Draw, {name}, long tail", partial(intervals, market)
    small, medium, _ = markets.values()
    scenario = mc.Scenario(budget_scale=dict.fromkeys(medium.buyers[::10], 1.2))
    yield "What-if, 300 × 100,000", lambda: mc.what_if(medium, scenario, rng=0).intervals()
    yield "`budget_margins`, 300 × 20,000", partial(mc.budget_margins, mc.solve(small))
    yield "`pacebound --help`", _help


def _solved(market: mc.Market) -> pd.DataFrame:
    return pd.DataFrame({"multiplier": mc.solve(market).multipliers})


def _help() -> pd.DataFrame:
    command = [sys.executable, "-P", "-m", "market_core.cli", "--help"]
    return pd.DataFrame({"lines": [float(subprocess.check_output(command).count(b"\n"))]})


def _sums(market: mc.Market) -> pd.DataFrame:
    return pd.DataFrame({"buyer": market.buyers, "total": market.values.sum(axis=0)})


def timed(work: Work) -> tuple[float, pd.DataFrame]:
    """The best of a few runs. A long one runs once, since loading kernels is little beside it."""
    times: list[float] = []
    while sum(times) < (LONG_SECONDS if len(times) < 2 else ENOUGH_SECONDS):
        start, table = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), table


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        groups = on_each_engine(), at_scale(Path(scratch)), on_the_long_tail(Path(sys.argv[1]))
        works = (each for group in groups for each in group)
        sys.stdout.buffer.write(pickle.dumps({name: timed(work) for name, work in works}))
