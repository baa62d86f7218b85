"""Bad and ambiguous files: the place, the cause and the remedy, and never a silent guess."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from market_core.common.errors import InputError
from market_core.files.api import read_log
from market_core.files.limits import LIMITS
from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    WIDE,
    assert_market,
    file,
    read,
    refusal,
    says,
    with_column,
    with_header,
    zipped,
)

TABLE = pd.read_csv(io.StringIO(LONG))


def excel(table):
    table.to_excel(stream := io.BytesIO(), index=False)
    return stream.getvalue()


@pytest.mark.parametrize(
    "cell", ["-1", "NaN", "inf", "1e999", "abc", "#N/A", "1.2.3", "5%", "(3)", "1 2", "0x10", "3k"]
)
@pytest.mark.parametrize(("bids", "row", "column"), [(LONG, 8, "value"), (WIDE, 6, "acme")])
def test_a_bad_value_is_placed_by_file_row_column_and_cell(bids, row, column, cell):
    message = refusal("Title\n" + bids.replace("\na3", "\n\na3", 1).replace("0.75", cell))
    assert message.startswith(f"bids.csv, row {row}, column {column!r}: {cell!r} ")
    assert "leave the cell blank" in message


@pytest.mark.parametrize("cell", ["0", "-5", "", "NaN", "lots"])
def test_a_bad_budget_is_placed(cell):
    message = refusal(LONG, BUDGETS.replace("2000", cell))
    assert message.startswith("budgets.csv, row 3, column 'budget': ")


BAD_BIDS = {
    "is empty": "",
    "bids.csv is empty": " \n\n",
    "no rows of data": "auction_id,advertiser,value\n",
    "no bid above 0": "auction_id,advertiser,value\na1,acme,0\n",
    "more than one column named 'acme'": WIDE.replace("bolt", "acme"),
    "more than one column named 'value'": with_column(LONG, "value", range(7)),
    "row 3, has 3 cells where the table has 4": WIDE.replace("a2,,", "a2,"),
    "row 2, has 4 cells where the table has 3": LONG.replace("1.25", "1,25"),
    "row 4, has 4 cells where the table has 3": LONG.replace("1234.5", "1,234.5"),
    "row 8, has 2 cells": LONG[:-3],
    "row 3: 'a1,\"bolt,0.5' has a quote": LONG.replace("a1,bolt", 'a1,"bolt'),
    "row 6: 'a3,acme,0.75,\"x' has a quote": with_column(LONG, "note", [*"xxxx", '"x', *"xx"]),
    "row 5, column 'advertiser': the blank cell": LONG.replace("a2,cora", "a2,"),
    "row 3, column 'auction_id': the blank cell": LONG.replace("a1,bolt", ",bolt"),
    "'1.23457E+18' is a long id": LONG.replace("a2", "1.23457E+18"),
    "is a long id": excel(TABLE.assign(auction_id=np.arange(7) + 1234567890123456789)),
    "row 3, column 'value': '0,5' is not a number with a decimal point, as in '1.25' in row 2": (
        LONG.replace(",", ";").replace("0.5", "0,5")
    ),
    "Mixed currencies: $ (bids.csv, row 2, column 'value') and € (bids.csv, row 6": (
        LONG.replace("1.25", "$1.25").replace("0.75", "0.75 €")
    ),
    "Mixed currencies: USD": with_column(LONG, "currency", ["USD"] * 6 + ["CAD"]),
    "row 3, column 'count': '2' differs from row 2": with_column(LONG, "count", range(1, 8)),
    "row 2, column 'count': '1.5' is not a count": with_column(WIDE, "count", [1.5, 1, 1, 1]),
    "row 4, column 'cluster': the blank cell": with_column(WIDE, "cluster", ["x", "y", "", "z"]),
    "row 3, column 'time': 'soon'": with_column(WIDE, "time", [1, "soon", 2, 3]),
    "'50' is not a pacing multiplier": with_column(
        LONG.replace("value", "bid"), "multiplier", [50] * 7
    ),
    "'Budget' is not an auction": f"{WIDE}Budget,1,2,3\n",
    "has a column 'budget'": with_column(WIDE, "budget", range(4)),
    "several units": WIDE.replace("bolt", "bolt_micros"),
    "column 3, has no header": WIDE.replace("bolt", ""),
    "clearly the auction": "advertiser,value\nacme,1\nbolt,2\n",
    "row 8, is not utf-8": LONG.replace("acme", "Zoë Éclair").encode()[:-1] + b"\xff\n",
    "damaged": gzip.compress(LONG.encode())[:-12],
    "cut short": zipped({"bids.csv": LONG})[:-30],
    "cannot be read as Parquet": TABLE.to_parquet()[:-20],
    "row 2, column 'value': '-1'": TABLE.assign(value=[1, -1, 1, 1, 1, 1, 1]).to_parquet(),
    "old .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100),
    "is JSON": TABLE.to_json(orient="records"),
    "not a table in text": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)),
}


@pytest.mark.parametrize("words", BAD_BIDS)
def test_bad_bids(words):
    message = refusal(BAD_BIDS[words])
    assert words in message and "bids.csv" in message


@pytest.mark.parametrize(
    ("bids", "budgets", "words"),
    [
        (LONG, f"{BUDGETS}acme,2\n", "row 5, column 'advertiser': 'acme' has a different budget"),
        (LONG, "advertiser,spent,left\nacme,1,2\n", "--budget-column"),
        (LONG, [1, 2], "2 budgets"),
        (LONG, {"acme": "lots"}, "budgets must be"),
        (LONG, {"acme": 1, "bolt": np.nan, "cora": 1}, "No budget"),
        (LONG, 5, "budgets must be"),
        (with_column(LONG, "budget", range(1, 8)), None, "row 4, column 'budget': '3' differs"),
        (with_column(LONG, "budget", [1, "", "", 1, "", "", ""]), None, "for 'bolt'"),
        (LONG.replace("value", "bid_usd"), BUDGETS.replace("budget", "Budget (€)"), "Mixed"),
    ],
)
def test_bad_budgets(bids, budgets, words):
    assert words in refusal(bids, budgets)


def test_a_fisher_buyer_must_value_something():
    assert "'dora'" in refusal(f"{LONG}a4,dora,0\n", None, model="lfm")
    assert "'dora'" in refusal(LONG, f"{BUDGETS}dora,1\n", model="lfm")


@pytest.mark.parametrize(
    "option",
    [
        {"model": "second-price"},
        {"layout": "tall"},
        {"value_column": "nope"},
        {"value_column": 2},
        {"value_column": "advertiser", "advertiser_column": "advertiser"},
        {"value_unit": "cents"},
        {"sampled_share": 10},
        {"sampled_share": 0},
        {"header_row": -1},
        {"header_row": 500},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"sheet": "March"},
    ],
)
def test_a_bad_option_is_named(option):
    assert next(iter(option)) in refusal(LONG, **option)


@pytest.mark.parametrize("source", ["no/such/file.csv", io.StringIO(LONG), [], TABLE.value, None])
def test_what_is_not_a_file(source):
    with pytest.raises(InputError):
        read_log(source, AMOUNTS)


@pytest.mark.parametrize("mark", ".,")
def test_a_number_that_reads_two_ways_needs_the_decimal_mark(mark):
    bids = f"auction;advertiser;value\na1;acme;1{mark}250\na2;acme;7\n"
    assert "could be 1250 or 1.250" in refusal(bids, [5]) and "--decimal" in refusal(bids, [5])
    for decimal in ".,":
        values = [[1.25 if decimal == mark else 1250], [7]]
        assert_market(read(bids, [5], decimal=decimal).market, values, [5], ["acme"])


def test_the_bids_settle_the_budgets_decimal_mark_only_if_saved_alike():
    budgets = "advertiser;budget\nacme;1.500\nbolt;2.000\ncora;7\n"
    german = LONG.replace(",", ";").replace(".", ",")
    assert_market(read(german, budgets).market, budgets=[1500, 2000, 7])
    assert "budgets.csv, row 2" in refusal(LONG, budgets)


def test_one_late_cell_settles_the_decimal_mark():
    rows = "".join(f"{row};acme;1.250\n" for row in range(3000))
    market = read(f"auction;advertiser;value\n{rows}x;acme;0,5\n", [5]).market
    assert_market(market, [[1250]] * 3000 + [[0.5]], [5], ["acme"])


def test_three_columns_of_numbers_need_a_layout():
    bids = "1,7,2\n1,8,3\n2,7,4\n2,8,5\n"
    assert "--layout" in refusal(bids, None, model="lfm")
    market = read(bids, None, model="lfm", layout="long").market
    assert_market(market, [[2, 3], [4, 5]], [1, 1], "78")


def test_a_column_that_counts_up_may_be_ids_or_values():
    bids = "n,acme\n1,0.5\n2,0.5\n3,0.5\n4,0.5\n"
    assert "--auction-column" in refusal(bids, None, model="lfm")
    assert read(bids, None, model="lfm", auction_column="n").market.buyers == ("acme",)
    assert read(bids, None, model="lfm", auction_column="").market.buyers == ("n", "acme")


@pytest.mark.parametrize(
    ("bids", "words"),
    [
        (with_column(LONG, "price", range(7)), "could also be 'price'"),
        (with_header(LONG, "x,y,z"), "'x' as the auction"),
        (WIDE.replace("a2", "a1"), "id is repeated"),
        (f"{WIDE}a5,2,1235,9.5\n", "sum of the rows above"),
        (f"{LONG}a4,Acme,1\n", "differ only in capitals"),
        ("11,12\n0.5,1.5\n2.5,0.25\n", "advertisers' ids"),
        ("0,1\n2,1\n", "advertisers' ids"),
        ("0,1,2\n2,1,4\n", "taken as the header"),
        (LONG.replace("a2", "null").replace("a3", "null"), "auction id 'null'"),
        (LONG.replace("value", "bid_cents"), "names a unit"),
        ("pan,pot\n1,2\n2,1\n", "rows are the buyers"),
    ],
)
def test_a_guess_that_could_be_wrong_is_a_doubt(bids, words):
    assert says(read(bids, None, model="lfm").doubts, words)


@pytest.mark.parametrize(
    ("limit", "size", "bids"),
    [
        ("bytes", 1000, LONG * 10),
        ("bytes", 1000, gzip.compress(LONG.encode() * 100)),
        ("bytes", 1000, zipped({"bids.csv": LONG * 100})),
        ("bytes", 8000, excel(TABLE)),
        ("rows", 6, LONG),
        ("rows", 6, TABLE.to_parquet()),
        ("cells", 20, TABLE.to_parquet()),
        ("cells", 20, excel(TABLE)),
        ("columns", 3, WIDE),
        ("advertisers", 2, LONG),
        ("advertisers", 2, WIDE),
    ],
    ids=range(11),
)
def test_limits(monkeypatch, limit, size, bids):
    monkeypatch.setitem(LIMITS, limit, size)
    assert f"limit of {size:,} {limit}" in refusal(bids, AMOUNTS)


def test_a_stream_without_end_is_refused_at_the_limit(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1" * size

    monkeypatch.setitem(LIMITS, "bytes", 10**6)
    with pytest.raises(InputError, match="limit"):
        read_log(Endless(), AMOUNTS)


@pytest.mark.parametrize("seed", range(5))
def test_damage_to_a_file_never_crashes_the_reader(seed):
    rng = np.random.default_rng(seed)
    rich = with_column(with_column(LONG, "budget", [1, 2, 2, 3, 1, 3, 3]), "time", range(7))
    texts = [text.encode() for text in (LONG, WIDE, rich, BUDGETS, "1,2\n3,4\n")]
    originals = [*texts * 3, TABLE.to_parquet(), excel(TABLE), zipped({"bids.csv": LONG})]
    splinters = [b"", b",", b";", b"\n", b"\r", b'"', b" ", b"\xe9", b"\0", b"-", b"Total", b"$"]
    for _ in range(150):
        damaged = bytearray(originals[rng.integers(len(originals))])
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(damaged) + 1)
            damaged[at : at + rng.choice([0, 1, 1, 9, 60])] = splinters[rng.integers(12)]
        bids, budgets = [(damaged, None), (damaged, BUDGETS), (LONG, damaged)][rng.integers(3)]
        try:
            read_log(file(bids), budgets and file(budgets), model=str(rng.choice(["fppe", "lfm"])))
        except InputError:
            continue
