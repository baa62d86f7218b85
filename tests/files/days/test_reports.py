"""Budget reports with several rows for a campaign, with flights, and with real spend."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from tests.files.days.week import (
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
from tests.files.helpers import says

USUAL = [[10] * 3, [20] * 3, [30] * 3]
PLAIN = pd.DataFrame({"campaign": NAMES, "daily_budget": [10, 20, 30], "spend": [24, 12, 6]})


def assert_usual(log, spend=(24, 12, 6)):
    assert daily(log.market) == USUAL
    np.testing.assert_allclose(log.market.actuals.spend, spend)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("reportDate", "%Y%m%d"),
        ("stat_time_day", "%Y-%m-%d 00:00:00"),
        ("TimePeriod", "%m/%d/%Y"),
        ("Fecha", "%d/%m/%Y"),
        ("Day", "%b %d, %Y"),
    ],
)
def test_a_row_for_each_day_under_any_header(header, pattern):
    report = by_day(pd.DatetimeIndex(DAYS).strftime(pattern), daily_budget=range(1, 10))
    log = read(bids(), report.rename(columns={"date": header}))
    assert daily(log.market) == [[1, 4, 7], [2, 5, 8], [3, 6, 9]] and not log.doubts


@pytest.mark.parametrize(
    "headers",
    [("Reporting starts", "Reporting ends"), ("date_start", "date_stop"), ("startDate", "endDate")],
)
def test_a_window_of_one_day_on_each_row(headers):
    report = by_day(spend=[8, 4, 2] * 3)
    log = read(bids(), report.assign(**dict.fromkeys(headers, report.pop("date"))))
    assert_usual(log)
    assert log.market.actuals.daily_spend[0].tolist() == [8, 4, 2] and not log.doubts


@pytest.mark.parametrize("segment", ["device", "Network (with search partners)", "shelf"])
def test_segments_repeat_the_budget_and_split_the_spend(segment):
    halves = [by_day(spend=[4, 2, 1] * 3, **{segment: level}) for level in ("a", "b")]
    log = read(bids(), pd.concat(halves))
    assert_usual(log)
    assert [segment in doubt for doubt in log.doubts] == [True] * (segment == "shelf")


def test_budgets_that_differ_for_no_known_reason_name_the_column():
    report = pd.concat([PLAIN.assign(ad_set="a"), PLAIN.assign(ad_set="b", daily_budget=7)])
    message = refusal(bids(), report)
    assert "row 5" in message and "differ in 'ad_set'" in message and "3 cells" in message


@pytest.mark.parametrize("level", ["Entity", "Record Type", None])
def test_a_campaigns_children_repeat_its_spend(level):
    children = PLAIN.assign(daily_budget=None, part="x")
    pieces = [PLAIN, children, *(children.assign(spend=PLAIN.spend / 2, part=own) for own in "yz")]
    if level:
        levels = ("Campaign", "Ad Group", "Keyword", "Keyword")
        pieces = [piece.assign(**{level: own}) for piece, own in zip(pieces, levels, strict=True)]
        pieces.append(pd.DataFrame({level: ["Portfolio"]}))
    log = read(bids(), pd.concat(pieces))
    assert_usual(log)
    assert not log.doubts


@pytest.mark.parametrize(
    ("header", "live", "gone"),
    [
        ("Campaign status", "Enabled", "Removed"),
        ("state", "paused", "archived"),
        ("is_deleted", 0, 1),
    ],
)
def test_a_deleted_namesake(header, live, gone):
    namesake = PLAIN[:1].assign(daily_budget=3, spend=99, **{header: gone})
    log = read(bids(), pd.concat([namesake, PLAIN.assign(**{header: live})]))
    assert_usual(log)
    assert not log.doubts


def test_a_report_that_was_loaded_twice():
    assert_usual(log := read(bids(), pd.concat([PLAIN, PLAIN])))
    assert not log.doubts
    early = by_day(spend=1, _fivetran_synced="2026-05-07 01:00:00")
    late = by_day(spend=[8, 4, 2] * 3, _fivetran_synced="2026-05-07 09:00:00")
    assert_usual(log := read(bids(), pd.concat([late, early])))
    assert not log.doubts


HISTORY = """campaign,{},daily_budget,status
acme,2026-05-05 18:00,50,active
acme,2026-01-01 09:00,5,active
acme,2026-04-20 09:00,10,active
acme,2026-06-01 09:00,99,active
bolt,2026-04-20 09:00,20,active
bolt,2026-05-06 00:00,20,paused
cora,2026-04-20 09:00,30,active
"""


@pytest.mark.parametrize("header", ["updated_at", "Last modified", "valid_from", "effectiveDate"])
def test_a_history_of_changes(header):
    log = read(only_on(bids(), "bolt", *DAYS[:2]), HISTORY.format(header))
    assert daily(log.market) == [[10, 20, 50], [20, 20, 0], [30] * 3] and not log.doubts


def test_a_history_whose_times_a_spreadsheet_has_turned_into_numbers():
    report = "campaign,updated_at,daily_budget\nacme,46000,10\nacme,46147.5,30\n"
    log = read(bids(), report + "bolt,46000,20\ncora,46000,30\n")
    assert daily(log.market)[0] == [10, 20, 30]


def test_a_history_under_a_bare_date_and_one_that_begins_late():
    report = "campaign,date,daily_budget\nacme,2026-04-01,10\nacme,2026-05-06,40\n"
    log = read(bids(), report + "bolt,2026-04-01,20\ncora,2026-05-05,30\n")
    assert daily(log.market) == [[10, 10, 40], [20] * 3, [30] * 3]
    assert says(log.doubts, "hold from its 'date'") and says(log.doubts, "'cora' begins after")


@pytest.mark.parametrize(
    ("start", "end", "first", "last", "never"),
    [
        ("start_date", "end_date", "2026-05-06", "2026-05-05", "2037-12-30"),
        ("Starts", "Ends", "May 6, 2026", "May 5, 2026", "Ongoing"),
        ("startDate", "endDate", "20260506", "20260505", ""),
        ("start_time", "stop_time", "2026-05-06 00:00:00", "2026-05-06 00:00:00", "9999-12-31"),
    ],
)
def test_daily_budgets_hold_within_the_flight(start, end, first, last, never):
    report = PLAIN.assign(**{start: [first, "", ""], end: [never, last, never]})
    running = only_on(only_on(bids(), "acme", DAYS[2]), "bolt", *DAYS[:2])
    log = read(running, report)
    assert daily(log.market) == [[0, 0, 10], [20, 20, 0], [30] * 3] and not log.doubts
    pooled = read(running, report, pool_days=True).market
    assert by_name(pooled, pooled.budgets) == [10, 40, 90]


def test_bids_outside_the_flight_are_named():
    log = read(bids(), PLAIN.assign(start_date="2026-02-01", end_date=[DAYS[1], "2026-01-31", ""]))
    assert daily(log.market) == [[10, 10, 0], [20] * 3, [30] * 3]
    assert says(log.doubts, f"'acme' on {DAYS[2]}") and says(log.doubts, "'bolt' was not running")


def test_a_lifetime_budget_is_spread_over_its_flight():
    report = pd.DataFrame({"campaign": NAMES, "lifetime_budget": [100, 50, 70]})
    report = report.assign(Starts=["2026-05-01", DAYS[0], ""], Ends=["2026-05-10", DAYS[2], ""])
    log = read(bids(), report)
    np.testing.assert_allclose(log.market.budgets, [30, 50, 70])
    assert len(log.doubts) == 1 and says(log.doubts, "'Ends'", "30% of the budget of 'acme'")
    assert read(bids(), report, budget_period="total").market.budgets.tolist() == [100, 50, 70]
    assert says(read(bids(), report.drop(columns="Starts")).doubts, "in full", "'Ends'")


def test_a_campaign_with_several_flights():
    report = "campaign,lifetime_budget,start_date,end_date\nacme,99,2026-04-01,2026-05-03\n"
    report += "acme,7,2026-05-04,2026-05-04\nacme,40,2026-05-05,2026-05-08\nbolt,5,,\ncora,inf,,\n"
    assert read(bids(), report).market.budgets.tolist() == [27, 5, INF]


def test_spend_is_cut_to_the_time_of_the_log():
    """acme wins 48 auctions a day and pays its value of 3, so 144 a day."""
    report = by_day(daily_budget=500, spend=[144, 0, 0] * 3)
    market = read(bids(half_hours(f"{DAYS[0]} 12:00", 48)), report, pool_days=True).market
    np.testing.assert_allclose(market.actuals.spend, [288, 0, 0])
    assert mc.back_test(mc.solve(market)).revenue_error == pytest.approx(0)


def test_a_window_in_the_title_or_in_one_cell():
    titled = 'Campaign report\n"May 5, 2026 - May 6, 2026"\n' + PLAIN.to_csv(index=False)
    for report in (titled, PLAIN.assign(date_range="2026-05-01 to 2026-05-06")):
        log = read(bids(), report)
        assert log.market.actuals.spend is None and says(log.doubts, "not used for a back-test")
    assert_usual(read(bids(), titled.replace("May 5", "May 4")))


def test_a_day_in_three_columns_and_a_budget_that_expires():
    report = by_day(year=2026, month=5, day=np.repeat([4, 5, 6], 3), daily_budget=range(1, 10))
    assert daily(read(bids(), report.drop(columns="date")).market)[0] == [1, 4, 7]
    expiring = PLAIN.assign(valid_from="2026-05-01", valid_to=[DAYS[1], "", ""])
    assert daily(read(bids(), expiring).market)[0] == [10, 10, 0]


def test_a_budget_that_stands_on_only_one_segments_row():
    halves = PLAIN.assign(spend=PLAIN.spend / 2)
    report = pd.concat([halves.assign(device=1), halves.assign(device=2, daily_budget=None)])
    assert_usual(log := read(bids(), report))
    assert not log.doubts


def test_undated_spend_beside_a_log_of_part_days():
    log = bids(half_hours(f"{DAYS[0]} 12:00", 48))
    assert says(read(log, PLAIN.assign(spend=5)).doubts, "just the log's hours")
    whole_days = read(log, PLAIN.assign(spend=30))
    assert whole_days.market.actuals.spend is None and says(whole_days.doubts, "more than 'acme'")


@pytest.mark.parametrize(
    ("first", "last", "is_used"),
    [(DAYS[0], DAYS[2], True), (DAYS[1], DAYS[2], False), ("2026-05-01", "2026-05-31", False)],
)
def test_spend_for_another_window_is_not_used(first, last, is_used):
    log = read(bids(), PLAIN.assign(**{"Reporting starts": first, "Reporting ends": last}))
    assert daily(log.market) == USUAL and (log.market.actuals.spend is not None) == is_used
    assert says(log.doubts, "'Reporting starts'", "not used for a back-test") != is_used
