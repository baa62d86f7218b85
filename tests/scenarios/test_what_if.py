import numpy as np
import pytest
from scipy import sparse, stats

import market_core as mc
from benchmarks.effects import SCENARIOS, population, what_if_coverage
from market_core.studies.population import designed
from tests.equilibrium import markets

MARKET = mc.simulate("exponential", 5, 400, rng=0)


def changes(market, scenario, **options):
    effect = mc.what_if(market, scenario, 50, rng=0)
    return effect.intervals(**options).set_index(["quantity", "buyer"])


@pytest.mark.slow
@pytest.mark.long
def test_intervals_cover_when_an_advertiser_becomes_unpaced(n_markets=120):
    scenario = SCENARIOS["A paced advertiser becomes unpaced"]
    assert mc.solve(scenario.apply(population(5).pool)).multipliers[2] == 1
    coverage, width = what_if_coverage(scenario, n_markets, seed=5)
    assert coverage >= 0.92 and width <= 1.5


@pytest.mark.slow
def test_the_sum_covers_when_many_thin_advertisers_near_their_caps():
    """If the two sides' allowances for bias cancel, it covers about 0.6."""
    rng = np.random.default_rng(0)
    truth = designed(rng.exponential(size=(40_000, 30)), rng.uniform(0.5, 0.8, 30))
    scenario = mc.Scenario(budget_scale=dict.fromkeys(truth.pool.buyers, 1.2))
    change = mc.solve(scenario.apply(truth.pool)).multipliers.sum() - truth.multipliers.sum()
    rows = [changes(truth.draw(100, rng), scenario).loc["multiplier_sum", ""] for _ in range(60)]
    assert sum(row.lower <= change <= row.upper for row in rows) >= stats.binom.ppf(0.05, 60, 0.92)


@pytest.mark.parametrize(("multiplier", "factor"), [(0.6, 1 / 0.6), (1, 0.9)])
def test_totals_cover_when_many_thin_advertisers_reach_or_leave_the_edge(multiplier, factor):
    """The two sides' biases then differ, so their allowances must not cancel."""
    rng = np.random.default_rng(0)
    truth = designed(rng.exponential(size=(40_000, 20)), np.full(20, multiplier))
    scenario = mc.Scenario(budget_scale=dict.fromkeys(truth.pool.buyers, factor))
    # Scaling every budget scales every multiplier alike, as long as none passes 1.
    totals = {"multiplier_sum": 20 * multiplier, "revenue": truth.spend.sum() * 100 / 40_000}
    tables = [changes(truth.draw(100, rng), scenario).xs("", level="buyer") for _ in range(40)]
    for total, baseline in totals.items():
        change = (factor - 1) * baseline
        lower, upper = np.transpose([table.loc[total, ["lower", "upper"]] for table in tables])
        covered = np.sum((lower - 1e-9 <= change) & (change <= upper + 1e-9))
        assert covered >= stats.binom.ppf(0.05, 40, 0.92)


@pytest.mark.parametrize("market", [MARKET, mc.simulate("ipinyou", 30, 200, rng=0)])
def test_an_empty_scenario_gives_exactly_zero(market):
    for relative in (False, True):
        table = changes(market, mc.Scenario(), relative=relative)
        assert (table[["estimate", "lower", "upper", "std_error"]] == 0).all(axis=None)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("scenario", "revenue", "multiplier"),
    [  # The baseline has multipliers 0.3 and 0.75, and each auction sells for 3.
        (mc.Scenario(budgets={"b": np.inf}), 8, 0.4),
        (mc.Scenario(budget_scale={"a": 1.5}), 7, 0.35),
        (mc.Scenario(value_scale={"a": 2}), 6, 0.15),
        (mc.Scenario(remove="b"), 2, 0.1),
        (mc.Scenario(floor=5), 2, 0.5),
    ],
)
def test_known_effects(container, scenario, revenue, multiplier):
    market = mc.Market(container([[10, 4], [10, 4]]), [2, 4], ["a", "b"])
    table = changes(market, scenario).estimate
    assert table["revenue", ""] == pytest.approx(revenue - 6, abs=1e-8)
    assert table["multiplier", "a"] == pytest.approx(multiplier - 0.3)
    relative = changes(market, scenario, relative=True).estimate
    assert relative["revenue", ""] == pytest.approx(revenue / 6 - 1, abs=1e-8)


def test_spend_cannot_rise_by_more_than_the_budget_does():
    margin = mc.budget_margins(mc.solve(MARKET)).iloc[0]
    budget = 0.98 * margin.unpacing_budget
    row = changes(MARKET, mc.Scenario(budgets={margin.buyer: budget})).loc["spend", margin.buyer]
    assert row.flag == "borderline" and row.lower < row.upper == budget - margin.budget


def test_a_floor_of_nothing_changes_nothing_and_one_above_all_bids_loses_everything():
    ends = changes(MARKET, mc.Scenario(floor=0))[["lower", "upper"]]
    np.testing.assert_allclose(ends, 0, atol=1e-9)
    row = changes(MARKET, mc.Scenario(floor=1000), relative=True).loc["revenue", ""]
    assert row.estimate == -1 and row.upper < 0


def test_a_short_skewed_log_keeps_its_relative_change_in_total_value():
    rng = np.random.default_rng(3)
    values = rng.lognormal(0, 1.5, (20, 6)) * (rng.random((20, 6)) < 0.4)
    values[0] += 0.1
    market = mc.Market(values, rng.uniform(1, 7, 6))
    effect = mc.what_if(market, mc.Scenario(budget_scale=dict.fromkeys(market.buyers, 2)), rng=0)
    assert "total_value" in set(effect.intervals(relative=True).quantity)


def test_one_who_leaves_keeps_only_the_rows_that_mean_something():
    table = changes(MARKET, mc.Scenario(remove=["A1"]))
    assert list(table.xs("A1", level="buyer").index) == ["spend", "value"]
    assert list(table.xs("", level="buyer").index) == ["revenue", "total_value", "mean_multiplier"]
    assert table.estimate["spend", "A1"] == -mc.solve(MARKET).spend[0]


@pytest.mark.parametrize("family", [markets.grid, markets.heavy_tails, markets.unlimited_budgets])
def test_more_budget_or_one_more_advertiser_never_lowers_revenue(family):
    for seed in range(10):
        market = markets.draw(family, "fppe", seed)
        slack = 1e-9 * mc.solve(market).revenue
        assert changes(market, mc.Scenario(budget_scale={"0": 2})).estimate["revenue", ""] >= -slack
        assert changes(market, mc.Scenario(remove=["0"])).estimate["revenue", ""] <= slack


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budgets": {"acme": 1}}, "'acme', who is not in the market"),
        ({"remove": ["acme"]}, "'acme', who is not in the market"),
        ({"budgets": {"A1": -1}}, "budget of buyer 'A1'"),
        ({"value_scale": {"A1": 0}}, "value_scale for 'A1' is 0"),
        ({"budgets": {"A1": 1}, "budget_scale": {"A1": 2}}, "'A1' is both set and scaled"),
        ({"budgets": {"A1": 1}, "remove": ["A1"]}, "changes and removes 'A1'"),
        ({"remove": MARKET.buyers}, "removes every advertiser"),
        ({"floor": -1}, "floor is -1"),
        ({"budgets": [1, 2]}, "maps advertisers to numbers"),
    ],
)
def test_an_impossible_scenario_is_refused_by_name(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.what_if(MARKET, mc.Scenario(**arguments))


def test_a_sweep_follows_the_closed_form_for_one_advertiser():
    values = np.random.default_rng(0).random((300, 1))
    equilibrium = mc.solve(mc.Market(values, [500]))
    by_budget = mc.sweep(equilibrium, "0", n_resamples=50, rng=0).query("quantity == 'revenue'")
    np.testing.assert_allclose(by_budget.estimate, np.minimum(by_budget.level, values.sum()))
    assert (by_budget.upper > by_budget.lower).iloc[[0, -1]].tolist() == [False, True]
    by_floor = mc.sweep(equilibrium, n_resamples=50, rng=0).query("quantity == 'revenue'")
    np.testing.assert_allclose(
        by_floor.estimate, [values[values >= f].sum() for f in by_floor.level]
    )


def test_margins_match_the_closed_form_and_the_definition():
    # Against a rival of value 1, a budget B buys values above 1/β: B = β ∫ v dv from 1/β to 2.
    values = np.c_[np.linspace(0, 2, 20_000), np.ones(20_000)]
    beta = 0.8
    budget = 20_000 * (beta - 1 / (4 * beta))
    row = mc.budget_margins(mc.solve(mc.Market(values, [budget, np.inf]))).iloc[0]
    lost_by_rival = (1 / (2 * beta**2)) / (1 + 1 / (4 * beta**2))
    assert row.marginal_revenue == pytest.approx(1 - lost_by_rival, abs=0.02)
    assert row.unpacing_budget == pytest.approx(20_000 * 0.75, rel=1e-3)

    market = markets.draw(markets.grid, "fppe", 0)
    margins = mc.budget_margins(mc.solve(market))
    assert len(margins) > 0
    for row in margins.itertuples():
        for factor, is_paced in ((0.999, True), (1.001, False)):
            changed = mc.Scenario(budgets={row.buyer: factor * row.unpacing_budget}).apply(market)
            assert mc.solve(changed).paced[int(row.buyer)] == is_paced
