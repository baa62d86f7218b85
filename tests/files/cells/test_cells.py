"""One market, however its numbers, names and headers were written."""

import pandas as pd
import pytest

from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    NAMES,
    WIDE,
    assert_market,
    frame,
    german,
    read,
    says,
    with_column,
    with_header,
)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Café Zoë", "Müller", "Señor"]),
        ("cp1250", ["Škoda", "Łódź", "Żywiec"]),
        ("cp1251", ["Ромашка", "Василёк", "Лютик"]),
        ("cp932", ["さくら", "ひまわり", "富士"]),
    ],
)
def test_windows_code_pages(encoding, names):
    bids = with_header(WIDE, ",".join(["id", *names])).encode(encoding)
    log = read(bids, dict(zip(names, AMOUNTS, strict=True)))
    assert_market(log.market, names=names)
    assert says(log.doubts, encoding, names[0])
    told = read(bids, AMOUNTS, encoding=encoding)
    assert_market(told.market, names=names)
    assert not told.doubts


def test_a_unit_in_the_headers_of_a_wide_file():
    table = frame(WIDE).set_index("auction_id") * 1000
    assert_market(read(table.add_suffix(" (CPM)").to_csv()).market)


def test_an_unlabelled_series_is_keyed_where_its_index_names_the_advertisers():
    market = read("auction,advertiser,value\nx,1,3\nx,0,4\n", pd.Series([10, 20])).market
    assert_market(market, [[3, 4]], [20, 10], "10")


def test_budgets_belong_to_campaigns_where_both_files_have_them():
    bids = with_column(LONG.replace("advertiser", "campaign"), "advertiser", "xxxxxxx")
    budgets = with_column(BUDGETS.replace("advertiser", "campaign"), "advertiser", "xxx")
    assert_market(read(bids, budgets).market)


def test_a_hard_space_in_a_name_is_a_space():
    bids = LONG.replace("acme", "ac\u00a0me", 1).replace("acme", "ac me")
    assert_market(read(bids, AMOUNTS).market, names=["ac me", "bolt", "cora"])


def test_euro_signs_in_a_code_page():
    bids = german(LONG).replace("5\n", "5\u00a0€\n").encode("cp1252")
    assert_market(read(bids).market)


@pytest.mark.parametrize(
    ("delimiter", "cell"),
    [
        *((",", cell) for cell in ('"1,234.5"', "$1234.50", "USD 1234.5", "1.2345E+03", "+1234.5")),
        *((",", cell) for cell in ("1'234.5", "1 234.5", '" $1,234.50 "', "12345e-1")),
        *((";", cell) for cell in ("1.234,5", "1\u202f234,50 €", "€1234,5", "1,2345E+03")),
    ],
)
def test_ways_to_write_a_number(delimiter, cell):
    bids = LONG.replace("1234.5", "?")
    assert_market(read((german(bids) if delimiter == ";" else bids).replace("?", cell)).market)


@pytest.mark.parametrize("cell", ["", " ", "--", " -- ", "null", "NULL", "Null", "NA", "0", "\\N"])
def test_ways_to_write_no_bid(cell):
    assert_market(read(f"{LONG}a4,acme,{cell}\n").market)
    assert_market(read(WIDE.replace("a4,,,", f"a4,{cell},{cell},")).market)


@pytest.mark.parametrize(
    ("header", "factor", "options"),
    [
        ("bid_micros", 10**6, {}),
        ("Bid (CPM)", 10**3, {}),
        ("eCPM", 10**3, {}),
        ("bidCpmMicros", 10**9, {}),
        ("value", 10**6, {"value_unit": "micros"}),
        ("bid_micros", 1, {"value_unit": "plain"}),
    ],
)
def test_micros_and_cpm(header, factor, options):
    table = frame(LONG)
    table[header] = table.pop("value") * factor
    assert_market(read(table.to_csv(index=False), **options).market)


@pytest.mark.parametrize(
    "header",
    [
        "Auction ID,Advertiser Name,Value",
        "IMPRESSION_ID,CAMPAIGN_ID,BID",
        "requestId,bidder,price",
        " item id , Buyer , Bid Price (USD) ",
        "pvIndex,advertiserNumber,bid",
        "KeyPart,BidAdvertiser,BidPrice",
    ],
)
def test_usual_headers(header):
    log = read(with_header(LONG, header))
    assert_market(log.market)
    assert not log.doubts


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ("KeyPart,TimeUsec2", {}),
        ("deliveryPeriodIndex,pvIndex", {}),
        ("request_id,imp_id", {}),
        ("page,slot", {"auction_column": ["page", "slot"]}),
    ],
)
def test_an_auction_id_in_two_columns(columns, options):
    bids = LONG.replace("auction_id", columns)
    # Joined without care, the first two would be one auction.
    for whole, parts in {"a1": "1,11", "a2": "11,1", "a3": "1,1", "a4": "11,11"}.items():
        bids = bids.replace(whole, parts)
    assert_market(read(bids, **options).market)


def test_ids_and_names_stay_text():
    names = ["007", "NA", "7"]
    ids = ["9223372036854775807", "9223372036854775806", "01", "1"]
    bids = LONG
    for old, new in zip([*NAMES, "a1", "a2", "a3", "a4"], names + ids, strict=True):
        bids = bids.replace(old, new)
    budgets = "advertiser,budget\n007,1.5\nNA,2000\n7,7\n"
    assert_market(read(bids, budgets).market, names=names)


def test_every_guess_can_be_overridden():
    bids = "bid advertiser value\n" + with_header(LONG, "value,price,auction").replace(",", ":")
    log = read(
        bids,
        "budget,who,advertiser\n9,acme,1.5\n9,bolt,2000\n9,cora,7\n",
        layout="long",
        header_row=2,
        delimiter=":",
        auction_column="value",
        advertiser_column="PRICE",
        value_column="auction",
        budget_name_column="who",
        budget_column="advertiser",
    )
    assert_market(log.market)


@pytest.mark.parametrize(
    "bids",
    [
        f"{LONG}Total,,1246.5\n",
        f"{LONG},Grand Total,1246.5\n",
        f"{LONG}Total: Account,--,1246.5\n",
        f"{LONG}a1,Total,1.75\na2,Total,1236.5\na3,Total,4.25\na4,Total,4\n",
        f"{WIDE}TOTAL,2,1235,9.5\n",
        with_column(f"{WIDE}Total,2,1235,9.5\n", "Total", [1.75, 1236.5, 4.25, 4, 1246.5]),
    ],
)
def test_totals_are_dropped_and_reported(bids):
    log = read(bids, f"{BUDGETS}Total,2008.5\n")
    assert_market(log.market)
    assert says(log.notes, "ropped", "total") and says(log.notes, "total", "from the budgets")


@pytest.mark.parametrize("bids", [LONG, WIDE])
def test_an_advertiser_may_be_named_total(bids):
    log = read(bids.replace("bolt", "Total"), BUDGETS.replace("bolt", "Total"))
    assert_market(log.market, names=["acme", "Total", "cora"])
