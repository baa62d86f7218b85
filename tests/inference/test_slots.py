"""Inference with several slots, against markets whose answer is known another way."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.equilibrium.rule import close_pairs
from market_core.market import derive

SLOTS = (1, 0.6, 0.35)


def market_of(n_auctions, seed=0, slots=SLOTS, **more):
    rng = np.random.default_rng(seed)
    values = rng.exponential(size=(n_auctions, 6)) * (rng.random((n_auctions, 6)) < 0.8)
    budgets = n_auctions * np.array([0.1, 0.2, 0.3, 0.4, 2, 2])
    return mc.Market(values, budgets, slots=slots, **more)


def rows(table, *quantities):
    return table[table.quantity.isin(quantities)]


@pytest.mark.parametrize("n_auctions", [500, 12_000])
def test_with_a_slot_for_everyone_errors_are_those_of_a_mean(n_auctions):
    market = market_of(n_auctions, slots=[1] * 6)
    table = mc.bootstrap(mc.solve(market), rng=0).intervals()
    spreads = market.values.std(axis=0) * np.sqrt(n_auctions)
    np.testing.assert_allclose(rows(table, "spend").std_error[-2:], spreads[-2:], rtol=0.1)
    expected = market.budgets * spreads / market.values.sum(axis=0) ** 2
    np.testing.assert_allclose(rows(table, "multiplier").std_error[:4], expected[:4], rtol=0.12)


def errors_in(market, scenario):
    at = mc.solve(market)
    table, change = (
        mc.bootstrap(at, "auto", 200, 0).intervals(),
        mc.what_if(at, scenario, 200, 0).intervals(),
    )
    revenue = [rows(own, "revenue").std_error.item() for own in (table, change)]
    return [*rows(table, "multiplier").std_error[:4], *revenue]


@pytest.mark.slow
def test_errors_and_changes_spread_as_they_do_from_log_to_log(
    n_auctions=600, floor=None, n_logs=500
):
    scenario, found = mc.Scenario(slots=(*SLOTS, 0.2)), []
    for seed in range(1, n_logs + 1):
        market = market_of(n_auctions, seed, floor=floor)
        before, after = (mc.solve(own) for own in (market, scenario.apply(market)))
        found.append([*before.multipliers[:4], before.revenue, after.revenue - before.revenue])
    errors = np.mean(
        [errors_in(market_of(n_auctions, seed, floor=floor), scenario) for seed in range(5)], axis=0
    )
    # The spread of 500 logs is known to 3%. A small log's draws overstate a change's by a fifth.
    np.testing.assert_allclose(errors, np.std(found, axis=0), rtol=0.3)


def test_a_bid_near_the_floor_makes_one_pair_from_either_side():
    market = mc.Market([[2.1, 0], [1.9, 0], [9, 9]], [99, 99], floor=2, slots=(1, 1, 1))
    state = mc.solve(market).state
    pairs = close_pairs(state.program.bids, state.multipliers, 0.2, 2)
    assert pairs.rows.tolist() == [0, 1]
    np.testing.assert_allclose(pairs.gaps, np.log([2.1 / 2, 2 / 1.9]), rtol=1e-6)


@pytest.mark.parametrize("n_auctions", [300, 10_000])
def test_counts_are_repeated_auctions_and_segments_add_up(n_auctions):
    attributes = pd.DataFrame({"part": np.arange(n_auctions) % 2})
    market = market_of(n_auctions, floor=0.3, attributes=attributes)
    counted = derive(market, counts=np.full(n_auctions, 2), budgets=2 * market.budgets)
    repeated = derive(market, rows=np.repeat(np.arange(n_auctions), 2))
    results = [mc.bootstrap(mc.solve(own), n_resamples=600, rng=0) for own in (counted, repeated)]
    one, other = (rows(result.intervals(), "multiplier", "revenue") for result in results)
    np.testing.assert_allclose(one.estimate, other.estimate, rtol=1e-9)
    np.testing.assert_allclose(one.std_error, other.std_error, rtol=0.15)
    parts = rows(results[0].intervals(by="part"), "revenue")
    assert parts.estimate.sum() == pytest.approx(results[0].equilibrium.revenue)


def test_a_plan_and_an_experiment():
    market, scenario = market_of(800), mc.Scenario(slots=(1, 0.6))
    plan = mc.plan_experiment(market, scenario, n_resamples=60, rng=0)
    assert plan.change == pytest.approx(
        mc.solve(scenario.apply(market)).revenue - mc.solve(market).revenue
    )
    effect = mc.compare(market, scenario.apply(market), 60, 0, treatment_share=0.5)
    assert rows(effect.intervals(), "revenue").estimate.item() == pytest.approx(2 * plan.change)


@pytest.mark.parametrize("method", ["exchangeable", "adaptive", "normal"])
def test_the_papers_methods_agree_with_auto_and_say_what_their_theorems_cover(method):
    at = mc.solve(market_of(2000))
    with pytest.warns(mc.InferenceWarning, match="theorems are for one slot"):
        found = mc.bootstrap(at, method, 400, 0).intervals()
    expected = mc.bootstrap(at, "auto", 400, 0).intervals()
    np.testing.assert_allclose(
        *(rows(own, "multiplier").std_error[:3] for own in (found, expected)), rtol=0.2
    )


def test_the_rest_of_the_paper_works_or_refuses_by_name():
    at = mc.solve(derive(market_of(300), budgets=np.full(6, 30)))
    for work in (
        lambda: mc.bootstrap(at, "numerical", 20, 0),
        lambda: mc.bootstrap(at, "proximal", 20, 0),
        lambda: mc.limit_law(at),
        lambda: mc.confidence_region(at, rng=0),
    ):
        with pytest.warns(mc.InferenceWarning, match="theorems are for one slot"):
            found = work()
    assert found.contains(at.multipliers) and not found.contains(0.7 * at.multipliers)
    with pytest.raises(mc.InputError, match="finite-difference Hessian works with only one slot"):
        mc.bootstrap(at, "adaptive-unscaled")
