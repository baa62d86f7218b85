"""Every question on a market with daily budgets, against plain solves and its caps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.inference.resampling.weights import Scheme, Units
from market_core.market import derive
from tests.days.markets import on_days, random_market, two_days, week

DRAWS = {"n_resamples": 40, "rng": 0}
MARKETS = {
    "daily": lambda: week(400),
    "both caps": lambda: week(400, "both"),
    "slots, a floor and targets": lambda: derive(
        week(400, "both"), slots=(1, 0.5), floor=0.2, return_targets={"A5": 1.2}
    ),
    "clusters": lambda: derive(week(400), clusters=np.arange(400) % 50),
    "large": lambda: week(12_000),
    "large, both caps": lambda: week(12_000, "both"),
    "caps on some days": lambda: derive(
        week(400), daily_budgets={"A3": [10, np.inf, 10], "A4": 0, "A2": [np.inf, 0, np.inf]}
    ),
}


@pytest.fixture(scope="module", params=MARKETS)
def at(request):
    return mc.solve(MARKETS[request.param]())


def after(at, **changes):
    return mc.solve(mc.Scenario(**changes).apply(at.market))


def checked(table):
    numbers = table.select_dtypes(float)
    assert not numbers.isna().any(axis=None)
    assert ((table.lower <= table.estimate) & (table.estimate <= table.upper)).all()
    return table.set_index(
        [name for name in ("quantity", "buyer", "segment") if name in table]
    ).sort_index()


def test_intervals_have_one_figure_a_buyer_and_stay_within_every_cap(at):
    result, days = mc.bootstrap(at, **DRAWS), at.table(by="day").set_index(["buyer", "day"])
    whole, by_day = checked(result.intervals()), checked(result.intervals(by="day"))
    np.testing.assert_allclose(whole.estimate["multiplier"], at.multipliers)
    assert (whole.upper["spend"] <= at.market.budgets).all()
    for quantity in ("multiplier", "spend", "value"):
        np.testing.assert_allclose(by_day.estimate[quantity], days[quantity], atol=1e-9)
    assert (by_day.upper["spend"].to_numpy() <= days.budget).all()
    assert (by_day.lower["multiplier"].to_numpy() < days.multiplier)[days.paced].all()
    by_device = checked(result.intervals(by="device")).estimate["spend"]
    np.testing.assert_allclose(by_device.groupby("buyer").sum(), at.spend)
    checked(result.intervals(simultaneous=True))
    checked(result.forecast(1000))
    difference = checked(result.linear_combination({"A3": 1, "A2": -1})).estimate.item()
    assert difference == pytest.approx(at.multipliers[2] - at.multipliers[1])
    assert result.flags.buyer.is_unique


@pytest.mark.parametrize(
    "changes",
    [
        {"budget_scale": {"A3": 2}},
        {"daily_budgets": {"A2": 15, "A3": np.inf}},
        {"remove": ["A1"], "floor": 0.4, "traffic_scale": 1.2, "value_scale": {"A4": 1.1}},
    ],
)
def test_a_what_if_is_the_difference_of_two_solves(at, changes):
    effect, changed = mc.what_if(at, mc.Scenario(**changes), **DRAWS), after(at, **changes)
    revenue = checked(effect.intervals()).estimate["revenue", ""]
    assert revenue == pytest.approx(changed.revenue - at.revenue)
    by_day = checked(effect.intervals(by="day")).estimate
    assert by_day["revenue"].sum() == pytest.approx(revenue)
    old, new = (own.table(by="day").set_index(["buyer", "day"]).multiplier for own in (at, changed))
    np.testing.assert_allclose(by_day["multiplier"], (new - old).dropna(), atol=1e-12)
    checked(effect.intervals(relative=True, by="device"))


def test_advice_agrees_with_plain_solves(at):
    found = mc.opportunities(at, **DRAWS)
    checked(found.intervals())
    for row in found.table().itertuples():
        place, raised = at.market.buyers.index(row.buyer), after(at, budget_scale={row.buyer: 1.2})
        assert row.revenue_gain == pytest.approx(max(raised.revenue - at.revenue, 0), abs=1e-7)
        assert row.value_gain == pytest.approx((raised.value - at.value)[place], abs=1e-7)
        rivals = mc.rivals(at, row.buyer)
        expected = pd.Series(raised.spend - at.spend, at.market.buyers)[rivals.rival]
        np.testing.assert_allclose(rivals.spend_change, expected, atol=1e-6)
        if np.isfinite(row.budget):
            for margin, is_paced in ((1.001, False), (0.98, True)):
                scale = {row.buyer: margin * row.unpacing_budget / row.budget}
                assert after(at, budget_scale=scale).paced[place] == is_paced
    curve, place = found.curve("A5"), at.market.buyers.index("A5")
    swept = mc.sweep(at, "A5", curve.level[[0, 5]], **DRAWS).query(
        "buyer == 'A5' and quantity == 'value'"
    )
    np.testing.assert_allclose(curve.estimate[[0, 5]], swept.estimate)
    assert curve.estimate[2] == pytest.approx(at.value[place])


@pytest.mark.parametrize("kind", ["daily", "both"])
@pytest.mark.parametrize("measure", ["value", "wins"])
def test_a_goal_gives_the_least_daily_budget_that_reaches_it(kind, measure):
    at = mc.solve(week(400, kind))
    goal = 1.3 * getattr(at, measure)[3]
    found = mc.budget_for(at, "A4", **{measure: goal}, **DRAWS)
    budget, daily = checked(found.intervals()).estimate
    now = at.market.daily_budgets.A4.mean()
    assert daily / now == pytest.approx(budget / at.market.budgets[3])
    assert getattr(after(at, budget_scale={"A4": daily / now}), measure)[3] == pytest.approx(goal)
    assert f"needs a daily budget of {daily:.2f}" in found.finding()
    assert "20% more daily budget" in mc.opportunities(at, **DRAWS).finding("A4")


def test_more_budget_for_a_campaign_that_runs_out_on_one_day_earns_something():
    """Pooled, its 4 + 4 would cover the 8 that it can spend, and more would change nothing."""
    market = mc.Market([[1.0]] * 8, [np.inf], attributes=on_days([0] + [1] * 7), daily_budgets=[4])
    effect = mc.what_if(market, mc.Scenario(budget_scale={"0": 1.25}), **DRAWS)
    assert (effect.baseline.revenue, effect.changed.revenue) == (5, 6)


@pytest.mark.parametrize(
    ("changes", "daily", "total"),
    [
        ({"budget_scale": {"acme": 2}}, [12, 12], 22),
        ({"daily_budgets": {"acme": 8}}, [8, 8], 11),
        ({"daily_budgets": {"acme": [0, 8]}}, [0, 8], 8),
        (
            {
                "daily_budgets": pd.DataFrame(
                    {"acme": [1, 2]}, pd.date_range("2026-10-05", periods=2)
                )
            },
            [1, 2],
            3,
        ),
        ({"budgets": {"acme": 5}}, [6, 6], 5),
        ({"budgets": {"acme": 18}}, [9, 9], 18),
        ({"budgets": {"acme": 18}, "daily_budgets": {"acme": 7}}, [7, 7], 14),
    ],
)
def test_what_a_scenario_does_to_each_cap(changes, daily, total):
    for scenario in (mc.Scenario(**changes), mc.Scenario(**mc.Scenario(**changes).changes())):
        changed = scenario.apply(two_days(6, 11))
        assert (list(changed.daily_budgets.acme), changed.budgets[0]) == (daily, total)


def test_one_new_daily_budget_leaves_the_days_off_alone_and_a_raised_total_is_noted():
    changed = mc.Scenario(daily_budgets={"acme": 8}).apply(two_days([0, 6], np.inf))
    assert list(changed.daily_budgets.acme) == [0, 8]
    (note,) = mc.what_if(two_days(6, np.inf), mc.Scenario(budgets={"acme": 18}), **DRAWS).notes
    assert "raised in proportion" in note


def test_a_scenario_can_give_daily_budgets_to_a_market_without_any():
    scenario = mc.Scenario(daily_budgets={"acme": 6})
    effect = mc.what_if(two_days(np.inf, 12), scenario, **DRAWS)
    assert checked(effect.intervals()).estimate["revenue", ""] == pytest.approx(18 - 16)
    assert checked(effect.intervals(by="day")).estimate["revenue"].tolist() == pytest.approx([0, 2])
    with pytest.raises(mc.InputError, match="no dates"):
        scenario.apply(mc.Market([[1]], [1], ["acme"]))


def test_resamples_keep_the_number_of_auctions_on_each_day():
    market = random_market(np.random.default_rng(0), counts=np.arange(40) % 3 + 1)
    scheme, rng = Scheme(Units.of(market), "iid"), np.random.default_rng(0)
    for weights in (*scheme.draw(rng, 3), *scheme.half_samples(rng)):
        by_day = (np.bincount(market.day_of_row, own) for own in (weights, market.supply))
        np.testing.assert_allclose(*by_day)


def test_the_arms_of_one_log_are_scaled_day_by_day():
    """Otherwise luck in each day's split would show as a sure change in a spent budget."""
    market, is_treated = week(2000), np.random.default_rng(0).random(2000) < 0.3
    arms = (derive(market, rows=np.flatnonzero(rows)) for rows in (~is_treated, is_treated))
    effect = mc.compare(*arms, **DRAWS)
    for side in (effect.baseline, effect.changed):
        np.testing.assert_allclose(side.market.daily.caps, market.daily.caps)
    assert checked(effect.intervals()).loc[("spend", "A3"), ["lower", "upper"]].abs().max() < 1e-9
    assert not [own for own in effect.warnings if "planned split" in str(own)]
    checked(effect.intervals(by="day"))


def test_the_planned_split_is_read_from_daily_budgets_and_a_change_is_found():
    control, treatment = week(2000), week(2040, seed=1)
    treatment = derive(treatment, budgets=control.total_caps, daily_budgets=replace(control.daily))
    effect = mc.compare(control, mc.Scenario(budget_scale={"A3": 1.5}).apply(treatment), **DRAWS)
    assert "50.0% of the whole, the ratio in which budgets were split" in effect.notes[0]
    assert checked(effect.intervals()).estimate["spend", "A3"] == pytest.approx(control.budgets[2])
    plan = mc.plan_experiment(control, mc.Scenario(budget_scale={"A3": 2}), **DRAWS)
    assert plan.change > 0 and plan.n_auctions > 0


def test_drift_is_looked_for_within_days():
    market = week(3000)
    by_day = derive(market, values=market.values * (1 + market.day_of_row[:, None]))
    is_evening = market.attributes.time.dt.hour.to_numpy()[:, None] >= 18
    by_hour = derive(market, values=market.values * (1 + 2 * is_evening))
    assert not mc.drift_check(mc.solve(by_day), n_resamples=200, rng=0).drifting
    assert mc.drift_check(mc.solve(by_hour), n_resamples=200, rng=0).drifting


def test_the_coverage_study_draws_logs_with_the_same_days():
    study = mc.coverage_study(mc.solve(week(600)), n_markets=30, n_resamples=100, rng=0)
    assert not study.alarm and study.table().mean_width.max() > 0


def test_the_papers_methods_ask_for_one_day_or_for_pooling():
    market = week(400)
    at = mc.solve(market)
    for refused in (
        lambda: mc.bootstrap(at, "adaptive"),
        lambda: mc.confidence_region(at),
        lambda: mc.limit_law(at),
        lambda: mc.solve(market, "lfm"),
        lambda: mc.solve(market, solver="dual-averaging"),
    ):
        with pytest.raises(mc.InputError, match=r"has daily budgets.*pool_days=True"):
            refused()
    one_day = derive(market, rows=np.flatnonzero(market.day_of_row == 0))
    plain = derive(one_day, budgets=one_day.budgets, daily_budgets=None)
    tables = (
        mc.bootstrap(mc.solve(own), "adaptive", **DRAWS).intervals() for own in (one_day, plain)
    )
    np.testing.assert_allclose(*(table.query("quantity == 'multiplier'").lower for table in tables))


def test_days_as_clusters_are_refused_with_the_reason():
    market = week(400)
    with pytest.raises(mc.InputError, match="clusters must be finer than days"):
        mc.bootstrap(mc.solve(derive(market, clusters=market.day_of_row)))
