import numpy as np
import pytest
from scipy import sparse

import market_core as mc
from market_core.equilibrium import solve as solve_module
from market_core.equilibrium.active_set.program import Solution
from tests.equilibrium import markets
from tests.equilibrium.markets import FAMILIES, assert_is_equilibrium, draw

MODELS = ["fppe", "lfm"]


@pytest.mark.parametrize(
    ("model", "values", "budgets", "multipliers", "prices", "allocation"),
    [
        ("fppe", [[10, 4]], [2, 100], [0.4, 1], [4], [[1 / 2, 1 / 2]]),
        ("fppe", [[10, 4]], [1, 2], [0.3, 0.75], [3], [[1 / 3, 2 / 3]]),
        ("fppe", [[2], [6]], [4], [0.5], [1, 3], [[1], [1]]),
        ("fppe", [[2], [6]], [40], [1], [2, 6], [[1], [1]]),
        ("lfm", [[2, 1], [1, 2]], [1, 1], [0.5, 0.5], [1, 1], [[1, 0], [0, 1]]),
        # An advertiser who bids on nothing, and an auction that nobody bids on.
        ("fppe", [[4, 0], [0, 0]], [2, 5], [0.5, 1], [2, 0], [[1, 0], [0, 0]]),
        ("fppe", [[0, 0]], [2, 5], [1, 1], [0], [[0, 0]]),
        # Tied advertisers share evenly, as far as their budgets allow.
        ("fppe", [[6, 6, 6]], [9, 9, np.inf], [1, 1, 1], [6], [[1 / 3, 1 / 3, 1 / 3]]),
        ("fppe", [[6, 6, 6]], [1, 9, 99], [1, 1, 1], [6], [[2 / 12, 5 / 12, 5 / 12]]),
    ],
)
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_known_answers(container, model, values, budgets, multipliers, prices, allocation):
    equilibrium = mc.solve(mc.Market(container(values), budgets), model)
    np.testing.assert_allclose(equilibrium.multipliers, multipliers, rtol=1e-12)
    np.testing.assert_allclose(equilibrium.prices, prices, rtol=1e-12)
    np.testing.assert_allclose(equilibrium.allocation.toarray(), allocation, atol=1e-10)
    np.testing.assert_allclose(
        equilibrium.leftover, budgets - prices @ np.array(allocation), atol=1e-9
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_definition_holds(family, model):
    for seed in range(15 if family in (markets.sorted_log, markets.sparse_bids) else 100):
        assert_is_equilibrium(mc.solve(draw(family, model, seed), model))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "family",
    [markets.grid, markets.identical_buyers, markets.one_auction, markets.unlimited_budgets],
)
def test_cvxpy_agrees(family, model):
    for seed in range(4):
        market = draw(family, model, seed)
        native, reference = (mc.solve(market, model, solver) for solver in ("native", "cvxpy"))
        np.testing.assert_allclose(native.multipliers, reference.multipliers, rtol=1e-4)
        np.testing.assert_allclose(native.revenue, reference.revenue, rtol=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_dual_averaging_converges_and_reports_how_far_it_is(model):
    market = mc.simulate("exponential", 6, 500, rng=0)
    exact = mc.solve(market, model).multipliers
    rough, fine = (mc.solve(market, model, "dual-averaging", n_steps=n) for n in (500, 2_000_000))
    rough_error, fine_error = (np.abs(e.multipliers / exact - 1).max() for e in (rough, fine))
    assert fine_error < 1e-3 < rough_error
    assert fine_error < fine.residual < rough.residual / 10


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_a_floor_leaves_cheap_auctions_unsold_and_a_bid_at_the_floor_wins(container):
    equilibrium = mc.solve(mc.Market(container([[1.0], [2], [5]]), [99], floor=2))
    assert equilibrium.allocation.toarray().ravel().tolist() == [0, 1, 1]
    assert equilibrium.revenue == 7


@pytest.mark.parametrize("model", MODELS)
def test_the_definition_holds_with_floors_and_counts(model):
    for seed in range(30):
        rng, market = np.random.default_rng(seed), draw(markets.grid, model, seed)
        floor, counts = rng.integers(0, 4, market.n_rows), rng.integers(1, 9, market.n_rows)
        market = mc.Market(market.values, market.budgets, counts=counts, floor=floor)
        assert_is_equilibrium(mc.solve(market, model))


@pytest.mark.parametrize(
    ("multipliers", "allocation", "condition"),
    [
        ([0.4, 1], [[1, 0]], "exceeds a budget"),
        ([0.4, 1], [[0.25, 0.75]], "paced with budget left"),
        ([0.4, 1], [[0.5, 0.4]], "sold once"),
        ([0.3, 1], [[0.5, 0.5]], "highest bids win"),
        ([0.5, 1.25], [[0.4, 0.6]], "in range"),
        ([np.nan, 1], [[0.5, 0.5]], "not an equilibrium"),
    ],
)
def test_a_wrong_answer_is_not_returned(monkeypatch, multipliers, allocation, condition):
    monkeypatch.setattr(Solution, "multipliers", np.array(multipliers, float))
    monkeypatch.setattr(
        Solution, "allocation", lambda _: sparse.csr_array(np.array(allocation, float))
    )
    with pytest.raises(mc.SolverError, match=condition):
        solve_module.solve(mc.Market([[10, 4]], [2, 100]))


@pytest.mark.parametrize(
    ("values", "budgets", "arguments", "message"),
    [
        ([[1, 0]], [1, 1], {"model": "lfm"}, "all values are 0 for '1'"),
        ([[1, 1]], [1, np.inf], {"model": "lfm"}, "no limit for '1'"),
        ([[1, 1]], [1, 1], {"model": "spa"}, "fppe, lfm"),
        ([[1, 1]], [1, 1], {"solver": "mosek"}, "native, cvxpy"),
    ],
)
def test_what_cannot_be_solved_is_refused(values, budgets, arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.solve(mc.Market(values, budgets), **arguments)
