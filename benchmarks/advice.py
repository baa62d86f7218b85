"""Coverage of opportunities, goals, segments and forecasts; and the power of planned tests.

python -m benchmarks.advice [--seed N] [--share-of-markets X]
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks import designs
from benchmarks.common import print_table, saved
from benchmarks.long_tail import holds
from market_core.advice.budgets import BudgetChanges
from market_core.common.parallel import in_order
from market_core.inference.resampling.observed import Observed
from market_core.market import derive
from market_core.market.model import Model
from market_core.studies.population import Population

DRAWS, SEGMENT_SHARES, GOAL = 100, (0.6, 0.3, 0.1), 1.15
KEYS = ["quantity", "buyer", "segment"]
NOT_MONEY = "share|multiplier|price"


class Case(NamedTuple):
    build: Callable[[np.random.Generator], Population]
    n_units: int
    n_markets: int


CASES = {
    "8 × 1,000": Case(partial(designs.regular, designs.exponential, 8, Model.FPPE), 1000, 100),
    "return targets": Case(designs.with_targets, 1000, 60),
    "bursts": Case(partial(designs.bursts, Model.FPPE), 300, 60),
    "grid, 8 × 1,000": Case(partial(designs.regular, designs.grid, 8, Model.FPPE), 1000, 60),
    "40 × 20,000": Case(partial(designs.regular, designs.exponential, 40, Model.FPPE), 20_000, 60),
    "long tail, 300 × 20,000": Case(partial(designs.long_tail, 300), 20_000, 60),
}


def with_segments(population: Population, rng: np.random.Generator) -> Population:
    """The first segment holds more of the auctions in which the even advertisers bid high."""
    pool = population.pool
    lean = pool.values @ np.where(np.arange(pool.n_buyers) % 2, 1.0, -1.0)
    score = pd.Series(lean + lean.std() * rng.normal(size=pool.n_rows)).rank(pct=True)
    levels = np.searchsorted(np.cumsum(SEGMENT_SHARES)[:-1], score)
    pool = derive(pool, attributes=pd.DataFrame({"part": levels}))
    return Population(pool, population.model, population.multipliers, population.spend)


def keyed(table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    segment = table.get("segment", table.get("level", ""))
    return table.assign(quantity=prefix + table.quantity, segment=segment).astype({"segment": str})


class Asker(NamedTuple):
    """Puts the same questions to the population and to each log."""

    buyer: str
    goals: dict[str, float]  # an auction
    scenario: mc.Scenario

    def tables(self, market: mc.Market, n_draws: int, rng: np.random.Generator) -> pd.DataFrame:
        at, effect = mc.solve(market), mc.what_if(market, self.scenario, n_draws, rng)
        found = [
            keyed(mc.opportunities(at, n_resamples=n_draws, rng=rng).intervals()),
            keyed(mc.bootstrap(at, "auto", n_draws, rng).intervals(by="part"), "segment's "),
            keyed(effect.intervals(by="part"), "change in segment's "),
        ]
        for measure, goal in self.goals.items():
            wanted: dict[str, Any] = {measure: goal * market.n_auctions}
            table = mc.budget_for(
                at, self.buyer, **wanted, n_resamples=n_draws, rng=rng
            ).intervals()
            found.append(keyed(table, f"for {measure}, "))
        table = pd.concat(found, ignore_index=True)
        is_money = ~table.quantity.str.contains(NOT_MONEY)
        table.loc[is_money, ["estimate", "lower", "upper"]] /= market.n_auctions
        return table


def _forecast_holds(
    population: Population, market: mc.Market, n_units: int, rng: Any
) -> pd.DataFrame:
    result, later = (
        mc.bootstrap(mc.solve(market), "auto", DRAWS, rng),
        population.draw(n_units, rng),
    )
    forecast = result.forecast(later.n_auctions)
    shown = mc.bootstrap(mc.solve(later), "auto", 2, 0).intervals().set_index(KEYS[:2]).estimate
    table = keyed(forecast, "forecast ").assign(covered=holds(forecast, shown).to_numpy())
    table = table.assign(truth=shown.to_numpy(), segment=str(n_units))
    return table[forecast.quantity.isin(["multiplier", "spend", "value", "revenue"])]


def _curve_holds(truth: BudgetChanges, market: mc.Market, buyer: str, rng: Any) -> pd.DataFrame:
    """Its budgets depend on the log, so the truth is solved for each."""
    curve = mc.opportunities(mc.solve(market), n_resamples=DRAWS, rng=rng).curve(buyer)
    place, pool = market.buyers.index(buyer), truth.observed.equilibrium.market
    share = market.n_auctions / pool.n_auctions
    found = (truth.at(place, budget / share) for budget in curve.level)
    values = [share * own.spend[place] / own.multipliers[place] for own in found]
    covered = (curve.lower <= values) & (values <= curve.upper)
    return curve.assign(
        quantity="budget curve", segment=curve.index.map(str), covered=covered, truth=values
    )


def coverage(case: Case, n_markets: int, seed: int) -> dict[str, list[float]]:
    """For each quantity: the mean coverage without a flag and with one, and the width."""
    rng = np.random.default_rng([seed, case.n_units])
    population = with_segments(case.build(rng), rng)
    truth, size = mc.solve(population.pool), population.pool.n_auctions
    chosen = np.argsort(-truth.spend * truth.paced)[min(9, truth.paced.sum() // 2)]
    goals = {"value": GOAL * truth.value[chosen] / size, "wins": GOAL * truth.wins[chosen] / size}
    buyer = population.pool.buyers[chosen]
    asker = Asker(buyer, goals, mc.Scenario(budget_scale={buyer: 1.5}))
    true = asker.tables(population.pool, 2, rng).set_index(KEYS).estimate
    changes = BudgetChanges(Observed.of(truth))

    def trial(number: int) -> pd.DataFrame:
        rng = np.random.default_rng([seed, number])
        market = population.draw(case.n_units, rng, with_attributes=True)
        table = asker.tables(market, DRAWS, rng).set_index(KEYS)
        table = table[table.index.isin(true.index)]
        table["truth"] = true.reindex(table.index)
        table["covered"] = holds(table.reset_index(), table.truth)
        later = case.n_units // (1 + number % 2)
        more = (
            _forecast_holds(population, market, later, rng),
            _curve_holds(changes, market, buyer, rng),
        )
        return pd.concat([table.reset_index(), *more])

    rows = pd.concat(in_order(trial, range(n_markets), None), ignore_index=True)
    is_flagged = (rows.flag != "") & (rows.buyer != "")
    moves = rows.groupby(KEYS).estimate.transform(np.ptp) > 1e-12  # not a sure 0, nor a pinned 1
    means = rows[moves].groupby(["quantity", is_flagged[moves]], sort=False).covered.mean()
    by_key = (
        rows[moves]
        .assign(error=rows.estimate - rows.truth, width=rows.upper - rows.lower)
        .groupby(KEYS)
    )
    true_range = by_key.error.quantile(0.975) - by_key.error.quantile(0.025)
    widths = (by_key.width.median() / true_range[true_range > 1e-12]).groupby("quantity").median()
    return {
        name: [*own, widths.get(name, np.nan)]
        for name, own in means.unstack(sort=False).reindex(columns=[False, True]).iterrows()
    }


def power(case: Case, scale: float, share: float, n_tests: int, seed: int) -> list[float]:
    """The mean planned size, how often tests of that size find the effect, and the median range."""
    population = case.build(rng := np.random.default_rng([seed, case.n_units]))
    paced = np.array(population.pool.buyers)[population.multipliers < 1]
    scenario = mc.Scenario(budget_scale=dict.fromkeys(paced, scale))
    logs = (population.draw(5 * case.n_units, rng) for _ in range(10))
    plans = [
        mc.plan_experiment(log, scenario, 0.8, share, n_resamples=200, rng=rng) for log in logs
    ]
    sizes, ends = [own.n_auctions for own in plans], [own.n_auctions_range for own in plans]

    def finds_it(number: int) -> bool:
        rng, size = np.random.default_rng([seed, number]), sizes[number % len(sizes)]
        control, treatment = (population.draw(round(own * size), rng) for own in (1 - share, share))
        effect = mc.compare(
            control,
            scenario.apply(treatment),
            2 * DRAWS,
            rng,
            treatment_share=treatment.n_auctions / (control.n_auctions + treatment.n_auctions),
        )
        return bool(effect.intervals().set_index("quantity").lower["revenue"] > 0)

    found = np.mean(list(in_order(finds_it, range(n_tests), None)))
    return [float(own) for own in (np.mean(sizes), found, *np.median(ends, axis=0))]


PLANS = (  # the market, the factor on budgets, the treated share, and the tests
    ("8 × 1,000", 1.2, 0.5, 400),
    ("8 × 1,000", 1.1, 0.1, 200),
    ("long tail, 300 × 20,000", 1.2, 0.5, 200),
)


def _cell(found: list[float]) -> str:
    plain, flagged = ("–" if np.isnan(own) else f"{own:.2f}" for own in found[:2])
    return f"{plain}{f' ({flagged})' * (flagged != '–')} × {found[2]:.1f}"


def _plans(study: str, share_of_tests: float, seed: int) -> Iterator[list[str]]:
    for name, scale, share, n_tests in PLANS:
        run = partial(power, CASES[name], scale, share, round(share_of_tests * n_tests), seed)
        size, found, least, most = saved(study, f"power {name} {scale}", run)
        yield [
            name,
            f"× {scale}",
            f"{share:.0%}",
            f"{size:,.0f}",
            f"{least:,.0f} to {most:,.0f}",
            f"{found:.2f}",
        ]


def main(seed: int = 2029, share_of_markets: float = 1.0) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    study = f"advice-{seed}-{share_of_markets}"
    found = {
        name: saved(
            study, name, partial(coverage, case, round(share_of_markets * case.n_markets), seed)
        )
        for name, case in CASES.items()
    }
    table = pd.DataFrame(
        {name: {row: _cell(own) for row, own in rows.items()} for name, rows in found.items()}
    )
    print_table(["Quantity", *table.columns], table.fillna("–").itertuples())
    plans = list(_plans(study, share_of_markets, seed))
    print_table(
        ["Market", "Paced budgets", "Treated", "Planned auctions", "Their range", "Power"], plans
    )


if __name__ == "__main__":
    typer.run(main)
