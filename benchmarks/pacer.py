"""What-ifs and opportunities, beside what a platform with a feedback pacer really does.

python -m benchmarks.pacer [--first-seed N] [--platforms N] [--model NAME ...]

Each seed gives a first week and a second week. The truth of a what-if is the mean change in
revenue over paired reruns of that week, each with other auctions on the same days. Seeds under
1000 are for development, and published figures use seeds from 1000 up.

The truths are saved in benchmarks/results/pacer-truths, and the model's answers in
benchmarks/results/pacer-answers. After changing the model, delete only the answers.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks.common import print_table, saved
from market_core.common.parallel import in_order
from market_core.market import derive
from market_core.sources.platform import Run, build_platform, logged_market

SCALES = (0.5, 1.2, 2.0)
CAPPED_SHARE = 0.95  # a campaign is capped if it spent this share of a day's or a lifetime budget
Rows = list[dict[str, Any]]


class Model(StrEnum):
    DAYS = "days"  # the market as it is logged
    POOLED = "pooled"  # the same market, with each campaign's budgets added up
    SEPARATE = "separate-days"  # an ordinary market for each day, which gives no intervals


@dataclass(frozen=True)
class Week:
    """The first or second week of one platform, and the campaigns that are asked about."""

    seed: int
    number: int
    n_campaigns: int
    auctions_per_day: int
    n_largest: int
    n_others: int
    scales: tuple[float, ...] = SCALES
    rules: tuple[tuple[str, float], ...] = ()  # further keywords of the platform

    @property
    def label(self) -> str:
        size = f"{self.n_campaigns}x{self.auctions_per_day}"
        return f"seed-{self.seed}-week-{self.number}-{size}-{self.n_largest}+{self.n_others}"

    def stream(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, *purpose])

    @cached_property
    def run(self) -> Run:
        n_days, rng = 7 * self.number, self.stream(1)
        sizes, rules = (
            (self.n_campaigns, self.auctions_per_day * n_days, n_days),
            dict[str, Any](self.rules),
        )
        platform = build_platform(*sizes, **rules, rng=rng)
        return platform.run(platform.draw_traffic(rng)).from_day(n_days - 7)

    @cached_property
    def cases(self) -> Rows:
        """Capped campaigns are chosen from the platform's own record, and never by the model."""
        plan, daily_spend = self.run.platform.plan, self.run.delivery.daily_spend
        spend = daily_spend.sum(axis=0)
        is_capped = (daily_spend > CAPPED_SHARE * plan.daily_budgets).any(axis=0)
        is_capped |= spend > CAPPED_SHARE * plan.lifetime_budgets
        by_size = [campaign for campaign in np.argsort(-spend) if is_capped[campaign]]
        others = self.stream(2).permutation(by_size[self.n_largest :])[: self.n_others]
        return [
            {
                "campaign": self.run.platform.campaigns.names[campaign],
                "scale": scale,
                "budget": "lifetime" if plan.has_lifetime_budget[campaign] else "daily",
                "is_among_largest": place < self.n_largest,
            }
            for place, campaign in enumerate([*by_size[: self.n_largest], *others])
            for scale in self.scales
        ]


def truths(week: Week, n_reruns: int) -> Rows:
    platform = week.run.platform
    changed = [platform.with_budget_scale(case["campaign"], case["scale"]) for case in week.cases]

    def changes_from(baseline: Run) -> list[float]:
        return [own.run(baseline.traffic).revenue - baseline.revenue for own in changed]

    def rerun(number: int) -> list[float]:
        return changes_from(platform.run(platform.draw_traffic(week.stream(3, number))))

    changes = np.array(list(in_order(rerun, range(n_reruns), None)))
    errors = changes.std(axis=0, ddof=1) / np.sqrt(n_reruns)
    return [
        case | {"truth": truth, "truth_error": error, "own_rerun": own}
        for case, truth, error, own in zip(
            week.cases, changes.mean(axis=0), errors, changes_from(week.run), strict=True
        )
    ]


def _equilibrium(week: Week, model: Model) -> mc.Equilibrium:
    market = logged_market(week.run)
    if model is Model.POOLED:
        market = derive(market, budgets=market.budgets, daily_budgets=None)
    return mc.solve(market)


def _answer(case: dict[str, Any], row: pd.Series) -> dict[str, Any]:
    return case | {name: float(row[name]) for name in ("estimate", "lower", "upper")}


def what_ifs(week: Week, model: Model, n_resamples: int) -> Rows:
    equilibrium, rows = _equilibrium(week, model), []
    for number, case in enumerate(week.cases):
        scenario = mc.Scenario(budget_scale={case["campaign"]: case["scale"]})
        effect = mc.what_if(equilibrium, scenario, n_resamples, week.stream(4, number))
        rows.append(_answer(case, effect.intervals().set_index("quantity").loc["revenue"]))
    return rows


def opportunities(week: Week, model: Model, n_resamples: int) -> Rows:
    equilibrium, rows = _equilibrium(week, model), []
    for scale in (scale for scale in SCALES if scale > 1):
        table = mc.opportunities(equilibrium, scale, n_resamples, week.stream(5)).intervals()
        gains = table[table.quantity == "revenue_gain"].set_index("buyer")
        cases = (case for case in week.cases if case["scale"] == scale)
        rows += [_answer(case, gains.loc[case["campaign"]]) for case in cases]
    return rows


def separate_days(week: Week) -> Rows:
    """Solve each day alone, with lifetime budgets shared among the days by their auctions.

    This needs nothing from the model with days, so it checks both that model and the platform.
    """
    market = logged_market(week.run)
    assert market.daily is not None and market.day_of_row is not None
    volumes = np.bincount(market.day_of_row)[:, None] * (market.daily.amounts > 0)
    lifetime_parts = np.where(volumes > 0, market.total_caps, 0) * volumes / volumes.sum(axis=0)
    changes = np.zeros(len(week.cases))
    for day, budgets in enumerate(np.minimum(market.daily.amounts, lifetime_parts)):
        running = np.flatnonzero(budgets > 0)
        rows = np.flatnonzero(market.day_of_row == day)
        alone = derive(
            market, rows=rows, columns=running, budgets=budgets[running], daily_budgets=None
        )
        revenue = mc.solve(alone).revenue
        for number, case in enumerate(week.cases):
            if case["campaign"] in alone.buyers:
                scenario = mc.Scenario(budget_scale={case["campaign"]: case["scale"]})
                changes[number] += mc.solve(scenario.apply(alone)).revenue - revenue
    return [case | {"estimate": change} for case, change in zip(week.cases, changes, strict=True)]


def comparisons(
    week: Week, models: list[Model], n_reruns: int, n_resamples: int
) -> Iterator[pd.DataFrame]:
    """For each model and question, a table of its answers beside the platform's."""
    truth = saved("pacer-truths", f"{week.label}-{n_reruns}", partial(truths, week, n_reruns))
    for model in models:
        questions: dict[str, Callable[[], Rows]] = {
            "what-if": partial(what_ifs, week, model, n_resamples),
            "opportunities": partial(opportunities, week, model, n_resamples),
        }
        if model is Model.SEPARATE:
            questions = {"what-if": partial(separate_days, week)}
        for question, ask in questions.items():
            answers = saved("pacer-answers", f"{week.label}-{model}-{question}-{n_resamples}", ask)
            table = pd.DataFrame(answers).merge(pd.DataFrame(truth), validate="one_to_one")
            yield table.assign(model=model.value, question=question, week=week.number)


def _figures(cases: pd.DataFrame) -> list[str]:
    """Errors and widths are sums over the cases, as shares of the sum of the absolute truths."""
    size, own_size = cases.truth.abs().sum(), cases.own_rerun.abs().sum()
    coverage = width = "–"
    if "lower" in cases and cases.lower.notna().all():
        coverage = f"{cases.truth.between(cases.lower - 1e-9, cases.upper + 1e-9).mean():.2f}"
        width = f"{(cases.upper - cases.lower).sum() / size:.2f}"
    return [
        str(len(cases)),
        f"{(cases.estimate - cases.truth).abs().sum() / size:.1%}",
        f"{(cases.estimate - cases.truth).sum() / size:+.1%}",
        coverage,
        width,
        f"{cases.truth_error.sum() / size:.1%}",
        f"{(cases.estimate - cases.own_rerun).abs().sum() / own_size:.1%}",
    ]


def report(title: str, cases: pd.DataFrame) -> None:
    if cases.empty:
        return
    print(f"{title}\n")
    header = ["Question", "Model", "Budget", "Cases", "Total error", "Bias", "Coverage"]
    header += ["Width ÷ truth", "Standard error of the truth", "Error against the log's own rerun"]
    groups = cases.groupby(["question", "model", "scale"], sort=False)
    print_table(
        header,
        (
            [question, model, f"× {scale:g}", *_figures(own)]
            for (question, model, scale), own in groups
        ),
    )


def main(
    first_seed: int = 0,
    platforms: int = 3,
    campaigns: int = 150,
    auctions_per_day: int = 8000,
    largest: int = 12,
    others: int = 4,
    reruns: int = typer.Option(64, min=2),
    resamples: int = 1000,
    model: list[Model] | None = None,
) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    weeks = (
        Week(seed, number, campaigns, auctions_per_day, largest, others)
        for seed in range(first_seed, first_seed + platforms)
        for number in (1, 2)
    )
    models = model or list(Model)
    cases = pd.concat(own for week in weeks for own in comparisons(week, models, reruns, resamples))
    daily = cases[cases.budget == "daily"]
    report("Campaigns with daily budgets", daily)
    report("Campaigns with lifetime budgets", cases[cases.budget == "lifetime"])
    report("Daily budgets, in first weeks", daily[daily.week == 1])
    report("Daily budgets, in second weeks", daily[daily.week == 2])
    report("Daily budgets, the largest capped campaigns", daily[daily.is_among_largest])
    report("Daily budgets, other capped campaigns", daily[~daily.is_among_largest])


if __name__ == "__main__":
    typer.run(main)
