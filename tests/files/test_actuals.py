"""What the files say really happened."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from benchmarks.platforms import RULES, Platform
from market_core.files.api import read_log
from tests.files.assembly.test_budgets import THREE_DAYS
from tests.files.helpers import BUDGETS, LONG, assert_market, read, says, with_column, with_header

BIDS = with_header(LONG, "auction_id,advertiser,bid")
PAID = ["1.25", "", "1234.5", "0", "", "3.5", "4"]
SPEND = [1.25, 1234.5, 7.5]
EVERY_ROW = ["1.25", "1.25", "1234.5", "1234.5", "3.5", "3.5", "4"]


def with_columns(text, columns):
    for header, cells in columns.items():
        text = with_column(text, header, cells)
    return text


@pytest.mark.parametrize(
    "columns",
    [
        {"paid": PAID},
        {"Cost (USD)": PAID},
        {"clearing_price": EVERY_ROW},
        {"won": "1010011", "win_price": EVERY_ROW},
        {"is_winner": [str(cell == "1") for cell in "1010011"], "price": PAID},
        {"winner": ["acme"] * 2 + ["bolt"] * 2 + ["cora"] * 3, "pay_price": EVERY_ROW},
        {
            "status": ["Winner" if cell == "1" else "Outbid" for cell in "1010011"],
            "paid": EVERY_ROW,
        },
        {"cost_micros": [str(int(float(cell or 0) * 1e6)) for cell in PAID]},
    ],
)
def test_spend_from_the_log(columns):
    log = read(with_columns(BIDS, columns))
    assert_market(log.market)
    assert log.market.actuals.spend.tolist() == SPEND and not log.doubts


@pytest.mark.parametrize("factor", [1, 0.001])
def test_a_bare_price_beside_bids_per_thousand(factor):
    paid = [str(float(cell or 0) * factor) for cell in PAID]
    market = read(with_column(BIDS, "cost", paid), value_unit="cpm").market
    np.testing.assert_allclose(market.actuals.spend, np.array(SPEND) / 1000)


def test_a_paid_price_is_never_taken_for_the_value():
    for header in ("paid_price", "clearing price", "cost"):
        with pytest.raises(mc.InputError, match="clearly the value"):
            read(with_header(LONG, f"auction_id,advertiser,{header}"))
    lone = "auction_id,advertiser,price,won\n1,acme,2,1\n1,bolt,,0\n2,cora,3,1\n"
    assert says(read(lone).doubts, "seems to be the price paid")


def test_spend_beside_the_budgets():
    budgets = with_column(BUDGETS, "Cost", ["1", "--", "6"])
    np.testing.assert_equal(
        read(LONG, budgets, sampled_share=0.5).market.actuals.spend, [0.5, np.nan, 3]
    )
    shared = "campaign,budget,budget_id,spend\nACME,5,x,1\nbolt,9,,2\ncora,5,x,3\n"
    assert read(LONG, shared).market.actuals.spend.tolist() == [4, 2]


def test_spend_by_day_counts_the_days_of_the_log():
    days = pd.date_range("2026-03-31", "2026-04-05").strftime("%Y-%m-%d")
    rows = "".join(f"{name},{day},9,2\n" for name in ("acme", "bolt", "cora") for day in days)
    assert (
        read(THREE_DAYS, "campaign,day,budget,cost\n" + rows).market.actuals.spend.tolist()
        == [6] * 3
    )


def test_a_fault_in_these_columns_does_not_stop_the_reading():
    log = read(
        with_column(BIDS, "cost", ["?"] * 7), with_column(BUDGETS, "spend", ["1", "-1", "1"])
    )
    assert log.market.actuals.spend is None and len(log.doubts) == 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("multiplier", ["0.5", "1", "1", "1", "0.5", "1", "1"]),
        ("bid", ["0.625", "0.5", "1234.5", "2", "0.375", "3.5", "4"]),
    ],
)
def test_multipliers_beside_the_values(header, cells):
    market = read(with_column(LONG, header, cells)).market
    assert_market(market)
    assert market.actuals.multipliers.tolist() == [0.5, 1, 1]


def platform_log(rule, n_auctions=2000):
    rng = np.random.default_rng(0)
    platform = Platform.of(8, RULES[rule], rng, 50_000)
    traffic = platform.draw(n_auctions, rng)
    budgets = dict(enumerate(platform.market(traffic).budgets))
    return platform.log(traffic), budgets, platform.spend(traffic, platform.multipliers)


@pytest.mark.parametrize("dropped", [[], ["won"], ["multiplier"]])
@pytest.mark.parametrize(
    ("rule", "sign"),
    [("first price", ""), ("second price", "second price"), ("three slots", "several winners")],
)
def test_the_reader_warns_of_another_auction(rule, sign, dropped):
    bids, budgets, spend = platform_log(rule)
    log = read_log(bids.drop(columns=dropped), budgets)
    assert len(log.doubts) == bool(sign) and all(sign in doubt for doubt in log.doubts)
    np.testing.assert_allclose(log.market.actuals.spend, spend[list(map(int, log.market.buyers))])
    assert not log.market.actuals.rules.other_ranking(False)


def test_a_highest_bid_that_loses_is_a_sign_and_a_highest_value_that_loses_is_none():
    bids, budgets, _ = platform_log("first price")
    unpaced = bids.assign(bid=bids.bid / bids.multiplier).drop(columns="multiplier")
    for header, is_sign in (("bid", True), ("value", False)):
        market = read_log(unpaced.rename(columns={"bid": header}), budgets).market
        assert bool(market.actuals.rules.other_ranking(False)) == is_sign
