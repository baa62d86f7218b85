"""Results cross processes and sit in caches, also after they have been used."""

import copy
import pickle
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import market_core as mc
from market_core.inference.options import Method
from market_core.sources.ipinyou import shipped_click_model

FEW = {"n_resamples": 30, "rng": 0}
SMALL = mc.simulate("exponential", 3, 200, rng=0)
LARGE = mc.simulate("exponential", 3, 12_000, rng=0)
FULL = mc.Market(
    sparse.csr_array(SMALL.values),
    SMALL.budgets,
    counts=np.arange(200) % 3 + 1,
    clusters=np.arange(200) // 2,
    floor=0.1,
    attributes=pd.DataFrame({"time": range(200)}),
)


def intervals(result):
    return result.intervals()


def table(result):
    return result.table()


def bootstrap(market, method="auto"):
    return lambda: mc.bootstrap(mc.solve(market), method, **FEW), intervals


CASES = {method: bootstrap(SMALL, method) for method in get_args(Method)} | {
    "market": (lambda: FULL, lambda own: mc.solve(own).table().join(own.attributes)),
    "equilibrium": (lambda: bootstrap(FULL)[0]().equilibrium, table),
    "large equilibrium": (lambda: mc.solve(LARGE), lambda own: own.prices),
    "large": bootstrap(LARGE),
    "clustered": bootstrap(FULL),
    "combination": (bootstrap(SMALL)[0], lambda own: own.linear_combination([1, -1, 0])),
    "hessian": (lambda: bootstrap(SMALL, "normal")[0]().hessian, lambda own: own.matrix),
    "what-if": (lambda: mc.what_if(SMALL, mc.Scenario(floor=0.5), **FEW), intervals),
    "comparison": (lambda: mc.compare(SMALL, SMALL, **FEW), intervals),
    "opportunities": (lambda: mc.opportunities(mc.solve(FULL), **FEW), lambda own: own.curve("1")),
    "goal": (lambda: mc.budget_for(mc.solve(SMALL), "A2", wins=40, **FEW), intervals),
    "plan": (lambda: mc.plan_experiment(SMALL, mc.Scenario(remove="A2"), **FEW), table),
    "scenario": (lambda: mc.Scenario(remove="A1"), lambda own: own.apply(SMALL).values),
    "region": (lambda: mc.confidence_region(mc.solve(SMALL), **FEW), lambda own: own.ranges()),
    "law": (lambda: mc.limit_law(mc.solve(SMALL)), lambda own: own.sample(5, 0)),
    "back-test": (lambda: mc.back_test(mc.solve(SMALL), [1, 2, 3]), table),
    "drift": (lambda: mc.drift_check(mc.solve(SMALL), **FEW), lambda own: own.table),
    "coverage": (lambda: mc.coverage_study(mc.solve(SMALL), n_markets=10, **FEW), table),
    "click model": (shipped_click_model, lambda own: own.coefficients),
}


@pytest.mark.parametrize("name", CASES)
def test_a_copy_gives_the_same_answers(name):
    make, use = CASES[name]
    expected = pd.DataFrame(use(original := make()))
    for twin in (pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        pd.testing.assert_frame_equal(pd.DataFrame(use(twin)), expected)


def test_a_copy_of_a_market_is_immutable_too():
    assert not copy.deepcopy(SMALL).values.flags.writeable
