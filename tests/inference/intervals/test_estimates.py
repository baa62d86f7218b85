"""Estimates with their draws, and statistics on one set of resamples."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.intervals.quantities import Quantities, Sums
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler

STEPS = np.linspace(-1, 1, 199)[:, None]  # the 10th from each end bounds a 90% interval


def estimates(rows, centres, spread=1.0):
    draws = np.array(centres) + spread * STEPS
    frame, flags = pd.DataFrame(rows, columns=["quantity", "buyer"]), np.full(len(rows), "")
    return Estimates(frame, np.array(centres, float), draws, PercentileRule((draws,)), flags)


def test_a_change_is_taken_draw_by_draw_and_an_absent_buyer_spends_nothing():
    before = estimates([("spend", "a"), ("spend", "b"), ("multiplier", "b")], [10, 4, 5])
    after = estimates([("spend", "a")], [13], spread=2)
    table = after.minus(before, [(0, 0)]).intervals(0.9)
    assert list(zip(table.buyer, table.estimate, strict=True)) == [("a", 3), ("b", -4)]
    np.testing.assert_allclose(table.upper - table.estimate, STEPS[-10, 0])


def test_a_share_has_no_row_where_the_baseline_could_be_0():
    before, after = (estimates([("spend", "a"), ("spend", "b")], [size, 1]) for size in (10, 12))
    table = after.minus(before, [(0, 0)], relative=True).intervals(0.9)
    assert (list(table.buyer), table.estimate[0]) == (["a"], pytest.approx(0.2))


def test_sums_over_groups_are_taken_on_the_same_resamples_as_their_members():
    at = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    resamples = Resamples(Observed.of(at), Sampler(200, 0))
    members = np.array([[1.0, 1, 0, 0], [0, 0, 1, 0]])
    rows = pd.DataFrame({"quantity": "value", "buyer": ["pair", "alone"]})
    groups, levels = resamples.sums(Sums(Quantities(at), "value", rows, members)), resamples.levels
    own = levels.only(np.flatnonzero(levels.rows.quantity == "value"))
    np.testing.assert_allclose(groups.estimate, members @ at.value)
    np.testing.assert_allclose(groups.draws, own.draws @ members.T)
    (lower, upper), (lowers, uppers) = groups.bounds(0.95), own.bounds(0.95)
    assert (lower[1], upper[1]) == pytest.approx((lowers[2], uppers[2]))
    assert lower[0] < groups.estimate[0] < upper[0]


def test_two_markets_can_be_resampled_at_the_same_time():
    """Each waits inside its drawing until the other has begun to draw."""
    both_drawing = threading.Barrier(2, timeout=60)

    def draws_of(seed):
        def progress(done, total):
            if not waited:
                waited.append(both_drawing.wait())

        waited, at = [], mc.solve(mc.simulate("exponential", 3, 100, rng=seed))
        return mc.bootstrap(at, n_resamples=20, rng=0, progress=progress).n_resamples

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(draws_of, (0, 1))) == [20, 20]
