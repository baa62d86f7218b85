import numpy as np
import pytest
from scipy import stats

import market_core as mc
from benchmarks.designs import DESIGNS
from market_core.common.errors import BorderlineWarning, FewClustersWarning, ThinWarning
from market_core.inference.resampling.observed import LARGE_ROWS
from market_core.studies.population import designed
from market_core.studies.trials import Recipe, run_trials

MARKETS = 300
WIDEST = {"regular": 1.2, "near the edge": 1.6, "degenerate": 2.4, "thin": 3, "bursts": 1.2}
# One design for each model. benchmarks/long_studies.py holds others to the same thresholds.
SHORT_BENCHMARK = ["grid, Fisher", "near 1, exponential"]


@pytest.mark.parametrize(
    "name", [pytest.param(SHORT_BENCHMARK[0], marks=pytest.mark.long), SHORT_BENCHMARK[1]]
)
@pytest.mark.slow
def test_the_coverage_benchmark_in_short(name):
    design = next(design for design in DESIGNS if design.name == name)
    population = design.build(np.random.default_rng(77))
    recipes = {"auto": Recipe(simultaneous=True)}
    trials = run_trials(population, design.n_units, recipes, MARKETS, 200, seed=78)
    quantities, covered = trials.rows.get_level_values("quantity"), trials.covered["auto"]
    is_total = quantities.isin(["multiplier_sum", "revenue"])
    coverage = covered[:, 0, is_total | (quantities == "multiplier")].mean(axis=0)
    # A single target is held to 0.92 only up to the noise of so few markets.
    least = stats.binom.ppf(0.05, MARKETS, 0.92) / MARKETS
    assert coverage.mean() >= 0.935 and coverage.min() >= least
    assert covered[:, 1, quantities == "multiplier"].all(axis=1).mean() >= least
    true_range = run_trials(population, design.n_units, {}, 1000, 0, seed=79).true_range
    widths = trials.widths["auto"][:, 0].mean(axis=0)
    assert np.all(widths[is_total] <= WIDEST[design.kind] * true_range[is_total])


@pytest.mark.parametrize(
    "name",
    [
        "all thin, heavy-tailed",
        "all thin and degenerate",
        "all thin, half degenerate",
        "20 low bidders, unpaced",
        "long tail, 100 × 2,000",
    ],
)
@pytest.mark.slow
def test_totals_cover_though_many_thin_advertisers_share_a_bias(name):
    design = next(design for design in DESIGNS if design.name == name)
    population = design.build(np.random.default_rng(77))
    trials = run_trials(population, design.n_units, {"auto": Recipe()}, 60, 100, seed=78)
    is_total = trials.rows.get_level_values("buyer") == ""
    assert trials.covered["auto"][:, 0, is_total].sum(axis=0).min() >= stats.binom.ppf(
        0.05, 60, 0.92
    )


def multiplier_rows(market, **options):
    result = mc.bootstrap(mc.solve(market), rng=0, **options)
    return result, result.intervals().query("quantity == 'multiplier'")


@pytest.mark.slow
def test_the_intervals_do_not_jump_at_the_switch_of_engines():
    rng = np.random.default_rng(0)
    multipliers = np.array([1, 1, 0.995, 0.9, 0.8, 0.7, 0.6, 0.2, 0.12])
    ample, ratios = np.array([2, 1.02, *[1] * 7]), []
    for _ in range(4):
        values = rng.exponential(size=(LARGE_ROWS, 9))
        large = designed(values, multipliers, ample).pool
        small = mc.Market(values[:-1], large.budgets)
        results = [mc.bootstrap(mc.solve(m), n_resamples=2000, rng=0) for m in (small, large)]
        assert [result.engine for result in results] == ["re-solve", "quadratic"]
        exact, model = (result.intervals() for result in results)
        width = (exact.upper - exact.lower).where(lambda width: width > 0)
        ratios.append([(model[end] - exact[end]) / width for end in ("lower", "upper")])
    shifts = np.abs(np.ma.masked_invalid(ratios))
    assert shifts.mean() < 0.04 and shifts.mean(axis=0).max() < 0.12


@pytest.mark.parametrize("model", ["fppe", "lfm"])
def test_a_large_log_of_tied_bids_gets_the_intervals_of_exact_re_solves(model):
    values = np.ceil(5 * np.random.default_rng(0).random((LARGE_ROWS, 4)))
    budgets = [3e4, 2e4, 4500, 2500]
    markets = mc.Market(values[:-1], budgets), mc.Market(values, budgets)
    results = [mc.bootstrap(mc.solve(m, model), n_resamples=1000, rng=0) for m in markets]
    assert [result.engine for result in results] == ["re-solve", "piecewise"]
    exact, modelled = (result.intervals() for result in results)
    slack = 0.15 * (exact.upper - exact.lower) + 3e-4 * exact.estimate  # one auction fewer
    for end in ("lower", "upper"):
        assert np.all(np.abs(modelled[end] - exact[end]) <= slack)


def test_a_lone_advertisers_rare_wins_get_the_exact_poisson_bounds():
    """With k wins of value 1 the multiplier is budget / k, and k is Poisson."""
    values = np.zeros((4000, 1))
    values[:12] = 1
    _, rows = multiplier_rows(mc.Market(values, [1]), n_resamples=20_000)
    exact = 1 / stats.gamma.ppf([0.975, 0.025], [13, 12])
    np.testing.assert_allclose(rows[["lower", "upper"]].iloc[0], exact, rtol=0.03)


def test_flags_name_the_advertisers_and_what_would_help():
    values = np.random.default_rng(0).exponential(size=(1000, 5)) * [1, 1, 1, 1, 0]
    budgets = designed(values[:, :4], np.array([1, 0.96, 0.6, 0.08]), [2, 1, 1, 1]).pool.budgets
    market = mc.Market(values, [*budgets, 5], ["rich", "edge", "paced", "small", "idle"])
    with (
        pytest.warns(BorderlineWarning, match="'edge'"),
        pytest.warns(ThinWarning, match="'small'"),
    ):
        result, rows = multiplier_rows(market)
    assert list(rows.flag) == ["", "borderline", "", "thin", "thin"]
    assert result.paced_share[["rich", "paced"]].tolist() == [0, 1]
    assert 0.5 < result.paced_share["edge"] < 1
    assert result.flags.explanation[:2].str.contains(r"About [\d,]+ more auctions").all()
    table = result.intervals().set_index(["quantity", "buyer"])
    assert table.flag["revenue", ""] == "borderline"
    width = table.upper - table.lower
    assert width["multiplier", "rich"] == width["spend", "paced"] == 0
    assert width["spend", "edge"] > 0 and width["spend", "idle"] > 0


def test_thin_advertisers_barely_widen_the_others_intervals():
    rng = np.random.default_rng(0)
    market = mc.simulate("exponential", 6, 2000, unpaced_share=0.35, rng=rng)
    niche = rng.exponential(3, (2000, 20)) * (rng.random((2000, 20)) < 0.001)
    crowded = mc.Market(np.hstack([market.values, niche]), [*market.budgets, *[1] * 20])
    alone, among = (multiplier_rows(m, n_resamples=4000)[1][:6] for m in (market, crowded))
    assert (among.upper - among.lower).sum() < 1.1 * (alone.upper - alone.lower).sum()


@pytest.mark.parametrize(
    ("method", "options"),
    [("auto", {}), ("adaptive", {}), ("exchangeable", {"weights": "without-replacement"})],
)
def test_counts_behave_as_separate_auctions_and_a_cluster_as_one(method, options):
    market = mc.simulate("exponential", 4, 300, rng=0)
    repeated, budgets = market.values.repeat(9, axis=0), market.budgets * 9

    def spread(other):
        result = mc.bootstrap(mc.solve(other), method, 3000, 0, **options)
        return result.intervals().query("quantity.str.startswith('multiplier')").std_error

    counted = mc.Market(market.values, budgets, counts=np.full(300, 9))
    np.testing.assert_allclose(spread(counted), spread(mc.Market(repeated, budgets)), rtol=0.08)
    clustered = mc.Market(repeated, budgets, clusters=np.arange(300).repeat(9))
    if method != "adaptive":  # whose Hessian sees nine times the auctions
        np.testing.assert_allclose(spread(clustered), spread(market), rtol=0.08)
    assert spread(clustered).iloc[-1] > 2 * spread(counted).iloc[-1]


def test_few_clusters_are_warned_of_and_one_is_refused():
    market = mc.simulate("uniform", 3, 240, rng=0)
    hourly = mc.Market(market.values, market.budgets, clusters=[f"h{k // 10}" for k in range(240)])
    with pytest.warns(FewClustersWarning, match="only 24 clusters"):
        mc.bootstrap(mc.solve(hourly), rng=0)
    three_days = mc.Market(market.values, market.budgets, clusters=np.arange(240) // 80)
    with pytest.warns(FewClustersWarning, match="only 3 clusters, too few"):
        mc.bootstrap(mc.solve(three_days), rng=0)
    with pytest.raises(mc.InputError, match="at least 2 clusters"):
        mc.bootstrap(mc.solve(mc.Market(market.values, market.budgets, clusters=["x"] * 240)))


def test_progress_only_rises_and_ends_complete():
    seen = []
    mc.bootstrap(
        mc.solve(mc.simulate(n_auctions=40, rng=0)), progress=lambda *step: seen.append(step)
    )
    assert seen == sorted(seen) and len(seen) > 10 and seen[-1] == (1000, 1000)


def test_a_week_of_daily_clusters_keeps_the_borderline_guard():
    hits = 0
    for seed in range(40):
        values = np.random.default_rng(seed).random((700, 8))
        market = mc.Market(values, [700 / 9] * 8, clusters=np.arange(700) // 100)
        table = mc.bootstrap(mc.solve(market), n_resamples=300, rng=0).intervals()
        hits += table.set_index("quantity").upper["multiplier_sum"] == 8
    assert hits >= 36


@pytest.mark.parametrize("clusters", [None, np.arange(12_000) // 30])
def test_a_long_tail_in_a_large_log_leaves_revenue_its_textbook_error(clusters):
    values = np.random.default_rng(0).random((12_000, 100)) * np.r_[[1] * 5, [0.72] * 95]
    result, _ = multiplier_rows(mc.Market(values, [1e5] * 100, clusters=clusters))
    error = result.intervals().set_index("quantity").std_error["revenue"]
    assert result.engine == "quadratic"
    assert error == pytest.approx(values.max(axis=1).std() * np.sqrt(12_000), rel=0.1)


def test_a_mass_tie_with_a_small_rival_is_not_smoothed_away():
    values = np.random.default_rng(0).exponential(size=(12_000, 1))
    market = mc.Market(np.hstack([values, values / 2]), [0.499 * values.sum(), 1e6])
    assert multiplier_rows(market, n_resamples=20)[0].engine == "piecewise"


def test_no_width_means_that_no_draw_differs():
    result, _ = multiplier_rows(mc.simulate("ipinyou", 40, 3000, rng=0))
    table = result.intervals()
    assert np.ptp(result.draws.to_numpy(), axis=0)[table.lower == table.upper].max() == 0
