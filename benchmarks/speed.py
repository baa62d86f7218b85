"""Time and memory of the solver and the default bootstrap, as ratios within one run.

python -m benchmarks.speed
"""

import multiprocessing
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import market_core as mc
from benchmarks import baselines
from benchmarks.baselines import seconds
from benchmarks.common import print_table
from benchmarks.platforms import Platform, Rule
from market_core.inference.warm_up import warm_up
from market_core.sources.long_tail import POOL_AUCTIONS
from market_core.sources.synthetic import simulator

MILLION, DRAWS = 1_000_000, 1000
LONG_TAILS = (300, 20_000), (300, 100_000), (2000, 100_000), (2000, MILLION)
Row = tuple[str, str, str]


def uniform(n_auctions: int, n_buyers: int) -> mc.Market:
    rng = np.random.default_rng(0)
    return simulator("uniform", n_buyers, 0.3, rng).draw(n_auctions, rng)


def on_a_grid(n_auctions: int, n_buyers: int) -> mc.Market:
    market = uniform(n_auctions, n_buyers)
    return mc.Market(np.ceil(100 * market.values) / 100, market.budgets)


def long_tailed(n_auctions: int, n_buyers: int, bids: int = 10) -> mc.Market:
    """Each auction has a bidder from each tenth of the advertisers; budgets are log-normal."""
    rng, stride = np.random.default_rng(0), n_buyers // bids
    buyers = rng.integers(stride, size=(n_auctions, bids)) + stride * np.arange(bids)
    cells = rng.random(buyers.size), buyers.ravel(), bids * np.arange(n_auctions + 1)
    budgets = rng.lognormal(0, 1.5, n_buyers)
    budgets *= 0.3 * n_auctions / budgets.sum()
    budgets[np.argsort(budgets)[-round(0.3 * n_buyers) :]] += 4 * n_auctions / n_buyers
    return mc.Market(sparse.csr_array(cells, (n_auctions, n_buyers)), budgets)


def platform(n_auctions: int, n_buyers: int, slots: tuple[float, ...] = (1.0,)) -> mc.Market:
    """The long-tail platform. A log as long as its pool is new traffic, not repeats."""
    rng = np.random.default_rng(0)
    campaigns = Platform.of(n_buyers, Rule(slots), rng)
    if n_auctions >= POOL_AUCTIONS:
        return campaigns.market(campaigns.campaigns.traffic(rng, n_auctions))
    return campaigns.market(campaigns.draw(n_auctions, rng))


def what_if(market: mc.Market) -> None:
    scenario = mc.Scenario(budget_scale=dict.fromkeys(market.buyers[::10], 1.2))
    with warnings.catch_warnings(action="ignore", category=mc.InferenceWarning):
        mc.what_if(market, scenario, DRAWS, rng=0).intervals()


def solve_and_draw(market: mc.Market) -> None:
    with warnings.catch_warnings(action="ignore", category=mc.InferenceWarning):
        mc.bootstrap(mc.solve(market), n_resamples=DRAWS, rng=0).intervals()


def status_bytes(field: str) -> int:
    found = re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def _memory(build: partial[mc.Market]) -> tuple[int, int]:
    warm_up()
    at_rest = status_bytes("VmRSS")
    solve_and_draw(build())
    return status_bytes("VmHWM") - at_rest, status_bytes("VmHWM")


def peak_memory(build: partial[mc.Market]) -> tuple[int, int]:
    """Of a fresh process that makes the market too: above its size at rest, and in all."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_memory, (build,))


def _against_cvxpy() -> Iterator[Row]:
    small, medium = uniform(1000, 8), uniform(10_000, 20)
    mc.solve(small, solver="cvxpy")  # neither side is charged for its start-up
    (small_cvxpy, backend), (medium_cvxpy, _) = map(baselines.fastest_cvxpy, (small, medium))
    resampled = baselines.scipy_bootstrap_seconds(small, backend, DRAWS)
    for title, work, market, baseline, name in (
        ("Solve 1,000 × 8", mc.solve, small, small_cvxpy, "cvxpy"),
        ("Solve 10,000 × 20", mc.solve, medium, medium_cvxpy, "cvxpy"),
        ("Draw, 10,000 × 20", solve_and_draw, medium, medium_cvxpy, "one cvxpy solve"),
        ("Draw, 1,000 × 8", solve_and_draw, small, resampled, "SciPy around cvxpy"),
    ):
        taken = seconds(partial(work, market))
        yield title, f"{taken:.3f} s", f"{baseline / taken:,.0f} times faster than {name}"


def _in_passes(name: str, market: mc.Market, repeats: int) -> list[Row]:
    one_pass, rows = baselines.one_pass(market.values), []
    print(f"A pass over {name}: {one_pass:.3f} s; {mc.solve(market)}")
    for title, work in (("Solve", mc.solve), ("Draw,", solve_and_draw)):
        taken = seconds(partial(work, market), repeats)
        rows.append((f"{title} {name}", f"{taken:.2f} s", f"{taken / one_pass:.1f} passes"))
    return rows


def _at_scale() -> Iterator[Row]:
    yield from _in_passes("1,000,000 × 50", uniform(MILLION, 50), 3)
    clicks = mc.simulate("ipinyou", 50, MILLION, rng=0)
    yield from _in_passes("1,000,000 × 50, iPinYou", clicks, 3)
    yield from _in_passes("1,000,000 × 50, on a grid", on_a_grid(MILLION, 50), 1)
    yield from _in_passes("1,000,000 × 2,000, sparse", long_tailed(MILLION, 2000), 1)


def _memory_and_growth() -> Iterator[Row]:
    sizes = MILLION, 10 * MILLION
    memory = [peak_memory(partial(uniform, size, 50))[0] for size in sizes]
    share = f"{memory[0] / (8 * 50 * MILLION):.2f} times the values, which it includes"
    yield "Peak memory, 1,000,000 × 50", f"{memory[0] / 1e9:.2f} GB", share
    in_all = peak_memory(partial(long_tailed, MILLION, 2000))[1]
    yield "Peak memory, sparse", f"{in_all / 1e9:.2f} GB", "The whole process"
    times = [seconds(partial(solve_and_draw, uniform(size, 50)), 2) for size in sizes]
    ratio = f"{times[1] / times[0]:.1f} times the time and {memory[1] / memory[0]:.1f} the memory"
    yield f"Draw, {sizes[1]:,} × 50", f"{times[1]:.2f} s", f"{ratio} of a tenth"


def _on_the_long_tail() -> Iterator[list[str]]:
    for n_buyers, n_auctions in LONG_TAILS:
        market = (build := partial(platform, n_auctions, n_buyers))()
        margins = partial(mc.budget_margins, mc.solve(market))
        works = (*(partial(work, market) for work in (mc.solve, solve_and_draw, what_if)), margins)
        taken = [seconds(work, 1) for work in works]
        cells = [*(f"{each:.2f}" for each in taken), f"{taken[2] / taken[1]:.1f}"]
        yield [f"{n_buyers:,} × {n_auctions:,}", *cells, f"{peak_memory(build)[1] / 1e9:.2f}"]


def _first_order() -> Iterator[Row]:
    for market in (uniform(1000, 8), uniform(10_000, 20)):
        exact, native = mc.solve(market).multipliers, seconds(partial(mc.solve, market))
        for method in (baselines.proportional_response, baselines.dual_averaging):
            taken, error = method(market, exact)
            name = method.__name__.replace("_", " ").capitalize()
            size = f"{market.n_rows:,} × {market.n_buyers}"
            yield f"{name}, {size}", f"{taken / native:,.0f}", f"{error:.0e}"


def main() -> None:
    warm_up()
    rows = [*_against_cvxpy(), *_at_scale(), *_memory_and_growth()]
    print()
    print_table(["Work", "Measured", "Ratio"], rows)
    works = ["Solve", "Draw", "What-if", "`budget_margins`", "What-if ÷ draw", "Peak GB"]
    print_table(["Advertisers × auctions", *works], list(_on_the_long_tail()))
    print_table(["Method", "Times the exact solve", "Error left"], _first_order())


if __name__ == "__main__":
    main()
