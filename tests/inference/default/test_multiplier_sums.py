import numpy as np
import pytest

import market_core as mc
from market_core.inference.default.multiplier_sums import Multipliers, Traits, sum_of


def medians(n_buyers, bias, is_thin=True, is_reflected=False, paced_share=1.0, softness=1.0):
    """Buyers at 0.5, whose draws sit ``bias`` higher and whose unseen win does little."""
    plain = 0.5 + bias + 0.01 * np.random.default_rng(0).standard_normal((20_000, n_buyers))
    multipliers = Multipliers(np.full(n_buyers, 0.5), plain, plain - 1e-9, plain)
    traits = softness, paced_share, is_thin, is_reflected, 0.0
    total = sum_of(np.positive, multipliers, Traits(*(np.full(n_buyers, each) for each in traits)))
    return np.median(total.sets, axis=1)


@pytest.mark.parametrize("bias", [0.02, -0.02])
def test_the_lower_end_loses_the_bias_that_resampling_adds(bias):
    assert medians(10, bias)[0] == pytest.approx(5, abs=1e-3)


def test_where_wins_are_contested_it_loses_only_half_of_a_rise():
    assert medians(10, 0.02, softness=0.1)[0] == pytest.approx(5.1, abs=1e-3)
    assert medians(10, -0.02, softness=0.1)[0] == pytest.approx(5, abs=1e-3)


def test_draws_that_the_cap_holds_down_are_raised_unless_they_are_reflected():
    np.testing.assert_allclose(medians(10, -0.02, is_thin=False), 5, atol=1e-3)
    reflected = medians(10, -0.02, is_thin=False, is_reflected=True)
    np.testing.assert_allclose(reflected, [5, 5, 4.8], atol=1e-3)


def test_thin_buyers_may_all_be_unpaced_if_their_draws_sink_but_not_if_they_rise():
    assert medians(10, -0.02, paced_share=0.9)[1] == pytest.approx(10, abs=1e-3)
    assert medians(10, 0.02, paced_share=0.9)[1] < 5.5


def test_thin_buyers_who_are_seldom_paced_may_all_be_unpaced():
    np.testing.assert_allclose(medians(10, 0, paced_share=0.3), [5, 10, 10], atol=1e-3)


def test_a_single_buyer_is_left_alone():
    np.testing.assert_allclose(medians(1, 0.02, paced_share=0.3), 0.52, atol=1e-3)


@pytest.mark.parametrize("model", ["fppe", "lfm"])
def test_a_sum_that_ties_pin_is_not_widened_by_rounding(model):
    rng = np.random.default_rng(8)
    market = mc.Market(rng.integers(1, 3, (100, 15)), rng.uniform(0.5, 1.5, 15))
    table = mc.bootstrap(mc.solve(market, model), n_resamples=200, rng=0).intervals()
    row = table.query("quantity == 'multiplier_sum'").iloc[0]
    assert row.upper == pytest.approx(row.estimate)


def test_combinations_agree_with_the_table_and_with_their_mirror_image():
    result = mc.bootstrap(mc.solve(mc.simulate("ipinyou", 12, 150, rng=0)), rng=0)

    def ends(weights):
        return result.linear_combination(weights)[["lower", "upper"]].to_numpy()[0]

    whole = result.intervals().query("quantity == 'multiplier_sum'")[["lower", "upper"]]
    np.testing.assert_allclose(ends(np.ones(12)), whole.iloc[0])
    mixed = np.random.default_rng(0).standard_normal(12)
    np.testing.assert_allclose(ends(mixed), -ends(-mixed)[::-1])
    np.testing.assert_array_equal(ends(np.zeros(12)), 0)
