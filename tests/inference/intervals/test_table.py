"""What holds for the intervals table on any market."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.inference.options import methods_for
from market_core.market.model import Model
from tests.equilibrium.markets import FAMILIES, draw

COLUMNS = [
    "quantity",
    "buyer",
    "estimate",
    "lower",
    "upper",
    "std_error",
    "confidence_level",
    "method",
    "flag",
]


def assert_is_sound(result):
    equilibrium = result.equilibrium
    budgets = dict(zip(equilibrium.market.buyers, equilibrium.market.budgets, strict=True))
    for table in (result.intervals(), result.intervals(0.99, simultaneous=True)):
        assert list(table) == COLUMNS
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)
        assert (table.lower <= table.estimate).all() and (table.estimate <= table.upper).all()
        assert (table.lower[table.quantity != "nash_welfare"] >= 0).all()
        multipliers = table[table.quantity == "multiplier"]
        assert multipliers.lower.min() > 0
        assert equilibrium.model == "lfm" or multipliers.upper.max() <= 1
        money = table[table.quantity.isin(["spend", "leftover"])]
        assert (money.upper <= money.buyer.map(budgets)).all()
    assert np.isfinite(result.draws).all(axis=None)
    assert result.flags.explanation.str.len().gt(20).all()


@pytest.mark.parametrize("model", ["fppe", "lfm"])
@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_are_finite_and_feasible_on_awkward_markets(family, model):
    for seed in range(3):
        equilibrium = mc.solve(draw(family, model, seed), model)
        if equilibrium.market.n_auctions == 1:
            with pytest.raises(mc.InputError, match="at least 2 auctions"):
                mc.bootstrap(equilibrium)
            continue
        for method in ("auto", "proximal", "normal"):
            assert_is_sound(mc.bootstrap(equilibrium, method, 40, rng=seed))


@pytest.mark.parametrize(
    "method", [name for name in methods_for(Model("fppe")) if "unscaled" not in name]
)
@pytest.mark.parametrize("n_rows", [200, 10_000])
def test_every_method_takes_floors_counts_clusters_and_idle_advertisers(method, n_rows):
    rng = np.random.default_rng(0)
    values, counts = rng.random((n_rows, 4)) * [1, 1, 1, 0], rng.integers(1, 5, n_rows)
    for clusters in (None, rng.integers(0, 50, n_rows)):
        budgets = [np.inf, n_rows / 5, n_rows, 3]
        market = mc.Market(values, budgets, counts=counts, clusters=clusters, floor=0.4)
        assert_is_sound(mc.bootstrap(mc.solve(market), method, 20, rng=0))


def test_a_log_without_bids_has_intervals():
    assert_is_sound(mc.bootstrap(mc.solve(mc.Market(np.zeros((5, 2)), [1, 2])), rng=0))


def test_estimates_are_the_equilibriums_and_meaningless_rows_are_absent():
    values = [[4, 0], [4, 0], [0, 3]]
    table = mc.bootstrap(mc.solve(mc.Market(values, [2, 5], ["a", "b"])), rng=0).intervals()
    assert table.set_index(["quantity", "buyer"]).estimate.to_dict() == pytest.approx(
        {
            ("multiplier", "a"): 0.25, ("multiplier", "b"): 1,
            ("spend", "a"): 2, ("spend", "b"): 3,
            ("leftover", "a"): 0, ("leftover", "b"): 2,
            ("value", "a"): 8, ("value", "b"): 3,
            ("utility", "a"): 8, ("utility", "b"): 5,
            ("multiplier_sum", ""): 1.25, ("revenue", ""): 5, ("total_value", ""): 11,
            ("nash_welfare", ""): 2 * np.log(8) + 5 * np.log(5), ("mean_multiplier", ""): 5 / 11,
        }
    )  # fmt: skip
    table = mc.bootstrap(mc.solve(mc.Market(values, [2, np.inf], ["a", "b"])), rng=0).intervals()
    assert list(table.quantity[table.buyer == "b"]) == ["multiplier", "spend", "value"]
    assert "nash_welfare" not in set(table.quantity)


@pytest.mark.parametrize("method", methods_for(Model("fppe")))
def test_levels_nest_and_a_combination_of_ones_is_the_sum(method):
    result = mc.bootstrap(mc.solve(mc.simulate("exponential", 5, 300, rng=0)), method, 100, rng=0)
    narrow, wide, joint = result.intervals(0.8), result.intervals(), result.intervals(0.95, True)
    assert (wide.lower <= narrow.lower).all() and (narrow.upper <= wide.upper).all()
    assert (joint.lower <= wide.lower).all() and (wide.upper <= joint.upper).all()
    numbers = ["estimate", "lower", "upper", "std_error"]
    total = wide.loc[wide.quantity == "multiplier_sum", numbers]
    np.testing.assert_allclose(result.linear_combination(np.ones(5))[numbers], total)
    with pytest.raises(mc.InputError, match="between 0 and 1"):
        result.intervals(95)
    with pytest.raises(mc.InputError, match="'x', who is not in the market"):
        result.linear_combination({"x": 1})


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {}),
        ("adaptive", {}),
        ("exchangeable", {}),
        ("exchangeable", {"weights": "without-replacement"}),
    ],
)
@pytest.mark.parametrize("n_auctions", [300, 12_000])
def test_a_seed_gives_one_table_whatever_the_batches_and_threads(method, options, n_auctions):
    market = mc.simulate("exponential", 12, n_auctions, rng=0)
    equilibrium = mc.solve(mc.Market(market.values, market.budgets * np.r_[[1] * 11, 0.01]))

    def table(rng=5, **how):
        return mc.bootstrap(equilibrium, method, 130, rng, **options, **how).intervals()

    for how in ({"n_jobs": 1, "batch_size": 1}, {"n_jobs": 3, "batch_size": 7}):
        pd.testing.assert_frame_equal(table(**how), table(), check_exact=True)
    assert not table(6).equals(table())


def test_the_unit_of_money_scales_the_table_and_changes_nothing_else():
    market = mc.simulate("ipinyou", 12, 300, rng=0)
    market = mc.Market(market.values, np.r_[np.inf, market.budgets[1:]])
    micros = mc.Market(market.values * 1e6, market.budgets * 1e6)
    for method in ("auto", "adaptive"):
        one, other = (
            mc.bootstrap(mc.solve(m), method, 100, 0).intervals() for m in (market, micros)
        )
        unit = np.where(one.quantity.str.contains("multiplier"), 1, 1e6)
        for column in ("estimate", "lower", "upper"):
            np.testing.assert_allclose(other[column] / unit, one[column], rtol=1e-7, atol=1e-10)
