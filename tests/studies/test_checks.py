import numpy as np
import pytest

import market_core as mc
from market_core.studies.experiments import (
    TRUE_RESAMPLING,
    bootstrap_against_truth,
    coverage_by_step,
    simulated_population,
)
from market_core.studies.population import Population, designed


@pytest.fixture(scope="module")
def at_the_edge():
    values = np.random.default_rng(0).random((600, 6))
    return mc.solve(designed(values, np.ones(6)).pool)


def test_the_check_raises_the_alarm_on_the_plain_bootstrap_at_the_edge(at_the_edge):
    study = mc.coverage_study(at_the_edge, "exchangeable", n_markets=100, n_resamples=200, rng=0)
    row = study.table().set_index("quantity").loc["multiplier_sum"]
    assert study.alarm and row.undercovers and row.coverage < 0.2 and row.bias < 0
    assert study.verdict.startswith("Do not trust") and "multiplier sum" in study.verdict


@pytest.mark.slow
@pytest.mark.long
def test_the_check_stays_quiet_on_auto_in_the_same_market(at_the_edge):
    study = mc.coverage_study(at_the_edge, n_markets=200, rng=0)
    assert not study.alarm and study.verdict.startswith("No sign of trouble")


@pytest.mark.slow
@pytest.mark.long
def test_the_check_recovers_the_textbook_figures_for_a_mean():
    """One advertiser with no limit: revenue is the sum of the values."""
    values = np.random.default_rng(0).random((400, 1))
    equilibrium = mc.solve(mc.Market(values, [np.inf]))
    study = mc.coverage_study(equilibrium, "normal", n_markets=1500, n_resamples=2, rng=0)
    row = study.table().set_index("quantity").loc["revenue"]
    width = 2 * 1.96 * values.std() * np.sqrt(400)
    assert row.truth == pytest.approx(values.sum())
    assert row.mean_width == pytest.approx(width, rel=0.01)
    assert row.true_range == pytest.approx(width, rel=0.08)
    calibration = study.calibration()
    np.testing.assert_allclose(calibration["mean"], calibration.nominal, atol=0.04)
    assert study.chance_band == pytest.approx((0.939, 0.961), abs=0.001)


def test_drawn_markets_keep_clusters_whole_and_counts_at_their_total():
    values, rng = np.arange(1.0, 7)[:, None], np.random.default_rng(0)
    clustered = Population.of(mc.solve(mc.Market(values, [6], clusters=list("abbccc"))))
    drawn = clustered.draw(50, rng)
    groups = {tuple(drawn.values[drawn.clusters == label, 0]) for label in range(50)}
    assert groups == {(1,), (2, 3), (4, 5, 6)}
    assert drawn.budgets[0] == pytest.approx(drawn.n_auctions)
    counted = Population.of(mc.solve(mc.Market(values, [6], counts=[1, 1, 1, 1, 1, 995])))
    drawn = counted.draw(1000, rng)
    assert drawn.n_auctions == 1000 and drawn.counts[-1] > 980


def test_drift_is_found_where_it_was_put_and_seldom_elsewhere():
    market = mc.simulate("exponential", 5, 2000, rng=0)
    values = np.array(market.values)
    values[1000:, 4] *= 2
    check = mc.drift_check(mc.solve(mc.Market(values, market.budgets, market.buyers)), rng=0)
    assert "A5" in check.drifting and "changes along the log" in check.verdict
    steady = [
        mc.drift_check(
            mc.solve(mc.simulate("exponential", 5, 800, rng=seed)), n_resamples=200, rng=0
        )
        for seed in range(20)
    ]
    assert sum(bool(check.drifting) for check in steady) <= 2


def test_the_papers_figure_shows_like_spreads_and_three_unpaced_buyers():
    errors = bootstrap_against_truth("exponential", 0.4, seed=0)
    spread = errors.groupby(["source", "buyer"]).scaled_error.std()
    assert (spread[TRUE_RESAMPLING] == 0).sum() == 3
    np.testing.assert_allclose(spread["bootstrap"], spread[TRUE_RESAMPLING], rtol=0.35)


def test_the_unscaled_recipe_widens_as_d_falls_and_auto_is_narrower():
    population = simulated_population("ipinyou", 10, 0.3, np.random.default_rng(0))
    table = coverage_by_step(population, 300, seed=0, n_markets=30).set_index("method")
    widths = table.mean_width["adaptive-unscaled"]
    assert widths.is_monotonic_increasing and table.mean_width["auto"].max() < widths.iloc[1] / 2
