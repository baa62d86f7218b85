"""Solve awkward random markets with several slots, and check each against the definition.

python -m benchmarks.certified [--markets N] [--seed N]
"""

from functools import partial
from typing import Any

import typer

import market_core as mc
from benchmarks.common import print_table
from market_core.parallel import in_order
from tests.equilibrium.markets import FAMILIES, assert_fills_slots, with_slots


def residual(family: Any, seed: int) -> float | None:
    try:
        assert_fills_slots(equilibrium := mc.solve(with_slots(family, seed)))
    except (mc.SolverError, AssertionError) as error:
        print(f"{family.__name__}, seed {seed}: {str(error)[:150]}")
        return None
    return equilibrium.residual


def main(markets: int = 10_000, seed: int = 1_000_000) -> None:
    seeds, rows = range(seed, seed - (-markets // len(FAMILIES))), []
    for family in FAMILIES:
        found = [own for own in in_order(partial(residual, family), seeds, None) if own is not None]
        rows.append([family.__name__, f"{len(found):,} of {len(seeds):,}", f"{max(found):.0e}"])
    print_table(["Family", "Certified", "Largest residual"], rows)


if __name__ == "__main__":
    typer.run(main)
