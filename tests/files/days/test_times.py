"""Whose day it is: time zones, times in several columns, and times that cannot be right."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.files.days.week import DAYS, bids, by_day, half_hours, read, refusal
from tests.files.helpers import file, says

LOS_ANGELES = "America/Los_Angeles"
LOCAL = half_hours(zone=LOS_ANGELES)
UTC = LOCAL.tz_convert("UTC")


def assert_whole_days(log, times=None, days=DAYS):
    times = half_hours() if times is None else times
    assert log.market.daily.days == tuple(days) and log.market.budgets[0] == 10 * len(days)
    assert log.market.attributes.time.tolist() == list(times)


@pytest.mark.parametrize(
    "column",
    [
        {"timestamp": UTC.strftime("%Y-%m-%dT%H:%M:%SZ")},
        {"timestamp": UTC.strftime("%Y-%m-%d %H:%M:%S UTC")},
        {"timestamp": UTC.tz_convert("Asia/Kolkata")},
        {"timestamp": UTC.as_unit("ms").astype("int64")},
        {"event_time_utc": UTC.tz_localize(None)},
        {"dt": UTC.strftime("%Y-%m-%d"), "ts": UTC.as_unit("s").astype("int64")},
    ],
)
def test_days_begin_in_the_accounts_zone(column):
    log = read(bids(**column), by_day(), time_zone=LOS_ANGELES)
    assert_whole_days(log)
    assert log.market.time_zone == LOS_ANGELES and not log.doubts


@pytest.mark.parametrize(
    "column",
    [
        {"customer.time_zone": LOS_ANGELES},
        {"Time zone": "(GMT-08:00) Pacific Time"},
        {"zone": LOS_ANGELES},
        {"tz": "(GMT-08:00) Los Angeles"},
        {"timezone_name": "america/los_angeles"},
    ],
)
def test_the_report_names_the_zone(column):
    log = read(bids(UTC), by_day(**column))
    assert_whole_days(log)
    assert not log.doubts


def test_a_zone_in_doubt():
    assert "time_zone" in refusal(bids(UTC), by_day())
    assert says(read(bids(UTC)).doubts, "whole days in the account's own time zone")
    fixed = read(bids(UTC), by_day(time_zone="UTC-07:00"))
    assert_whole_days(fixed)
    assert says(fixed.doubts, "clocks change in summer")
    several = by_day(time_zone=["UTC", "Asia/Tokyo", "UTC"] * 3)
    assert says(read(bids(), several).doubts, "several time zones")


def test_times_without_a_zone_are_local_unless_their_days_show_utc():
    local = read(bids(), by_day(time_zone=LOS_ANGELES))
    assert_whole_days(local)
    assert not local.doubts
    in_utc = read(bids(UTC.tz_localize(None)), by_day(time_zone=LOS_ANGELES))
    assert_whole_days(in_utc)
    assert says(in_utc.doubts, "taken to be in UTC")


@pytest.mark.parametrize(("start", "hours"), [("2026-03-07", 71), ("2026-10-31", 73)])
def test_daylight_saving(start, hours):
    times = half_hours(start, hours, "America/New_York")
    clock = times.tz_localize(None).sort_values()
    days = clock.strftime("%Y-%m-%d").unique()
    assert_whole_days(read(bids(times)), clock, days)
    assert_whole_days(
        read(bids(times.tz_convert("UTC")), time_zone="America/New_York"), clock, days
    )


def test_offsets_of_several_places_are_not_daylight_saving():
    cells = [
        str(time.tz_convert("Europe/Paris") if at % 2 else time) for at, time in enumerate(LOCAL)
    ]
    log = read(bids(cells))
    assert_whole_days(log)
    assert says(log.doubts, "several time zones")


def test_times_nested_in_json_keep_their_clock():
    offers = [{"campaign": name, "value": 1} for name in ("acme", "bolt", "cora")]
    lines = (
        json.dumps({"auction_id": at, "bids": [own | {"time": time.isoformat()} for own in offers]})
        for at, time in enumerate(LOCAL)
    )
    assert_whole_days(read(file("\n".join(lines))))


HOURS = half_hours().floor("h")
DATES = HOURS.strftime("%Y-%m-%d")


@pytest.mark.parametrize(
    "columns",
    [
        {"date": DATES, "hour": HOURS.hour},
        {"Day": DATES, "Hour of day": HOURS.strftime("%H:00:00 - %H:59:59")},
        {"ds": HOURS.strftime("%Y%m%d"), "hr": HOURS.strftime("%H")},
        {"year": HOURS.year, "month": HOURS.month, "day": HOURS.day, "hour": HOURS.hour},
        {"hour": HOURS.strftime("%Y-%m-%d-%H")},
    ],
)
def test_a_date_and_an_hour_make_one_time(columns):
    log = read(bids(**columns))
    assert_whole_days(log, HOURS)
    assert not log.doubts


@pytest.mark.parametrize("header", ["day", "dt", "ds", "event_date"])
def test_any_date_column_gives_the_days(header):
    market = read(bids(**{header: DATES}), {"acme": 1, "bolt": 1, "cora": 1}).market
    assert market.attributes.time.tolist() == list(HOURS.normalize())


@pytest.mark.parametrize("day", ["dt=2026-05-04", "year=2026/month=05/day=04"])
@pytest.mark.parametrize("hours", [[7], [7, 8]])
def test_hourly_partitions_get_their_hours_of_budget(tmp_path, day, hours):
    for hour in hours:
        (folder := tmp_path / day / f"hour={hour:02}").mkdir(parents=True)
        part = bids().drop(columns="timestamp")
        part.assign(auction_id=part.auction_id + 1000 * hour).to_csv(folder / "0.csv", index=False)
    log = read(tmp_path, "campaign,daily_budget\nacme,240\nbolt,24\ncora,48\n")
    np.testing.assert_allclose(log.market.budgets, np.multiply([10, 1, 2], len(hours)))
    assert says(log.doubts, "covers only in part")


SECONDS = half_hours().as_unit("s").astype("int64").tolist()


@pytest.mark.parametrize(
    ("times", "stray"),
    [
        (half_hours(), pd.Timestamp("1970-01-01")),
        (half_hours(), pd.Timestamp("2026-04-29 10:00")),
        (half_hours(), pd.Timestamp("2026-05-03 04:00")),
        (half_hours(), pd.Timestamp("2026-06-01")),
        (SECONDS, 0),
        (half_hours(), "0000-00-00 00:00:00"),
    ],
)
def test_stray_times_add_no_days_and_are_named(times, stray):
    times = list(times)
    times[10] = times[50] = stray
    log = read(bids(times))
    assert log.market.budgets.tolist() == [30, 60, 90] and log.market.n_auctions == 144
    assert log.market.daily.days == tuple(DAYS) and says(log.doubts, "row 32", "row 152")


def test_a_quiet_first_day_is_no_stray():
    times = half_hours()
    log = read(bids(times[(times.day > 4) | (times.hour % 4 == 0) & (times.minute == 0)][:-1]))
    assert log.market.daily.days == tuple(DAYS) and not says(log.doubts, "Stray")


def test_a_column_that_mixes_seconds_and_milliseconds():
    log = read(bids([own * 1000 if at == 7 else own for at, own in enumerate(SECONDS)]))
    assert_whole_days(log)
    assert says(log.doubts, "mix units", "row 23")
