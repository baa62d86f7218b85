import cvxpy as cp
import numpy as np
import pytest

import market_core as mc
from market_core.studies.population import designed

TRUTH, AMPLE = np.array([1, 1, 1, 0.7, 0.6]), np.array([1.8, 1, 1, 1, 1])


def mixed_population():
    """One buyer with leftover, two degenerate and two paced."""
    return designed(np.random.default_rng(0).exponential(size=(500_000, 5)), TRUTH, AMPLE)


@pytest.fixture(scope="module")
def population():
    return mixed_population()


def true_leftover(population, n_auctions):
    return (population.pool.budgets - population.spend) * n_auctions / population.pool.n_auctions


@pytest.mark.slow
@pytest.mark.long
def test_the_region_covers_and_excludes_a_false_point(population, n_markets=200):
    leftover, found = true_leftover(population, 2000), []
    for seed in range(n_markets):
        equilibrium = mc.solve(population.draw(2000, np.random.default_rng(seed)))
        region = mc.confidence_region(equilibrium, n_resamples=400, rng=seed)
        false = TRUTH * [1, 1, 1, 0.75, 1]
        found.append([region.contains(TRUTH, leftover), region.contains(TRUTH)])
        assert region.contains(equilibrium.multipliers, equilibrium.leftover)
        assert not region.contains(false, leftover) and not region.contains(false)
        assert not region.contains(TRUTH, leftover / 4)
    joint, alone = np.array(found).T
    assert 0.92 <= joint.mean() <= 0.98
    assert np.all(alone >= joint)


@pytest.mark.parametrize("kappa", [np.inf, 0.05, 0.5, 50])
@pytest.mark.parametrize("with_leftover", [True, False])
def test_the_statistic_equals_its_definition_in_cvxpy(population, kappa, with_leftover):
    t = 150
    market, leftover = population.draw(t, np.random.default_rng(1)), true_leftover(population, t)
    beta, delta = cp.Variable(5), leftover * with_leftover

    def lagrangian(point):
        prices = cp.max(market.values @ cp.diag(point), axis=1)
        return cp.sum(prices) - market.budgets @ cp.log(point) + delta @ (point - 1)

    constraints = [] if with_leftover else [beta[:3] <= 1]
    if np.isfinite(kappa):
        constraints.append(cp.norm(beta - TRUTH) <= kappa / np.sqrt(t))
    lowest = cp.Problem(cp.Minimize(lagrangian(beta)), constraints).solve(solver="CLARABEL")
    region = mc.confidence_region(mc.solve(market), kappa=kappa, rng=0)
    statistic = region.statistic(TRUTH, leftover if with_leftover else None)
    assert statistic == pytest.approx(lagrangian(cp.Constant(TRUTH)).value - lowest, abs=1e-4)


def test_the_statistic_for_multipliers_alone_is_the_least_over_leftovers():
    market = designed(np.random.default_rng(0).random((300, 2)), np.array([1, 0.7]), [1.5, 1]).pool
    region = mc.confidence_region(mc.solve(market), rng=0)
    leftovers = np.linspace(0, market.budgets[0], 600)
    least = min(region.statistic([1, 0.66], [leftover, 0]) for leftover in leftovers)
    assert region.statistic([1, 0.66]) == pytest.approx(least, abs=2e-3)


@pytest.mark.parametrize(("first", "ample"), [(0.8, 1), (1, 2), (1, 1.02)])
def test_ranges_and_the_plot_match_a_search_of_the_region(first, ample):
    values = np.random.default_rng(0).exponential(size=(400, 2))
    market = designed(values, np.array([first, 0.6]), np.array([ample, 1])).pool
    region = mc.confidence_region(mc.solve(market), rng=0)
    grid = [(x, y) for x in np.linspace(0.6, 1, 41) for y in np.linspace(0.4, 0.8, 41)]
    inside, ranges = np.array([point for point in grid if region.contains(point)]), region.ranges()
    assert np.all(ranges.lower <= inside.min(axis=0)) and np.all(inside.max(axis=0) <= ranges.upper)
    np.testing.assert_allclose(ranges.lower, inside.min(axis=0), atol=0.015)
    np.testing.assert_allclose(ranges.upper, inside.max(axis=0), atol=0.015)
    for x, y, is_inside in region.projection("0", "1", 8).itertuples(index=False):
        if abs(region.statistic([x, y]) - region.critical_value) > 1e-4:
            assert is_inside == region.contains([x, y])


def test_points_that_cannot_be_an_equilibrium_are_outside():
    values = np.random.default_rng(0).random((200, 2))
    equilibrium = mc.solve(mc.Market(values, [np.inf, 20]))
    region, paced = mc.confidence_region(equilibrium, rng=0), equilibrium.multipliers[1]
    assert region.contains([1, paced], [np.inf, 0])
    for point in ([0.999, paced], [1, 1.2], [1, 0]):
        assert region.statistic(point) == np.inf
    assert not region.contains([1, paced], [np.inf, 0.01])
    assert region.contains({"1": paced, "0": 1})
    huge = mc.solve(mc.Market(values, [1e18, 20]))
    assert mc.confidence_region(huge, rng=0).contains(huge.multipliers, huge.leftover)
    with pytest.raises(mc.InputError, match="must be 2 numbers"):
        region.contains([1])
    with pytest.raises(mc.InputError, match="Fisher market"):
        mc.confidence_region(mc.solve(mc.Market(values, [1, 1]), "lfm"))
