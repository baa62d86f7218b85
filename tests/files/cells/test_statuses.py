"""Which bids compete: statuses, markers, floors by bidder, currencies and spellings."""

import decimal

import pyarrow as pa
import pytest

from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    NAMES,
    VALUES,
    WIDE,
    assert_market,
    frame,
    parquet,
    read,
    refusal,
    says,
    with_column,
)

EXTRA = f"{LONG}a1,cora,99\n"


def with_status(header, won, lost, rejected):
    return with_column(EXTRA, header, [won, lost, won, lost, lost, won, won, rejected])


@pytest.mark.parametrize(
    "statuses",
    [
        ("BidRejectionReason", "Winner", "Outbid", "Publisher blocked"),
        ("BidRejectionReason", "Winner", "Outbid", "Other"),
        ("status", "rendered", "targetingSet", "bidRejected"),
        ("statusMessage", "Bid available", "Bid available", "Bid timed out"),
        ("Bid Status", "WON", "LOST", "FILTERED_BY_POLICY"),
        ("bid_status", "won", "lost_to_higher_bid", "lost_below_floor"),
        ("rejection_reason", "", "null", "Invalid creative"),
        ("loss_reason", 0, 102, 205),
        ("is_filtered", "false", "FALSE", "true"),
        ("eligible", 1, 1, 0),
        ("outcome", "win", "loss", "rejected"),
    ],
)
def test_rejected_bids_do_not_compete_and_lost_ones_do(statuses):
    log = read(with_status(*statuses))
    assert_market(log.market)
    assert says(log.doubts, statuses[0], "kept bids with", "left out 1 bid", str(statuses[3]))


def test_an_unknown_status_is_asked_about_and_the_user_chooses():
    bids = with_status("status", "won", "lost", "limbo")
    assert "'limbo'" in refusal(bids) and "--keep-statuses" in refusal(bids)
    assert_market(read(bids, keep_statuses=["Won", "lost"]).market)
    everything = [[1.25, 0.5, 99], *VALUES[1:]]
    assert_market(read(bids, keep_statuses=["won", "lost", "limbo"]).market, everything)
    assert_market(read(bids, status_column="").market, everything)
    assert "No row has the status 'wno'" in refusal(bids, keep_statuses=["wno"])


def test_one_whose_bids_were_all_rejected_needs_no_budget():
    bids = with_column(f"{LONG}a1,spam,99\n", "status", ["ok"] * 7 + ["blocked"])
    assert_market(read(bids).market)


@pytest.mark.parametrize("cell", ["no bid", "NO_BID", "noBid", "Timeout", "timed out", "passback"])
def test_markers_for_no_bid(cell):
    assert_market(read(f"{LONG}a4,acme,{cell}\n").market)
    assert_market(read(WIDE.replace("a4,,,", f"a4,{cell},{cell},")).market)


@pytest.mark.parametrize(
    "header", ["SellerReservePrice", "BidSellerReservePrice", "min_bid", "hard floor", "floorValue"]
)
def test_headers_for_the_floor(header):
    floors = read(with_column(LONG, header, [1, 1, 0, 0, 2, "", 3])).market.floor
    assert floors.tolist() == [1, 0, 2, 3]


def test_a_column_that_may_be_the_floor_is_named():
    assert says(read(with_column(LONG, "soft_floor", [1] * 7)).doubts, "'soft_floor' was not used")


def test_floors_that_differ_by_bidder():
    log = read(with_column(EXTRA, "floor", [0.1, 0.1, 5, 1, 0.8, 2, 9, 100]))
    assert_market(log.market, [*VALUES[:2], [0, 0, 3.5], VALUES[3]])
    assert log.market.floor.tolist() == [0.1, 1, 2, 9]
    assert says(log.doubts, "left out 2 bids") and says(log.doubts, "1 bid may win")


@pytest.mark.parametrize("header", ["cur", "CCY", "bidfloorcur", "Payment currency", "unit"])
def test_mixed_currencies_under_any_header(header):
    assert "USD" in (message := refusal(with_column(LONG, header, ["USD"] * 6 + ["JPY"])))
    assert "JPY" in message
    assert_market(read(with_column(LONG, header, ["USD"] * 7)).market)


def test_the_currency_before_conversion_is_no_fault():
    assert_market(read(with_column(LONG, "originalCurrency", ["USD"] * 6 + ["JPY"])).market)


@pytest.mark.parametrize("other", ["ACME  Inc", "acme inc"])
def test_one_advertiser_in_two_spellings(other):
    bids = LONG.replace("a3,acme", f"a3,{other}").replace("a1,acme", "a1,Acme Inc")
    log = read(bids, BUDGETS.replace("acme", "Acme Inc"))
    assert_market(log.market, names=["Acme Inc", "bolt", "cora"])
    assert says(log.doubts, repr(other), "'Acme Inc'", "one advertiser")


@pytest.mark.parametrize("kind", [pa.float64(), pa.decimal128(38, 9), pa.decimal128(10, 0)])
def test_ids_saved_as_floats_or_decimals(kind):
    table = frame(LONG)
    numbers = {"advertiser": table.advertiser.map(NAMES.index), "auction_id": [0, 0, 1, 1, 2, 2, 3]}
    columns = {
        name: pa.array(map(decimal.Decimal, own)).cast(kind) for name, own in numbers.items()
    }
    bids = parquet(pa.table(columns | {"value": table.value}))
    assert_market(read(bids, {"2": 7, "1": 2000, "0": 1.5}).market, names="012")


def test_ids_written_with_a_fraction_in_some_rows():
    bids = LONG.replace("a1,acme", "1.0,7.0").replace("a1,", "1,").replace("acme", "7")
    market = read(bids, dict(zip(["7", "bolt", "cora"], AMOUNTS, strict=True))).market
    assert_market(market, names=["7", "bolt", "cora"])
