"""Coverage of what-if intervals on populations with known effects, and false alarms in A/A tests.

python -m benchmarks.effects [--markets N] [--seed N]
"""

import warnings

import numpy as np
import typer

import market_core as mc
from benchmarks.common import print_table
from benchmarks.designs import exponential
from market_core.common.parallel import in_order
from market_core.scenarios.effect import Effect
from market_core.studies.population import Population, designed

AUCTIONS, DRAWS = 1000, 200
MULTIPLIERS, AMPLE = np.array([1, 1, 0.85, 0.75, 0.7, 0.6]), np.array([2, 2.5, 1, 1, 1, 1])
SCENARIOS = {
    "A budget rises 20%": mc.Scenario(budget_scale={"4": 1.2}),
    "A paced advertiser becomes unpaced": mc.Scenario(budget_scale={"2": 2}),
    "Values rise 20%": mc.Scenario(value_scale={"0": 1.2}),
    "An advertiser leaves": mc.Scenario(remove=["3"]),
    "A floor price": mc.Scenario(floor=1.2),
}
TREATMENT_SHARES = (0.5, 0.1)


def population(seed: int) -> Population:
    return designed(exponential(np.random.default_rng(seed), 6), MULTIPLIERS, AMPLE)


def to_the_edge(seed: int) -> mc.Scenario:
    """The hardest case: a budget rises to exactly where its advertiser stops being paced."""
    margin = mc.budget_margins(mc.solve(population(seed).pool)).iloc[0]
    return mc.Scenario(budget_scale={margin.buyer: margin.unpacing_budget / margin.budget})


def _revenue(effect: Effect) -> list[float]:
    row = effect.intervals().set_index("quantity").loc["revenue"]
    return [row.lower, row.estimate, row.upper]


def what_if_coverage(scenario: mc.Scenario, n_markets: int, seed: int) -> tuple[float, float]:
    """Coverage of the change in revenue, and the mean width over the true 95% range."""
    truth = population(seed)
    change = mc.solve(scenario.apply(truth.pool)).revenue - truth.spend.sum()
    change *= AUCTIONS / truth.pool.n_auctions

    def trial(number: int) -> list[float]:
        rng = np.random.default_rng([seed, number])
        return _revenue(mc.what_if(truth.draw(AUCTIONS, rng), scenario, DRAWS, rng))

    lower, estimate, upper = np.transpose(list(in_order(trial, range(n_markets), None)))
    true_range = np.ptp(np.quantile(estimate, [0.025, 0.975]))
    return np.mean((lower <= change) & (change <= upper)), np.mean(upper - lower) / true_range


def false_alarms(share: float, n_markets: int, seed: int) -> float:
    """Traffic is split at random, budgets exactly by plan, and the arms do not differ."""
    truth, total = population(seed), 3 * AUCTIONS
    budgets = truth.pool.budgets * total / truth.pool.n_auctions

    def trial(number: int) -> bool:
        rng = np.random.default_rng([seed, number])
        values, is_treated = truth.draw(total, rng).values, rng.random(total) < share
        control = mc.Market(values[~is_treated], budgets * (1 - share))
        treatment = mc.Market(values[is_treated], budgets * share)
        lower, _, upper = _revenue(mc.compare(control, treatment, DRAWS, rng))
        return not lower <= 0 <= upper

    return float(np.mean(list(in_order(trial, range(n_markets), None))))


def main(markets: int = 400, seed: int = 2025) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    cases = SCENARIOS | {"A paced advertiser ends at the edge": to_the_edge(seed)}
    rows = [(name, *what_if_coverage(case, markets, seed)) for name, case in cases.items()]
    print_table(
        ["Scenario", "Coverage", "Width ÷ true range"],
        ([name, f"{coverage:.3f}", f"{width:.2f}"] for name, coverage, width in rows),
    )
    print_table(
        ["A/A split", "Runs that find an effect"],
        (
            [f"{1 - share:.0%} / {share:.0%}", f"{false_alarms(share, markets, seed):.1%}"]
            for share in TREATMENT_SHARES
        ),
    )


if __name__ == "__main__":
    typer.run(main)
