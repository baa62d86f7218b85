"""Each estimate equals what changing the market and solving it gives."""

import numpy as np
import pytest

import market_core as mc

FEW = {"n_resamples": 20, "rng": 0}


def market_of(seed):
    """With counts, clusters, a floor and a target; odd seeds on a price grid; some with slots."""
    rng = np.random.default_rng(seed)
    values = rng.exponential(size=(60, 5)) * (rng.random((60, 5)) < 0.7)
    return mc.Market(
        np.ceil(4 * values) / 4 if seed % 2 else values,
        [5, 9, 14, 25, np.inf],
        counts=rng.integers(1, 3, 60),
        clusters=np.arange(60) // 2 if seed > 1 else None,
        floor=0.25,
        slots=(1, 0.5, 0.2) if seed > 3 else (1,),
        return_targets={"3": 1.25},
    )


def with_budget(market, buyer, budget):
    return mc.solve(mc.Scenario(budgets={buyer: budget}).apply(market))


@pytest.fixture(scope="module", params=range(6))
def at(request):
    return mc.solve(market_of(request.param))


def test_opportunities(at):
    market, table = at.market, mc.opportunities(at, 1.3, **FEW).table()
    assert table.revenue_gain.is_monotonic_decreasing
    assert sorted(table.buyer) == ["0", "1", "2", "3"]
    for row in table.itertuples():
        buyer, raised = int(row.buyer), with_budget(market, row.buyer, 1.3 * row.budget)
        assert row.value_gain == pytest.approx(raised.value[buyer] - at.value[buyer], abs=1e-6)
        assert row.revenue_gain == pytest.approx(raised.revenue - at.revenue, abs=1e-6)
        assert not with_budget(market, row.buyer, row.unpacing_budget * (1 + 1e-6)).paced[buyer]
        assert with_budget(market, row.buyer, row.unpacing_budget * (1 - 1e-6)).paced[buyer]

        own, share = market.values[:, buyer], at.allocation.toarray()[:, buyer]
        rivals = np.delete(market.values * at.multipliers, buyer, axis=1)
        full = own * at.caps[buyer]
        rank = np.sum(full[:, None] <= rivals * (1 + 1e-8), axis=1)
        at_full = (
            np.array([*market.slots, *[0] * 5])[rank] * (full >= market.floor) * at.paced[buyer]
        )
        entered = market.counts @ (own > 0)
        assert row.share_won == pytest.approx(market.counts @ share / entered)
        lost = market.counts @ np.maximum(at_full - share, 0)
        n_tied = np.isclose(full[:, None], rivals).sum(axis=1) * (full >= market.floor)
        if ((n_tied > 0) & (rank - n_tied < len(market.slots))).any():  # its full bid shares a slot
            enough = max(row.unpacing_budget, at.spend[buyer])
            unlimited, unpaced = (with_budget(market, row.buyer, own) for own in (np.inf, enough))
            lost += unlimited.wins[buyer] - unpaced.wins[buyer]
        assert row.share_lost_to_budget == pytest.approx(lost / entered, abs=1e-6)
        assert row.share_won + row.share_lost_to_budget + row.share_lost_to_rank == pytest.approx(1)


def test_budget_curves(at):
    for row in mc.opportunities(at, **FEW).curve("1").itertuples():
        assert row.estimate == pytest.approx(with_budget(at.market, "1", row.level).value[1])
        assert row.lower < row.estimate < row.upper


def test_rivals(at):
    market, table = at.market, mc.rivals(at, "1", budget_scale=1.5).set_index("rival").sort_index()
    others, bids = [0, 2, 3, 4], market.values * at.multipliers
    meets = (bids[:, [1]] > 0) & (bids[:, others] > 0)
    outbids = meets & (bids[:, others] > bids[:, [1]] * (1 + 1e-9))
    assert list(table.auctions_met) == list(market.counts @ meets)
    np.testing.assert_allclose(
        table.share_outbid, market.counts @ outbids / (market.counts @ meets)
    )
    raised, gone = with_budget(market, "1", 13.5), mc.solve(mc.Scenario(remove="1").apply(market))
    for name in ("spend", "value"):
        now = getattr(at, name)[others]
        np.testing.assert_allclose(
            table[f"{name}_change"], getattr(raised, name)[others] - now, atol=1e-6
        )
        np.testing.assert_allclose(
            table[f"{name}_change_without"], getattr(gone, name) - now, atol=1e-6
        )


@pytest.mark.parametrize("measure", ["value", "wins"])
def test_a_budget_for_a_goal_is_the_least(at, measure):
    goal = 1.3 * getattr(at, measure)[0]
    row = mc.budget_for(at, "0", **{measure: goal}, **FEW).intervals().iloc[0]
    above, below = (with_budget(at.market, "0", row.estimate * own) for own in (1 + 1e-6, 1 - 1e-6))
    assert getattr(below, measure)[0] < goal <= getattr(above, measure)[0]
    assert row.quantity == "budget"
    assert row.lower < row.estimate < row.upper

    beyond = mc.budget_for(at, "0", **{measure: 1e6}, **FEW)
    most = getattr(with_budget(at.market, "0", np.inf), measure)[0]
    assert not beyond.is_reachable
    assert beyond.intervals().estimate[0] == pytest.approx(most)
    assert beyond.finding().startswith("No budget gets 0 1,000,000")


def test_a_large_log_is_exact_too():
    at = mc.solve(mc.simulate("long-tail", 100, 12_000, rng=0))
    for row in mc.opportunities(at, **FEW).table().iloc[[0, 10, 40]].itertuples():
        raised = with_budget(at.market, row.buyer, 1.2 * row.budget)
        assert row.revenue_gain == pytest.approx(raised.revenue - at.revenue, abs=1e-7)
