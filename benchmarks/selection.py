"""What happens when the reader picks the top row: the headline gain, and A/A tests.

python -m benchmarks.selection [--seed N] [--logs N] [--tests N]
"""

import warnings

import numpy as np
import pandas as pd
import typer

import market_core as mc
from benchmarks import designs
from benchmarks.common import print_table
from market_core.advice.budgets import BudgetChanges
from market_core.common.parallel import in_order
from market_core.inference.resampling.observed import Observed
from market_core.questions.changes.change import affected_buyers
from market_core.studies.population import Population, designed

N_SIMILAR, DRAWS, RISE = 30, 200, 1.2


def similar(rng: np.random.Generator) -> Population:
    """Thirty advertisers are paced alike, and ten rivals have money to spare."""
    multipliers = np.append(rng.uniform(0.7, 0.75, N_SIMILAR), np.ones(10))
    ample = np.where(multipliers < 1, 1, 2)
    return designed(designs.exponential(rng, multipliers.size), multipliers, ample)


def headline(population: Population, n_auctions: int, n_logs: int, seed: int) -> list[str]:
    truth = mc.solve(population.pool)
    changes, share = BudgetChanges(Observed.of(truth)), n_auctions / truth.market.n_auctions

    def trial(number: int) -> dict[str, object]:
        rng = np.random.default_rng([seed, number])
        found = mc.opportunities(mc.solve(population.draw(n_auctions, rng)), RISE, DRAWS, rng)
        first = found.leaders().iloc[0]
        return dict(first) | {"unshrunk": found.table().revenue_gain[0]}

    def true_gain(buyer: str) -> float:
        after = changes.raised(truth.market.buyers.index(buyer), RISE, changes.at)
        return share * (changes.revenue(after) - truth.revenue)

    rows = pd.DataFrame(in_order(trial, range(n_logs), None))
    true = rows.buyer.map({buyer: true_gain(buyer) for buyer in rows.buyer.unique()})
    ratios = (f"{rows[name].sum() / true.sum():.2f}" for name in ("unshrunk", "estimate"))
    return [*ratios, f"{true.between(rows.lower, rows.upper).mean():.2f}"]


def false_names(population: Population, n_auctions: int, n_tests: int, seed: int) -> list[str]:
    """How often an A/A test finds somebody affected: by any ordinary interval, and by the page."""

    def trial(number: int) -> tuple[bool, bool]:
        rng = np.random.default_rng([seed, 1, number])
        control, treatment = (population.draw(n_auctions, rng) for _ in range(2))
        effect = mc.compare(control, treatment, DRAWS, rng, treatment_share=0.5)
        rows = effect.intervals().query("quantity in ('multiplier', 'spend')")
        return bool(((rows.lower > 0) | (rows.upper < 0)).any()), bool(
            affected_buyers(effect, 0.95)
        )

    return [f"{own:.1%}" for own in np.mean(list(in_order(trial, range(n_tests), None)), axis=0)]


def main(seed: int = 2027, logs: int = 100, tests: int = 300) -> None:
    warnings.simplefilter("ignore", mc.InferenceWarning)
    rng = np.random.default_rng(seed)
    markets = {
        "30 similar, 2,000 auctions": (similar(rng), 2000),
        "long tail, 100 × 2,000": (designs.long_tail(100, rng), 2000),
    }
    print_table(
        ["Market", "Top row ÷ truth", "Headline ÷ truth", "Its interval held"],
        ([name, *headline(*market, logs, seed)] for name, market in markets.items()),
    )
    print_table(
        ["A/A test", "Some ordinary interval leaves out 0", "The answer names an advertiser"],
        ([name, *false_names(*market, tests, seed)] for name, market in markets.items()),
    )


if __name__ == "__main__":
    typer.run(main)
