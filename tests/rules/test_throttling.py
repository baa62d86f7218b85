"""Campaigns that are paced by skipping auctions, or that stop bidding at their caps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core import questions
from market_core.market import derive
from market_core.market.actuals import Actuals
from market_core.sources.platform import build_platform, logged_market
from market_core.workspace import Workspace

NAMES = ["thin ice", "bolt"]
# The first buyer bids 10 in a quarter of the auctions, which costs it its whole budget.
VALUES = np.tile([[10, 4], [0, 4], [0, 4], [0, 4]], (100, 1))
THROTTLED = mc.Market(VALUES, [1000, np.inf], NAMES, throttled=["thin ice"])


def change(market, scale, quantity="revenue", buyer=""):
    effect = mc.what_if(market, mc.Scenario(budget_scale={NAMES[0]: scale}), 50, 0)
    return effect, effect.intervals().set_index(["quantity", "buyer"]).loc[quantity, buyer]


def test_a_raise_mirrors_the_cut():
    # A fifth more is 20 more auctions at 10, each of which bolt would have bought for 4.
    effect, raised = change(THROTTLED, 1.2)
    assert (raised.estimate, change(THROTTLED, 0.8)[1].estimate) == pytest.approx((120, -120), 1e-4)
    np.testing.assert_allclose(effect.changed.wins, [120, 280], 1e-4)
    np.testing.assert_allclose(effect.changed.value, [1200, 1120], 1e-4)
    assert raised.lower <= 60, "the interval allows for its running out of auctions"
    assert change(derive(THROTTLED, throttled=[]), 1.2)[1].estimate == 0


def test_all_advice_agrees_with_the_mirror():
    at = mc.solve(THROTTLED)
    found = mc.opportunities(at, 1.2, 50, 0)
    best = found.table().iloc[0]
    assert (best.buyer, best.flag) == (NAMES[0], "throttled") and at.paced[0]
    assert (best.extra_spend, best.value_gain, best.revenue_gain) == pytest.approx((200, 200, 120))
    assert "is throttled" in found.finding(NAMES[0]) and "none" not in found.finding(NAMES[0])
    ends = found.intervals().query("buyer == 'thin ice'").set_index("quantity").upper
    assert (ends.share_lost_to_budget, ends.unpacing_budget) == (1, np.inf)
    assert found.curve(NAMES[0]).estimate.tolist() == pytest.approx([500, 750, 1000, 1250])
    assert mc.rivals(at, NAMES[0]).spend_change[0] == pytest.approx(-80)
    assert mc.budget_margins(at).marginal_revenue[0] == pytest.approx(0.6)
    goal = mc.budget_for(at, NAMES[0], wins=110, n_resamples=20, rng=0)
    assert goal.intervals().estimate[0] == pytest.approx(1100)
    sweep = mc.sweep(at, NAMES[0], n_resamples=20, rng=0).query("quantity == 'revenue'")
    np.testing.assert_allclose(sweep.estimate, 1600 + 0.6 * sweep.level, 5e-3)


def test_the_log_cannot_tell_a_large_raise():
    effect, revenue = change(THROTTLED, 2)
    assert revenue.estimate == pytest.approx(150, 1e-4) and revenue.upper >= 900
    assert "cannot tell" in str(effect.warnings[0])
    workspace = Workspace([THROTTLED])
    for question in (
        questions.WhatIf(changes={"budget_scale": {NAMES[0]: 2}}, n_resamples=20),
        questions.Opportunities(budget_scale=2, n_resamples=20),
    ):
        assert "lower bound" in workspace.ask(question).sentences[0]
    at = workspace.equilibrium
    for ask in (
        lambda: mc.what_if(at, mc.Scenario(budgets={NAMES[0]: np.inf})),
        lambda: mc.budget_for(at, NAMES[0], wins=200),
        lambda: mc.sweep(at, NAMES[0], [2000]),
    ):
        with pytest.raises(mc.InputError, match="cannot tell"):
            ask()


def test_a_reported_share_lost_to_budget_limits_the_raise():
    actuals = Actuals(skipped=np.array([[1 / 11, np.nan]]))
    assert change(derive(THROTTLED, actuals=actuals), 1.2)[1].estimate == pytest.approx(60, 1e-4)


def test_a_throttled_rival_goes_on_spending_its_budget():
    rng = np.random.default_rng(0)
    values = rng.lognormal(0, 0.5, (3000, 3)) * (rng.random((3000, 3)) < [0.4, 1, 1])
    spend = mc.solve(mc.Market(values, [np.inf, 800, np.inf])).spend
    market = mc.Market(values, [1.02 * spend[0], 800, np.inf], throttled=["0"])
    changed = mc.what_if(market, mc.Scenario(budget_scale={"1": 1.3}), 20, 0).changed
    assert changed.spend[0] == pytest.approx(spend[0])


def test_a_throttled_campaign_with_ample_budget_gains_nothing():
    market = derive(THROTTLED, budgets=[5000, np.inf])
    assert change(market, 2)[1].estimate == 0 and not mc.solve(market).paced.any()
    assert change(market, 0.1)[1].estimate == pytest.approx(-300)


def test_throttling_is_detected_from_spend_at_the_cap_and_a_multiplier_of_1():
    def detected(spend, multiplier):
        actuals = Actuals(np.array([spend, 1200]), np.array([multiplier, 1]))
        return mc.Market(VALUES, [1000, np.inf], NAMES, actuals=actuals).throttled

    assert [detected(990, 1), detected(990, 0.9), detected(700, 1)] == [("thin ice",), (), ()]
    with pytest.raises(mc.InputError, match="'thin', who is not in the market"):
        derive(THROTTLED, throttled=["thin"])


def test_a_campaign_that_stops_at_its_cap_is_flagged_and_its_gain_is_a_lower_bound():
    times = pd.DataFrame({"time": pd.date_range("2026-10-05", periods=400, freq="3min")})
    actuals = Actuals(np.array([1000, 1200]), np.ones(2))
    market = mc.Market(
        -np.sort(-VALUES, axis=0), [1000, np.inf], NAMES, attributes=times, actuals=actuals
    )
    found = mc.opportunities(mc.solve(market), 1.2, 20, 0)
    assert not market.throttled and found.table().flag[0] == "cut off"
    assert "lower bound" in found.finding(NAMES[0])
    effect, revenue = change(market, 1.2)
    assert revenue.upper >= 120 and effect.unseen_budgets == pytest.approx({NAMES[0]: 200})
    all_day = mc.solve(derive(market, values=VALUES))
    assert "cut off" not in set(mc.bootstrap(all_day, n_resamples=20, rng=0).flags.flag)


def test_on_the_platform_only_throttled_campaigns_are_called_so():
    assert not any(mc.simulate("platform", 40, 7000, rng=seed).throttled for seed in range(10))
    platform = build_platform(
        20, 28_000, throttled_share=0.5, rng=(rng := np.random.default_rng(0))
    )
    run = platform.run(platform.draw_traffic(rng))
    market, campaigns = logged_market(run), platform.campaigns
    is_called = np.isin(market.buyers, market.throttled)
    is_held = campaigns.is_throttled & (np.nanmean(np.nan_to_num(market.actuals.skipped), 0) > 0.2)
    assert (
        np.all(campaigns.is_throttled[is_called]) and np.all(is_called[is_held]) and is_held.any()
    )
    at = mc.solve(market)
    gains = mc.opportunities(at, 1.2, 20, 0).table().set_index("buyer").revenue_gain
    names = np.array(market.buyers)[is_held]
    truth = sum(
        platform.with_budget_scale(name, 1.2).run(run.traffic).revenue - run.revenue
        for name in names
    )
    assert gains[names].sum() == pytest.approx(truth, rel=0.25) and mc.back_test(at).fits
    unaware = mc.solve(derive(market, throttled=[], actuals=replace(market.actuals)))
    assert (
        mc.opportunities(unaware, 1.2, 20, 0).table().set_index("buyer").revenue_gain[names].sum()
        < truth / 2
    )
