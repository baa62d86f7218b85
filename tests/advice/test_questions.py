import numpy as np
import pandas as pd
import pytest
from scipy import stats

import market_core as mc
from market_core.market import derive
from market_core.studies.population import designed

MARKET = mc.Market(
    [[10, 4, 0], [10, 6, 0], [10, 8, 0]], [6, 100, 5], ["acme", "bolt", "idle"], currency="$"
)


def test_the_sentences():
    found = mc.opportunities(mc.solve(MARKET), 2, rng=0)
    finding = found.finding("acme")
    assert finding.startswith(
        "acme loses 67% of its auctions to budget. 100% more budget would win it 100% more"
    )
    assert finding.endswith("It stops being paced at a budget of $30.0.")
    assert found.finding("bolt") == "bolt wins 67% of its auctions, and loses none to budget."
    assert found.finding("idle") == "idle has no bid in this log."
    assert "idle" not in set(found.intervals().buyer)
    assert found.curve("idle").empty


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda at: mc.opportunities(at, 0.9), "budget_scale must be a number between 1"),
        (lambda at: mc.rivals(at, "acne"), "'acne', who is not in the market"),
        (lambda at: mc.budget_for(at, "acme"), "either value or wins"),
        (lambda at: mc.budget_for(at, "acme", value=-1), "value must be a number"),
        (lambda at: mc.plan_experiment(at, mc.Scenario()), "does not change revenue"),
        (lambda at: mc.plan_experiment(at, mc.Scenario(floor=9), 1), "power must be"),
        (lambda _: mc.opportunities(mc.solve(mc.Market([[1], [2]], [1]), "lfm")), "Fisher market"),
        (lambda _: mc.Scenario(traffic_scale=0), "traffic_scale must be"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(mc.InputError, match=message):
        ask(mc.solve(MARKET))


def test_more_traffic_is_the_log_repeated():
    market = mc.Market(np.random.default_rng(0).random((40, 3)), [4, 9, 99], floor=0.2)
    effect = mc.what_if(market, mc.Scenario(traffic_scale=3), 20, 0)
    repeated = mc.solve(derive(market, counts=np.full(40, 3)))
    for name in ("multipliers", "spend", "value"):
        assert getattr(effect.changed, name) == pytest.approx(getattr(repeated, name))
    rows = effect.intervals().set_index("quantity")
    assert rows.lower["revenue"] > 0
    assert (rows.upper["multiplier"] <= 0).all()


def test_a_plan_follows_the_closed_form_for_one_unpaced_buyer():
    values = np.random.default_rng(0).exponential(size=(4000, 1))
    times = pd.DataFrame({"time": pd.date_range("2026-01-01", periods=4000, freq="43200ms")})
    market = mc.Market(values, [np.inf], attributes=times)
    plan = mc.plan_experiment(
        market, mc.Scenario(value_scale={"0": 1.05}), 0.8, 0.2, n_resamples=4000, rng=0
    )
    variance = values.var() * (1.05**2 / 0.2 + 1 / 0.8)
    size = (
        (stats.norm.ppf(0.975) + stats.norm.ppf(0.8)) ** 2 * variance / (0.05 * values.mean()) ** 2
    )
    assert plan.n_auctions == pytest.approx(size, rel=0.1)
    assert plan.n_days == pytest.approx(plan.n_auctions / 2000)
    assert plan.table().power.is_monotonic_increasing
    assert plan.finding.startswith("To detect a rise of 5.0% in revenue 80% of the time")


@pytest.mark.slow
def test_opportunities_cover_the_truth_of_many_small_advertisers():
    rng = np.random.default_rng(0)
    values = rng.exponential(size=(150_000, 60)) * (rng.random((150_000, 60)) < 0.1)
    multipliers = np.where(np.arange(60) % 2, 1, rng.uniform(0.6, 0.85, 60))
    values = values[values.any(axis=1)]
    population = designed(values, multipliers, np.where(multipliers == 1, 2, 1))
    truth = mc.opportunities(mc.solve(population.pool), n_resamples=2).intervals()
    truth["true"] = truth.estimate * np.where(
        truth.quantity.str.startswith("share"), 1, 10_000 / len(values)
    )
    logs = (mc.solve(population.draw(10_000, rng)) for _ in range(8))
    rows = pd.concat(mc.opportunities(at, n_resamples=200, rng=rng).intervals() for at in logs)
    rows = rows.merge(truth[["quantity", "buyer", "true"]]).query("true > 0")
    assert rows.true.between(rows.lower, rows.upper).groupby(rows.quantity).mean().min() > 0.91
