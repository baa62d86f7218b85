"""Who gets which item, and at what price."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from tests.commands.runner import pacebound, table_of

ESTATE = """name,piano,sofa,bike,painting,laptop
Ann,50,10,5,30,5
Ben,10,40,30,5,15
Cleo,20,20,10,10,40
"""


def test_an_estate_is_shared_out_by_the_command(tmp_path):
    (path := tmp_path / "estate.csv").write_text(ESTATE)
    run = pacebound("solve", path, "--model", "lfm", "--layout", "buyers-in-rows", "--allocation")
    table = table_of(run)
    assert list(table.buyer) == ["Ann", "Ann", "Ben", "Ben", "Cleo"]
    assert list(table["item"]) == ["piano", "painting", "sofa", "bike", "laptop"]
    np.testing.assert_allclose(table.price, [5 / 8, 3 / 8, 4 / 7, 3 / 7, 1])
    assert "Ann gets piano at 0.625 and painting at 0.375." in run.stderr
    assert not {"advertiser", "auction", "bid", "bids", "revenue"} & set(run.stderr.lower().split())


@pytest.mark.parametrize(
    "more", [{}, {"counts": np.arange(1, 301)}, {"slots": (1, 0.5), "floor": 0.4}]
)
def test_the_costs_add_up_to_each_buyers_spend(more):
    log = mc.simulate("exponential", 4, 300, rng=0)
    at = mc.solve(mc.Market(log.values, log.budgets, log.buyers, **more))
    np.testing.assert_allclose(at.allocation_table().groupby("buyer").cost.sum(), at.spend)


def test_with_daily_budgets_each_day_has_its_own_prices():
    at = mc.solve(mc.simulate("platform", 6, 700, rng=0))
    costs = at.allocation_table().groupby("buyer").cost.sum()
    np.testing.assert_allclose(costs.reindex(at.market.buyers, fill_value=0), at.spend)


def test_more_traffic_is_the_log_with_each_auction_repeated():
    log = mc.simulate("exponential", 4, 200, rng=0)
    changed = mc.what_if(log, mc.Scenario(traffic_scale=3), 20, 0).changed
    tripled = mc.solve(mc.Market(log.values, log.budgets, log.buyers, counts=np.full(200, 3)))
    pd.testing.assert_frame_equal(changed.table(), tripled.table())
    np.testing.assert_allclose(changed.prices, tripled.prices)
