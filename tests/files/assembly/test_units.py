"""Units, statuses and side files as platforms write them, and columns that nobody listed."""

import json

import numpy as np
import pandas as pd
import pytest

from market_core.files.api import read_log
from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    VALUES,
    WIDE,
    assert_market,
    dense,
    file,
    frame,
    read,
    refusal,
    says,
    with_column,
)

SMALL = LONG.replace("1234.5", "12")
IN_CENTS = "name,daily_budget\nacme,1500\nbolt,2000\ncora,700\n"
ONE_DAY = with_column(SMALL, "date", ["2026-05-04"] * 7)


def as_csv(table):
    return table.to_csv(index=False)


@pytest.mark.parametrize(
    ("header", "cells"),
    [("spend", [15, 3, 6.9]), ("budget_remaining", [0, 5, 9]), ("account_id", ["act_1"] * 3)],
)
def test_real_spend_or_metas_fields_show_cents(header, cells):
    budgets = with_column(IN_CENTS, header, cells)
    log = read(ONE_DAY, budgets)
    assert log.market.daily.amounts.tolist() == [[15, 20, 7]] and says(log.doubts, "in cents")
    assert read(ONE_DAY, budgets, budget_unit="plain").market.budgets.tolist() == [1500, 2000, 700]
    yen = read(ONE_DAY, with_column(budgets, "currency", ["JPY"] * 3))
    assert yen.market.budgets.tolist() == [1500, 2000, 700]


def test_weaker_signs_of_cents_get_a_check():
    ample = with_column(LONG, "date", ["2026-05-04"] * 7)
    for budgets in (IN_CENTS, with_column(IN_CENTS, "spend", [1, 3, 2])):
        log = read(ample, budgets)
        assert log.market.budgets[0] == 1500 and says(log.doubts, 'budget_unit="cents"')
    assert not read(ample, with_column(IN_CENTS, "spend", [1, 1200, 2])).doubts


def test_yen_have_no_cents():
    log = read(LONG, with_column(BUDGETS, "currency", ["JPY"] * 3), budget_unit="cents")
    assert log.market.budgets.tolist() == AMOUNTS and says(log.doubts, "JPY has no cents")


@pytest.mark.parametrize(("unit", "size"), [("cpm-micros", 1e9), ("cpm", 1e3)])
def test_floors_and_prices_in_micros_keep_the_bids_cpm(unit, size):
    bids = frame(SMALL)
    paid = bids.value * np.array([1, 0, 1, 0, 0, 1, 1])
    bids = bids.assign(value=bids.value * size, bidfloor_micros=0.25e9, win_price_micros=paid * 1e9)
    log = read(as_csv(bids), value_unit=unit)
    assert log.market.floor.tolist() == [0.25] * 4 and not log.doubts
    assert log.market.actuals.spend.tolist() == [1.25, 12, 7.5]
    plain = read(as_csv(bids.assign(bidfloor_micros=0.25e6)), value_unit=unit)
    assert plain.market.floor.tolist() == [0.25] * 4 and says(plain.doubts, "'bidfloor_micros'")


@pytest.mark.parametrize("header", ["CTR (%)", "ctr_pct", "Predicted CTR percent"])
def test_click_rates_in_per_cent(header):
    bids = frame(LONG).eval("cpc = value * 200").drop(columns="value").assign(**{header: 0.5})
    log = read(as_csv(bids))
    np.testing.assert_allclose(dense(log.market), VALUES)
    assert not log.doubts


@pytest.mark.parametrize(
    ("header", "click", "other", "size", "options"),
    [
        ("bid_type", "CPC", "IMPRESSION", 1, {"click_rate_column": "pctr"}),
        ("Pricing model", "per click", "CPM", 1000, {}),
        ("kind", "cpc", "cpm", 1000, {"value_unit": "cpm"}),
    ],
)
def test_only_bids_for_a_click_are_multiplied(header, click, other, size, options):
    bids = frame(LONG).rename(columns={"value": "bid"}).assign(pctr=0.125)
    is_click = bids.advertiser == "acme"
    bids["bid"] *= np.where(is_click, 8, size)
    bids[header] = np.where(is_click, click, other)
    log = read(as_csv(bids), **options)
    assert_market(log.market)
    assert not log.doubts
    assert says(read(as_csv(bids.drop(columns="pctr"))).doubts, header, "no click rate")


@pytest.mark.parametrize("header", ["Budget Type", "budget_unit"])
def test_a_budget_in_impressions_is_not_money(header):
    budgets = with_column(BUDGETS + "idle,9000\n", header, ["Amount"] * 3 + ["Impressions"])
    assert_market((log := read(LONG, budgets)).market)
    assert not log.doubts
    assert "not money" in refusal(LONG, budgets.replace("7,Amount", "7,BUDGET_UNIT_IMPRESSIONS"))
    assert "not money" in refusal(LONG, BUDGETS.replace("budget", "Budget (impressions)"))


def responses(n_requests, currency_of):
    """Only the first request has two bidders."""
    offers = [(request, ("acme", "bolt", "cora")[request % 3]) for request in range(n_requests)]
    lines = (
        {"id": f"r{request}", "seatbid": [{"seat": seat, "bid": [{"impid": "1", "price": 2}]}]}
        | currency_of(request)
        for request, seat in [*offers, (0, "bolt")]
    )
    return "\n".join(map(json.dumps, lines))


def test_openrtb_ids_and_currencies():
    market = read(responses(60, lambda request: {"cur": "USD"} if request else {})).market
    assert market.n_auctions == 60 and market.currency == "USD"
    message = refusal(responses(60, lambda request: {"cur": "EUR"} if request else {}))
    assert "EUR" in message and "a blank means USD" in message


@pytest.mark.parametrize(
    ("header", "usual", "reason"),
    [
        ("status", "Bid available", "Bid price exceeds maximum value"),
        ("rejectionReason", "", "Bid was for the wrong deal"),
        ("filter_reason_code", "0", "17"),
        ("bid_reject_reason", "Outbid", "Response had no markup"),
    ],
)
def test_a_rejected_bid_does_not_compete(header, usual, reason):
    assert_market(read(with_column(LONG + "a4,acme,99\n", header, [usual] * 7 + [reason])).market)


def test_an_unknown_status_that_starts_with_bid_is_asked_about():
    bids = with_column(LONG, "status", ["won"] * 6 + ["Bid throttled"])
    assert "'Bid throttled'. Did such bids compete in the auction?" in refusal(bids)


@pytest.mark.parametrize("name", ["q.csv.metadata", "q-manifest.csv", "manifest", "_metadata"])
def test_side_files_are_skipped_and_named(tmp_path, name):
    (tmp_path / "q.csv").write_text(LONG)
    (tmp_path / name).write_bytes(b"\0\x01 s3://bucket/q.csv")
    log = read_log(tmp_path, file(BUDGETS))
    assert_market(log.market)
    assert says(log.notes, "Skipped", name) and not log.doubts


@pytest.mark.parametrize(
    ("header", "cell", "has_check"),
    [
        ("tap_through_rate", "0.02", True),
        ("discount", "5%", True),
        ("occurred", "2026-05-04 10:00", True),
        ("price_unit", "per mille", True),
        ("scale", "micros", True),
        ("remaining_daily_budget", "12", False),
        ("campaign_spend_cap", "12", True),
        ("sample_rate", "1", False),
        ("ad_unit", "top", False),
        ("latency_ms", "81", False),
    ],
)
def test_an_unused_column_of_the_bids(header, cell, has_check):
    log = read(with_column(LONG, header, [cell] * 7))
    assert_market(log.market)
    assert [header in doubt for doubt in log.doubts] == [True] * has_check


@pytest.mark.parametrize(
    ("header", "cell", "has_check"),
    [
        ("spend_cap", "5", True),
        ("Applied budget", "5", True),
        ("renews", "every week", True),
        ("cadence", "D", True),
        ("denomination", "cents", True),
        ("fx_rate", "1.1", True),
        ("went_live", "2026-05-01", True),
        ("updated_at", "2026-05-09 10:00", True),
        ("updated_at", "2026-04-09 10:00", False),
        ("created_at", "2026-01-01", False),
        ("Search lost IS (budget)", "12%", False),
        ("CTR", "1.5%", False),
        ("Impressions", "20260504", False),
        ("Frequency", "1.4", False),
    ],
)
def test_an_unused_column_of_the_budgets(header, cell, has_check):
    bids = with_column(LONG, "date", ["2026-05-04"] * 7)
    log = read(bids, with_column(BUDGETS, header, [cell] * 3))
    assert_market(log.market)
    assert [header in doubt for doubt in log.doubts] == [True] * has_check


def test_several_bad_cells_are_counted():
    bids = pd.DataFrame({"auction": range(9), "advertiser": "acme", "value": list("1a2b3cdef")})
    message = refusal(as_csv(bids), [1])
    assert "row 3, column 'value': 'a'" in message and "6 cells" in message
    assert "row 5 ('b'), row 7 ('c'), row 8 ('d') and more" in message
    assert "2 cells" in refusal(LONG.replace(",2\n", ",-2\n").replace(",4\n", ",-4\n"))
    wide = refusal(WIDE.replace("1.25", "?").replace("0.75", "?").replace("3.5", "-3"))
    assert "3 cells in 2 columns" in wide and "row 4 of 'cora'" in wide
