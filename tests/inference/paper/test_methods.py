import functools

import numpy as np
import pytest
from scipy import stats

import market_core as mc
from market_core.common.errors import AssumptionWarning, FailedDrawsWarning
from market_core.inference.options import methods_for
from market_core.market.model import Model
from market_core.studies.experiments import TRUE_RESAMPLING, multinomial_failure
from market_core.studies.population import designed

AUCTIONS = 2000
CONTRAST = np.array([0, 1, -2, 0.5])
MARKETS = {  # multipliers, budget over spend, model
    "fisher": ([1.0, 0.7, 0.6, 0.5], 1.0, "lfm"),
    "all paced": ([0.6, 0.5, 0.45, 0.4], 1.0, "fppe"),
    "one with leftover": ([1.0, 0.6, 0.55, 0.5], np.array([2.0, 1, 1, 1]), "fppe"),
    "one degenerate": ([1.0, 0.6, 0.55, 0.5], 1.0, "fppe"),
}


@functools.cache
def population(name):
    multipliers, ample, model = MARKETS[name]
    values = np.random.default_rng(0).exponential(size=(400_000, 4))
    return designed(values, np.array(multipliers), ample, model)


def drawn(name, seed):
    market = population(name).draw(AUCTIONS, np.random.default_rng(seed))
    return mc.solve(market, population(name).model)


@functools.cache
def twelve_logs(name):
    return [drawn(name, 9000 + k) for k in range(12)]


@functools.cache
def true_spread(name):
    """The spread of 600 markets is known to 3%, a fifth of the tolerance that it is held to."""

    def targets(at):
        utility = at.market.budgets / at.multipliers
        welfare = at.market.budgets @ np.log(utility)
        value = at.value.sum()
        return [*at.multipliers, *utility, at.revenue, value, welfare, CONTRAST @ at.multipliers]

    return np.std([targets(drawn(name, seed)) for seed in range(600)], axis=0)


def standard_errors(result):
    errors = result.intervals().groupby("quantity").std_error.apply(list)
    names = ["multiplier", "utility", "revenue", "total_value", "nash_welfare"]
    return [*errors[names].sum(), result.linear_combination(CONTRAST).std_error[0]]


FINITE_DIFFERENCE = {"hessian": "finite-difference"}


@pytest.mark.parametrize(
    ("market", "method", "options"),
    [
        ("fisher", "exchangeable", {}),
        ("fisher", "exchangeable", {"weights": "without-replacement"}),
        ("fisher", "exchangeable", {"weights": "without-replacement", "left_out_share": 0.7}),
        ("fisher", "exchangeable", {"weights": "iid"}),
        ("fisher", "exchangeable", {"weights": "iid", "gamma_shape": 4}),
        ("fisher", "numerical", {}),
        ("fisher", "proximal", {}),
        ("fisher", "proximal", FINITE_DIFFERENCE),
        ("fisher", "normal", {}),
        ("fisher", "auto", {}),
        ("all paced", "numerical", {}),
        ("all paced", "proximal", {}),
        ("one degenerate", "numerical", {}),
        ("one degenerate", "proximal", {}),
        ("one with leftover", "exchangeable", {}),
        ("one with leftover", "adaptive", {}),
        ("one with leftover", "adaptive", {"unpaced_threshold": 0.05, "step_exponent": 0.4}),
        ("one with leftover", "adaptive", FINITE_DIFFERENCE),
        ("one with leftover", "normal", {}),
        ("one with leftover", "auto", {}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_standard_errors_match_the_spread_of_independent_markets(market, method, options):
    logs = enumerate(twelve_logs(market))
    results = (mc.bootstrap(at, method, 100, seed, **options) for seed, at in logs)
    typical = np.sqrt(np.mean([np.square(standard_errors(result)) for result in results], axis=0))
    np.testing.assert_allclose(typical, true_spread(market), rtol=0.15, atol=1e-9)


@pytest.mark.parametrize("method", methods_for(Model("fppe")))
def test_revenue_has_no_variance_when_every_budget_is_spent(method):
    equilibrium = drawn("all paced", 0)
    table = mc.bootstrap(equilibrium, method, 50, rng=0).intervals().set_index("quantity")
    total = equilibrium.market.budgets.sum()
    assert table.loc["revenue", ["lower", "upper", "std_error"]].tolist() == [total, total, 0]


@pytest.mark.slow
@pytest.mark.long
def test_the_multinomial_bootstrap_misses_the_one_buyer_law_and_the_proximal_nears_it(
    n_markets=200,
):
    errors = multinomial_failure(seed=0, n_markets=n_markets).groupby("source").scaled_error
    deviation = np.sqrt(1 / 3)  # of values that are uniform on (0, 2)
    levels = (np.arange(2000) + 0.5) / 2000
    law = np.minimum(stats.norm.ppf(levels, scale=deviation), 0)
    distance = errors.apply(lambda draws: stats.wasserstein_distance(draws, law) / deviation)
    assert distance[TRUE_RESAMPLING] < 0.06
    assert distance["proximal bootstrap"] < 0.06
    assert distance["multinomial bootstrap"] > 0.15
    too_high = errors.apply(lambda draws: np.mean(draws > deviation / 5))
    assert too_high["multinomial bootstrap"] > 0.1 > 0.005 > too_high["proximal bootstrap"]


def test_the_unscaled_recipe_is_wider_by_the_step():
    equilibrium, options = (
        drawn("one with leftover", 0),
        {"step_exponent": 0.35, **FINITE_DIFFERENCE},
    )
    raw, scaled = (
        mc.bootstrap(equilibrium, method, 200, 0, **options).intervals().std_error
        for method in ("adaptive-unscaled", "adaptive")
    )
    np.testing.assert_allclose(raw, scaled * AUCTIONS**0.15, rtol=1e-9)


def test_a_paced_buyer_near_one_keeps_a_width_unless_the_printed_threshold_is_used():
    values = np.random.default_rng(0).random((1000, 2))
    equilibrium = mc.solve(designed(values, np.array([1, 0.97]), np.array([2, 1])).pool)
    row = mc.bootstrap(equilibrium, "adaptive", rng=0).intervals().iloc[1]
    assert row.lower < 0.96 and row.flag == "borderline"
    with pytest.warns(AssumptionWarning, match="holds '1' at 1"):
        result = mc.bootstrap(equilibrium, "adaptive", rng=0, unpaced_threshold=1000**-0.4)
    assert result.intervals().std_error[1] == 0


@pytest.mark.parametrize(
    ("market", "method", "broken"),
    [
        ("one with leftover", "proximal", "every budget is spent, but '0'"),
        ("one with leftover", "numerical", "every budget is spent, but '0'"),
        ("one degenerate", "adaptive", "edge of being paced, but the log puts '0'"),
        ("one degenerate", "normal", "edge of being paced, but the log puts '0'"),
        ("one degenerate", "exchangeable", "edge of being paced, but the log puts '0'"),
    ],
)
def test_a_method_outside_its_theorem_says_why_and_for_whom(market, method, broken):
    with pytest.warns(AssumptionWarning, match=broken):
        result = mc.bootstrap(drawn(market, 0), method, 20, rng=0)
    assert any(broken in str(warning) for warning in result.warnings)
    assert mc.bootstrap(drawn("all paced", 0), method, 20, rng=0).warnings == ()


@pytest.mark.parametrize(("method", "n_valued"), [("exchangeable", 1), ("numerical", 4)])
def test_unbounded_fisher_draws_are_counted(method, n_valued):
    values = np.random.default_rng(0).random((200, 2))
    values[n_valued:, 1] = 0
    with pytest.warns(FailedDrawsWarning, match=r"\d+ of 400 resamples have no equilibrium"):
        result = mc.bootstrap(mc.solve(mc.Market(values, [50, 1]), "lfm"), method, 400, rng=0)
    assert 200 < result.n_resamples < 400
    if method == "exchangeable":  # the one valued item is left out with chance 1 / e
        assert result.n_resamples / 400 == pytest.approx(1 - 1 / np.e, abs=0.07)
    assert result.draws["multiplier"].max(axis=None) < 1e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "adaptive"}, "Use one of: auto, exchangeable, numerical, proximal, normal"),
        ({"method": "bca"}, "method must be one of"),
        ({"step_exponent": 0.3}, "auto method has no option step_exponent"),
        ({"method": "proximal", "step_exponent": 0.5}, "between 0 and 0.5"),
        ({"method": "exchangeable", "gamma_shape": 2}, "only with weights='iid'"),
        ({"n_resamples": 1}, "at least 2"),
        ({"n_resamples": 10**9}, "fit in memory"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_what_does_not_exist_is_refused(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.bootstrap(drawn("fisher", 0), **arguments)
