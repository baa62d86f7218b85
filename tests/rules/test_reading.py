"""Quality scores, throttling and accounts, from either file."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.api import read_log
from market_core.files.export import bids_table, budgets_table
from market_core.settings.digests import digest
from market_core.sources.platform import bid_log, budget_report, logged_market
from market_core.sources.synthetic import run_platform

BIDS = pd.DataFrame(
    {"auction_id": [1, 1, 2, 2], "campaign": ["acme", "bolt"] * 2, "value": [10, 6, 5, 4]}
)
BUDGETS = pd.DataFrame({"campaign": ["bolt", "acme"], "budget": [20, 30]})


def test_a_platforms_files_give_its_market_and_our_copies_give_it_again():
    run = run_platform(10, 3000, 3, 0.3, None, 0, throttled_share=0.4, quality_spread=0.3)
    log, expected = read_log(bid_log(run), budget_report(run)), logged_market(run)
    market = log.market
    assert set(market.throttled) == set(expected.throttled) != set()
    assert any("while their logged multiplier stays at 1" in doubt for doubt in log.doubts)
    assert dict(zip(market.buyers, market.accounts, strict=True)) == dict(
        zip(expected.buyers, expected.accounts, strict=True)
    )
    order = [market.buyers.index(name) for name in expected.buyers]
    np.testing.assert_array_equal(market.actuals.skipped[:, order], expected.actuals.skipped)
    check = mc.back_test(mc.solve(market))
    assert check.fits and not check.causes
    assert digest(mc.read_market(bids_table(market), budgets_table(market))) == digest(market)
    unscored = read_log(bid_log(run), budget_report(run), quality_score_column="", throttled=[])
    assert "quality_score_column" in mc.back_test(mc.solve(unscored.market)).verdict
    assert not unscored.market.throttled


@pytest.mark.parametrize("header", ["quality_score", "Quality Score", "adQualityScore"])
def test_scores_are_read_from_either_file(header):
    by_bid = mc.read_market(BIDS.assign(**{header: [1, 2, 3, 4]}), BUDGETS).quality_scores
    assert by_bid.toarray().tolist() == [[1, 2], [3, 4]]
    by_buyer = mc.read_market(BIDS, BUDGETS.assign(**{header: [2, 0.5]})).quality_scores
    assert by_buyer.tolist() == [0.5, 2]


@pytest.mark.parametrize("bad", ["", "0", "-1"])
def test_a_bad_score_names_its_row(tmp_path, bad):
    BIDS.assign(quality_score=["1", "2", bad, "1"]).to_csv(tmp_path / "bids.csv", index=False)
    with pytest.raises(mc.InputError, match=r"row 4.*quality_score"):
        mc.read_market(tmp_path / "bids.csv", BUDGETS)
    BUDGETS.assign(quality_score=["1", bad]).to_csv(tmp_path / "budgets.csv", index=False)
    with pytest.raises(mc.InputError, match=r"row 3.*quality_score"):
        mc.read_market(BIDS, tmp_path / "budgets.csv")


def test_of_two_bids_in_one_auction_the_one_that_ranks_first_is_kept():
    bids = pd.concat([BIDS, BIDS[:1].assign(value=7)]).assign(quality_score=[1, 1, 1, 1, 2])
    market = read_log(bids, BUDGETS).market
    assert (market.values[0, 0], market.quality_scores[0, 0]) == (7, 2)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("delivery", ["Throttled", "not throttled"]),
        ("Pacing method", ["probabilistic", "bid shading"]),
        ("is_throttled", [True, False]),
    ],
)
def test_a_delivery_column_names_the_throttled(header, cells):
    assert mc.read_market(BIDS, BUDGETS.assign(**{header: cells})).throttled == ("bolt",)
    assert mc.read_market(BIDS.assign(**{header: cells * 2}), BUDGETS).throttled == ("acme",)
    named = mc.read_market(BIDS, BUDGETS.assign(**{header: cells}), throttled=["acme"])
    assert named.throttled == ("acme",)


def test_a_status_under_the_header_delivery_throttles_nobody():
    assert not mc.read_market(BIDS, BUDGETS.assign(Delivery=["active", "learning"])).throttled


def test_google_s_share_lost_to_budget_may_hold_bounds():
    budgets = BUDGETS.assign(**{"Search lost IS (budget)": ["25.5%", "> 90%"]})
    np.testing.assert_equal(mc.read_market(BIDS, budgets).actuals.skipped, [[np.nan, 0.255]])


def test_accounts_are_read_from_either_file():
    assert mc.read_market(BIDS, BUDGETS.assign(account_id=[7, 8])).accounts == ("8", "7")
    assert mc.read_market(BIDS.assign(Account=["x", None] * 2), BUDGETS).accounts == ("x", "bolt")
    named = mc.read_market(BIDS, BUDGETS.assign(owner=["p", "p"]), account_column="owner")
    assert named.accounts == ("p", "p") and mc.read_market(BIDS, BUDGETS).accounts is None
    with pytest.raises(mc.InputError, match="column 'owner'"):
        mc.read_market(BIDS, BUDGETS, account_column="owner")
