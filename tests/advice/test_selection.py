"""The top row of many is too high on average, and the headline allows for that."""

import numpy as np
import pytest

import market_core as mc
from market_core import questions
from market_core.advice.selection import shrunk
from market_core.questions.changes.change import affected_buyers
from market_core.workspace import Workspace


@pytest.mark.parametrize("spread", [0, 0.5, 3])
def test_the_largest_shrunk_estimate_averages_its_truth(spread):
    rng, errors = np.random.default_rng(0), []
    for _ in range(2000):
        truths, std_errors = 10 + spread * rng.normal(size=30), np.ones(30)
        estimates = rng.normal(truths, std_errors)
        top = estimates.argmax()
        errors.append(
            [own[top] - truths[top] for own in (estimates, shrunk(estimates, std_errors))]
        )
    plain, corrected = np.mean(errors, axis=0)
    assert plain > 0.5 and abs(corrected) < plain / 5


def headline(market):
    return Workspace([market]).ask(questions.Opportunities(n_resamples=100)).sentences[0]


def test_the_headline_has_an_interval_and_names_those_that_are_alike():
    values = np.random.default_rng(0).exponential(size=(1500, 4))
    alike, apart = (headline(mc.Market(values, [own, 300, 9999, 9999])) for own in (300, 9))
    assert "95% confidence" in alike and "cannot tell that gain apart" in alike
    assert "Ask 1 first" in apart and "cannot tell" not in apart


def test_only_a_real_change_names_an_advertiser():
    rng = np.random.default_rng(0)

    def arm(first_budget=40):
        return mc.Market(rng.exponential(size=(1000, 30)), [first_budget] + [40] * 24 + [999] * 5)

    def named(treatment):
        return affected_buyers(mc.compare(arm(), treatment, 100, rng, treatment_share=0.5), 0.95)

    assert sum(bool(named(arm())) for _ in range(10)) <= 1
    assert named(arm(80)) == ["0"]


def test_a_plans_range_is_the_plan_for_each_end_of_the_change():
    at = mc.solve(mc.simulate("exponential", 4, 2000, rng=0))
    plan = mc.plan_experiment(at, mc.Scenario(budget_scale={"A3": 1.3}), n_resamples=200, rng=0)
    effect = mc.what_if(at, mc.Scenario(budget_scale={"A3": 1.3}), 200, 0)
    change = effect.intervals().set_index("quantity").loc["revenue"]
    # Beyond the log's size, a test needs auctions in inverse proportion to the change squared.
    expected = plan.n_auctions * (change.estimate / np.array([change.upper, change.lower])) ** 2
    assert plan.n_auctions_range == pytest.approx(expected, rel=0.05)
    assert f"to {plan.n_auctions_range[1]:,}" in plan.finding
