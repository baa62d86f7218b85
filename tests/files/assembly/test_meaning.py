"""What the numbers of a log stand for."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from market_core.files.api import read_market
from market_core.files.notes import ReadingWarning
from tests.files.helpers import (
    AMOUNTS,
    BUDGETS,
    LONG,
    NAMES,
    VALUES,
    WIDE,
    assert_market,
    file,
    read,
    refusal,
    says,
    with_column,
    with_header,
    without_first_column,
)

BIDS = with_header(LONG, "auction_id,advertiser,bid")


def by_auction(*cells):
    """A cell for each row of LONG."""
    return [cells[auction] for auction in (0, 0, 1, 1, 2, 2, 3)]


def test_a_pacing_multiplier_recovers_values():
    bids = with_column(BIDS, "pacing_multiplier", [0.5, 1, 1, "25%", 0.5, 0.25, 0.25])
    assert_market(read(bids).market, np.array(VALUES) * [2, 1, 4])
    unpaced = read(bids, multiplier_column="")
    assert_market(unpaced.market)
    assert says(unpaced.notes, "treated as values")


def test_values_are_not_divided_by_a_multiplier_unless_asked():
    bids = with_column(LONG, "multiplier", [0.5] * 7)
    log = read(bids)
    assert_market(log.market)
    assert says(log.doubts, "'multiplier' was not used")
    assert_market(read(bids, multiplier_column="multiplier").market, np.array(VALUES) * 2)


def test_click_rate_times_value_per_click():
    bids = with_column(LONG, "pCTR", by_auction(0.5, "25%", 1, 0))
    expected = np.array(VALUES) * [[0.5], [0.25], [1], [0]]
    assert_market(read(bids.replace("value", "value_per_click")).market, expected)
    assert_market(read(bids, click_rate_column="pCTR").market, expected)
    assert says(read(bids).doubts, "'pCTR' was not used")


def test_a_sampled_share_scales_the_budgets():
    assert_market(read(LONG, sampled_share=0.25).market, budgets=[0.375, 500, 1.75])


@pytest.mark.parametrize(("factor", "words"), [(1e6, "nobody is paced"), (1e-3, "almost nothing")])
def test_budgets_in_other_units_raise_a_warning(factor, words):
    with pytest.warns(ReadingWarning, match=words):
        read_market(file(WIDE), np.array(AMOUNTS) * factor)


@pytest.mark.parametrize("budgets", [[np.inf] * 3, [np.inf, 0.01, 0.01], [1e9, 1, 1]])
def test_some_large_budgets_are_no_doubt(budgets):
    assert not read(WIDE, budgets).doubts


def test_unlimited_budgets():
    budgets = "advertiser,budget\nacme,inf\nbolt,Unlimited\ncora,7\n"
    assert_market(read(LONG, budgets).market, budgets=[np.inf, np.inf, 7])


@pytest.mark.parametrize(("bids", "spread"), [(LONG, by_auction), (WIDE, lambda *cells: cells)])
def test_count_cluster_time_and_floor_columns(bids, spread):
    bids = with_column(bids, "count", spread(1, 2, 3, 4))
    bids = with_column(bids, "user", spread("u1", "007", "u1", "u3"))
    bids = with_column(bids, "floor_micros", spread(100000, "", 300000, 400000))
    bids = with_column(bids, "Time", spread(10, 9, 10, 2))
    market = read(bids, cluster_column="user").market
    assert_market(market, [VALUES[row] for row in (3, 1, 0, 2)])
    assert market.counts.tolist() == [4, 2, 1, 3]
    assert market.clusters.tolist() == ["u3", "007", "u1", "u1"]
    assert market.floor.tolist() == [0.4, 0, 0.1, 0.3]


@pytest.mark.parametrize(
    "times",
    [
        ("2026-03-02", "2026-03-01 23:00:00 UTC", "2026-03-02T01:00:00+05:00", "2026-04-01"),
        ("1/4/2026 9:00", "13/3/2026 10:00", "13/3/2026 9:00", "2/4/2026 9:00"),
        ("4/1/26", "3/14/26", "3/13/26", "1/1/27"),
        (
            "2026-03-02-00:00:00",
            "2026-03-01-10:00:00",
            "2026-03-01-09:00:00",
            "2026-03-03-00:00:00",
        ),
        ("1:00 PM", "11:00 AM", "9:00 AM", "2:00 PM"),
    ],
)
def test_ways_to_write_a_time(times):
    market = read(with_column(WIDE, "timestamp", times)).market
    assert_market(market, [VALUES[row] for row in (2, 1, 0, 3)])


def test_dates_that_sort_in_two_ways_leave_the_order_alone():
    log = read(with_column(WIDE, "date", ["03/01/2026", "01/03/2026", "02/02/2026", "02/02/2026"]))
    assert_market(log.market)
    assert says(log.doubts, "day or the month")


@pytest.mark.parametrize(
    "counts",
    [
        "a3\na1\na3\nzz\na2\na3\n",
        "query\na3\na1\na3\nzz\na2\na3\n",
        "auction_id,count\na3,3\na2,1\na1,1\na4,0\nzz,5\n",
    ],
)
@pytest.mark.parametrize("bids", [LONG, WIDE])
def test_counts_from_a_file(bids, counts):
    log = read(bids, counts=counts)
    assert_market(log.market, VALUES[:3])
    assert log.market.counts.tolist() == [1, 1, 3]
    assert says(log.doubts, "'zz'") and says(log.doubts, "'a4'")


def test_the_highest_of_several_bids_is_kept():
    log = read(f"{LONG}a1,acme,1\na3,cora,9\na1,acme,1.25\n")
    assert_market(log.market, [*VALUES[:2], [0.75, 0, 9], VALUES[3]])
    assert says(log.doubts, "3 bids", "highest")


def test_order_is_that_of_first_appearance():
    log = read("auction_id,advertiser,value\n9,cora,1\n10,bolt,2\n9,acme,3\n2,bolt,4\n")
    assert_market(log.market, [[1, 0, 3], [0, 2, 0], [0, 4, 0]], AMOUNTS[::-1], NAMES[::-1])


@pytest.mark.parametrize("bids", [f"{LONG}a5,,\n", f"{LONG}a5,acme,0\n", f"{WIDE}a5,,,\n"])
def test_an_auction_without_bids_is_ordinary(bids):
    assert_market(read(bids).market, [*VALUES, [0, 0, 0]])


@pytest.mark.parametrize("bids", [LONG, WIDE, without_first_column(WIDE)])
def test_an_advertiser_with_only_a_budget_is_named_with_a_near_match(bids):
    log = read(bids, f"{BUDGETS}acmee,3\n")
    assert_market(log.market, [[*row, 0] for row in VALUES], [*AMOUNTS, 3], [*NAMES, "acmee"])
    assert says(log.doubts, "'acmee' (is it 'acme'?)")


def test_an_advertiser_without_a_budget_is_named_with_a_near_match():
    assert "'bolt' (is it 'Bolt.'?)" in refusal(LONG, BUDGETS.replace("bolt", "Bolt."))


def test_the_notes_account_for_every_row():
    notes = read(f"Report\n{with_column(BIDS, 'site', 'xxxxxxx')}\na4,acme,--,x\nTotal,,9,\n").notes
    for parts in (
        ("bids.csv: 10 rows", "comma", "header in row 2", "1 title row"),
        ("1 blank row (row 10)",),
        ("1 total row (row 12)",),
        ("1 row had a blank or 0",),
        ("value from 'bid'", "not used: 'site'"),
        ("7 values", "4 auctions, 3 advertisers"),
    ):
        assert says(notes, *parts), parts


def test_a_sparse_log_never_becomes_a_dense_matrix():
    n_auctions, n_advertisers = 50_000, 20_000  # 8 GB if it were dense
    rows = "".join(f"{row},n{row % n_advertisers},1.5\n" for row in range(n_auctions))
    tracemalloc.start()
    market = read(f"auction,advertiser,value\n{rows}", None, model="lfm").market
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sparse.issparse(market.values) and market.values.shape == (n_auctions, n_advertisers)
    assert peak < 100e6


def test_attributes_and_times_stay_with_their_auctions():
    bids = with_column(LONG, "Device", ["tv", "", "phone", "phone", "", "", "tv"])
    bids = with_column(bids, "time", by_auction(*(f"2026-03-0{day} 10:00" for day in (4, 3, 2, 1))))
    market = read(bids, attribute_columns=["device"]).market
    assert_market(market, VALUES[::-1])
    assert market.attributes.Device.tolist() == ["tv", "", "phone", "tv"]
    assert market.attributes.time.dt.day.tolist() == [1, 2, 3, 4]
    assert read(LONG).market.attributes is None
    assert "differs from row 2" in refusal(with_column(LONG, "x", range(7)), attribute_columns="x")


def test_an_attribute_of_a_wide_file_is_no_advertiser():
    market = read(with_column(WIDE, "slot", [1, 2, 1, 2]), attribute_columns="slot").market
    assert_market(market)
    assert market.attributes.slot.tolist() == ["1", "2", "1", "2"]
