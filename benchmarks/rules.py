"""Gains at a fifth more budget, on platforms that throttle or that rank by quality scores.

python -m benchmarks.rules [--first-seed N] [--platforms N]

The market is read from the platform's own bid log and budget report, with no option set. Seeds
under 1000 are for development. Results are saved in benchmarks/results/rules.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from benchmarks.pacer import Rows, Week, truths
from market_core.sources.platform import bid_log, budget_report, logged_market

SCALE = 1.2
# Each platform's rules, and the columns that are taken out of its budget report.
RULES: dict[str, tuple[dict[str, float], list[str]]] = {
    "30% throttled": ({"throttled_share": 0.3}, []),
    "The same, without the share lost": ({"throttled_share": 0.3}, ["share_lost_to_budget"]),
    "Quality scores": ({"quality_spread": 0.3}, []),
}


def answers(week: Week, withheld: list[str], n_reruns: int, n_resamples: int) -> Rows:
    market = mc.read_market(bid_log(week.run), budget_report(week.run).drop(columns=withheld))
    at, campaigns = mc.solve(market), week.run.platform.campaigns
    table = mc.opportunities(at, SCALE, n_resamples, week.stream(5)).intervals()
    gains, rows = table[table.quantity == "revenue_gain"].set_index("buyer"), []
    for number, case in enumerate(truths(week, n_reruns)):
        name = case["campaign"]
        case |= {"fits": mc.back_test(at).fits}
        case |= {"is_throttled": bool(campaigns.is_throttled[campaigns.names.index(name)])}
        scenario = mc.Scenario(budget_scale={name: SCALE})
        effect = mc.what_if(at, scenario, n_resamples, week.stream(4, number)).intervals()
        found = {
            "opportunities": gains.loc[name],
            "what-if": effect.set_index("quantity").loc["revenue"],
        }
        for question, row in found.items():
            ends = {end: float(row[end]) for end in ("estimate", "lower", "upper")}
            rows.append(case | ends | {"question": question})
    return rows


def detection(seed: int, throttled_share: float) -> dict[str, int]:
    week = Week(seed, 1, 150, 8000, 150, 0, (SCALE,), (("throttled_share", throttled_share),))
    campaigns, called = week.run.platform.campaigns, set(logged_market(week.run).throttled)
    throttled = set(np.array(campaigns.names)[campaigns.is_throttled])
    capped = throttled & {case["campaign"] for case in week.cases}
    return {"capped": len(capped), "found": len(capped & called), "false": len(called - throttled)}


def _figures(cases: pd.DataFrame) -> list[Any]:
    size, totals = cases.truth.abs().sum(), cases.groupby("seed")[["estimate", "truth"]].sum()
    return [
        len(cases),
        f"{(cases.estimate - cases.truth).abs().sum() / size:.1%}",
        f"{(cases.estimate - cases.truth).sum() / size:+.1%}",
        f"{(totals.estimate / totals.truth - 1).abs().max():.1%}",
        f"{cases.truth.between(cases.lower, cases.upper).mean():.2f}",
        f"{(cases.upper - cases.lower).sum() / size:.2f}",
        f"{cases.groupby('seed').fits.all().sum()} of {cases.seed.nunique()}",
    ]


def main(
    first_seed: int = 0, platforms: int = 3, logs: int = 100, reruns: int = 64, resamples: int = 400
) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    warnings.simplefilter("ignore", mc.ReadingWarning)
    rows = []
    for name, (rules, withheld) in RULES.items():
        tables = []
        for seed in range(first_seed, first_seed + platforms):
            week = Week(seed, 1, 150, 8000, 10, 0, (SCALE,), tuple(rules.items()))
            found = saved(
                "rules", f"{name}-{seed}", partial(answers, week, withheld, reruns, resamples)
            )
            tables.append(pd.DataFrame(found).assign(seed=seed))
        for question, cases in pd.concat(tables).groupby("question"):
            rows.append([name, question, *_figures(cases)])
            if cases.is_throttled.any():
                rows.append(
                    ["Those that are throttled", question, *_figures(cases[cases.is_throttled])]
                )
    header = ["Platform", "Question", "Cases", "Total error", "Bias", "Worst platform's sum"]
    print_table([*header, "Coverage", "Width ÷ truth", "Back-test fits"], rows)
    for share, n_logs in ((0.0, logs), (0.3, logs // 10)):
        counts = pd.DataFrame(
            saved("rules", f"detection-{share}-{seed}", partial(detection, seed, share))
            for seed in range(first_seed, first_seed + n_logs)
        )
        print(
            f"With {share:.0%} throttled, in {n_logs} logs: {counts.found.sum()} of "
            f"{counts.capped.sum()} capped throttled campaigns were found, and "
            f"{counts['false'].sum()} others were called throttled."
        )


if __name__ == "__main__":
    typer.run(main)
