"""The engine for large logs, against exact solves on a market with a long tail."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, sparse

import market_core as mc
from market_core.equilibrium.rule import top_two
from market_core.inference.curvature.quadratic import minimise_quadratics
from market_core.inference.curvature.relaxation import relax
from market_core.inference.default import engines
from market_core.inference.default.small_counts import size_of_a_win
from market_core.inference.default.switches import share_in_a_total
from market_core.inference.large.curves import SpendCurves
from market_core.inference.resampling.moments import _root
from market_core.inference.resampling.observed import Observed


@pytest.fixture(scope="module")
def equilibrium():
    return mc.solve(mc.simulate("long-tail", 150, 12_000, unpaced_share=0.4, rng=0))


def rows_of(result, quantity):
    return result.intervals().query("quantity == @quantity")


def test_a_buyers_curve_gives_its_best_answer_to_fixed_rivals(equilibrium):
    observed, rng = Observed.of(equilibrium), np.random.default_rng(0)
    curves, market = SpendCurves.of(observed, observed.limits.caps), equilibrium.market
    weights = rng.exponential(size=(1, market.n_rows))
    found = curves.answers(*observed.limits, curves.steps.units, weights)[0, 0, 0]
    for buyer in np.flatnonzero(found < 1)[::9]:
        rivals = top_two(observed.program.bids, equilibrium.multipliers * (np.arange(150) != buyer))
        columns = np.column_stack([market.values[:, [buyer]].toarray(), rivals.price])
        alone = mc.Market(columns * weights.T, [market.budgets[buyer], np.inf])
        assert found[buyer] == pytest.approx(mc.solve(alone).multipliers[0], rel=1e-8)


def test_draws_and_changes_spread_as_exact_ones_do(equilibrium, monkeypatch):
    paced = np.array(equilibrium.market.buyers)[equilibrium.paced]
    scenario = mc.Scenario(budget_scale=dict.fromkeys(paced[::3], 1.2))
    works = partial(mc.bootstrap, equilibrium, "auto"), partial(mc.what_if, equilibrium, scenario)
    modelled = [work(300, 0) for work in works]
    monkeypatch.setattr(engines, "MOST_MODELLED_BUYERS", 0)
    exact = [work(300, 0) for work in works]
    assert (modelled[0].engine, exact[0].engine) == ("quadratic", "re-solve")
    for model, truth in zip(modelled, exact, strict=True):
        ratio = rows_of(model, "revenue").std_error / rows_of(truth, "revenue").std_error
        assert 0.75 < ratio.item() < 1.25
    ratios = (
        rows_of(modelled[0], "multiplier").std_error / rows_of(exact[0], "multiplier").std_error
    )
    for group in (equilibrium.wins < 10, equilibrium.wins > 40):
        assert np.median(ratios[group & equilibrium.paced]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("rank", "engine"), [(-1, "quadratic"), (0, "piecewise")])
def test_a_lump_in_one_buyers_spend_leaves_the_others_their_model(equilibrium, rank, engine):
    market, wins = equilibrium.market, equilibrium.wins
    modelled = np.flatnonzero(equilibrium.paced & (wins > 50))
    buyer, *others = modelled[np.argsort(wins[modelled])]
    rival = others[rank]
    lump, price = np.zeros((8, 150)), equilibrium.spend[buyer] / wins[buyer]
    lump[:, [buyer, rival]] = price / equilibrium.multipliers[[buyer, rival]]
    at = mc.solve(mc.Market(sparse.vstack([market.values, lump], "csr"), market.budgets))
    model, exact = (
        mc.bootstrap(at, "auto", 400, 0),
        mc.bootstrap(at, "exchangeable", 400, 1, weights="iid"),
    )
    assert model.engine == engine
    found, expected = (rows_of(own, "multiplier").std_error.iloc[buyer] for own in (model, exact))
    assert found == pytest.approx(expected, rel=0.2)  # four times the noise between 400 draws


def test_a_scenario_that_changes_nothing_has_no_effect_in_any_draw(equilibrium):
    table = mc.what_if(equilibrium, mc.Scenario(), 50, 0).intervals()
    assert table[["lower", "upper"]].abs().max(axis=None) < 1e-6


def test_a_bystander_who_loses_no_auction_in_this_log_may_in_another(equilibrium):
    largest = equilibrium.market.buyers[np.argmax(equilibrium.spend * equilibrium.paced)]
    spend = rows_of(
        mc.what_if(equilibrium, mc.Scenario(budget_scale={largest: 1.2}), 200, 0), "spend"
    )
    untouched = spend[(spend.estimate.abs() < 1e-9) & ~equilibrium.paced & (equilibrium.wins > 5)]
    assert len(untouched) > 3
    assert (untouched.lower < -1e-3).all()


def test_the_baselines_passes_are_not_repeated(equilibrium):
    mc.bootstrap(equilibrium, n_resamples=10, rng=0)
    kept = dict(equilibrium.state.kept)
    effect = mc.what_if(equilibrium, mc.Scenario(remove=["A003"]), 10, 0)
    assert effect.baseline is equilibrium
    assert len(kept.keys() - {"draws"}) == 5
    assert all(equilibrium.state.kept[name] is found for name, found in kept.items())


@pytest.mark.parametrize(("own_curvature", "settles"), [(4.0, True), (1e-3, False)])
def test_a_large_quadratic_program_agrees_with_scipy(own_curvature, settles):
    rng, n = np.random.default_rng(0), 120
    edges = sparse.random_array((n, n), density=0.05, rng=rng)
    edges = (edges + edges.T).toarray()
    curvature = np.diag(edges.sum(axis=1) + own_curvature) - edges
    slopes, lower, upper = rng.normal(size=(3, n)) + 1, np.full(n, -np.inf), np.full(n, -0.1)
    scale = np.sqrt(np.diag(curvature))
    unit = sparse.csr_array(curvature / scale / scale[:, None])
    assert (relax(unit, lower, upper * scale, slopes / scale) is not None) == settles
    root = np.linalg.cholesky(curvature, upper=True)
    for slope, found in zip(
        slopes, minimise_quadratics(curvature, slopes, lower, upper), strict=True
    ):
        best = optimize.lsq_linear(root, -np.linalg.solve(root.T, slope), (lower, upper), "bvls")
        assert found == pytest.approx(best.x, rel=1e-6)


@pytest.mark.parametrize("n_units", [20, 2000])
def test_the_root_of_a_large_covariance_gives_it_back(n_units):
    correlation = np.corrcoef(np.random.default_rng(0).normal(size=(510, n_units)))
    assert np.abs((root := _root(correlation)).T @ root - correlation).max() < 1e-8


def test_a_total_gets_one_switch_however_many_buyers_share_it(equilibrium):
    sizes = size_of_a_win(observed := Observed.of(equilibrium))
    assert share_in_a_total(observed, sizes / 100) == 1
    assert np.count_nonzero(sizes) * share_in_a_total(observed, sizes) ** 2 == pytest.approx(1)
