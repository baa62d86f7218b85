import numpy as np
import pandas as pd
import pytest
from scipy import stats

import market_core as mc
from benchmarks.drift import N_ROWS, checks_of, market_of
from market_core.market import derive


def check(market, **changes):
    return mc.drift_check(mc.solve(derive(market, **changes)), n_resamples=400, rng=0)


# benchmarks/long_studies.py holds the other kinds of log to the same threshold.
@pytest.mark.parametrize("kind", ["plain", "counts and times", "28 days"])
@pytest.mark.long
def test_a_steady_market_seldom_raises_an_alarm(kind):
    alarms = sum(bool(each.drifting) for each in checks_of(kind, 20))
    assert alarms <= stats.binom.ppf(0.99, 20, 0.05)


def test_rows_with_counts_are_no_order_in_time():
    found = check(market_of("counts", 0, rise=3))
    assert not found.is_judged and not found.drifting and "cannot be judged" in found.verdict
    assert "5" in check(market_of("counts and times", 0, rise=3)).drifting


def test_slices_follow_the_time_and_not_the_rows():
    rows, market = np.random.default_rng(0).permutation(N_ROWS), market_of("plain", 0, rise=3)
    assert "5" in check(market, rows=rows, attributes=pd.DataFrame({"time": rows})).drifting


@pytest.mark.parametrize(("n_days", "n_slices"), [(3, 3), (4, 4), (10, 4)])
def test_a_day_is_not_cut(n_days, n_slices):
    market, days = market_of("plain", 0), np.arange(N_ROWS) * n_days // N_ROWS
    table = check(market, attributes=pd.DataFrame({"time": days})).table
    first = mc.solve(derive(market, rows=np.flatnonzero(days < n_days // n_slices)))
    assert table.slice.max() == n_slices
    np.testing.assert_allclose(table.estimate[table.slice == 1], first.multipliers)


def test_four_days_that_agree_show_no_drift_and_four_that_differ_cannot_be_judged():
    days = np.arange(N_ROWS) // 500
    assert "No sign of drift" in check(market_of("plain", 0), clusters=days).verdict
    found = check(market_of("plain", 0, rise=3), clusters=days)
    assert not found.is_judged and "only 1 cluster" in found.verdict and found.table.differs.any()
