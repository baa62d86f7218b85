"""The public markets read as other tools read them, and their equilibria meet the definition."""

import csv
from collections import Counter

import numpy as np
import pytest

import market_core as mc
from market_core.files.api import read_log
from tests.files.helpers import assert_market, dense


@pytest.fixture
def markets(shared_data):
    return shared_data / "markets"


def assert_in_equilibrium(market, model):
    equilibrium = mc.solve(market, model=model)
    bids = dense(market) * equilibrium.multipliers
    np.testing.assert_allclose(equilibrium.prices, bids.max(axis=1), rtol=1e-8)
    assert equilibrium.residual <= 1e-8
    assert np.all(equilibrium.spend <= market.budgets * (1 + 1e-8))
    is_paced = (equilibrium.multipliers < 1 - 1e-8) | (model == "lfm")
    assert is_paced.any()
    np.testing.assert_allclose(equilibrium.spend[is_paced], market.budgets[is_paced], rtol=1e-8)
    assert equilibrium.spend.sum() == pytest.approx(bids.max(axis=1) @ market.supply, rel=1e-8)


def test_the_household_survey_as_a_fisher_market(markets):
    path = markets / "household_items.csv"
    market = read_log(path, model="lfm", layout="buyers-in-rows").market
    values = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert_market(market, values, np.ones(2876), map(str, range(2876)))
    assert_in_equilibrium(market, "lfm")


def test_the_exchange(markets):
    path = markets / "exchange_publisher1.txt"
    values = np.loadtxt(path, delimiter=",")
    budgets = values.sum(axis=0) * [0.1, 0.3, 0.5, 0.7, 0.9, 1.1]
    market = read_log(path, budgets).market
    assert_market(market, values, budgets, "012345")
    assert_in_equilibrium(market, "fppe")


def test_the_keyword_market_with_its_queries_as_counts(markets):
    bids, queries = markets / "keyword_bids.csv", markets / "keyword_queries.txt"
    _, *rows = csv.reader(bids.read_text().splitlines())
    keywords = list(dict.fromkeys(row[1] for row in rows))
    values = np.zeros((99, 100))
    for advertiser, keyword, bid, _ in rows:
        values[keywords.index(keyword), int(advertiser)] = float(bid)
    market = read_log(bids, counts=queries).market
    assert_market(market, values, [float(row[3]) for row in rows if row[3]], map(str, range(100)))
    times = Counter(queries.read_text().splitlines())
    assert market.counts.tolist() == [times[keyword] for keyword in keywords]
    assert_in_equilibrium(market, "fppe")
