"""Forecasts of days, against Student's prediction interval and against the pacer platform."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import market_core as mc
from benchmarks.forecast import trial
from market_core import questions
from market_core.files.export import csv_text
from market_core.market import derive
from market_core.market.actuals import Actuals
from market_core.workspace import Workspace

FEW = {"n_resamples": 50, "rng": 0}
MONDAY = pd.Timestamp("2026-10-05")


def log_of(levels, **more):
    """200 auctions a day. Acme values each at that day's level, and Bolt at a tenth of that."""
    times = pd.date_range(MONDAY, periods=200 * len(levels), freq=pd.Timedelta(days=1) / 200)
    values = np.outer(np.repeat(levels, 200), [1, 0.1])
    attributes = pd.DataFrame({"time": times})
    return mc.Market(values, [np.inf] * 2, ["acme", "bolt"], attributes=attributes, **more)


def result_of(market):
    return mc.bootstrap(mc.solve(market), **FEW)


def revenue(table):
    return table.set_index("quantity").loc["revenue", ["lower", "estimate", "upper"]].to_list()


def test_a_week_from_two_weeks_is_students_prediction_interval():
    levels = np.tile([1, 1, 1, 1, 1, 2, 3], 2) + np.random.default_rng(0).normal(0, 0.1, 14)
    days = 200 * levels.reshape(2, 7)
    reach = stats.t.ppf(0.975, 7) * np.sqrt(days.var(axis=0, ddof=1).mean() * 7 * (1 + 1 / 2))
    result = result_of(log_of(levels))
    expected = days.sum() / 2 + np.array([-reach, 0, reach])
    assert revenue(result.forecast(days=7)) == pytest.approx(expected)
    np.testing.assert_allclose(result.forecast(days=7, by="day").estimate, days.mean(axis=0))
    assert revenue(result.forecast(1400)) == pytest.approx(expected)


def test_new_budgets_and_flights_apply_day_by_day():
    result = result_of(log_of([1] * 7, daily_budgets={"acme": 100}))
    assert revenue(result.forecast(days=3))[1] == pytest.approx(300)
    days = result.forecast(days=3, daily_budgets={"acme": [50, 0, 999]}, by="day")
    np.testing.assert_allclose(days.estimate, [50, 20, 200])
    assert list(days.segment) == ["2026-10-12", "2026-10-13", "2026-10-14"]


def test_next_budgets_come_from_a_file_with_flights_and_a_new_campaign(tmp_path):
    market = log_of([1] * 7, daily_budgets={"acme": 100})
    (path := tmp_path / "next.csv").write_text(
        "campaign,daily_budget,start_date,end_date\n"
        "ACME,60,2026-10-13,2026-10-20\nnew,5,2026-10-12,2026-10-20\n"
    )
    with pytest.warns(
        mc.ReadingWarning, match="no bids from 'new'|gives 'acme' no budget on some"
    ) as said:
        given = mc.read_next_budgets(path, market, days=3)
    assert len(said) == 2
    days = result_of(market).forecast(days=3, by="day", **given)
    np.testing.assert_allclose(days.estimate, [20, 60, 60])


def test_two_spellings_of_a_name_are_one_campaigns_next_budgets():
    market, names = log_of([1] * 7), ["ACME", "acme", "bolt", "bolt"]
    rows = pd.DataFrame(
        {"campaign": names, "date": ["2026-10-12", "2026-10-13"] * 2, "daily_budget": [7, 8, 1, 2]}
    )
    assert mc.read_next_budgets(rows, market, days=2)["daily_budgets"]["acme"] == [7, 8]
    with pytest.raises(mc.InputError, match="spells 'acme' in several ways"):
        mc.read_next_budgets(rows[:3].drop(columns="date"), market, days=2)


def test_the_budgets_in_use_read_back_to_the_same_forecast(tmp_path):
    market = mc.simulate("platform", 16, 2100, rng=0)
    answer = Workspace([market]).ask(questions.Forecast(days=7, n_resamples=50))
    (path := tmp_path / "next.csv").write_text(csv_text(answer.tables["forecast_budgets"]))
    again = result_of(market).forecast(days=7, **mc.read_next_budgets(path, market))
    np.testing.assert_allclose(again.estimate, answer.table.estimate, atol=1e-6)


def test_with_fewer_than_three_days_the_sentence_says_what_is_left_out():
    short, long = (
        Workspace([log_of(levels)]).ask(questions.Forecast(days=1, n_resamples=50)).sentences[0]
        for levels in ([1, 1.1], [1, 1.1, 0.9])
    )
    assert "leaves out how days differ, because the log has fewer than three" in short
    assert "allows for how days differ" in long


@pytest.mark.parametrize(("rise", "word"), [(1, "holds"), (2, "misses")])
def test_the_last_week_is_forecast_from_the_earlier_days(rise, word):
    week = np.array([1, 1.1, 0.9, 1, 1.05, 1.5, 1.4])
    market = log_of(np.append(week, rise * week[[1, 2, 3, 4, 0, 6, 5]]))
    row = result_of(market).check_forecast().iloc[0]
    assert (row.estimate, row.observed) == pytest.approx((1590, 1590 * rise))
    answer = Workspace([market]).ask(questions.Forecast(days=7, n_resamples=50))
    assert f"That interval {word}" in answer.sentences[1]
    assert any("missed" in str(own) for own in answer.warnings) == (not row.held) == (rise == 2)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"n_auctions": 9, "days": 2}, "Do not give both"),
        ({"days": 0}, "days must be"),
        ({"days": 2, "daily_budgets": {"acme": [1, 2, 3]}}, "3 numbers"),
        ({"daily_budgets": {"cora": 1}}, "'cora'"),
        ({"daily_budgets": {"acme": -1}}, "is -1"),
    ],
)
def test_mistakes_are_named(given, complaint):
    with pytest.raises(mc.InputError, match=complaint):
        result_of(log_of([1] * 3)).forecast(**given)


@pytest.mark.long
def test_forecasts_hold_what_the_pacer_platform_then_earns():
    found = pd.DataFrame(trial(seed, 1, seed % 2 == 1, (12, 500)) for seed in range(12))
    assert found.held.sum() >= stats.binom.ppf(0.05, 12, 0.92) and found.half_width.mean() < 0.15


def bids_by_hour(tmp_path):
    times = pd.date_range(MONDAY, periods=8 * 48, freq="30min")
    values = np.random.default_rng(0).random(times.size)
    bids = pd.DataFrame(
        {"auction": range(times.size), "advertiser": "a", "bid": values, "time": times}
    )
    bids.to_csv(path := tmp_path / "bids.csv", index=False)
    return path


@pytest.mark.parametrize(("period", "size"), [("day", 48), ("hour", 2)])
def test_clusters_can_be_the_days_or_hours_of_the_time(tmp_path, period, size):
    market = mc.read_market(bids_by_hour(tmp_path), {"a": 500}, cluster_column=period)
    assert set(pd.Series(market.clusters).value_counts()) == {size}
    headline = Workspace([market]).ask(questions.Intervals(n_resamples=50)).sentences[0]
    assert ("about other days" if period == "day" else "about these days") in headline


def test_days_that_are_clusters_have_no_intervals_of_their_own(tmp_path):
    market = mc.read_market(bids_by_hour(tmp_path), {"a": 500}, cluster_column="day")
    with pytest.raises(mc.InputError, match="each day is a single cluster"):
        result_of(market).intervals(by="day")
    assert len(result_of(market).intervals(by="hour"))


def test_clusters_by_day_need_dates():
    bids = pd.DataFrame({"auction": [1, 2], "advertiser": "a", "bid": 1.0})
    with pytest.raises(mc.InputError, match="needs the date and time of every auction"):
        mc.read_market(bids, {"a": 1}, cluster_column="day")


def throttled_log(daily_budget=250, **more):
    """100 auctions a day. Acme pays 10 in the 25 that it enters, and Bolt pays 4 in the others."""
    times = pd.DataFrame({"time": pd.date_range(MONDAY, periods=700, freq="864s")})
    values = np.tile([[10, 4], [0, 4], [0, 4], [0, 4]], (175, 1))
    given = {"daily_budgets": {"acme": daily_budget}, "throttled": ["acme"], "attributes": times}
    return mc.Market(values, [np.inf] * 2, ["acme", "bolt"], **given | more)


@pytest.mark.parametrize("budget", [0, 120, 250, 300])
def test_a_throttled_campaign_meets_its_budget_by_entering_auctions(budget):
    # Each 10 of Acme's budget buys an auction that Bolt would have bought for 4.
    result, given = result_of(throttled_log()), {"daily_budgets": {"acme": budget}}
    lower, estimate, _ = revenue(table := result.forecast(**given))
    assert estimate == pytest.approx(7 * (400 + 0.6 * budget), 1e-4)
    assert table.query("quantity == 'value'").estimate.iloc[0] == pytest.approx(7 * budget, 1e-4)
    assert table.query("quantity == 'multiplier'").upper.max() <= 1
    assert lower <= 7 * (400 + 0.6 * min(budget, 275)), "Acme may run out of auctions to enter"
    np.testing.assert_allclose(result.forecast(**given, by="day").estimate, estimate / 7, 1e-4)


def test_a_throttled_campaigns_total_budget_and_last_days_budget_are_met_likewise():
    total = derive(throttled_log(np.inf), budgets=[1750, np.inf])
    assert revenue(result_of(total).forecast(budgets={"acme": 700}))[1] == pytest.approx(3220, 2e-3)
    values = np.array(total.values)
    values[640:, 0] = 0
    cut = derive(throttled_log([250] * 6 + [100]), values=values)
    assert revenue(result_of(cut).forecast())[1] == pytest.approx(3220)


def test_a_reported_share_lost_to_budget_limits_a_forecasts_raise():
    market = throttled_log(actuals=Actuals(skipped=np.tile([1 / 11, np.nan], (7, 1))))
    found = result_of(market).forecast(daily_budgets={"acme": 300})
    assert revenue(found)[1] == pytest.approx(7 * (400 + 0.6 * 275), 1e-4)


@pytest.mark.parametrize("is_cut_off", [False, True])
def test_a_raise_that_the_log_cannot_follow_gives_a_lower_bound(is_cut_off):
    market = throttled_log()
    if is_cut_off:
        early = -np.sort(-market.values.reshape(7, 100, 2), axis=1).reshape(-1, 2)
        market = derive(market, values=early, throttled=[])
    answer = Workspace([market]).ask(
        questions.Forecast(daily_budgets={"acme": [500] * 7}, n_resamples=50)
    )
    lower, estimate, upper = revenue(answer.table)
    assert lower < estimate < 7 * 700 < upper and "lower bound" in answer.sentences[0]
    assert answer.tables["forecast_by_day"].upper.min() > 700
