"""A return target caps a multiplier."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core import questions
from market_core.settings.digests import digest


@pytest.mark.parametrize(
    ("budgets", "multipliers", "revenue", "states"),
    [
        ([100, 100], [0.5, 1], 5, ["held by target", "free"]),
        ([2, 100], [0.4, 1], 4, ["held by budget", "free"]),
    ],
)
def test_known_answers(budgets, multipliers, revenue, states):
    at = mc.solve(mc.Market([[10, 4]], budgets, return_targets={"0": 2}))
    assert at.multipliers == pytest.approx(multipliers) and at.revenue == pytest.approx(revenue)
    assert at.table().state.tolist() == states


def random_market(seed, n_auctions=30):
    rng = np.random.default_rng(seed)
    targets = rng.choice([0.5, 1, 1, 2, 4], 5)
    values = rng.exponential(size=(n_auctions, 5)) * targets
    budgets = rng.uniform(0.1, 1, 5) * n_auctions
    return mc.Market(values, budgets, floor=0.3 * (seed % 2) or None, return_targets=targets)


@pytest.mark.parametrize("seed", range(12))
def test_against_cvxpy_and_the_definition(seed):
    market = random_market(seed)
    at = mc.solve(market)
    np.testing.assert_allclose(at.multipliers, mc.solve(market, solver="cvxpy").multipliers, 1e-4)
    assert np.all(at.value >= market.return_targets * at.spend * (1 - 1e-12))
    is_just_met = np.isclose(at.value, market.return_targets * at.spend)
    assert np.all(is_just_met | np.isclose(at.spend, market.budgets))


def plain_twin(market):
    return mc.Market(market.values / market.return_targets, market.budgets, floor=market.floor)


@pytest.mark.parametrize(
    ("n_auctions", "method", "options"),
    [
        (600, "auto", {}),
        (70_000, "auto", {}),
        *((600, name, {}) for name in ("exchangeable", "adaptive", "normal")),
        (600, "adaptive", {"unpaced_threshold": 0.05}),
    ],
)
def test_intervals_are_those_of_values_divided_by_targets(n_auctions, method, options):
    market = random_market(1, n_auctions)
    own, twin = (
        mc.bootstrap(mc.solve(each), method, 100, 0, **options).intervals().set_index("quantity")
        for each in (market, plain_twin(market))
    )
    targets, ends = market.return_targets[:, None], ["estimate", "lower", "upper"]
    for quantity, factor in (("multiplier", targets), ("value", 1 / targets), ("spend", 1)):
        np.testing.assert_allclose(own.loc[quantity, ends] * factor, twin.loc[quantity, ends], 1e-6)


def test_the_region_and_the_margins_keep_to_the_caps():
    market = random_market(1, 300)
    own, twin = mc.solve(market), mc.solve(plain_twin(market))
    regions = [mc.confidence_region(at, n_resamples=50, rng=0) for at in (own, twin)]
    ranges = [region.ranges()[["lower", "upper"]] for region in regions]
    np.testing.assert_allclose(ranges[0] * market.return_targets[:, None], ranges[1], 1e-6)
    assert regions[0].contains(own.multipliers) and regions[0].contains(
        own.multipliers, own.leftover
    )
    pd.testing.assert_frame_equal(mc.budget_margins(own), mc.budget_margins(twin))


def test_a_scenario_sets_a_target_and_keeps_the_others():
    market = mc.Market([[10, 4, 1]], [100] * 3, return_targets=[1, 2, 5])
    asked = questions.WhatIf(changes={"return_targets": {"0": 4}, "remove": ["2"]})
    changed = questions.WhatIf.model_validate_json(asked.model_dump_json()).scenario.apply(market)
    assert changed.return_targets.tolist() == [4, 2] and mc.solve(changed).revenue == 2.5
    assert digest(market) != digest(mc.Market(market.values, market.budgets))


def test_a_higher_target_never_raises_revenue():
    market = random_market(0, 200)
    scenario = mc.Scenario(return_targets={"0": 1.05 * market.return_targets[0]})
    table = mc.what_if(market, scenario, 100, 0).intervals()
    assert table.upper[table.quantity.isin(["revenue", "multiplier"])].max() <= 0


@pytest.mark.parametrize("target", [0, -1, np.inf, np.nan])
def test_a_target_is_a_positive_number(target):
    with pytest.raises(mc.InputError, match="'0'"):
        mc.Market([[1]], [1], return_targets=[target])


def test_a_fisher_market_has_no_targets():
    with pytest.raises(mc.InputError, match="there is a return target for '0'"):
        mc.solve(mc.Market([[1]], [1], return_targets=[2]), "lfm")
