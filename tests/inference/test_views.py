"""Segments and forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import market_core as mc
from market_core.market import derive

KEYS = ["quantity", "buyer"]


def market_of(n_rows):
    rng, market = np.random.default_rng(0), mc.simulate("exponential", 4, n_rows, rng=0)
    times = pd.date_range("2026-03-01", "2026-03-03 23:59", n_rows)
    attributes = pd.DataFrame({"time": times, "device": rng.choice(["tv", "phone"], n_rows)})
    counts = rng.integers(1, 3, n_rows)
    return derive(
        market, attributes=attributes, counts=counts, floor=0.8, budgets=1.5 * market.budgets
    )


@pytest.fixture(scope="module", params=[300, 12_000])
def result(request):
    return mc.bootstrap(mc.solve(market_of(request.param)), n_resamples=50, rng=0)


@pytest.mark.parametrize(
    ("by", "first", "n_levels"),
    [("device", "phone", 2), ("day", "2026-03-01", 3), ("hour", "00:00", 24)],
)
def test_segments_add_up_to_the_totals(result, by, first, n_levels):
    table, whole = result.intervals(by=by), result.intervals().set_index(KEYS)
    assert list(table) == [*result.intervals(), "segment"]
    assert (table.segment[0], table.segment.nunique()) == (first, n_levels)
    assert not table.isna().any(axis=None)
    sums = table.query("quantity != 'mean_price'").groupby(KEYS).estimate.sum()
    np.testing.assert_allclose(sums, whole.estimate[sums.index])


def test_a_segments_figures_are_those_of_its_auctions(result):
    at, table = result.equilibrium, result.intervals(by="device").query("segment == 'tv'")
    sold = at.market.counts * at.allocation.sum(axis=1) * (at.market.attributes.device == "tv")
    rows = table.set_index("quantity").estimate
    assert rows["revenue"] == pytest.approx(sold @ at.prices)
    assert rows["mean_price"] == pytest.approx(sold @ at.prices / sold.sum())


def test_a_segments_noise_is_that_of_a_sum_for_an_unpaced_buyer():
    rng = np.random.default_rng(0)
    values, is_tv = rng.exponential(size=2000), rng.random(2000) < 0.3
    market = mc.Market(values[:, None], [np.inf], attributes=pd.DataFrame({"tv": is_tv}))
    rows = mc.bootstrap(mc.solve(market), rng=0).intervals(by="tv").query("segment == 'True'")
    errors = rows.set_index("quantity").std_error
    assert errors["revenue"] == pytest.approx((values * is_tv).std() * 2000**0.5, rel=0.1)
    assert errors["mean_price"] == pytest.approx(stats.sem(values[is_tv]), rel=0.1)


@pytest.mark.parametrize("is_experiment", [False, True])
def test_changes_by_segment_add_up(is_experiment):
    market, scenario = market_of(300), mc.Scenario(budget_scale={"A3": 1.5}, remove="A2")
    effect = (
        mc.compare(market, scenario.apply(market), 50, 0)
        if is_experiment
        else mc.what_if(market, scenario, 50, 0)
    )
    sums = (
        effect.intervals(by="device").query("quantity != 'mean_price'").groupby(KEYS).estimate.sum()
    )
    np.testing.assert_allclose(
        sums, effect.intervals().set_index(KEYS).estimate[sums.index], atol=1e-6
    )
    assert np.isfinite(effect.intervals(by="device", relative=True).upper).all()


def test_more_traffic_lowers_the_mean_price_as_the_repeated_log_does():
    market = market_of(300)
    prices = [
        table.query("quantity == 'mean_price'").estimate.to_numpy()
        for table in (
            mc.what_if(market, mc.Scenario(traffic_scale=2), 20, 0).intervals(by="device"),
            *(
                mc.bootstrap(mc.solve(own), n_resamples=20).intervals(by="device")
                for own in (market, derive(market, counts=2 * market.counts))
            ),
        )
    ]
    np.testing.assert_allclose(prices[0], prices[2] - prices[1])


@pytest.mark.parametrize("n_rows", [1000, 12_000])
@pytest.mark.parametrize("share", [0.25, 4])
def test_a_forecast_has_the_variance_of_both_periods(n_rows, share):
    values = np.random.default_rng(0).exponential(size=(n_rows, 1))
    result, size = mc.bootstrap(mc.solve(mc.Market(values, [np.inf])), rng=0), int(share * n_rows)
    row = result.forecast(size).set_index("quantity").loc["revenue"]
    assert row.estimate == pytest.approx(size * values.mean())
    assert row.std_error == pytest.approx(
        size * values.std() * (1 / n_rows + 1 / size) ** 0.5, rel=0.1
    )
    assert row.method == "auto, forecast"


def test_a_forecasts_estimates_are_those_of_the_log_repeated(result):
    market = result.equilibrium.market
    twice = mc.solve(derive(market, counts=2 * market.counts, budgets=2 * market.budgets))
    expected = mc.bootstrap(twice, n_resamples=2).intervals().estimate
    np.testing.assert_allclose(result.forecast(2 * market.n_auctions).estimate, expected, atol=1e-6)


def test_what_cannot_be_split_or_forecast_says_why():
    at = mc.solve(market_of(300))
    result, other = (mc.bootstrap(at, method, 20) for method in ("auto", "normal"))
    for ask, message in (
        (lambda: result.intervals(by="colour"), "can be split by 'device', 'day', 'hour'"),
        (lambda: result.intervals(by="time"), "300 levels"),
        (lambda: result.intervals(simultaneous=True, by="day"), "no simultaneous"),
        (lambda: result.forecast(0), "n_auctions must be"),
        (lambda: other.forecast(100), "method 'auto'"),
        (lambda: other.intervals(by="day"), "method 'auto'"),
    ):
        with pytest.raises(mc.InputError, match=message):
            ask()
