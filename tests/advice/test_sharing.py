"""Questions on one market share their work, and sharing changes no answer."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.advice import budgets
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import derive

SMALL = mc.simulate("exponential", 5, 300, rng=0)
MARKETS = {
    "small": SMALL,
    "slots and clusters": derive(SMALL, slots=(1, 0.5), clusters=np.arange(300) // 3),
    "daily": mc.simulate("platform", 8, 700, rng=0),
    "many small buyers": mc.simulate("long-tail", 400, 10_000, rng=0),
}
DRAWS = {"n_resamples": 20, "rng": 0}


@pytest.mark.parametrize("name", MARKETS)
def test_one_campaign_gets_the_figures_that_it_has_among_all(name):
    everyone = mc.opportunities(mc.solve(MARKETS[name]), **DRAWS)
    buyer = everyone.table().buyer.iloc[1]
    alone = mc.opportunities(mc.solve(MARKETS[name]), among=[buyer], **DRAWS)
    expected = everyone.intervals().query("buyer == @buyer").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.intervals(), expected, rtol=1e-9)
    assert alone.finding(buyer) == everyone.finding(buyer)
    if name != "many small buyers":
        pd.testing.assert_frame_equal(alone.curve(buyer), everyone.curve(buyer), rtol=1e-6)


def test_among_names_its_mistakes():
    at = mc.solve(MARKETS["daily"])
    first, second = at.market.buyers[:2]
    with pytest.raises(mc.InputError, match="'nobody', which is neither"):
        mc.opportunities(at, among=["nobody"])
    with pytest.raises(mc.InputError, match="names no campaign"):
        mc.opportunities(at, among=[])
    with pytest.raises(mc.InputError, match=f"no figures for '{second}'"):
        mc.opportunities(at, among=[first], **DRAWS).finding(second)


@pytest.mark.parametrize("name", MARKETS)
def test_a_what_if_reuses_the_baseline_and_gives_the_same_table(name, monkeypatch):
    market, passes, draw = MARKETS[name], [], Sampler.map
    scenario = mc.Scenario(budget_scale={market.buyers[0]: 1.2})
    monkeypatch.setattr(Sampler, "map", lambda *given: passes.append(0) or draw(*given))

    def counted(work, *arguments):
        passes.clear()
        return work(*arguments, **DRAWS).intervals(), len(passes)

    afresh, of_both_sides = counted(mc.what_if, mc.solve(market), scenario)
    _, of_baseline = counted(mc.bootstrap, at := mc.solve(market))
    shared, of_scenario = counted(mc.what_if, at, scenario)
    assert of_scenario == of_both_sides - of_baseline > 0
    pd.testing.assert_frame_equal(shared, afresh, check_exact=True)
    assert counted(mc.bootstrap, at)[1] == 0


def test_other_settings_get_draws_of_their_own_and_a_pickle_takes_none():
    at = mc.solve(SMALL)
    first = mc.bootstrap(at, n_resamples=2000, rng=0).draws
    assert not first.equals(mc.bootstrap(at, n_resamples=2000, rng=1).draws)
    assert len(pickle.dumps(at)) < len(pickle.dumps(mc.solve(SMALL))) + 2000 * 8 * 5
    assert len(mc.bootstrap(at, n_resamples=30, rng=1).draws) == 30


def test_with_many_small_buyers_advice_meets_the_resamples_of_the_intervals():
    resamples = Resamples(Observed.of(mc.solve(MARKETS["many small buyers"])), Sampler(20, 0))
    assert np.shares_memory(resamples.reweighted.spend, resamples.corrected.plain[1])


def test_the_cheap_draws_of_a_large_buyers_spend_agree_with_the_full_ones():
    at = mc.solve(MARKETS["many small buyers"])
    buyer = int(np.argmax(at.spend * ~at.paced))
    resamples = Resamples(Observed.of(at), Sampler(1000, 0))
    cheap, full = (
        resamples.spend_of(buyer),
        resamples.levels.plausible("spend", at.market.buyers[buyer]),
    )
    # Four Monte Carlo errors, of a ratio of two standard deviations and of a difference of means.
    assert cheap.std(axis=1) / full.std(axis=1) == pytest.approx(1, abs=4 / np.sqrt(1000))
    assert cheap.mean(axis=1) == pytest.approx(full.mean(axis=1), abs=4 * full.std() / np.sqrt(500))


def test_with_both_kinds_of_cap_some_changes_need_no_full_solve_and_all_are_exact(monkeypatch):
    market, solved, solve = MARKETS["daily"], [], budgets.solve_again
    market = derive(market, daily_budgets=replace(market.daily, overspend=0.25))
    monkeypatch.setattr(budgets, "solve_again", lambda *given: solved.append(0) or solve(*given))
    changes = budgets.BudgetChanges(Observed.of(mc.solve(market)))
    cases = [(buyer, scale) for buyer in range(market.n_buyers) for scale in (0.5, 1.01, 1.2, 3)]
    for buyer, scale in cases:
        truth = mc.solve(mc.Scenario(budget_scale={market.buyers[buyer]: scale}).apply(market))
        found = changes.raised(buyer, scale, changes.for_everyone)
        assert found.spend == pytest.approx(truth.spend, rel=1e-7)
        assert found.multipliers == pytest.approx(truth.multipliers, rel=1e-7)
    assert 0 < len(solved) < len(cases)
