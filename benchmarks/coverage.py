"""Coverage and width of each method on populations with known truth.

python -m benchmarks.coverage [--markets N] [--resamples N] [--seed N] [--no-rivals] [--only REGEX]
"""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import typer

from benchmarks.common import RESULTS, print_table, saved
from benchmarks.designs import DESIGNS, Design
from market_core.studies.trials import Recipe, run_trials

RECIPES = {
    "auto": Recipe("auto", simultaneous=True),
    "adaptive": Recipe("adaptive"),
    "plain": Recipe("exchangeable"),
    "normal": Recipe("normal"),
}
TARGETS = ("multiplier", "multiplier_sum", "revenue")
TOTALS = ("multiplier_sum", "nash_welfare", "revenue", "total_value", "mean_multiplier")
RIVAL_MARKETS, RIVAL_RESAMPLES = 400, 200  # the other methods are there for comparison
NO_RIVALS = ("days", "long tail")
RANGE_MARKETS = 4  # times as many markets, solved only, measure the true range
THIN_DESIGNS_THICK_BUYERS = 8


def run_design(
    design: Design, n_markets: int, n_resamples: int, seed: int, with_rivals: bool
) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, *design.name.encode()])
    population, (seed, range_seed) = design.build(rng), rng.integers(2**63, size=2).tolist()
    n_markets = round(design.share_of_markets * n_markets)
    n_resamples = round(design.share_of_draws * n_resamples)
    rivals = {name: recipe for name, recipe in RECIPES.items() if name != "auto"}
    if not population.model.has_pacing:
        del rivals["adaptive"]
    run = partial(run_trials, population, design.n_units, seed=seed)
    trials_of = {"auto": run({"auto": RECIPES["auto"]}, n_markets, n_resamples)}
    if (
        with_rivals and "large grid" not in design.name and design.kind not in NO_RIVALS
    ):  # where re-solving takes hours
        trials_of |= dict.fromkeys(rivals, run(rivals, RIVAL_MARKETS, RIVAL_RESAMPLES))
    spread = run_trials(population, design.n_units, {}, RANGE_MARKETS * n_markets, 0, range_seed)
    tables = []
    for name, trials in trials_of.items():
        covered = trials.covered[name]
        table = trials.rows.to_frame(index=False).assign(
            design=design.name,
            method=name,
            truth=trials.truth,
            coverage=covered[:, 0].mean(axis=0),
            mean_width=trials.widths[name][:, 0].mean(axis=0),
            true_range=spread.true_range,
            all_at_once=covered[:, -1, : population.pool.n_buyers].all(axis=1).mean(),
        )
        table["coverage_error"] = np.sqrt(table.coverage * (1 - table.coverage) / len(covered))
        tables.append(table)
    return list(pd.concat(tables).to_dict("records"))


def _width(rows: pd.DataFrame) -> str:
    moving = rows[rows.true_range > 0]
    return "pinned" if moving.empty else f"{(moving.mean_width / moving.true_range).median():.2f}"


def _cell(rows: pd.DataFrame) -> str:
    if (width := _width(rows)) == "pinned":
        return width
    return f"{rows.coverage.mean():.3f} ({width})"


def _print_auto(table: pd.DataFrame) -> None:
    print_table(
        [
            "`auto`",
            "Multipliers",
            "Worst",
            "All at once",
            "Sum",
            "Nash welfare",
            "Revenue",
            "Total value",
            "Mean multiplier",
        ],
        (
            [
                design,
                _cell(rows[(rows.quantity == "multiplier") & (rows.true_range > 0)]),
                f"{rows.coverage[rows.quantity == 'multiplier'].min():.3f}",
                f"{rows.all_at_once.iloc[0]:.3f}",
                *(_cell(rows[rows.quantity == total]) for total in TOTALS),
            ]
            for design, rows in table[table.method == "auto"].groupby("design", sort=False)
        ),
    )


def _print_rivals(table: pd.DataFrame) -> None:
    rows = table[(table.method != "auto") & table.quantity.isin(TARGETS)]
    kinds = rows.design.map({design.name: design.kind.capitalize() for design in DESIGNS})
    lowest = rows.groupby([kinds, "method"], sort=False).coverage.min().unstack(sort=False)
    print_table(
        ["Kind of market", *(f"`{method}`" for method in lowest.columns)],
        lowest.map("{:.2f}".format).itertuples(),
    )


def _print_bystanders(table: pd.DataFrame) -> None:
    """Do the corrections for thin advertisers widen the others' intervals?"""
    thin = [design.name for design in DESIGNS if design.kind == "thin" and "all" not in design.name]
    rows = table[table.design.isin(thin) & (table.quantity == "multiplier")]
    rows = rows[rows.buyer.astype(int) < THIN_DESIGNS_THICK_BUYERS]
    print_table(
        ["The other advertisers' widths", "auto", "plain"],
        (
            [design, _width(own[own.method == "auto"]), _width(own[own.method == "plain"])]
            for design, own in rows.groupby("design", sort=False)
        ),
    )


def main(
    markets: int = 400, resamples: int = 200, seed: int = 2026, rivals: bool = True, only: str = ""
) -> None:
    study = f"coverage-{markets}-{resamples}-{seed}{'' if rivals else '-auto'}"
    run = partial(run_design, n_markets=markets, n_resamples=resamples, seed=seed)
    table = pd.DataFrame(
        row
        for design in DESIGNS
        if re.search(only, design.name)
        for row in saved(study, design.name, partial(run, design, with_rivals=rivals))
    )
    table.to_csv(RESULTS / study / "every-target.csv", index=False)
    _print_auto(table)
    if rivals:
        _print_bystanders(table)
        _print_rivals(table)


if __name__ == "__main__":
    typer.run(main)
