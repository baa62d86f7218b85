"""Coverage on the long-tail platforms, in each tenth of the advertisers by size.

python -m benchmarks.long_tail [--seed N] [--share-of-markets X]
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from benchmarks.designs import long_tail
from market_core.common.parallel import in_order
from market_core.studies.population import Population

DRAWS, RISE = 200, 1.2
PLATFORMS = {(300, 20_000): 200, (300, 100_000): 200, (2000, 100_000): 100}  # and their logs
KEYS = ["quantity", "buyer"]


def scenarios(population: Population) -> dict[str, mc.Scenario]:
    by_size = np.argsort(-population.spend)
    paced = [population.pool.buyers[i] for i in by_size if population.multipliers[i] < 1]
    return {
        "every paced budget": mc.Scenario(budget_scale=dict.fromkeys(paced, RISE)),
        "the tenth largest": mc.Scenario(budget_scale={paced[9]: RISE}),
        "the hundredth": mc.Scenario(budget_scale={paced[99]: RISE}),
    }


def figures(equilibrium: mc.Equilibrium, share: float) -> pd.Series:
    """With money scaled to this share of its auctions."""
    table = equilibrium.table().set_index("buyer")
    revenue = pd.Series({"": share * equilibrium.revenue})
    parts = {"multiplier": table.multiplier, "spend": share * table.spend, "revenue": revenue}
    return pd.concat(parts, names=KEYS)


def holds(intervals: pd.DataFrame, truth: pd.Series) -> pd.Series:
    rows, slack = (
        intervals.set_index(truth.index.names).reindex(truth.index),
        1e-9 * (1 + truth.abs()),
    )
    return (rows.lower <= truth + slack) & (truth - slack <= rows.upper)


def by_tenth(covered: pd.Series, sizes: pd.Series) -> list[float]:
    """The largest advertisers first."""
    tenths = (10 * (sizes.rank(ascending=False, method="first") - 1) // sizes.size).astype(int)
    return list(covered.groupby(tenths).mean())


def study(n_campaigns: int, n_auctions: int, n_markets: int, seed: int) -> dict[str, list[float]]:
    population = long_tail(n_campaigns, np.random.default_rng([seed, n_campaigns]))
    share, cases = n_auctions / population.pool.n_auctions, scenarios(population)
    levels = figures(mc.solve(population.pool), share)
    changes = {
        name: figures(mc.solve(case.apply(population.pool)), share) - levels
        for name, case in cases.items()
    }

    def trial(number: int) -> pd.DataFrame:
        rng = np.random.default_rng([seed, n_auctions, number])
        equilibrium = mc.solve(population.draw(n_auctions, rng))
        found = {"Levels": holds(mc.bootstrap(equilibrium, "auto", DRAWS, rng).intervals(), levels)}
        for name, case in cases.items():
            effect = mc.what_if(equilibrium, case, DRAWS, rng)
            found[f"Change, {name}"] = holds(effect.intervals(), changes[name])
        return pd.DataFrame(found).astype(float)

    coverage = pd.concat(in_order(trial, range(n_markets), None)).groupby(KEYS).mean()
    return {
        f"{name}: {quantity}": [*by_tenth(own[quantity], levels["spend"]), own["revenue", ""]]
        for name, own in coverage.items()
        for quantity in ("multiplier", "spend")
    }


def _rows(seed: int, share_of_markets: float) -> Iterator[list[str]]:
    for (n_campaigns, n_auctions), n_markets in PLATFORMS.items():
        title, n_markets = f"{n_campaigns:,} × {n_auctions:,}", round(share_of_markets * n_markets)
        run = partial(study, n_campaigns, n_auctions, n_markets, seed)
        for name, found in saved(f"long-tail-{seed}-{share_of_markets}", title, run).items():
            yield [title, name, *(f"{coverage:.2f}" for coverage in found)]


def main(seed: int = 2027, share_of_markets: float = 1.0) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    tenths = ["Largest", *map(str, range(2, 10)), "Smallest"]
    print_table(["Platform", "Interval", *tenths, "Revenue"], list(_rows(seed, share_of_markets)))


if __name__ == "__main__":
    typer.run(main)
