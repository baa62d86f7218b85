"""Several slots an auction: are the answers right, do the intervals cover, and what do they cost?

python -m benchmarks.slots [--seed N] [--share-of-markets X] [--costs]
"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks import baselines, speed
from benchmarks.common import print_table, saved
from benchmarks.long_tail import holds
from benchmarks.platforms import RULES, Platform
from market_core.common.parallel import in_order
from market_core.inference.warm_up import warm_up
from market_core.market import derive
from tests.equilibrium import markets

RULE, ONE_MORE = RULES["three slots"], mc.Scenario(slots=(1, 0.6, 0.35, 0.2))
N_AWKWARD, N_SMALL, N_LOGS, DRAWS = 10_000, 500, 200, 200
PLATFORMS = ((60, 50_000),)


def _is_certified(family: Any, seed: int) -> bool:
    try:
        markets.assert_fills_slots(mc.solve(markets.with_slots(family, seed)))
    except (mc.SolverError, AssertionError) as error:
        print(f"{family.__name__}, seed {seed}: {error}")
        return False
    return True


def _beside_cvxpy(seed: int) -> float:
    market = markets.small_with_slots(seed)
    return float(
        np.abs(markets.multipliers_by_sum_largest(market) / mc.solve(market).multipliers - 1).max()
    )


def correctness(share: float, seed: int) -> list[list[str]]:
    n_each, first = int(np.ceil(share * N_AWKWARD / len(markets.FAMILIES))), 1000 * seed
    seeds = range(first, first + n_each)
    found = [
        own
        for family in markets.FAMILIES
        for own in in_order(partial(_is_certified, family), seeds, None)
    ]
    gaps = [_beside_cvxpy(first + number) for number in range(round(share * N_SMALL))]
    return [
        [
            "Awkward markets that are certified and meet the definition",
            f"{sum(found):,} of {len(found):,}",
        ],
        [f"Largest gap to cvxpy's multipliers, in {len(gaps)} small markets", f"{max(gaps):.0e}"],
    ]


def coverage(n_campaigns: int, n_auctions: int, n_logs: int, seed: int) -> list[float]:
    """True multipliers are the platform's own, and true revenue is what its own rule charges."""
    platform = Platform.of(n_campaigns, RULE, np.random.default_rng([seed, n_campaigns]))
    pool, share = platform.market(platform.pool), n_auctions / len(platform.pool.values)
    revenue = platform.spend(platform.pool, platform.multipliers).sum()
    paced = {
        ("multiplier", str(buyer)): own for buyer, own in enumerate(platform.multipliers) if own < 1
    }
    truth = pd.Series(paced | {("revenue", ""): share * revenue}).rename_axis(["quantity", "buyer"])
    change = 0 * truth[-1:] + share * (mc.solve(ONE_MORE.apply(pool)).revenue - revenue)

    def trial(number: int) -> list[float]:
        rng = np.random.default_rng([seed, n_auctions, number])
        at = mc.solve(platform.market(traffic := platform.draw(n_auctions, rng)))
        covered = holds(mc.bootstrap(at, "auto", DRAWS, rng).intervals(), truth)
        effect = holds(mc.what_if(at, ONE_MORE, DRAWS, rng).intervals(), change)
        check = mc.back_test(
            at, platform.spend(traffic, platform.multipliers), platform.multipliers
        )
        return [covered[:-1].mean(), covered.iloc[-1], effect.item(), check.fits is True]

    return list(np.mean(list(in_order(trial, range(n_logs), None)), axis=0))


def _costs() -> Iterator[list[str]]:
    """Budgets go with the slots, so that as many are paced."""
    uniform = speed.uniform(10_000, 20)
    pairs = {
        "10,000 × 20, uniform": (
            uniform,
            derive(uniform, slots=RULE.slots, budgets=uniform.budgets * sum(RULE.slots)),
        )
    }
    for n_buyers, n_auctions in ((60, 5_000), (60, 50_000), (300, 100_000), (300, speed.MILLION)):
        one, three = (speed.platform(n_auctions, n_buyers, slots) for slots in ((1.0,), RULE.slots))
        pairs[f"{n_auctions:,} × {n_buyers}, long tail"] = one, three
    for title, pair in pairs.items():
        cells = []
        for work in (mc.solve, speed.solve_and_draw):
            one_slot, slots = (baselines.seconds(partial(work, market), 3) for market in pair)
            cells += [f"{slots:.3f}", f"{slots / one_slot:.1f}"]
        yield [title, *cells]
    market = pairs["10,000 × 20, uniform"][1]
    ratio = baselines.fastest_cvxpy(market)[0] / baselines.seconds(partial(mc.solve, market))
    print(f"The solve is {ratio:,.0f} times faster than cvxpy there.")


def main(seed: int = 2027, share_of_markets: float = 1.0, costs: bool = False) -> None:
    warnings.simplefilter("ignore")
    if costs:
        warm_up()
        works = ["Solve (s)", "÷ one slot", "Draw (s)", "÷ one slot"]
        print_table(["Auctions × advertisers", *works], list(_costs()))
        return
    study, n_logs = f"slots-{seed}-{share_of_markets}", round(share_of_markets * N_LOGS)
    print_table(
        ["Check", "Found"],
        saved(study, "correctness", partial(correctness, share_of_markets, seed)),
    )
    rows = []
    for sizes in PLATFORMS:
        title = "{:,} × {:,}".format(*sizes)
        found = saved(study, title, partial(coverage, *sizes, n_logs, seed))
        rows.append([title, *(f"{own:.3f}" for own in found)])
    print_table(
        ["Platform", "Paced multipliers", "Revenue", "A fourth slot's revenue", "Fits"], rows
    )


if __name__ == "__main__":
    typer.run(main)
