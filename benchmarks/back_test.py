"""Does the back-test tell platforms apart, and what is the equilibrium worth beside a controller?

python -m benchmarks.back_test [--logs N]
"""

from functools import partial

import numpy as np
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from benchmarks.platforms import RULES, Platform
from market_core.common.parallel import in_order
from market_core.market.amounts import ONE_SLOT
from market_core.sources.long_tail import Traffic

N_CAMPAIGNS, SIZES, LOGS_A_PLATFORM = 60, (50_000, 5_000), 5
EVIDENCE = (
    "spend",
    "spend and multipliers",
    "spend, but bids paced already",
    "spend, multipliers and slots",
)
SHOWN = {"first price": (0, 1, 2), "second price": (0, 1), "three slots": (0, 1, 3)}
N_DAYS, MORE_BUDGET = 10, 1.2


def verdicts(rule: str, seed: int) -> list[list[list[bool | None]]]:
    """By log, size and evidence. The log's won and paid columns, which tell all, are withheld."""
    rng = np.random.default_rng([seed, *rule.encode()])
    platform = Platform.of(N_CAMPAIGNS, RULES[rule], rng)

    def of_log(n_auctions: int) -> list[bool | None]:
        traffic, true = platform.draw(n_auctions, rng), platform.multipliers
        at, spend = mc.solve(platform.market(traffic, ONE_SLOT)), platform.spend(traffic, true)
        paced = platform.market(traffic._replace(values=traffic.values * true[traffic.campaigns]))
        cases = (at, spend, None), (at, spend, true), (mc.solve(paced), spend, None)
        told = mc.solve(platform.market(traffic)), spend, true
        return [mc.back_test(*case).fits for case in (*cases, told)]

    return [list(map(of_log, SIZES)) for _ in range(LOGS_A_PLATFORM)]


def beside_a_controller(swing: float, seed: int) -> list[float]:
    """It starts each day where it ended a like day before. Values swing over the day."""
    rng = np.random.default_rng(seed)
    platform, n_auctions = Platform.of(N_CAMPAIGNS, RULES["first price"], rng), SIZES[0]
    wave = 1 + swing * np.sin(2 * np.pi * np.arange(n_auctions) / n_auctions)[:, None]
    days = (platform.draw(n_auctions, rng) for _ in range(2))
    before, day = (Traffic(own.campaigns, own.values * wave) for own in days)

    def really(budgets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start = platform.controlled(before, budgets, np.ones(N_CAMPAIGNS))[2]
        return platform.controlled(day, budgets, start)[:2]

    market = platform.market(day)
    at, real = mc.solve(market), really(market.budgets)
    check = mc.back_test(at, *real)
    paced = np.array(market.buyers)[at.paced]
    changed = mc.Scenario(budget_scale=dict.fromkeys(paced, MORE_BUDGET)).apply(market)
    gains = mc.solve(changed).revenue - at.revenue, really(changed.budgets)[0].sum() - real[0].sum()
    errors = check.revenue_error, check.unpaced_error, check.multiplier_error
    return [bool(check.fits), *(error or 0.0 for error in errors), gains[0] / gains[1] - 1]


def _all_verdicts(rule: str, n_logs: int) -> list[list[list[bool | None]]]:
    platforms = in_order(partial(verdicts, rule), range(n_logs // LOGS_A_PLATFORM), None)
    return [log for logs in platforms for log in logs]


def main(logs: int = 100) -> None:
    rows = []
    for rule in RULES:
        found = np.array(saved(f"back-test-{logs}", rule, partial(_all_verdicts, rule, logs)))
        for place in SHOWN[rule]:
            counts = (
                " / ".join(str(list(own).count(verdict)) for verdict in (True, False, None))
                for own in found[:, :, place].T
            )
            rows.append([rule, EVIDENCE[place], *counts])
    print_table(["Platform", "Given", *(f"{n:,}: fits / not / unclear" for n in SIZES)], rows)
    rows = []
    for swing in (0, 0.3):
        fits, *errors = np.array(
            [*in_order(partial(beside_a_controller, swing), range(N_DAYS), None)]
        ).T
        spans = (f"{own.mean():.1%} ({own.min():.1%} to {own.max():.1%})" for own in errors)
        rows.append([f"{swing:.0%}", f"{fits.sum():.0f} of {N_DAYS}", *spans])
    print_table(["Swing", "Fits", "Revenue", "Unpaced spend", "Multipliers", "What-if"], rows)


if __name__ == "__main__":
    typer.run(main)
