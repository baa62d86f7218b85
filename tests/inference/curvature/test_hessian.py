import numpy as np
import pytest

import market_core as mc
from market_core.common.errors import HessianWarning
from market_core.inference.curvature.hessian import _four_point_differences
from market_core.studies.population import designed

KINDS = ["laplacian", "finite-difference"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_estimate_converges_to_the_closed_form(kind):
    """For two uniform buyers with x > y, the mean price is x / 2 + y² / (6x)."""
    x, y = 0.8, 0.5
    budgets = np.array([x / 2 - y**2 / (6 * x), y**2 / (3 * x)])
    exact = np.array([[y**2 / x**3, -y / x**2], [-y / x**2, 1 / x]]) / 3
    exact += np.diag(budgets / np.array([x, y]) ** 2)

    def error(n_auctions, seed):
        values = np.random.default_rng(seed).random((n_auctions, 2))
        law = mc.limit_law(mc.solve(mc.Market(values, budgets * n_auctions)), hessian=kind)
        return np.abs(law.hessian / exact - 1).max()

    small, large = (np.mean([error(t, seed) for seed in range(4)]) for t in (1000, 500_000))
    assert large < 0.04 and large < small / 2


def test_one_pass_equals_the_four_point_formula():
    rng, step = np.random.default_rng(0), 0.12
    values = np.ceil(5 * rng.random((200, 6))) * (rng.random((200, 6)) < 0.7)
    equilibrium = mc.solve(mc.Market(values, rng.uniform(30, 200, 6)))
    unit, multipliers = step * np.eye(6), equilibrium.multipliers

    def prices(move):
        return (values * multipliers * (1 + move)).max(axis=1).sum()

    plain = [
        [prices(a + b) - prices(b - a) - prices(a - b) + prices(-a - b) for a in unit] for b in unit
    ]
    fast = _four_point_differences(equilibrium.state.program.bids, np.ones(200), multipliers, step)
    np.testing.assert_allclose(fast, np.array(plain) / (4 * step**2), atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("exponent", [None, 1 / 6, 0.01])
def test_small_multipliers_in_a_short_log_give_no_nan(kind, exponent):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        market = mc.Market(rng.exponential(size=(100, 20)), 10 ** rng.uniform(-5, -1, 20))
        equilibrium = mc.solve(market)
        assert equilibrium.multipliers.max() < 0.05
        options = {"hessian": kind, "hessian_step_exponent": exponent}
        result = mc.bootstrap(equilibrium, "adaptive", 50, seed, **options)
        assert np.isfinite(result.intervals().select_dtypes("number")).all(axis=None)
        assert np.linalg.eigvalsh(result.hessian.matrix).min() > 0
        assert 1 <= result.hessian.condition_number < np.inf


def test_a_repair_is_reported():
    # Among eight buyers who always tie, the differences off the diagonal outweigh those on it.
    equilibrium = mc.solve(designed(np.ones((100, 8)), np.full(8, 0.5)).pool)
    with pytest.warns(HessianWarning):
        result = mc.bootstrap(equilibrium, "normal", 10, 0, hessian="finite-difference")
    assert result.hessian.n_repaired == 1
    assert mc.bootstrap(equilibrium, "normal", 10, 0).hessian.n_repaired == 0


def test_a_buyer_with_no_limit_has_only_the_curvature_of_the_prices():
    values = np.random.default_rng(0).exponential(size=(500, 3))
    ample, unlimited = (mc.solve(mc.Market(values, [50, 90, last])) for last in (1e4, np.inf))
    expected = mc.limit_law(ample).hessian - np.diag([0, 0, 1e4 / 500])
    np.testing.assert_allclose(mc.limit_law(unlimited).hessian, expected)
    np.testing.assert_allclose(mc.bootstrap(unlimited, "normal", rng=0).hessian.matrix, expected)


def test_the_law_of_a_buyer_with_no_limit_and_no_rival():
    law = mc.limit_law(mc.solve(mc.Market([[1], [2]], [np.inf])))
    assert law.hessian.tolist() == [[0]] and not law.sample(5, 0).any()


def test_the_limit_law_says_that_its_hessian_was_repaired():
    equilibrium = mc.solve(mc.simulate("ipinyou", 30, 200, rng=0))
    with pytest.warns(mc.InferenceWarning, match="negative curvature of prices"):
        assert mc.limit_law(equilibrium, hessian="finite-difference").warnings
    assert not mc.limit_law(equilibrium).warnings
