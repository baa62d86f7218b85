"""Daily budgets on a partitioned log agree with those in memory."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import budgets_table
from market_core.settings.digests import are_the_data, digest
from tests.days.markets import week
from tests.distributed.logs import write
from tests.distributed.test_answers import assert_agree

DRAWS = 400


@pytest.fixture(scope="module", params=["daily", "both"])
def both(request, client, tmp_path_factory):
    market = week(12_000, request.param)
    folder = write(market, tmp_path_factory.mktemp("log"), 2)
    with pytest.warns(mc.ReadingWarning, match="not running: 'A3'"):
        partitioned = mc.read_partitioned(folder, budgets_table(market), client)
    return mc.solve(market), mc.solve(partitioned)


def test_the_equilibrium_and_its_intervals(both):
    pd.testing.assert_frame_equal(*(at.table(by="day") for at in both), rtol=1e-8)
    expected, found = (mc.bootstrap(at, n_resamples=DRAWS, rng=0) for at in both)
    assert isinstance(found.equilibrium.market, mc.PartitionedMarket)
    assert_agree(found.intervals(), expected.intervals(), DRAWS)


def test_a_what_if(both):
    scenario = mc.Scenario(daily_budgets={"A3": 200}, remove=["A4"])
    expected, found = (mc.what_if(at, scenario, DRAWS, 0).intervals() for at in both)
    moves = expected.std_error > 1e-6
    assert_agree(found[moves], expected[moves], DRAWS)


def test_saved_settings_tell_other_daily_budgets_from_these(both):
    for at in both:
        amounts = at.market.daily_budgets[["A3"]]
        swapped = mc.Scenario(daily_budgets={"A3": np.flip(amounts.A3.to_numpy())}).apply(at.market)
        assert not are_the_data([digest(at.market)], [swapped])


def test_an_ab_test_and_the_back_test(both):
    richer = mc.Scenario(budget_scale={"A3": 1.5})
    expected, found = (
        mc.compare(at.market, richer.apply(at.market), 20, 0).intervals() for at in both
    )
    np.testing.assert_allclose(found.estimate, expected.estimate, atol=1e-7)
    assert mc.back_test(both[1], both[0].spend, both[0].multipliers).fits
