import numpy as np

from market_core.inference.totals import Terms, multiplier_total


def sets_for(n_buyers, bias, sign=1, is_reflected=False):
    """Normal draws that sit ``bias`` above the estimate, and an unseen win of almost no effect."""
    plain = 0.5 + bias + 0.01 * np.random.default_rng(0).standard_normal((20_000, n_buyers))
    terms = Terms(*(sign * part for part in (np.full(n_buyers, 0.5), plain, plain - 1e-9, plain)))
    ones = np.ones(n_buyers)
    sets = multiplier_total(terms, ones, ones, np.full(n_buyers, is_reflected))
    return np.sort([np.median(values) for values in sets])


def test_the_far_end_of_a_sum_loses_the_bias_that_resampling_adds():
    np.testing.assert_allclose(sets_for(10, 0.02), [5, 5, 5.2], atol=1e-3)
    np.testing.assert_allclose(sets_for(10, 0.02, sign=-1), [-5.2, -5, -5], atol=1e-3)


def test_reflected_draws_are_not_corrected_twice():
    np.testing.assert_allclose(sets_for(10, 0.02, is_reflected=True), [5, 5.2, 5.2], atol=1e-3)


def test_a_bias_from_the_cap_and_a_single_buyer_are_left_alone():
    np.testing.assert_allclose(sets_for(10, -0.02), 4.8, atol=1e-3)
    np.testing.assert_allclose(sets_for(1, 0.02), 0.52, atol=1e-3)
