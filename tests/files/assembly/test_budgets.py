"""What a budget means: its period, its unit, and whom it is shared with."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    VALUES,
    WIDE,
    assert_market,
    read,
    refusal,
    says,
    with_column,
    with_header,
)

DAYS = [f"2026-04-0{day}" for day in (1, 1, 1, 1, 2, 2, 3)]
THREE_DAYS = with_column(LONG, "date", DAYS)


def budgets_for(*arguments, **options):
    return read(*arguments, **options).market.budgets


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        *((header, 3) for header in ("daily_budget", "Avg. daily budget", "Budget per day")),
        *((header, 3) for header in ("Budget (daily)", "dailyCap", "spend limit a day")),
        ("campaign_budget.amount_micros", 3e-6),
        ("Weekly budget", 3 / 7),
        ("monthlyBudget", 3 / 30),
        *((header, 1) for header in ("budget", "lifetime_budget", "Total budget")),
    ],
)
def test_a_header_gives_the_period(header, factor):
    log = read(THREE_DAYS, with_header(BUDGETS, f"advertiser,{header}"))
    np.testing.assert_allclose(log.market.budgets, np.multiply(AMOUNTS, factor))
    assert says(log.notes, "3 days (2026-04-01 to 2026-04-03)")


def test_the_option_gives_or_overrides_the_period():
    daily = with_header(BUDGETS, "advertiser,daily_budget")
    assert_market(read(THREE_DAYS, daily, budget_period="total").market)
    for budgets in (BUDGETS, AMOUNTS, dict(zip(("acme", "bolt", "cora"), AMOUNTS, strict=True))):
        assert budgets_for(THREE_DAYS, budgets, budget_period="day").tolist() == [4.5, 6000, 21]


@pytest.mark.parametrize("header", ["Budget type", "campaign_budget.period", "pacing"])
def test_a_column_gives_each_budgets_period(header):
    budgets = with_column(BUDGETS, header, ["DAILY", "Campaign total", "weekly"])
    assert budgets_for(THREE_DAYS, budgets).tolist() == [4.5, 2000, 3]


def test_an_unknown_period_is_asked_about():
    budgets = with_column(BUDGETS, "budget_type", ["daily", "fortnightly", "daily"])
    assert "'fortnightly' is not a period" in refusal(THREE_DAYS, budgets)


@pytest.mark.parametrize("unused", ["", "0", "--"])
def test_daily_and_lifetime_budgets_in_one_file(unused):
    budgets = f"name,daily_budget,lifetime_budget\nacme,2,{unused}\nbolt,{unused},9\ncora,5,12\n"
    assert budgets_for(THREE_DAYS, budgets).tolist() == [6, 9, 12]
    assert budgets_for(THREE_DAYS, budgets.replace("12", "99")).tolist() == [6, 9, 15]
    assert budgets_for(LONG, budgets).tolist() == [2, 9, 12]


def test_budgets_beside_the_bids_have_periods_too():
    bids = with_column(THREE_DAYS, "budget", [1, 2, "", 3, 1, "", 3])
    assert budgets_for(bids.replace("budget", "daily_budget"), None).tolist() == [3, 6, 9]
    kinds = ["daily", "lifetime", "", "daily", "daily", "", "daily"]
    assert budgets_for(with_column(bids, "budget_type", kinds), None).tolist() == [3, 2, 9]


BY_DAY = "Day,Campaign,Budget\n" + "".join(
    f"2026-04-0{day},{name},{day * size}\n"
    for day in (1, 2, 3, 4)
    for name, size in (("acme", 1), ("bolt", 10), ("cora", 100))
    if (day, name) != (1, "cora")
)


def test_a_row_for_each_day_counts_the_days_of_the_log():
    assert budgets_for(THREE_DAYS, BY_DAY).tolist() == [6, 60, 500]
    undated = read(LONG, BY_DAY)
    assert undated.market.budgets.tolist() == [10, 100, 900] and says(undated.doubts, "no dates")
    assert "none for '2026-04-05'" in refusal(THREE_DAYS.replace("04-03", "04-05"), BY_DAY)


def test_a_lifetime_budget_that_a_report_repeats_each_day_counts_once():
    rows = "".join(
        f"2026-04-0{day},{name},9,Lifetime\n"
        for day in (1, 2, 3)
        for name in ("acme", "bolt", "cora")
    )
    assert budgets_for(THREE_DAYS, f"date,campaign,budget,budget type\n{rows}").tolist() == [9] * 3


def test_without_dates_one_period_is_assumed_and_said():
    for bids in (LONG, with_column(LONG, "timeStepIndex", range(7))):
        log = read(bids, with_header(BUDGETS, "advertiser,daily_budget"))
        assert_market(log.market)
        assert says(log.doubts, "taken to span one period")


def timed_log(times, values=1):
    table = pd.DataFrame({"auction": range(len(times)), "advertiser": "acme", "value": values})
    return table.assign(timestamp=times).to_csv(index=False)


def every(step, start, hours):
    return pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(hours=hours), freq=step)[:-1]


ALL_DAY = every("7min", "2026-04-01", 72)


@pytest.mark.parametrize(
    ("times", "days"),
    [
        (ALL_DAY, 3),
        (every("3h", "2026-04-01", 72), 3),
        (ALL_DAY[(ALL_DAY.hour >= 9) & (ALL_DAY.hour < 17)], 3),
        (ALL_DAY[ALL_DAY.day != 2], 2),
        (every("7min", "2026-04-01 08:00", 72), 3),  # local days, logged in UTC
        (every("7min", "2026-04-01 00:00-08:00", 72), 3),
        (every("1min", "2026-04-01 06:00", 6), 0.25),
        (every("1min", "2026-04-01 12:00", 36), 1.5),
        (ALL_DAY.as_unit("s").astype("int64") + 0.5, 3),
        (ALL_DAY.as_unit("ms").astype("int64"), 3),
        (ALL_DAY.strftime("%Y%m%d%H%M%S"), 3),
        (ALL_DAY.strftime("%d/%m/%Y %H:%M"), 3),
    ],
)
def test_the_time_that_a_log_spans(times, days):
    log = read(timed_log(times), [10], budget_period="day")
    assert log.market.budgets[0] == pytest.approx(10 * days)
    assert says(log.doubts, "covers only in part") == (days % 1 != 0)
    assert log.market.attributes.time.iloc[0].day == 1


def test_dates_as_a_spreadsheet_counts_them():
    bids = with_column(LONG, "date", ["46113"] * 4 + ["46114.5"] * 3)
    market = read(bids, budget_period="total").market
    assert str(market.attributes.time.iloc[-1]) == "2026-04-02 12:00:00"


def test_the_date_and_the_time_of_day_in_two_columns():
    bids = with_column(
        THREE_DAYS, "time", ["09:00"] * 2 + ["21:00"] * 2 + ["08:00"] * 2 + ["20:00"]
    )
    market = read(bids, budget_period="day").market
    assert_market(market, budgets=np.multiply(AMOUNTS, 3))
    assert str(market.attributes.time.iloc[-1]) == "2026-04-03 20:00:00"


def test_days_are_said_to_differ_only_where_that_matters():
    rng = np.random.default_rng(0)
    times = every("1min", "2026-04-01", 72)

    def warns(values, budget=100):
        log = read(timed_log(times, values), {"acme": budget}, budget_period="day", pool_days=True)
        return says(
            log.doubts, "The bids of 'acme' are spread over the days", "pool_days (--pool-days)"
        )

    steady = rng.exponential(size=len(times))
    assert not warns(steady)
    sparse = [warns(steady * (rng.random(len(times)) < 0.005), 1) for _ in range(100)]
    assert sum(sparse) <= stats.binom.ppf(0.99, 100, 0.05)
    assert warns(steady * (times.day == 3)) and warns(steady * np.where(times.day == 2, 2, 1))
    assert not warns(steady * (times.day == 3), budget=1e4)


@pytest.mark.parametrize("header", ["budget_id", "Budget name", "campaign_budget.id"])
@pytest.mark.parametrize("bids", [LONG, WIDE])
def test_campaigns_on_one_budget_are_one_buyer(bids, header):
    budgets = f"campaign,budget,{header}\nacme,5,x\nbolt,2000,--\ncora,5,x\n"
    log = read(bids, budgets)
    pooled = [[max(acme, cora), bolt] for acme, bolt, cora in VALUES]
    assert_market(log.market, pooled, [5, 2000], ["acme + cora", "bolt"])
    assert len(log.doubts) == 1 and says(log.doubts, "shared budget", "acme + cora")
    assert read(bids, budgets.replace("cora,5", "cora,")).market.budgets.tolist() == [5, 2000]
    assert_market(read(bids, budgets, budget_id_column="").market, budgets=[5, 2000, 5])


def test_a_shared_budget_in_doubt():
    assert says(read(LONG, with_column(BUDGETS, "budget_id", "xyx")).doubts, "different amounts")
    flagged = with_column(BUDGETS, "shared_budget", ["yes", "no", "yes"])
    assert "not with whom" in refusal(LONG, flagged)


def test_a_report_with_titles_totals_and_removed_campaigns():
    report = (
        'Campaign report\n"April 1, 2026 - April 3, 2026"\n'
        "Campaign status,Campaign,Budget,Budget name,Budget type,Currency code\n"
        'Enabled,acme,0.50, --,Daily,USD\nEnabled,bolt,"2,000.00", --,Campaign total,USD\n'
        "Enabled,cora,7.00, --,Campaign total,USD\nRemoved,old, --, --, --,USD\n"
        "Total: Campaigns, --, --, --, --, --\nTotal: Account, --,9.00, --, --,USD\n"
    )
    log = read(THREE_DAYS, report)
    assert_market(log.market)
    assert not log.doubts and says(log.notes, "2 total rows") and says(log.notes, "'old'")


def test_budgets_in_cents():
    cents = "advertiser,budget\nacme,150\nbolt,200000\ncora,1700\n"
    assert says(read(LONG, cents).doubts, 'budget_unit="cents"')
    for budgets, options in (
        (cents, {"budget_unit": "cents"}),
        (cents.replace("budget", "budget_cents"), {}),
    ):
        log = read(LONG, budgets, **options)
        assert_market(log.market, budgets=[1.5, 2000, 17])
        assert not log.doubts
    both = read(LONG.replace("value", "bid_cents"), BUDGETS.replace("budget", "budget_cents"))
    assert_market(both.market)


@pytest.mark.parametrize("header", ["agent", "Respondent ID", "buyer", "person"])
def test_a_fisher_market_with_the_agents_in_rows(header):
    text = f"{header},tea,cake\nann,2,1\nbo,1,2\ncy,3,3\n"
    log = read(text, None, model="lfm")
    assert_market(log.market, [[2, 1, 3], [1, 2, 3]], [1, 1, 1], ["ann", "bo", "cy"])
    assert says(log.doubts, "rows", "taken as the buyers")


def test_the_budgets_show_that_the_buyers_are_in_rows_and_otherwise_it_is_in_doubt():
    text = ",tea,cake,jam\nann,2,1,1\nbo,1,2,1\n"
    assert says(read(text, None, model="lfm").doubts, "If its rows are the buyers")
    market = read("who" + text, {"ann": 1, "bo": 2}, model="lfm").market
    assert_market(market, [[2, 1], [1, 2], [1, 1]], [1, 2], ["ann", "bo"])


@pytest.mark.parametrize(
    "text",
    [
        "item,ann,bo,Quantity\ntea,2,1,5\ncake,1,2,3\n",
        "buyer,tea,cake\nann,2,1\nbo,1,2\nsupply,5,3\n",
    ],
)
def test_quantities_are_no_buyer(text):
    market = read(text, None, model="lfm").market
    assert_market(market, [[2, 1], [1, 2]], [1, 1], ["ann", "bo"])
    assert market.counts.tolist() == [5, 3]
