"""Check accounts, budget splits and explanations of a change against the simulated platform.

python -m benchmarks.weekly [--first-seed N] [--platforms N] [--study NAME ...]

Seeds under 1000 are for development. Results are saved in benchmarks/results/weekly.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from market_core.common.parallel import in_order
from market_core.market.accounts import membership
from market_core.scenarios.periods.chain import CAUSES
from market_core.sources.platform import Platform, Run, build_platform, logged_market
from market_core.sources.platform.calendar import Calendar
from market_core.sources.platform.plan import Plan
from market_core.sources.platform.traffic import Traffic

CAMPAIGNS, AUCTIONS_PER_DAY, RERUNS, RESAMPLES = 150, 8000, 16, 400
Rows = list[dict[str, Any]]


def _run(
    seed: int,
    n_days: int,
    n_campaigns: int = CAMPAIGNS,
    per_day: int = AUCTIONS_PER_DAY,
    **rules: Any,
) -> Run:
    rng = np.random.default_rng([seed, n_days])
    platform = build_platform(n_campaigns, per_day * n_days, n_days, rng=rng, **rules)
    return platform.run(platform.draw_traffic(rng))


def _mean_spend(platforms: list[Platform], seed: int) -> np.ndarray:
    """Platforms by campaigns: the mean spend over reruns, with the same auctions for each."""

    def rerun(number: int) -> list[np.ndarray]:
        traffic = platforms[0].draw_traffic(np.random.default_rng([seed, 1, number]))
        return [own.run(traffic).delivery.daily_spend.sum(axis=0) for own in platforms]

    return np.asarray(np.mean(list(in_order(rerun, range(RERUNS), None)), axis=0))


def _scaled(platform: Platform, factors: dict[str, float]) -> Platform:
    for name, factor in factors.items():
        platform = platform.with_budget_scale(name, factor)
    return platform


def _beside(name: Any, table: pd.DataFrame, truths: Any) -> Rows:
    rows = table[["estimate", "lower", "upper"]].assign(name=name, truth=truths)
    return list(rows.to_dict("records"))


def accounts(seed: int) -> Rows:
    run = _run(seed, 7)
    at, platform = mc.solve(market := logged_market(run)), run.platform
    names, members = membership(market)
    gains = mc.opportunities(at, 1.2, RESAMPLES, seed).intervals(group="account")
    gains = gains[gains.quantity == "revenue_gain"].set_index("buyer")
    largest = [names[own] for own in np.argsort(-members @ at.spend)[:10]]
    raised = [
        _scaled(
            platform, dict.fromkeys(np.array(market.buyers)[members[names.index(own)] > 0], 1.2)
        )
        for own in largest
    ]
    spend = _mean_spend([platform, *raised], seed)
    levels = mc.bootstrap(at, "auto", RESAMPLES, seed).intervals(group="account")
    effect = mc.what_if(at, mc.Scenario(budget_scale={largest[0]: 1.2}), RESAMPLES, seed)
    changes = effect.intervals(group="account")
    return [
        *_beside("An account's spend", levels[levels.quantity == "spend"], members @ spend[0]),
        *_beside(
            "Its change in a what-if",
            changes[changes.quantity == "spend"],
            members @ (spend[1] - spend[0]),
        ),
        *_beside(
            "The gain from raising it", gains.loc[largest], spend[1:].sum(axis=1) - spend[0].sum()
        ),
    ]


def splits(seed: int) -> Rows:
    run = _run(seed, 7)
    at = mc.solve(logged_market(run))
    split = mc.split_budget(at, 0.05 * at.revenue, rng=seed)
    table = split.table().set_index("buyer")
    factors = [
        (1 + table[name] / table.budget).to_dict() for name in ("extra_budget", "pro_rata_extra")
    ]
    now, chosen, simple = _mean_spend(
        [run.platform, *(_scaled(run.platform, own) for own in factors)], seed
    ).sum(axis=1)
    names = ["The split's gain", "The pro rata gain", "Their difference"]
    return _beside(names, split.intervals(), [chosen - now, simple - now, chosen - simple])


def _thinned(traffic: Traffic, ranks: np.ndarray, calendar: Calendar) -> Traffic:
    """Each day's auctions of lowest rank, in the number that the calendar has for that day."""
    is_kept = ranks < calendar.n_auctions[traffic.days]
    return Traffic(*(getattr(traffic, field.name)[is_kept] for field in fields(traffic)))


def _week_with(whole: Platform, causes: tuple[int, ...]) -> Platform:
    """The first week of a platform, after the chosen causes have acted on it.

    The causes are defined as `explain_change` defines them. A day's shock to values counts as bids,
    and an entrant arrives with the bids that it has in the second week. A lifetime budget does not
    change: it has the same amount for each usual day's traffic on which its campaign runs.
    """
    traffic, budgets, bids, entrants, leavers = causes
    plan, calendar, first, second = whole.plan, whole.calendar, slice(7), slice(7, None)
    was_on, is_on = plan.is_running[first], plan.is_running[second]
    runs = (was_on & is_on) | (is_on & bool(entrants)) | (was_on & (not leavers))
    has_new_budget = (bool(budgets) | ~was_on) & is_on
    daily = np.where(has_new_budget, plan.daily_budgets[second], plan.daily_budgets[first])
    volumes = calendar.usual_volumes
    shares = (volumes[first] @ runs) / (volumes @ plan.is_running)
    scales = np.where(bool(bids) | ~was_on, plan.bid_scales[second], plan.bid_scales[first])
    return replace(
        whole,
        plan=Plan(
            np.where(runs, daily, 0),
            plan.lifetime_budgets * np.where(plan.has_lifetime_budget, shares, 1),
            scales * calendar.value_shocks[second if bids else first, None],
        ),
        calendar=replace(
            calendar[first], n_auctions=calendar.n_auctions[second if traffic else first]
        ),
    )


def subset_revenues(whole: Platform, seed: int) -> np.ndarray:
    """A week's revenue in each rerun, with an axis for each cause: absent or present.

    Within a rerun all subsets of the causes meet the same auctions, and a day with less traffic
    gets a random subset of them. Most of the auctions' luck then cancels in each difference.
    """
    weeks = [_week_with(whole, causes) for causes in np.ndindex((2,) * 5)]
    sizes = whole.calendar.n_auctions.reshape(2, 7).max(axis=0)
    busiest = replace(whole.calendar[:7], n_auctions=sizes, value_shocks=np.ones(7))
    revenues = []
    for number in range(RERUNS):
        rng = np.random.default_rng([seed, 2, number])
        traffic = Traffic.draw(whole.campaigns, busiest, rng)
        ranks = np.concatenate([rng.permutation(size) for size in sizes])
        by_size = [_thinned(traffic, ranks, week.calendar) for week in (weeks[0], weeks[-1])]
        revenues += [week.run(by_size[place >= 16]).revenue for place, week in enumerate(weeks)]
    return np.reshape(revenues, (RERUNS, *(2,) * 5))


def shapley_values(revenues: np.ndarray) -> np.ndarray:
    """Reruns by causes: each cause's mean effect over all the orders of the five causes."""
    values, by_subset = np.zeros((len(revenues), 5)), revenues.reshape(-1, 32)
    for order in permutations(range(5)):
        subset = 0
        for cause in order:
            before, subset = subset, subset | 16 >> cause
            values[:, cause] += by_subset[:, subset] - by_subset[:, before]
    return values / 120


def two_weeks(seed: int, growth: float) -> Run:
    """``growth`` is a factor on the second week's traffic."""
    run = _run(seed, 14)
    if growth == 1:
        return run
    calendar = run.platform.calendar
    sizes = np.rint(calendar.n_auctions * np.where(calendar.days < 7, 1, growth)).astype(int)
    platform = replace(run.platform, calendar=replace(calendar, n_auctions=sizes))
    return platform.run(platform.draw_traffic(np.random.default_rng([seed, 3])))


def saved_revenues(run: Run, seed: int, growth: float) -> np.ndarray:
    cell = f"reruns-{growth:g}-{seed}"
    return np.array(saved("weekly", cell, lambda: subset_revenues(run.platform, seed).tolist()))


def causes(seed: int, growth: float = 1.0) -> Rows:
    run = two_weeks(seed, growth)
    table = mc.explain_change(mc.solve(logged_market(run)), "2026-09-21", rng=seed).intervals()
    values = shapley_values(saved_revenues(run, seed, growth))
    values = np.column_stack([values.sum(axis=1), values, np.zeros(RERUNS)])
    rows = _beside(["revenue", *CAUSES], table, values.mean(axis=0))
    noise = values.std(axis=0, ddof=1) / np.sqrt(RERUNS)
    return [row | {"truth_error": own} for row, own in zip(rows, noise, strict=True)]


def steady(seed: int) -> bool:
    at = mc.solve(logged_market(_run(seed, 14, 30, 1000, is_steady=True)))
    return "That exceeds" in mc.explain_change(at, "2026-09-21", rng=seed).finding()


def speed() -> None:
    def seconds(work: Callable[[], Any]) -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    week, fortnight = (logged_market(_run(0, own, 300, 100_000 // own)) for own in (7, 14))
    scored = logged_market(_run(0, 14, 300, 100_000 // 14, quality_spread=0.3))
    questions: dict[str, tuple[mc.Market, Callable[[mc.Equilibrium], Any]]] = {
        "Accounts' intervals": (
            week,
            lambda at: mc.bootstrap(at, rng=0).intervals(group="account"),
        ),
        "Accounts' opportunities": (
            week,
            lambda at: mc.opportunities(at, rng=0).intervals(group="account"),
        ),
        "A split of 5% of revenue": (
            week,
            lambda at: mc.split_budget(at, 0.05 * at.revenue, rng=0).intervals(),
        ),
        "Why revenue moved": (fortnight, lambda at: mc.explain_change(at, "2026-09-21", rng=0)),
        "The same, with a quality score for each bid": (
            scored,
            lambda at: mc.explain_change(at, "2026-09-21", rng=0),
        ),
    }
    mc.bootstrap(mc.solve(week), n_resamples=2, rng=0)  # loads the kernels
    rows = []
    for name, (market, ask) in questions.items():
        unit = seconds(partial(lambda at: mc.bootstrap(at, rng=0).intervals(), mc.solve(market)))
        rows.append(
            [name, f"{seconds(partial(ask, mc.solve(market))) / unit:.1f}", f"{unit:.1f} s"]
        )
    print_table(["Answer", "Time ÷ the intervals'", "The intervals"], rows)


def report(cases: pd.DataFrame) -> None:
    rows = []
    wholes = cases[cases.name == "revenue"].set_index("seed").truth.abs()
    for name, own in cases.groupby("name", sort=False):
        errors, slack = own.estimate - own.truth, 1e-9 * own.truth.abs()
        row = [name, len(own), f"{own.truth.mean():,.0f}", f"{errors.mean():+,.0f}"]
        row += [f"{own.truth.between(own.lower - slack, own.upper + slack).mean():.2f}"]
        row += [f"{(own.upper - own.lower).mean():,.0f}"]
        if len(wholes):
            shares = errors.abs() / own.seed.map(wholes)
            row += [f"{errors.abs().max():,.0f}", f"{(shares <= 0.15).sum()} of {len(own)}"]
            row += [f"{own.truth_error.mean():,.0f}"]
        rows.append(row)
    header = ["Quantity", "Cases", "Mean truth", "Mean error", "Coverage", "Mean width"]
    if len(wholes):
        header += ["Largest error", "Within 15% of the whole", "Standard error of the truth"]
    print_table(header, rows)


STUDIES: dict[str, Callable[[int], Rows]] = {
    "accounts": accounts,
    "splits": splits,
    "causes": causes,
    "growth": partial(causes, growth=1.25),
}


def main(first_seed: int = 0, platforms: int = 3, study: list[str] | None = None) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    for name in study or [*STUDIES, "steady", "speed"]:
        seeds = range(first_seed, first_seed + platforms * (10 if name == "steady" else 1))
        if name == "speed":
            speed()
        elif name == "steady":
            called = [saved("weekly", f"steady-{seed}", partial(steady, seed)) for seed in seeds]
            print(
                f"{sum(called)} of {len(called)} steady pairs of weeks were called a real change.\n"
            )
        else:
            found = (
                saved("weekly", f"{name}-{seed}", partial(STUDIES[name], seed)) for seed in seeds
            )
            report(
                pd.concat(
                    pd.DataFrame(own).assign(seed=seed)
                    for own, seed in zip(found, seeds, strict=True)
                )
            )


if __name__ == "__main__":
    typer.run(main)
