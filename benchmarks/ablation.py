"""Each correction of the default method is taken out in turn, on a design that needs it.

python -m benchmarks.ablation [--markets N] [--seed N]
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any
from unittest.mock import patch

import pandas as pd
import typer

from benchmarks.common import print_table, saved
from benchmarks.coverage import TOTALS, run_design
from benchmarks.designs import DESIGNS
from market_core.inference.default import corrections, small_counts, totals

DRAWS = 200
Removal = Callable[[], AbstractContextManager[Any]]


def _rule_with(**changes: Any) -> AbstractContextManager[Any]:
    usual = corrections.students_rule
    return patch.object(
        corrections, "students_rule", lambda *given: replace(usual(*given), **changes)
    )


def _cost_without_error(wins: small_counts.PseudoWins, weights: Any, _: Any) -> Any:
    return weights * small_counts.size_of_a_win(wins.observed)


_pseudo_wins, _errors = partial(patch.object, small_counts.PseudoWins), totals.Errors
# What is taken out, the design, and how.
REMOVALS: list[tuple[str, str, Removal]] = [
    (
        "The pseudo-win",
        "thin by low bids",
        lambda: _pseudo_wins("answered", lambda _, *own: own[:2]),
    ),
    (
        "The error in its size",
        "all thin, heavy-tailed",
        lambda: _pseudo_wins("_cost", _cost_without_error),
    ),
    (
        "Reflected draws",
        "all degenerate, uniform",
        lambda: patch.object(corrections, "reflect", lambda *own: own[2]),
    ),
    (
        "The bound on a total's bias",
        "all thin, FPPE",
        lambda: patch.object(_errors, "bias_bounds", lambda _: (0, 0)),
    ),
    (
        "Its slower rate for thin buyers",
        "all thin and degenerate",
        lambda: patch.object(totals, "THIN_BIAS_RATE", totals.KINK_BIAS_RATE),
    ),
    ("Student's t", "7 days", lambda: _rule_with(freedom=float("inf"))),
    ("The factor for exponential weights", "7 days", lambda: _rule_with(inflation=1)),
    (
        "Inversion",
        "long tail, 300 × 20,000",
        lambda: patch.object(
            corrections.CorrectedDraws, "_far_ends", lambda own, _: (own.quantities.estimate,) * 2
        ),
    ),
]


def _coverage(name: str, removal: Removal, n_markets: int, seed: int) -> list[float]:
    design = next(own for own in DESIGNS if own.name == name)
    with removal():
        table = pd.DataFrame(run_design(design, n_markets, DRAWS, seed, with_rivals=False))
    lowest = (table.coverage[table.quantity.isin(own)].min() for own in (["multiplier"], TOTALS))
    return [*lowest, table.all_at_once[0]]


def main(markets: int = 200, seed: int = 2028) -> None:
    study, rows = f"ablation-{markets}-{seed}", []
    for correction, design, removal in REMOVALS:
        kept = saved(study, design, partial(_coverage, design, nullcontext, markets, seed))
        removed = saved(study, correction, partial(_coverage, design, removal, markets, seed))
        cells = (f"{old:.2f} → {new:.2f}" for old, new in zip(kept, removed, strict=True))
        rows.append([correction, design, *cells])
    print_table(["Taken out", "Design", "Worst multiplier", "Worst total", "All at once"], rows)


if __name__ == "__main__":
    typer.run(main)
