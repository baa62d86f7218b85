import numpy as np
import pytest

import market_core as mc
from market_core.inference.default.totals import Errors
from market_core.inference.resampling.weights import Scheme, Units


def allowances(half_samples, rate, is_of_money=False, of_pseudo_wins=0.0):
    size = len(half_samples)
    by_buyer = np.zeros((1, size)), np.ones((1, size)) * of_pseudo_wins, np.array(half_samples)
    lower, upper, _ = Errors(*by_buyer, np.zeros(1), np.full(size, rate), is_of_money).plausible()
    return lower[0], upper[0]


@pytest.mark.parametrize("rate", [1, 1 / 2, 1 / 3])
def test_a_bias_that_fades_at_the_assumed_rate_is_just_made_up(rate):
    whole, half = 7 * 100.0**-rate, 7 * 50.0**-rate
    assert allowances([half - whole], rate) == pytest.approx((-whole, 0))


def test_opposite_biases_cancel_only_in_a_total_of_money():
    assert allowances([3, -2], 1) == (-3, 2)
    assert allowances([3, -2], 1, is_of_money=True) == (-1, 0)


def test_unseen_wins_add_in_quadrature():
    assert allowances([0, 0, 0], 1, of_pseudo_wins=[-3, -4, 2]) == (-5, 2)


@pytest.mark.parametrize("by_row", [{}, {"counts": [1, 4, 2, 1]}, {"clusters": [0, 1, 1, 0]}])
def test_two_halves_make_the_log(by_row):
    market = mc.Market(np.ones((4, 1)), [1], **by_row)
    half_samples = Scheme(Units.of(market)).half_samples(np.random.default_rng(0))
    assert (
        np.all(half_samples % 2 == 0)
        and half_samples.mean(axis=0).tolist() == market.supply.tolist()
    )


def total(result, name="multiplier_sum"):
    return result.intervals().set_index("quantity").loc[name]


@pytest.mark.parametrize("n_auctions", [4000, 40_000])
def test_the_bias_of_uncontested_buyers_is_allowed_for_on_either_engine(n_auctions):
    """With k wins of value 1 a multiplier is budget / k, too high by 1 / E[k] for Poisson's k."""
    rng, n_buyers, mean_wins = np.random.default_rng(0), 300, 12
    wins = rng.poisson(mean_wins, n_buyers)
    values = np.zeros((n_auctions, n_buyers))
    values[np.arange(wins.sum()), np.arange(n_buyers).repeat(wins)] = 1
    result = mc.bootstrap(mc.solve(mc.Market(values, np.ones(n_buyers))), n_resamples=200, rng=0)
    row, truth = total(result), n_buyers / mean_wins
    assert (result.engine == "re-solve") == (n_auctions == 4000)
    assert row.lower < truth < row.upper
    assert row.estimate - 2 * row.std_error - row.lower > truth / mean_wins


def test_a_fisher_buyer_with_one_item_is_missing_from_half_of_the_halves():
    values = np.c_[np.random.default_rng(0).random((50, 2)), np.arange(50) == 0]
    row = total(mc.bootstrap(mc.solve(mc.Market(values, [5, 5, 1]), "lfm"), rng=0))
    assert row.lower < row.estimate < row.upper < 1000


@pytest.mark.parametrize("method", ["auto", "normal", "exchangeable"])
def test_the_mean_multiplier_is_revenue_over_value(method):
    result = mc.bootstrap(mc.solve(mc.simulate("exponential", 5, 3000, rng=0)), method, rng=0)
    at, row, draws = result.equilibrium, total(result, "mean_multiplier"), result.draws
    assert row.estimate == pytest.approx(np.average(at.multipliers, weights=at.value))
    assert row.std_error == pytest.approx((draws.revenue / draws.total_value).std(), rel=0.05)


def test_where_nothing_is_sold_the_mean_multiplier_is_1():
    result = mc.bootstrap(mc.solve(mc.Market([[1], [2]], [1], floor=5)), rng=0)
    assert total(result, "mean_multiplier").estimate == 1
    assert result.intervals().notna().all(axis=None)


@pytest.mark.parametrize("model", ["fppe", "lfm"])
def test_a_sum_that_ties_pin_is_not_widened_by_rounding(model):
    rng = np.random.default_rng(8)
    market = mc.Market(rng.integers(1, 3, (100, 15)), rng.uniform(0.5, 1.5, 15))
    row = total(mc.bootstrap(mc.solve(market, model), n_resamples=200, rng=0))
    assert row.upper == pytest.approx(row.estimate)


def test_combinations_agree_with_the_table_and_with_their_mirror_image():
    result = mc.bootstrap(mc.solve(mc.simulate("ipinyou", 12, 150, rng=0)), rng=0)

    def ends(weights):
        return result.linear_combination(weights)[["lower", "upper"]].to_numpy()[0]

    np.testing.assert_allclose(ends(np.ones(12)), total(result)[["lower", "upper"]].astype(float))
    np.testing.assert_allclose(
        ends(np.eye(12)[7]), result.intervals().loc[7, ["lower", "upper"]].astype(float)
    )
    mixed = np.random.default_rng(0).standard_normal(12)
    np.testing.assert_allclose(ends(mixed), -ends(-mixed)[::-1])
    np.testing.assert_array_equal(ends(np.zeros(12)), 0)
