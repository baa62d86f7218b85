import numpy as np
import pytest
from scipy import sparse

import market_core as mc
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from tests.equilibrium import markets
from tests.equilibrium.markets import draw

TIED = [markets.grid, markets.small_whole_numbers, markets.identical_buyers]
SEEDS = range(30)


@pytest.mark.parametrize("family", [*TIED, markets.heavy_tails])
def test_more_budget_never_lowers_revenue_or_a_multiplier(family):
    for seed in SEEDS:
        market = draw(family, "fppe", seed)
        richer = market.budgets * np.where(np.arange(market.n_buyers) == 0, 1.7, 1)
        before, after = mc.solve(market), mc.solve(mc.Market(market.values, richer))
        assert after.revenue >= before.revenue * (1 - 1e-10)
        assert np.all(after.multipliers >= before.multipliers * (1 - 1e-10))


@pytest.mark.parametrize("model", ["fppe", "lfm"])
@pytest.mark.parametrize("family", [*TIED, markets.unlimited_budgets, markets.values_apart_by_1e8])
def test_order_and_the_unit_of_money_change_nothing(family, model):
    for seed in SEEDS:
        market, rng = draw(family, model, seed), np.random.default_rng(seed)
        rows, columns = rng.permutation(market.n_rows), rng.permutation(market.n_buyers)
        unit = rng.choice([1e-6, 1.0, 1e9])
        other = mc.Market(market.values[rows][:, columns] * unit, market.budgets[columns] * unit)
        one, other = mc.solve(market, model), mc.solve(other, model)
        np.testing.assert_allclose(other.multipliers, one.multipliers[columns], rtol=1e-9)
        shares = one.allocation.toarray()[rows][:, columns]
        np.testing.assert_allclose(other.allocation.toarray(), shares, atol=1e-8)


def test_counts_and_sparse_storage_change_nothing():
    for seed in SEEDS:
        market = draw(markets.grid, "fppe", seed)
        counts = np.random.default_rng(seed).integers(1, 4, market.n_rows)
        counted = mc.solve(
            mc.Market(sparse.csr_array(market.values), market.budgets, counts=counts)
        )
        repeated = mc.solve(mc.Market(market.values.repeat(counts, axis=0), market.budgets))
        np.testing.assert_allclose(counted.multipliers, repeated.multipliers, rtol=1e-9)
        np.testing.assert_allclose(counted.spend, repeated.spend, rtol=1e-8)


@pytest.mark.parametrize("family", [*TIED, markets.sorted_log, markets.budgets_over_four_orders])
def test_a_quick_re_solve_equals_a_certified_solve_of_the_resample(family):
    for seed in range(12):
        market, rng = draw(family, "fppe", seed), np.random.default_rng(seed)
        equilibrium = mc.solve(market)
        weights = rng.poisson(rng.choice([0.5, 1, 3]), (3, market.n_rows))
        weights[:, 0] += 1
        answers = Resolver(equilibrium.state.program, equilibrium.multipliers)(
            weights.astype(float)
        )
        for counts, answer in zip(weights, answers, strict=True):
            exact = mc.solve(mc.Market(market.values.repeat(counts, axis=0), market.budgets))
            np.testing.assert_allclose(answer[MULTIPLIERS], exact.multipliers, rtol=1e-9)
            np.testing.assert_allclose(answer[SPEND], exact.spend, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("slots", [(1,), (1, 0.6, 0.35)])
@pytest.mark.parametrize("step", [1e-6, 0.05])
def test_a_re_solve_finds_the_auctions_that_a_small_buyers_large_move_reaches(slots, step):
    rng = np.random.default_rng(0)
    values = (
        np.ceil(rng.lognormal(0, 0.5, (1500, 25)) / step) * step * (rng.random((1500, 25)) < 0.3)
    )
    budgets = np.append(np.geomspace(0.3, 300, 22), [np.inf] * 3)
    at = mc.solve(mc.Market(values, budgets, floor=0.3, slots=slots))
    resolve = Resolver(at.state.program, at.state.multipliers)
    for counts in rng.geometric(0.4, (8, 1500)):
        scaled = counts / counts.mean()
        found = resolve(at.state.tiers.weights(scaled)[None])[0, :, :25]
        exact = mc.solve(
            mc.Market(values, budgets * counts.mean(), counts=counts, floor=0.3, slots=slots)
        )
        np.testing.assert_allclose(found[MULTIPLIERS], exact.multipliers, rtol=1e-9)
        np.testing.assert_allclose(found[SPEND] * counts.mean(), exact.spend, rtol=1e-8)
