"""The path of large logs, forced onto small awkward ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import market_core as mc
from market_core.equilibrium import solve as solve_module
from market_core.equilibrium.bids import as_bids
from market_core.equilibrium.passes import parts
from market_core.equilibrium.passes import refinement as passes
from market_core.equilibrium.passes.awards import Awards
from market_core.equilibrium.passes.parts import Part
from market_core.equilibrium.passes.reduction import Box, ReducedLog
from market_core.equilibrium.rule import within_reach
from tests.equilibrium import markets
from tests.equilibrium.markets import FAMILIES, assert_is_equilibrium, draw


def solve_in_passes(monkeypatch, market, model="fppe", check=assert_is_equilibrium):
    with monkeypatch.context() as patch:
        patch.setattr(solve_module, "PASSES_PAY", 0)
        patch.setattr(passes, "first_sample_rows", lambda _: max(2, market.n_rows // 20))
        patch.setattr(parts, "BIDS_A_PART", 1 + market.values.size // 3)
        equilibrium = mc.solve(market, model)
        assert isinstance(equilibrium.state.outcome, Awards)
        check(equilibrium)
    return equilibrium


@pytest.mark.parametrize("model", ["fppe", "lfm"])
@pytest.mark.parametrize("family", FAMILIES)
def test_passes_give_the_equilibrium_and_the_same_sharing_of_ties(monkeypatch, family, model):
    for seed in range(4 if family in (markets.sorted_log, markets.sparse_bids) else 12):
        market = draw(family, model, seed)
        direct, in_passes = mc.solve(market, model), solve_in_passes(monkeypatch, market, model)
        np.testing.assert_allclose(in_passes.multipliers, direct.multipliers, rtol=1e-8)
        if family is not markets.nearly_identical_buyers:  # whose ties are a matter of rounding
            np.testing.assert_allclose(in_passes.spend, direct.spend, rtol=1e-6, atol=1e-12)


def test_passes_honour_floors_and_counts(monkeypatch):
    for seed in range(10):
        rng, market = np.random.default_rng(seed), draw(markets.grid, "fppe", seed)
        floor, counts = rng.integers(0, 4, market.n_rows), rng.integers(1, 900, market.n_rows)
        market = mc.Market(market.values, market.budgets * 400, counts=counts, floor=floor)
        in_passes = solve_in_passes(monkeypatch, market)
        np.testing.assert_allclose(in_passes.spend, mc.solve(market).spend, rtol=1e-8)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n_buyers", [1, 7, 70])
def test_exactly_the_bids_within_reach_are_kept(container, n_buyers):
    rng = np.random.default_rng(0)
    values = rng.integers(0, 9, (500, n_buyers)) * (rng.random((500, 1)) < 0.9) * 1.0
    low = rng.choice([0, 0.5, 1], n_buyers)
    high = low + rng.choice([0.01, 0.2], n_buyers)
    expected = values * (values * high >= (values * low).max(axis=1, keepdims=True))
    kept = within_reach(as_bids(container(values)), low, high)
    np.testing.assert_array_equal(kept.matrix().toarray(), expected)
    assert kept.values.min() > 0


def test_proportional_auctions_become_one():
    sizes = np.random.default_rng(0).lognormal(size=(5000, 1))
    part = Part.of(as_bids(sizes * [3.0, 2.0, 0.1]), np.ones(5000))
    contest = ReducedLog.within(Box(np.full(3, 0.5), np.ones(3), np.ones(3)), part)
    assert contest.bids.n_rows == 1
    totals = contest.weights @ contest.bids.matrix()
    np.testing.assert_allclose(totals, sizes.sum() * np.array([3, 2, 0]))


def test_a_large_log_builds_prices_and_allocation_only_when_asked():
    equilibrium = mc.solve(mc.simulate("exponential", 6, 60_000, rng=0))
    equilibrium.table()
    assert not {"_sales", "prices", "allocation"} & set(vars(equilibrium))
    assert_is_equilibrium(equilibrium)


def test_a_wrong_sharing_of_ties_fails_the_certificate(monkeypatch):
    right = Awards.of

    def halves(solution, box):
        awards = right(solution, box)
        return replace(awards, shares=np.full_like(awards.shares, 0.5))

    monkeypatch.setattr(Awards, "of", halves)
    with pytest.raises(mc.SolverError, match="budget"):
        mc.solve(mc.simulate("exponential", 6, 60_000, rng=0))
