"""Forecasts of next week's revenue, beside what a platform with a feedback pacer then earns.

python -m benchmarks.forecast [--first-seed N] [--platforms N]

Seeds under 1000 are for development, and published figures use seeds from 1000 up.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from market_core.market import derive
from market_core.sources.platform import Platform, build_platform, logged_market
from market_core.sources.platform.plan import BUDGET_CHANGES

WEEK, DRAWS = 7, 100
CHANGED_SHARE, STOPPED_SHARE = 0.5, 0.1  # of the campaigns with daily budgets


def with_new_budgets(platform: Platform, rng: np.random.Generator) -> Platform:
    """In the last week half of the daily budgets change, and a tenth of the campaigns stop."""
    daily, lots = platform.plan.daily_budgets.copy(), rng.random(len(platform.campaigns))
    for campaign in np.flatnonzero(np.isfinite(daily[0])):
        if lots[campaign] < CHANGED_SHARE:
            daily[-WEEK:, campaign] *= rng.choice(BUDGET_CHANGES)
        elif lots[campaign] < CHANGED_SHARE + STOPPED_SHARE:
            daily[-rng.integers(1, WEEK + 1) :, campaign] = 0
    return replace(platform, plan=replace(platform.plan, daily_budgets=daily.round(2)))


def trial(seed: int, n_weeks: int, is_changed: bool, size: tuple[int, int]) -> dict[str, float]:
    """With changed budgets, the forecast is also told what is left of each lifetime budget."""
    rng, n_days = np.random.default_rng([seed, n_weeks, is_changed]), WEEK * (n_weeks + 1)
    platform = build_platform(size[0], size[1] * n_days, n_days, is_steady=True, rng=rng)
    platform = with_new_budgets(platform, rng) if is_changed else platform
    run = platform.run(platform.draw_traffic(rng))
    whole, spend = logged_market(run), run.delivery.daily_spend
    assert whole.day_of_row is not None and whole.daily_budgets is not None
    log = derive(whole, rows=np.flatnonzero(whole.day_of_row < n_days - WEEK))
    left = platform.plan.lifetime_budgets - spend[:-WEEK].sum(axis=0)
    given = {"daily_budgets": whole.daily_budgets[-WEEK:], "budgets": left} if is_changed else {}
    result = mc.bootstrap(mc.solve(log), n_resamples=DRAWS, rng=rng)
    week = result.forecast(days=WEEK, **given).set_index("quantity").loc["revenue"]
    days, earned = result.forecast(days=WEEK, by="day", **given), spend[-WEEK:].sum(axis=1)
    return {
        "held": float(week.lower <= earned.sum() <= week.upper),
        "half_width": (week.upper - week.lower) / 2 / week.estimate,
        "error": week.estimate / earned.sum() - 1,
        "days_held": float(np.mean((days.lower <= earned) & (earned <= days.upper))),
    }


def main(
    first_seed: int = 1000, platforms: int = 50, campaigns: int = 60, auctions_per_day: int = 2500
) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    rows, size = [], (campaigns, auctions_per_day)
    for n_weeks in (1, 2):
        for is_changed in (False, True):
            found = pd.DataFrame(
                saved(
                    f"forecast-{campaigns}x{auctions_per_day}",
                    f"{seed}-{n_weeks}-{is_changed}",
                    partial(trial, seed, n_weeks, is_changed, size),
                )
                for seed in range(first_seed, first_seed + platforms)
            ).mean()
            rows.append(
                [
                    ("One week", "Two weeks")[n_weeks - 1],
                    "Changed" if is_changed else "The same",
                    f"{found.held:.2f}",
                    f"±{found.half_width:.1%}",
                    f"{found.error:+.1%}",
                    f"{found.days_held:.2f}",
                ]
            )
    print_table(["Log", "Budgets", "Week held", "Width", "Mean error", "Days held"], rows)


if __name__ == "__main__":
    typer.run(main)
