"""Daily budgets against the model's own truth, and what they cost beside pooled budgets.

python -m benchmarks.days coverage [--share 1.0]
python -m benchmarks.days cost

For coverage, a week of the simulated platform with twenty times the traffic is the population. Its
equilibrium is the truth, and each log is drawn from it day by day. The pacer plays no part here;
benchmarks.pacer compares with that.
"""

import resource
import time
import warnings
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from market_core.common.parallel import in_order
from market_core.market import derive
from market_core.studies.population import Population

POOL_SIZE, SEED, LOGS_A_CELL, N_RESAMPLES = 20, 1000, 20, 200
KEYS = ["quantity", "buyer", "segment"]
app = typer.Typer()


class Design(NamedTuple):
    n_campaigns: int
    n_auctions: int
    overspend: float
    n_logs: int

    @property
    def title(self) -> str:
        over = f", days may run {self.overspend:.0%} over" * bool(self.overspend)
        return f"{self.n_campaigns} × {self.n_auctions:,}{over}"


DESIGNS = [Design(40, 14_000, 0, 100), Design(40, 14_000, 0.25, 100), Design(150, 56_000, 0, 60)]


@cache
def population_of(design: Design) -> tuple[Population, pd.Series]:
    """With the truth of each row that is judged, at the size of one log."""
    pool = mc.simulate("platform", design.n_campaigns, POOL_SIZE * design.n_auctions, rng=SEED)
    assert pool.daily is not None
    at = mc.solve(derive(pool, daily_budgets=replace(pool.daily, overspend=design.overspend)))
    days, whole = (
        at.table(by="day").rename(columns={"day": "segment"}),
        at.table().assign(segment=""),
    )
    truth = pd.concat([days, whole]).melt(
        ["buyer", "segment"], ["multiplier", "spend"], "quantity", "truth"
    )
    truth.loc[len(truth)] = ["", "", "revenue", at.revenue]
    truth.loc[truth.quantity != "multiplier", "truth"] /= POOL_SIZE
    return Population.of(at), truth.set_index(KEYS).truth


def one_log(design: Design, number: int) -> dict[str, float]:
    (population, truth), rng = population_of(design), np.random.default_rng([SEED, number])
    at = mc.solve(population.draw(design.n_auctions, rng))
    result = mc.bootstrap(at, n_resamples=N_RESAMPLES, rng=rng, n_jobs=1)
    table = pd.concat([result.intervals().assign(segment=""), result.intervals(by="day")])
    table = table.join(truth, on=KEYS, how="inner")
    # Each day's share of the log is rounded to whole auctions, and its budgets with it.
    slack = table.truth * np.where(table.quantity == "spend", 7 / design.n_auctions, 1e-9)
    table["held"] = table.truth.between(table.lower - slack, table.upper + slack)
    table["name"] = np.where(table.segment == "", "", "daily ") + table.quantity
    is_paced = (table.name == "daily multiplier") & (table.truth < 1)
    revenue = table[table.name == "revenue"].iloc[0]
    return table.groupby("name").held.mean().to_dict() | {
        "paced daily multiplier": table.held[is_paced].mean(),
        "width": (revenue.upper - revenue.lower) / revenue.truth,
    }


def cell(design: Design, first: int) -> list[dict[str, Any]]:
    population_of(design)
    return list(in_order(partial(one_log, design), range(first, first + LOGS_A_CELL), None))


@app.command()
def coverage(share: float = 1.0) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    names = [
        "revenue",
        "multiplier",
        "spend",
        "daily multiplier",
        "paced daily multiplier",
        "daily spend",
    ]
    rows = []
    for design in DESIGNS:
        logs = pd.DataFrame(
            log
            for first in range(0, round(share * design.n_logs), LOGS_A_CELL)
            for log in saved("days", f"{design.title} from {first}", partial(cell, design, first))
        )
        held = (f"{logs[name].mean():.3f}" for name in names)
        rows.append([design.title, str(len(logs)), *held, f"{logs.width.mean():.1%}"])
    print_table(["Week", "Logs", *map(str.capitalize, names), "Width of revenue's interval"], rows)


def seconds_for_intervals(market: mc.Market) -> float:
    start = time.perf_counter()
    mc.bootstrap(mc.solve(market), rng=0).intervals()
    return time.perf_counter() - start


@app.command()
def cost(campaigns: int = 2000, auctions: int = 100_000) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    seconds_for_intervals(mc.simulate("platform", 150, 10_000, rng=SEED))  # loads the kernels
    market = mc.simulate("platform", campaigns, auctions, rng=SEED)
    pooled = seconds_for_intervals(derive(market, budgets=market.budgets, daily_budgets=None))
    by_day = seconds_for_intervals(market)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    figures = f"{pooled:.1f}", f"{by_day:.1f}", f"{by_day / pooled:.2f}", f"{peak:.2f}"
    print_table(
        ["Pooled (s)", "With daily budgets (s)", "Ratio", "Peak memory (GB)"], [list(figures)]
    )


if __name__ == "__main__":
    app()
