"""Advice agrees with what-if on any small market, with ties, floors, slots and targets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import market_core as mc
from market_core.advice.goals import Reach

FEW = {"n_resamples": 20, "rng": 0}
MOST_SOLVES = 500  # for one goal, with its interval
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@st.composite
def markets(draw):
    n_buyers, n_auctions = draw(st.integers(1, 4)), draw(st.integers(2, 8))
    cents = st.sampled_from([0, 1, 1, 2, 3, 4])  # so few prices that most auctions have a tie
    values = draw(arrays(float, (n_auctions, n_buyers), elements=cents, fill=st.nothing()))
    return mc.Market(
        values / 100,
        draw(arrays(float, n_buyers, elements=st.sampled_from([0.01, 0.025, 0.06, 0.2, 9]))),
        counts=draw(st.none() | arrays(int, n_auctions, elements=st.integers(1, 5))),
        floor=draw(st.sampled_from([None, 0.01, 0.02])),
        slots=draw(st.sampled_from([(1,), (1,), (1, 0.5)])),
        return_targets=draw(st.sampled_from([None, {"0": 2}, {"0": 0.5}])),
    )


def solved(market, **changes):
    return mc.solve(mc.Scenario(**changes).apply(market))


@SEEDED
@given(markets(), st.sampled_from([1.2, 3]))
def test_every_gain_equals_the_same_what_if(market, scale):
    at = mc.solve(market)
    found = mc.opportunities(at, scale, **FEW)
    for row in found.table().itertuples():
        buyer, after = int(row.buyer), solved(market, budget_scale={row.buyer: scale})
        assert row.value_gain == pytest.approx(after.value[buyer] - at.value[buyer], abs=1e-7)
        assert row.extra_spend == pytest.approx(after.spend[buyer] - at.spend[buyer], abs=1e-7)
        assert row.revenue_gain == pytest.approx(after.revenue - at.revenue, abs=1e-7)
        assert row.value_gain < 1e-7 or "loses none" not in found.finding(row.buyer)
    for table in (found.intervals(), found.leaders()):
        assert table.notna().all(axis=None)
        assert ((table.lower <= table.estimate) & (table.estimate <= table.upper)).all()


@SEEDED
@given(markets(), st.sampled_from(["value", "wins"]), st.sampled_from([0.1, 0.5, 1, 1.5]))
def test_a_goals_budget_reaches_the_goal_and_the_search_ends(market, measure, share_of_most):
    most = getattr(solved(market, budgets={"0": np.inf}), measure)[0]
    goal, solves, at_budget = share_of_most * most or 1.0, [], Reach.at

    def counted(reach, budget):
        solves.append(budget)
        assert len(solves) < MOST_SOLVES
        return at_budget(reach, budget)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Reach, "at", counted)
        found = mc.budget_for(mc.solve(market), "0", **{measure: goal}, **FEW)
        table, _ = found.intervals(), found.finding()
    assert found.is_reachable == (goal <= most) and table.notna().all(axis=None)
    if found.is_reachable:
        reached = getattr(solved(market, budgets={"0": table.estimate[0]}), measure)[0]
        assert reached >= goal * (1 - 1e-6)


def test_a_budget_that_runs_out_on_tied_bids():
    found = mc.opportunities(mc.solve(mc.Market([[1, 1]] * 100, [20, 1000])), **FEW)
    row = found.table().set_index("buyer").loc["0"]
    assert (row.value_gain, row.share_lost_to_budget) == pytest.approx((4, 0.3))
    assert found.finding("0").startswith("0 loses 30% of its auctions to budget")


@pytest.mark.parametrize(
    ("values", "budgets", "goal"),
    [
        ([[10, 0], [10, 6], [10, 8]], [6, 100], {"wins": 1}),
        ([[1.2, 0], [1, 2]], [1, 100], {"value": 1.2}),
    ],
)
def test_uncontested_auctions_meet_a_goal_on_any_budget(values, budgets, goal):
    found = mc.budget_for(mc.solve(mc.Market(values, budgets)), "0", **goal, **FEW)
    assert found.finding().startswith("Any budget gets 0")
