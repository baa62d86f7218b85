"""Budgets that bind day by day: the market that is read, and the files that it is saved as."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.assembly.log import make_log
from market_core.files.assembly.reader import read_files
from market_core.files.export import bids_table, budgets_table, csv_text
from market_core.files.notes import ReadingNotes
from market_core.market import derive
from market_core.market.model import Model
from tests.files.days.week import (
    DAILY,
    DAYS,
    INF,
    NAMES,
    bids,
    by_day,
    by_name,
    daily,
    half_hours,
    only_on,
    read,
    refusal,
)
from tests.files.helpers import file, says

MIXED = "campaign,daily_budget,lifetime_budget\nacme,10,\nbolt,,50\ncora,30,70\n"


def test_daily_budgets_hold_on_each_day():
    log = read(bids(), daily_overspend=0.25, sampled_share=0.5)
    market = log.market
    assert market.daily.days == tuple(DAYS) and market.daily.overspend == 0.25
    assert daily(market) == [[5] * 3, [10] * 3, [15] * 3]
    assert market.total_caps.tolist() == [INF] * 3 and market.budgets.tolist() == [15, 30, 45]
    assert not log.doubts


@pytest.mark.parametrize("options", [{"pool_days": True}, {"model": "lfm"}])
def test_pooled_days_and_fisher_markets_have_one_budget(options):
    market = read(bids(), **options).market
    assert market.daily is None and market.total_caps.tolist() == [30, 60, 90]


def test_daily_and_lifetime_budgets_side_by_side():
    market = read(bids(), MIXED).market
    assert daily(market) == [[10] * 3, [INF] * 3, [30] * 3]
    assert market.total_caps.tolist() == [INF, 50, 70] and market.budgets.tolist() == [30, 50, 70]


def test_a_weekly_budget_is_a_total_cap():
    budgets = "campaign,budget,budget_type\nacme,10,daily\nbolt,70,weekly\ncora,0,unlimited\n"
    market = read(bids(), budgets).market
    assert daily(market) == [[10] * 3, [INF] * 3, [INF] * 3]
    assert market.total_caps.tolist() == [INF, 30, INF]


def test_a_lifetime_campaign_is_not_running_where_its_daily_budget_is_0():
    report = by_day(lifetime_budget=[None, 50, None] * 3)
    report["daily_budget"] = [10, 0, 30, 10, None, 30, 10, None, 30]
    log = read(only_on(bids(), "bolt", *DAYS[1:]), report)
    assert daily(log.market) == [[10] * 3, [0, INF, INF], [30] * 3] and not log.doubts


def test_the_first_and_the_last_day_may_be_parts():
    log = read(bids(half_hours(f"{DAYS[0]} 18:00", 36)))
    np.testing.assert_allclose(log.market.daily.shares, [0.25, 1, 0.25])
    assert daily(log.market)[0] == [10] * 3 and says(log.doubts, "covers only in part")


def test_an_auction_at_the_closing_midnight_adds_no_day():
    market = read(bids(half_hours(hours=73)[:-1]), by_day()).market
    assert market.daily.days == tuple(DAYS) and market.n_auctions == 145


def test_a_shared_budget_runs_while_any_of_its_campaigns_does():
    report = "campaign,daily_budget,budget_id,start_date,end_date\n"
    report += f"acme,10,x,,{DAYS[0]}\nbolt,20,y,,\ncora,10,x,{DAYS[2]},\n"
    market = read(only_on(only_on(bids(), "acme", DAYS[0]), "cora", DAYS[2]), report).market
    assert market.daily_budgets["acme + cora"].tolist() == [10, 0, 10]


def test_daily_budgets_beside_the_bids_may_change():
    log = bids()
    log["daily_budget"] = np.where((log.campaign == "acme") & (log.timestamp >= DAYS[2]), 40, 10)
    assert daily(read(log, None).market) == [[10, 10, 40], [10] * 3, [10] * 3]
    log.loc[3, "daily_budget"] = 11
    assert "for the same advertiser and day" in refusal(log, None)


def test_messages_name_the_cause():
    report = by_day().drop(index=3)
    log = read(bids(), report)
    assert daily(log.market)[0] == [10, 0, 10]
    assert says(log.doubts, "not running", f"'acme' on {DAYS[1]}")
    assert f"none for '{DAYS[2]}'" in refusal(bids(), by_day(DAYS[:2]))
    assert says(read(bids().drop(columns="timestamp")).doubts, "no time column with dates")
    assert says(read(bids(), daily_overspend=1, pool_days=True).doubts, "was not used")
    undated = bids(dt=["", *half_hours()[1:].strftime("%Y-%m-%d")])
    assert "no date for the auction '0'" in refusal(undated)


@pytest.mark.parametrize(
    ("option", "value"),
    [("daily_overspend", -0.1), ("daily_overspend", INF), ("pool_days", "no"), ("time_zone", "X")],
)
def test_a_bad_option(option, value):
    assert f"{option} must be" in refusal(bids(), **{option: value})


def test_typed_budgets_scale_only_the_campaigns_that_were_changed():
    files = file(bids().to_csv(index=False)), file(MIXED, "budgets.csv")
    draft = read_files(*files, None, {}, ReadingNotes())
    log = make_log(draft, Model.FPPE, 1.0, {"acme": 60.0, "bolt": 55.0, "cora": 70.0})
    assert daily(log.market) == [[20] * 3, [INF] * 3, [30] * 3]
    assert log.market.total_caps.tolist() == [INF, 55, 70]
    assert says(log.notes, "daily budgets of 'acme' were scaled")
    unlimited = make_log(draft, Model.FPPE, 1.0, {"acme": INF, "bolt": 50.0, "cora": 70.0}).market
    assert unlimited.budgets.tolist() == [INF, 50, 70]


def test_spend_by_day_from_the_report_or_from_the_log():
    report = by_day(spend=[9, 1, 0, 8, None, 0, 7, 3, 0])
    spend = read(bids(), report).market.actuals.daily_spend
    np.testing.assert_equal(spend, [[9, 1, 0], [8, np.nan, 0], [7, 3, 0]])
    assert read(bids(), report, pool_days=True).market.actuals.daily_spend is None
    assert (
        read(bids(), by_day(DAYS[:1], spend=1).drop(columns="date")).market.actuals.daily_spend
        is None
    )
    log = bids()
    log["paid"] = np.where(log.campaign == "acme", log.timestamp.dt.day / 32, 0)
    assert read(log, report).market.actuals.daily_spend.tolist() == [
        [6, 0, 0],
        [7.5, 0, 0],
        [9, 0, 0],
    ]


def test_spend_over_the_daily_budget_suggests_an_overspend():
    def doubts(spend, **options):
        return read(bids(), by_day(spend=[1, spend, 1] + [1] * 6), **options).doubts

    assert not doubts(23.9)  # bolt's budget of 20, and two wins of 2
    assert says(doubts(29), "'bolt' on 2026-05-04", "45%", "daily_overspend=0.45")
    assert not doubts(29, daily_overspend=0)


def saved_markets():
    times = half_hours("2026-03-07 12:00", 48, "America/New_York")
    values = np.random.default_rng(0).uniform(1, 2, (len(times), 3))
    amounts = {"acme": [5, 0, 7], "cora": [INF, 2, 2]}
    values[times.day == 8, 0] = 0
    market = mc.Market(
        values,
        [INF, 9, 11],
        NAMES,
        attributes=pd.DataFrame({"time": times}),
        daily_budgets=amounts,
        time_zone="America/New_York",
        return_targets=[1, 2, 1],
    )
    in_utc = bids(half_hours("2026-05-04 19:00", 60, "UTC"))
    with_overspend = read(in_utc, MIXED, time_zone="Asia/Tokyo", daily_overspend=0.75).market
    return market, derive(market, rows=np.arange(0, 96, 5)), with_overspend


def test_a_saved_market_reads_back_with_its_caps():
    for market in saved_markets():
        log = read(csv_text(bids_table(market)), csv_text(budgets_table(market)))
        again = log.market
        assert not log.doubts and again.time_zone == market.time_zone
        assert again.daily.days == market.daily.days
        np.testing.assert_array_equal(again.daily.caps, market.daily.caps)
        np.testing.assert_array_equal(again.total_caps, market.total_caps)
        np.testing.assert_array_equal(again.day_of_row, market.day_of_row)
        np.testing.assert_array_equal(again.return_targets, market.return_targets)


def test_auctions_keep_the_files_order_when_only_a_partition_dates_them():
    log = bids(dt=half_hours().strftime("%Y-%m-%d")[::-1])
    log["value"] += log.auction_id
    assert read(log, pool_days=True).market.values[0, 0] == 3
    market = read(log, DAILY).market
    assert market.attributes.time.is_monotonic_increasing
    assert by_name(market, market.values[0]) == [99, 98, 97]
