import pickle

import numpy as np
import pytest
from scipy import sparse

import market_core as mc
from market_core.equilibrium.active_set.program import Solution
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.market import derive
from tests.equilibrium import markets
from tests.equilibrium.markets import FAMILIES, assert_fills_slots, with_slots
from tests.equilibrium.passes.test_passes import solve_in_passes


@pytest.mark.parametrize(
    ("budget", "multiplier", "clicks", "revenue"),
    [(1, 0.4, 0.25, 8), (2.5, 0.5, 0.5, 8.5), (4.5, 0.6, 0.75, 9), (8, 0.8, 1, 11)],
)
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_known_answers(container, budget, multiplier, clicks, revenue):
    at = mc.solve(mc.Market(container([[10.0, 6, 4]]), [budget, 100, 100], slots=(1, 0.5)))
    found = at.multipliers[0], at.allocation[0, 0], at.revenue, at.slot_prices.sum()
    assert found == pytest.approx((multiplier, clicks, revenue, revenue), rel=1e-12)


def test_a_tie_across_positions_is_shared_evenly_as_far_as_budgets_allow():
    at = mc.solve(mc.Market([[6, 6, 6, 6]], [99] * 4, slots=(1, 0.6, 0.4)))
    np.testing.assert_allclose(at.allocation.toarray(), [[0.5] * 4])
    at = mc.solve(mc.Market([[6, 6, 6, 6]], [1.2, 99, 99, 99], slots=(1, 0.6, 0.4)))
    np.testing.assert_allclose(at.allocation.toarray(), [[0.2, 0.6, 0.6, 0.6]])


def test_the_floor_holds_for_each_slot_and_nobody_takes_two():
    at = mc.solve(mc.Market([[5, 2, 1], [9, 0, 0]], [99] * 3, floor=2, slots=(1, 0.5, 0.25)))
    assert at.allocation.toarray().tolist() == [[1, 0.5, 0], [1, 0, 0]]
    assert at.slot_prices.tolist() == [[5, 1, 0.5], [9, 1, 0.5]]
    assert at.revenue == 15


@pytest.mark.parametrize("family", FAMILIES)
def test_the_definition_holds_and_passes_share_ties_alike(monkeypatch, family):
    for seed in range(3 if family in (markets.sorted_log, markets.sparse_bids) else 25):
        assert_fills_slots(direct := mc.solve(market := with_slots(family, seed)))
        in_passes = solve_in_passes(monkeypatch, market, check=assert_fills_slots)
        np.testing.assert_allclose(in_passes.multipliers, direct.multipliers, rtol=1e-8)
        if family is not markets.nearly_identical_buyers:  # whose ties are a matter of rounding
            np.testing.assert_allclose(in_passes.spend, direct.spend, rtol=1e-6, atol=1e-12)


def test_cvxpy_agrees():
    for seed in range(25):
        native = mc.solve(market := markets.small_with_slots(seed)).multipliers
        np.testing.assert_allclose(native, markets.multipliers_by_sum_largest(market), rtol=1e-4)
        np.testing.assert_allclose(native, mc.solve(market, solver="cvxpy").multipliers, rtol=1e-4)


@pytest.mark.parametrize("family", [markets.grid, markets.unlimited_budgets, markets.heavy_tails])
def test_a_reweighted_solve_is_that_of_the_reweighted_market(family):
    for seed in range(10):
        at = mc.solve(market := with_slots(family, seed))
        counts = np.random.default_rng(seed).integers(1, 9, market.n_rows)
        weights = at.state.tiers.weights(counts.astype(float))[None]
        found = Resolver(at.state.program, at.state.multipliers)(weights)[0, :, : market.n_buyers]
        expected = mc.solve(derive(market, counts=counts))
        np.testing.assert_allclose(found[MULTIPLIERS], expected.multipliers, rtol=1e-9)
        np.testing.assert_allclose(found[SPEND], expected.spend, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("allocation", "condition"),
    [
        ([[2, 0, 0]], "two slots"),
        ([[0, 1, 1]], "highest bids win"),
        ([[0.9, 1.0, 0.1]], "highest bids win"),
        ([[1, 0.5, 0]], "sold once"),
    ],
)
def test_a_wrong_answer_is_not_returned(monkeypatch, allocation, condition):
    monkeypatch.setattr(
        Solution, "allocation", lambda _: sparse.csr_array(np.array(allocation, float))
    )
    with pytest.raises(mc.SolverError, match=condition):
        mc.solve(mc.Market([[10, 6, 6]], [99] * 3, slots=(1, 1)))


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ((1, 0), "above 0"),
        ((1, np.nan), "above 0"),
        ((1, 0.3, 0.5), "not rise"),
        ((0.9, 0.5), "start with 1"),
        ((), "0 numbers"),
        (3, "not a list"),
        ("1, half", "not a list"),
    ],
)
def test_other_slots_are_refused(slots, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Market([[1]], [1], slots=slots)


@pytest.mark.parametrize(
    ("arguments", "name"), [({"model": "lfm"}, "Fisher"), ({"solver": "dual-averaging"}, "dual-av")]
)
def test_what_is_for_one_slot_refuses_by_name(arguments, name):
    market = pickle.loads(pickle.dumps(mc.Market([[1, 2]], [1, 1], slots="1, 0.5")))
    with pytest.raises(mc.InputError, match=f"{name}.* works with only one slot"):
        mc.solve(market, **arguments)
