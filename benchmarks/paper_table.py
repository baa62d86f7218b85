"""The paper's coverage table, with ``auto`` on the same markets.

python -m benchmarks.paper_table [--seed N]
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import typer

from benchmarks.common import RESULTS, print_table, saved
from market_core.inference.options import Method, MethodOptions
from market_core.studies.experiments import (
    STEP_EXPONENTS,
    coverage_by_step,
    simulated_population,
    sum_coverage,
)
from market_core.studies.trials import Recipe, run_trials

AUCTIONS, BUYERS, UNPACED_SHARES = (100, 300, 500), (10, 20, 30, 50), (0.1, 0.3, 0.5)
RECIPE: Method = "adaptive-unscaled"
THRESHOLD = "d = 0.3, threshold t^-0.4"


def run_cell(seed: int, share: float, n_buyers: int, n_auctions: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, round(10 * share), n_buyers])
    population = simulated_population("ipinyou", n_buyers, share, rng)
    cell_seed = int(rng.integers(2**62)) + n_auctions
    table = coverage_by_step(population, n_auctions, cell_seed, methods=(RECIPE,))
    # The paper does not state its experiments' unpaced threshold, so a second reading is run.
    options = MethodOptions(step_exponent=0.3, unpaced_threshold=n_auctions**-0.4)
    trials = run_trials(
        population, n_auctions, {THRESHOLD: Recipe(RECIPE, options)}, 100, 100, cell_seed
    )
    table.loc[len(table)] = {"method": THRESHOLD, "step_exponent": 0.3} | sum_coverage(
        trials, THRESHOLD
    )
    true_share = float(np.mean(population.multipliers == 1))
    table = table.assign(share=share, true_share=true_share, n=n_buyers, t=n_auctions)
    return list(table.to_dict("records"))


def main(seed: int = 2024) -> None:
    study = f"paper-table-{seed}"
    table = pd.DataFrame(
        row
        for cell in product(UNPACED_SHARES, BUYERS, AUCTIONS)
        for row in saved(study, "-".join(map(str, cell)), partial(run_cell, seed, *cell))
    )
    table.to_csv(RESULTS / study / "table.csv", index=False)
    recipes = {
        f"d = {exponent}": table[(table.method == RECIPE) & (table.step_exponent == exponent)]
        for exponent in STEP_EXPONENTS
    }
    recipes["auto"] = table[(table.method == "auto") & (table.step_exponent == STEP_EXPONENTS[0])]
    print_table(
        ["Recipe", "Mean coverage", "Lowest", "Median width", "Median width ÷ true range"],
        (
            [
                name,
                f"{rows.coverage.mean():.3f}",
                f"{rows.coverage.min():.2f}",
                f"{rows.mean_width.median():.2f}",
                f"{(rows.mean_width / rows.true_range).median():.1f}",
            ]
            for name, rows in (recipes | {THRESHOLD: table[table.method == THRESHOLD]}).items()
        ),
    )
    print_table(
        ["Unpaced share", "n", "t", *recipes],
        (
            [cells[0].share, cells[0].n, cells[0].t]
            + [f"{cell.coverage:.2f} ({cell.mean_width:.2f})" for cell in cells]
            for cells in zip(*(rows.itertuples() for rows in recipes.values()), strict=True)
        ),
    )


if __name__ == "__main__":
    typer.run(main)
