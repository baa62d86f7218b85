"""Intervals with daily budgets, against a population's truth and against a feedback pacer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.market import derive
from market_core.sources.platform import build_platform, logged_market
from market_core.studies.population import Population
from tests.days.markets import week

pytestmark = pytest.mark.slow
N_LOGS, POOL_SIZE = 40, 60


@pytest.mark.parametrize("kind", ["daily", "both"])
def test_daily_multipliers_and_revenue_are_covered(kind):
    truth = mc.solve(week(POOL_SIZE * 600, kind))
    days, held, revenues = truth.table(by="day").query("paced"), [], []
    for number in range(N_LOGS):
        log = Population.of(truth).draw(600, rng := np.random.default_rng(number))
        result = mc.bootstrap(mc.solve(log), n_resamples=100, rng=rng, n_jobs=1)
        found = result.intervals(by="day").query("quantity == 'multiplier'")
        found = days.merge(found, left_on=["buyer", "day"], right_on=["buyer", "segment"])
        held.append(found.multiplier.between(found.lower, found.upper))
        revenue = result.intervals().set_index("quantity").loc["revenue"]
        revenues.append(revenue.lower <= truth.revenue / POOL_SIZE <= revenue.upper)
    assert pd.concat(held).mean() >= 0.92
    assert sum(revenues) >= 35  # a coverage of 0.95 falls below this in 1.4% of studies


def test_the_platforms_own_reruns_are_nearer_to_daily_budgets_than_to_pooled_ones():
    rng = np.random.default_rng(0)
    platform = build_platform(20, 21_000, rng=rng)
    weeks = [platform.draw_traffic(rng) for _ in range(9)]
    market = logged_market(platform.run(weeks.pop()))
    models = [market, derive(market, budgets=market.budgets, daily_budgets=None)]
    models, errors, sizes = list(map(mc.solve, models)), np.zeros(2), 0
    spend = pd.Series(market.actuals.spend, market.buyers)
    is_capped = (market.actuals.daily_spend > 0.95 * market.daily.amounts).any(axis=0)
    for name in spend[is_capped].nlargest(4).index:
        richer, scenario = platform.with_budget_scale(name, 2), mc.Scenario(budget_scale={name: 2})
        truth = np.mean([richer.run(own).revenue - platform.run(own).revenue for own in weeks])
        gains = [mc.solve(scenario.apply(at.market)).revenue - at.revenue for at in models]
        errors, sizes = errors + np.abs(np.array(gains) - truth), sizes + abs(truth)
    assert errors[0] < min(0.15 * sizes, errors[1])


def test_the_back_test_compares_each_day():
    market = mc.simulate("platform", 20, 21_000, rng=0)
    check = mc.back_test(mc.solve(market))
    days = check.table(by="day")
    real = pd.DataFrame(market.actuals.daily_spend, market.daily.days, market.buyers).unstack()
    assert list(days.observed_spend) == list(real[list(zip(days.buyer, days.day, strict=True))])
    gaps = (days.predicted_spend - days.observed_spend).abs()
    assert check.fits and check.daily_error == pytest.approx(gaps.sum() / real.sum())

    # The right totals on the wrong days.
    spend = market.actuals.daily_spend
    lumped = np.vstack([spend.sum(axis=0), 0 * spend[1:]])
    other = derive(market, actuals=replace(market.actuals, daily_spend=lumped))
    assert mc.back_test(mc.solve(other)).fits is False
    with pytest.raises(mc.InputError, match="real spend of each day"):
        mc.back_test(mc.solve(week(100))).table(by="day")
