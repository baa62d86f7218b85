import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from market_core.common.errors import InferenceWarning, InputError
from market_core.sources.ipinyou import fit_click_model, shipped_click_model
from tests.sources.ipinyou.logs import TRUTH, simulated_log


def fit(log):
    return fit_click_model(io.BytesIO(log.drop(columns="rate").to_csv(index=False).encode()))


def features(log, names):
    def indicator(kind, id_=None):
        if kind == "tag":
            return log.usertag.str.contains(id_)
        if kind == "intercept":
            return np.ones(len(log))
        return log[{"exchange": "adexchange", "region": "region"}[kind]] == int(id_)

    return np.column_stack([indicator(*name.split()) for name in names]).astype(float)


def standard_errors(log, weight=1):
    """Of the unpenalised estimate: the sandwich formula at the true coefficients."""
    design = features(log, TRUTH.index)
    bread = np.linalg.inv(design.T * np.asarray(weight * log.rate * (1 - log.rate)) @ design)
    meat = design.T * np.asarray((weight * (log.click - log.rate)) ** 2) @ design
    return np.sqrt(np.diag(bread @ meat @ bread))


@pytest.fixture(scope="module")
def log():
    return simulated_log(60_000)


@pytest.fixture(scope="module")
def model(log):
    other = simulated_log(20_000, -TRUTH, advertiser="100", seed=1)
    return fit(
        pd.concat([other, log, simulated_log(40, advertiser="5").assign(click=[1, 0, 0, 0] * 10)])
    )


@pytest.fixture(scope="module")
def season2(shared_data):
    path = shared_data / "ipinyou" / "season2_sample.csv"
    return pd.read_csv(path, keep_default_na=False), fit_click_model(path)


def test_known_coefficients_are_recovered_for_each_advertiser(log, model):
    assert list(model.coefficients) == list(TRUTH.index)
    assert (abs(model.coefficients.loc["77"] - TRUTH) < 4 * standard_errors(log)).all()
    other = simulated_log(20_000, -TRUTH, seed=1)
    assert (abs(model.coefficients.loc["100"] + TRUTH) < 4 * standard_errors(other)).all()


def test_an_advertiser_with_too_few_clicks_is_left_out_with_its_count(model):
    assert model.names == ("77", "100")
    assert "5 has 10 clicks in 40 impressions" in model.notes[0]


def test_held_out_quality_is_that_of_the_true_click_rates(log, model):
    clicked, unclicked = log.rate[log.click == 1], log.rate[log.click == 0]
    true_auc = stats.mannwhitneyu(clicked, unclicked).statistic / len(clicked) / len(unclicked)
    advertiser = model.advertisers[0]
    assert advertiser.auc == pytest.approx(true_auc, abs=0.005)
    assert len(advertiser.calibration) == 5
    for band in advertiser.calibration:
        error = np.sqrt(band.predicted / (band.share * len(log)))
        assert band.observed == pytest.approx(band.predicted, abs=4 * error)


def test_weights_undo_the_sampling_of_non_clicks(log):
    kept = log[(log.click == 1) | (log.index % 10 == 0)]
    weight = 10 - 9 * kept.click
    coefficients = fit(kept.assign(weight=weight)).coefficients.iloc[0]
    assert (abs(coefficients - TRUTH) < 4 * standard_errors(kept, weight)).all()


def test_neither_row_order_nor_the_unit_of_weight_matters(log):
    first, second = fit(log[:2000]), fit(log[:2000][::-1].assign(weight=1e-4))
    np.testing.assert_allclose(first.coefficients, second.coefficients, atol=1e-8)


def test_features_that_mean_nothing_get_a_strong_penalty_and_no_credit(log):
    # With 100 regions and 300 clicks, luck alone would rank the fitted rows well above 0.5.
    regions = np.random.default_rng(1).integers(100, size=3000)
    noise = log[:3000].assign(click=[1] * 300 + [0] * 2700, region=regions)
    advertiser = fit(noise).advertisers[0]
    assert advertiser.penalty >= 10
    assert advertiser.auc == pytest.approx(0.5, abs=4 / np.sqrt(12 * 270))


def test_a_model_that_is_no_better_than_chance_says_so(log):
    # Every kind of impression but one is clicked exactly one time in ten.
    even = pd.concat([log[:300]] * 10).assign(click=[1] * 301 + [0] * 2699, bidid=range(3000))
    with pytest.warns(InferenceWarning, match="no better than chance"):
        assert "chance" in fit(even).notes[-1]
    assert not fit(log).notes


def test_a_log_without_tags_is_fitted_on_exchange_and_region(log):
    model = fit(log[:2000].assign(usertag="null"))
    assert list(model.coefficients) == list(TRUTH.index[:5])
    assert (model.value_law(3, np.random.default_rng(0))(np.random.default_rng(0), 5) > 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"click": 1}, "77 has 600 clicks in 600 impressions"),
        ({"region": range(600)}, "600 different regions"),
        ({"region": 1, "adexchange": 1, "usertag": ""}, "nothing can explain a click"),
    ],
)
def test_a_log_that_cannot_be_fitted_says_why(log, change, message):
    with pytest.raises(InputError, match=message):
        fit(log[:600].assign(**change))


def test_the_real_sample_gives_the_check_figures(season2):
    _, model = season2
    assert model.names == ("1458", "3358", "3386", "3427", "3476")
    rates = [round(1e4 * advertiser.click_rate, 3) for advertiser in model.advertisers]
    assert rates == [8.347, 7.035, 7.181, 7.344, 5.055]
    tags = "10063 10006 10110 10083 10024 10111 10059 10031 10057 10075"
    assert " ".join(model.traffic.tags) == tags
    assert model.coefficients.shape == (5, 47)
    assert sum(advertiser.rows for advertiser in model.advertisers) == 26_536
    assert sum(advertiser.clicks for advertiser in model.advertisers) == 1_509


def test_the_real_fit_minimises_the_weighted_penalised_loss(season2):
    sample, model = season2
    for advertiser in model.advertisers:
        rows = sample[sample.advertiser == int(advertiser.name)]
        design = features(rows, model.coefficients.columns)
        penalty = np.r_[0, np.full(46, advertiser.penalty)]

        def gradient(coefficients, rows=rows, design=design, penalty=penalty):
            residual = rows.weight * (special.expit(design @ coefficients) - rows.click)
            return residual.to_numpy() @ design + penalty * coefficients

        optimum = optimize.root(gradient, np.r_[-7, np.zeros(46)])
        assert optimum.success
        np.testing.assert_allclose(advertiser.coefficients, optimum.x, atol=1e-3)


def test_the_shipped_model_is_the_fit_of_the_real_sample(season2):
    sample, model = season2
    shipped = shipped_click_model()
    pd.testing.assert_frame_equal(shipped.coefficients, model.coefficients, atol=1e-3)
    shares = sample.weight / sample.weight.sum()
    places = pd.crosstab(sample.adexchange, sample.region, shares, aggfunc="sum").fillna(0)
    np.testing.assert_allclose(shipped.traffic.place_shares, places)
    has_tag = features(sample, [f"tag {tag}" for tag in shipped.traffic.tags]).astype(int)
    tag_sets = shares.groupby(np.array(["".join(map(str, row)) for row in has_tag])).sum()
    assert shipped.traffic.tag_set_shares == pytest.approx(tag_sets.to_dict())
