import pickle

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import special, stats

from market_core.common.errors import InputError
from market_core.report.click_rates import calibration_figure, scatter_matrix
from market_core.sources.ipinyou import shipped_click_model
from market_core.sources.ipinyou.simulation import draw_advertisers

# The nine impressions of model_v1.json: three places, each with three sets of tags.
SHARES = np.outer([0.1, 0.2, 0.7], [0.5, 0.3, 0.2]).ravel()
RATES = special.expit(
    np.column_stack(
        [
            np.add.outer([-3, -4, -2.5], [0, 2, 2.25]).ravel(),
            np.add.outer([-4, -3, -3.5], [0, 0, -0.75]).ravel(),
        ]
    )
)


def impression_of(rates):
    distances = abs(rates[:, None] - RATES).max(axis=2)
    assert distances.min(axis=1).max() < 1e-12
    return distances.argmin(axis=1)


def test_values_are_click_rates_times_a_value_per_click_at_the_stored_frequencies(small_model):
    law = small_model.value_law(2, default_rng(0))
    drawn = impression_of(law(default_rng(1), 150_000) / law.click_values)
    assert stats.chisquare(np.bincount(drawn), SHARES * len(drawn)).pvalue > 1e-4
    assert (
        stats.chi2_contingency(stats.contingency.crosstab(drawn[::2], drawn[1::2]).count).pvalue
        > 1e-4
    )
    mean_values = SHARES @ RATES * law.click_values
    assert ((mean_values >= 0.070) & (mean_values <= 0.085)).all()


def test_new_advertisers_are_convex_combinations_plus_uniform_noise(small_model):
    fitted = small_model.coefficients
    names, coefficients, _ = draw_advertisers(fitted, 3000, default_rng(0))
    assert names[:3] == ("shoes", "sim-03", "sim-04")
    assert len(set(names)) == 3000
    np.testing.assert_array_equal(coefficients[:2], fitted)
    new = coefficients[2:]
    # Both advertisers have 0.5 for exchange 2, so there only the noise shows.
    assert stats.kstest(new[:, 1], stats.uniform(0.3, 0.4).cdf).pvalue > 1e-4
    # Any mixture of the two has region 15 + tag 10006 = 1, up to the noise on each.
    assert abs(new[:, 2] + new[:, 3] - 1).max() <= 0.4
    assert new[:, 3].min() < 0.1 < 1.9 < new[:, 3].max()


@pytest.mark.parametrize("n_buyers", [1, 5, 50])
def test_a_law_is_fixed_by_its_seed_and_can_be_sent_to_another_process(n_buyers):
    law, again = (shipped_click_model().value_law(n_buyers, default_rng(3)) for _ in range(2))
    values = law(default_rng(4), 200)
    assert law.buyers[:5] == ("1458", "3358", "3386", "3427", "3476")[:n_buyers]
    assert values.shape == (200, len(law.buyers)) == (200, n_buyers)
    assert (values > 0).all()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(again))(default_rng(4), 200), values)


def test_a_market_needs_an_advertiser(small_model):
    with pytest.raises(InputError, match="number of advertisers"):
        small_model.value_law(0, default_rng(0))


def test_the_figures_show_clicks_per_ten_thousand(small_model):
    first, upper, lower, _ = scatter_matrix(small_model).data
    assert (first.type, lower.type) == ("histogram", "scatter")
    impression_of(np.column_stack([lower.x, lower.y]) / 1e4)
    np.testing.assert_array_equal([first.x, upper.y], [lower.x, lower.x])
    shoes = calibration_figure(small_model).data[0]
    np.testing.assert_allclose([shoes.x, shoes.y], [[200, 800], [300, 700]])
