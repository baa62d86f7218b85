"""What an auction is, when an advertiser has several rows under one id."""

import numpy as np
import pytest

from tests.files.helpers import LONG, VALUES, assert_market, read, says, with_column

# The auctions of LONG under two ids, each used twice.
REUSED = LONG.replace("a3", "a1").replace("a4", "a2")


def halves(first, second):
    return [first] * 4 + [second] * 3


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("adUnitCode", halves("top", "side")),
        ("Ad unit ID", halves(1, 2)),
        ("slot_id", halves(1, 2)),
        ("placement", halves("feed", "story")),
        ("impid", halves(1, 2)),
        ("timeStepIndex", halves(0, 1)),
        ("hour", halves(7, 8)),
        ("date", halves("2026-03-02", "2026-03-03")),
        ("dt", halves(20260302, 20260303)),
        ("Date", halves("12/03/2026", "13/03/2026")),
        ("timestamp", [f"2026-03-0{day} 10:00:0{n}" for n, day in enumerate(halves(2, 3))]),
        ("timestamp", [1772445600.25 + n + 86400 * day for n, day in enumerate(halves(0, 1))]),
        ("timestamp", halves("2026-03-02 10:00", "2026-03-02 11:00")),
    ],
)
def test_an_id_that_is_unique_only_within_another_column(header, cells):
    log = read(with_column(REUSED, header, cells))
    assert_market(log.market)
    assert not log.doubts and says(log.notes, "auction from 'auction_id' and")


def test_a_request_id_joins_an_impression_id_that_restarts():
    bids = with_column(REUSED.replace("auction_id", "impid"), "id", halves("r1", "r2"))
    log = read(bids)
    assert_market(log.market)
    assert not log.doubts


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("creative_id", range(9)),
        ("requestId", range(9)),  # Prebid's is a bid's own
        ("placement", ["acme-1", "b", "b", "c", "acme-1", "c", "c", "acme-2", "c2"]),
        ("timestamp", [f"2026-03-02 10:00:0{n}" for n in (0, 0, 2, 2, 4, 4, 6, 1, 5)]),
        ("round", [1] * 7 + [2, 2]),
    ],
)
def test_several_bids_of_one_advertiser_stay_one_auction(header, cells):
    log = read(with_column(f"{LONG}a1,acme,1\na3,cora,9\n", header, cells))
    assert_market(log.market, [*VALUES[:2], [0.75, 0, 9], VALUES[3]])
    assert says(log.doubts, "Dropped 2 bids")


def test_an_auction_across_midnight_stays_whole():
    times = ["2026-03-02 23:59:59"] * 7 + ["2026-03-03 00:00:01"]
    assert read(with_column(f"{LONG}a1,acme,2\n", "time", times)).market.n_auctions == 4


def test_ad_units_and_creatives_at_once():
    bids = with_column(f"{REUSED}a1,acme,1\n", "ad_unit", [*halves("x", "y"), "x"])
    log = read(with_column(bids, "creative", range(8)))
    assert_market(log.market)
    assert says(log.doubts, "Dropped 1 bid") and not says(log.doubts, "differ in")


def test_an_unknown_column_that_parts_the_repeats_is_named():
    bids = with_column(REUSED, "shard", halves("x", "y"))
    assert says(read(bids).doubts, "Dropped 2 bids", "differ in 'shard'")
    assert_market(read(bids, auction_column=["auction_id", "shard"]).market)


def test_a_chosen_auction_column_is_kept_to():
    log = read(with_column(REUSED, "slot", halves(1, 2)), auction_column="auction_id")
    assert_market(log.market, np.maximum(VALUES[:2], VALUES[2:]))
    assert says(log.doubts, "differ in 'slot'")
