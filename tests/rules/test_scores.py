"""Bids ranked by bid × quality score, where the winner pays its own bid."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.scores.auctions import ScoredAuctions
from market_core.market import derive
from tests.rules.scored_markets import random_market, require_definition

NAMES = ["acme", "bolt"]


@pytest.mark.parametrize("seed", range(40))
def test_random_markets_meet_the_definition(seed):
    require_definition(mc.solve(random_market(seed, n_rows=[3, 20, 60][seed % 3])))


def test_a_lower_bid_wins_by_its_score_and_pays_itself():
    at = mc.solve(mc.Market([[10, 6]], [100, 100], NAMES, quality_scores={"acme": 1, "bolt": 2}))
    assert (at.spend.tolist(), at.prices.tolist(), at.value.tolist()) == ([0, 6], [6], [0, 6])


def test_a_paced_buyer_ties_in_scored_bids():
    # bolt ties at 2 × 5 = 10, and its budget of 2 buys two fifths of the auction at 5.
    at = mc.solve(mc.Market([[10, 6]], [100, 2], quality_scores=[1, 2]))
    np.testing.assert_allclose([*at.multipliers, *at.spend, *at.prices], [1, 5 / 6, 6, 2, 8])


def test_the_floor_applies_to_the_bid_and_the_next_bid_takes_the_rest():
    # At the floor bolt still ranks first, with 4 × 9. It buys half, and acme gets the other half.
    at = mc.solve(mc.Market([[5, 8], [5, 3]], [100, 2], floor=4, quality_scores=[1, 9]))
    np.testing.assert_allclose(at.multipliers, [1, 0.5], rtol=1e-8)
    np.testing.assert_allclose(at.allocation.toarray(), [[0.5, 0.5], [1, 0]], atol=1e-8)


def test_multipliers_from_which_the_budgets_were_made_are_recovered():
    rng = np.random.default_rng(0)
    values, scores = rng.lognormal(0, 0.5, (2, 2000, 6))
    bids = values * (truth := np.array([1, 1, 0.9, 0.7, 0.6, 0.5]))
    best = np.arange(2000), np.argmax(bids * scores * (bids >= 0.8), axis=1)
    spend = np.bincount(best[1], bids[best] * (bids[best] >= 0.8))
    market = mc.Market(values, spend * np.where(truth < 1, 1, 2), floor=0.8, quality_scores=scores)
    np.testing.assert_allclose(mc.solve(market).multipliers, truth, rtol=1e-9)


def test_cvxpy_agrees_where_the_program_is_convex():
    market = derive(mc.simulate("uniform", 4, 60, rng=0), quality_scores=[1, 2, 0.5, 1.5])
    np.testing.assert_allclose(mc.solve(market, solver="cvxpy").spend, mc.solve(market).spend, 1e-3)
    with pytest.raises(mc.InputError, match="no floor price"):
        mc.solve(derive(market, floor=0.1), solver="cvxpy")


def test_the_certificate_refuses_the_highest_bid_and_a_bid_under_the_floor():
    market = mc.Market([[10, 6, 3]], [9, 9, 9], floor=4, quality_scores=[1, 2, 9])
    auctions, ones = ScoredAuctions.of(market, Columns.of(market)), np.ones(4)
    found = [max(auctions.violations(ones, shares).values()) for shares in np.eye(4)]
    assert found[1] == 0 and min(found[0], *found[2:]) > 0.1


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf])
def test_a_bad_score_is_refused_with_its_row(bad):
    values, scores = np.array([[1, 0], [1, 2.0]]), np.array([[1, np.nan], [1, bad]])
    with pytest.raises(mc.InputError, match="'bolt' in row 1"):
        mc.Market(values, [1, 1], NAMES, quality_scores=scores)
    with pytest.raises(mc.InputError, match="'bolt', in row 1"):
        mc.Market(values, [1, 1], NAMES, quality_scores=[1, bad])


def test_scores_go_by_name_and_survive_a_copy():
    values = pd.DataFrame({"acme": [1.0, 2], "bolt": [3.0, 0]})
    scores = pd.DataFrame({"bolt": [5, None], "acme": [6, 7]})
    market = pickle.loads(pickle.dumps(mc.Market(values, [1, 1], quality_scores=scores)))
    assert market.quality_scores.toarray().tolist() == [[6, 5], [7, 0]]
    with pytest.raises(mc.InputError, match="nothing for 'bolt'"):
        mc.Market(values, [1, 1], quality_scores={"acme": 1})
    with pytest.raises(mc.InputError, match="Fisher"):
        mc.solve(market, "lfm")


def test_a_scenario_changes_a_score_and_revenue_can_fall_with_more_budget():
    market = mc.Market([[10, 6]] * 50, [1000, 100], NAMES)
    effect = mc.what_if(market, mc.Scenario(quality_scores={"bolt": 2}), 20, 0)
    assert effect.changed.spend.round(6).tolist() == [300, 100]
    scored = effect.changed.market
    more = mc.what_if(scored, mc.Scenario(budget_scale={"bolt": 1.5}), 20, 0).intervals()
    assert more.set_index("quantity").estimate["revenue"] == pytest.approx(-50)
    gains = mc.opportunities(mc.solve(scored), 1.5, 20, 0).table().set_index("buyer")
    assert gains.revenue_gain["bolt"] == pytest.approx(-50)
    halved = mc.Scenario(score_scale={"bolt": 0.5}).apply(scored)
    assert halved.quality_scores.tolist() == [1, 1]


@pytest.mark.parametrize("has_days", [False, True])
def test_a_common_score_changes_no_answer(has_days):
    """All money is converted back, whichever way the scored market is solved."""
    plain = mc.simulate("platform", 5, 900, n_days=3, rng=0)
    plain = derive(plain, floor=None)
    if not has_days:
        plain = derive(plain, budgets=plain.budgets, daily_budgets=None)

    def answers(market):
        at = mc.solve(market)
        name, result = (
            market.buyers[np.argmax(at.spend * at.paced)],
            mc.bootstrap(at, "auto", 20, 0),
        )
        effect = mc.what_if(at, mc.Scenario(budget_scale={name: 1.3}), 20, 0)
        found = mc.opportunities(at, 1.2, 20, 0)
        yield from (at.table(), at.table(by="day"), at.allocation_table(), mc.rivals(at, name))
        yield from (result.intervals(simultaneous=True), result.intervals(by="day"))
        yield from (effect.intervals(), effect.intervals(by="day"), result.forecast(days=2))
        yield from (found.intervals(), found.curve(name), mc.budget_margins(at))
        goal = 1.02 * at.value[market.buyers.index(name)]
        yield mc.budget_for(at, name, value=goal, n_resamples=20, rng=0).intervals()
        if not has_days:
            yield mc.bootstrap(at, "normal", 20, 0).intervals()
            yield mc.bootstrap(at, "exchangeable", 20, 0).intervals()

    scored = derive(plain, quality_scores=[4.0] * 5)
    for expected, found in zip(answers(plain), answers(scored), strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-6)


def test_advice_and_segments_agree_with_exact_solves_under_scores_by_bid():
    market = mc.simulate("platform", 12, 4000, n_days=2, quality_spread=0.4, rng=0)
    at = mc.solve(market)
    gains = mc.opportunities(at, 1.2, 20, 0).table().head(3)
    exact = [
        mc.solve(mc.Scenario(budget_scale={name: 1.2}).apply(market)).revenue - at.revenue
        for name in gains.buyer
    ]
    assert np.abs(gains.revenue_gain - exact).sum() < 0.1 * sum(exact)
    result = mc.bootstrap(at, n_resamples=20, rng=0)
    revenue = result.intervals(by="device").query("quantity == 'revenue'").set_index("segment")
    paid = at.allocation_table().astype({"item": int})
    by_device = paid.cost.groupby(market.attributes.device[paid["item"]].to_numpy()).sum()
    np.testing.assert_allclose(revenue.estimate[by_device.index], by_device, rtol=1e-6)
    assert mc.back_test(at).fits
    unscored = derive(market, quality_scores=None, actuals=replace(market.actuals))
    assert not mc.back_test(mc.solve(unscored)).fits


@pytest.mark.slow
def test_intervals_cover_under_scores_by_bid():
    rng = np.random.default_rng(0)
    values, noise = rng.lognormal(0, 0.5, (2, 8000, 4))
    budgets, scores = np.array([np.inf, 2000, 1500, 1000]), noise * [0.5, 1, 2, 3]
    pool = mc.Market(values, budgets, floor=0.4, quality_scores=scores)
    truth, held = mc.solve(pool), []
    for _ in range(40):
        sample = derive(pool, rows=rng.integers(8000, size=400))
        table = mc.bootstrap(mc.solve(sample), n_resamples=100, rng=rng).intervals()
        rows = table[table.quantity.isin(["multiplier", "revenue"])][1:]
        expected = [*truth.multipliers[1:], truth.revenue / 20]
        held.append((rows.lower <= expected) & (expected <= rows.upper))
    assert np.mean(held) >= 0.9  # three standard errors under 0.95, for 160 intervals
