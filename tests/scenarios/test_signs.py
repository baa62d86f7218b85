"""What theory says of a change, on small markets full of ties."""

import numpy as np
import pytest

import market_core as mc
from market_core.scenarios.signs import floor_moves, known_signs

SCENARIOS = [
    mc.Scenario(budget_scale={"0": 1.5}),
    mc.Scenario(budget_scale={"0": 0.5}, remove="1"),
    mc.Scenario(value_scale={"0": 1.5}, budget_scale={"1": 2}),
    mc.Scenario(value_scale={"0": 0.5}, floor=3),
    mc.Scenario(budget_scale={"0": 1.5, "1": 0.5}),
    mc.Scenario(floor=3),
    mc.Scenario(floor=0, budget_scale={"2": 3}),
]


def on_a_grid(seed):
    rng = np.random.default_rng(seed)
    return mc.Market(rng.integers(0, 5, (6, 3)), rng.integers(1, 9, 3), floor=rng.integers(1, 3))


def figures(market):
    equilibrium = mc.solve(market)
    found = {
        ("revenue", ""): equilibrium.revenue,
        ("multiplier_sum", ""): equilibrium.multipliers.sum(),
    }
    for row in equilibrium.table().itertuples():
        found["multiplier", row.buyer] = row.multiplier
        found["utility", row.buyer] = row.budget / row.multiplier
    return found


@pytest.fixture(scope="module")
def baselines():
    return [(market, figures(market)) for market in map(on_a_grid, range(100))]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_known_signs_hold(baselines, scenario):
    for market, before in baselines:
        changed = scenario.apply(market)
        after = figures(changed)
        for row, sign in known_signs(
            market, scenario, changed, floor_moves(market, scenario)
        ).items():
            assert sign * (after[row] - before[row]) > -1e-7


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_an_interval_does_not_cross_0_where_the_sign_is_known(factor, relative):
    market = mc.simulate("exponential", 20, 150, rng=0)
    scenario = mc.Scenario(budget_scale={market.buyers[-1]: factor})
    table = mc.what_if(market, scenario, 200, rng=0).intervals(relative=relative)
    ends = table.loc[
        table.quantity.isin(["revenue", "multiplier", "multiplier_sum"]), ["lower", "upper"]
    ]
    assert ((factor - 1) * ends >= 0).all(axis=None) and ends.any(axis=None)


def test_changes_that_pull_both_ways_fix_no_sign():
    market = on_a_grid(0)
    assert not any(
        known_signs(
            market, SCENARIOS[4], SCENARIOS[4].apply(market), floor_moves(market, SCENARIOS[4])
        ).values()
    )


def test_a_higher_floor_comes_with_its_explanation():
    def notes(floor):
        return mc.what_if(on_a_grid(0), mc.Scenario(floor=floor), 20, rng=0).notes

    assert "cannot raise revenue" in notes(3)[0] and not notes(0)


def test_the_unpacing_budget_is_the_least_that_unpaces_also_at_a_tie_with_the_floor():
    for market in map(on_a_grid, range(100)):
        for row in mc.budget_margins(mc.solve(market)).itertuples():
            for share in (1, 0.9999):
                changed = mc.Scenario(budgets={row.buyer: share * row.unpacing_budget})
                assert mc.solve(changed.apply(market)).paced[int(row.buyer)] == (share < 1)


def test_the_usual_floors_of_a_sweep_weigh_rows_by_their_counts():
    values, counts = np.array([[1.0], [2], [50]]), [80, 19, 1]
    markets = mc.Market(values, [1e3], counts=counts), mc.Market(values.repeat(counts, 0), [1e3])
    for market in markets:
        assert mc.sweep(mc.solve(market), n_resamples=2, rng=0).level.max() == 2
