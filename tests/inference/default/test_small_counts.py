"""The one correction for small counts, against Garwood's exact Poisson limits."""

import numpy as np
import pytest
from scipy import stats

import market_core as mc
from benchmarks.designs import long_tail
from market_core.inference.default.small_counts import gamma_limits


def garwood(count, tail):
    return stats.chi2.ppf(tail, 2 * count) / 2, stats.chi2.isf(tail, 2 * count + 2) / 2


@pytest.mark.parametrize("tail", [0.025, 1e-5])
def test_equal_wins_get_garwoods_limits(tail):
    counts = np.array([1.0, 4, 30])
    found = gamma_limits(3 * counts, 9 * counts, np.full(3, 3.0), tail)
    np.testing.assert_allclose(found, 3 * np.array(garwood(counts, tail)))


def test_simultaneous_intervals_of_uncontested_buyers_hold_garwoods():
    """With k wins of value 1 and a budget of 1, the multiplier is 1 / k."""
    counts = np.arange(5, 105)
    values = np.zeros((counts.sum(), 100))
    values[np.arange(counts.sum()), np.arange(100).repeat(counts)] = 1
    result = mc.bootstrap(mc.solve(mc.Market(values, np.ones(100))), n_resamples=50, rng=0)
    rows, (fewest, most) = result.intervals(simultaneous=True)[:100], garwood(counts, 0.025 / 100)
    assert (rows.lower <= 1.000001 / most).all()
    assert (rows.upper >= np.minimum(0.999999 / fewest, 1)).all()
    assert np.median((rows.upper - rows.lower) / (1 / fewest - 1 / most)) < 1.2


def test_simultaneous_intervals_hold_every_multiplier_of_a_long_tail():
    population, held = long_tail(300, rng := np.random.default_rng(0)), 0
    for _ in range(10):
        result = mc.bootstrap(mc.solve(population.draw(30_000, rng)), n_resamples=100, rng=rng)
        rows, truth = (
            result.intervals(simultaneous=True).query("quantity == 'multiplier'"),
            population.multipliers,
        )
        held += ((rows.lower <= truth) & (truth <= rows.upper)).all()
    assert held >= 9


@pytest.mark.parametrize("relative", [False, True])
def test_simultaneous_changes_hold_the_ordinary_ones(relative):
    control, treatment = (mc.simulate("exponential", 12, 300, rng=seed) for seed in (0, 1))
    scenario = mc.Scenario(budget_scale={control.buyers[-1]: 1.5})
    for effect in (mc.compare(control, treatment, 100, 0), mc.what_if(control, scenario, 100, 0)):
        one, all_ = (effect.intervals(relative=relative, simultaneous=own) for own in (False, True))
        assert (all_.lower <= one.lower).all() and (all_.upper >= one.upper).all()
        assert (all_.upper - all_.lower).sum() > 1.2 * (one.upper - one.lower)[
            one.buyer != ""
        ].sum()
        assert all_[all_.buyer == ""].equals(one[one.buyer == ""])
