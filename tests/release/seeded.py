"""Tables of every kind and engine for fixed seeds. To pin a release, run this on that release.

python -m tests.release.seeded tests/release/COMMIT/tables
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import market_core as mc

DRAWS = {"n_resamples": 100, "rng": 1}
RAISE = mc.Scenario(budget_scale={"A3": 1.5})
SHAKE_UP = mc.Scenario(remove=["A1"], floor=0.3, traffic_scale=1.1, value_scale={"A2": 1.2})


def market(n_auctions, seed=0, law="exponential", n_buyers=4, digits=12, **more):
    made = mc.simulate(law, n_buyers, n_auctions, rng=seed)
    values = made.values.toarray() if law == "long-tail" else made.values
    devices = pd.DataFrame({"device": np.where(np.arange(n_auctions) % 3, "phone", "tv")})
    names = [f"A{number + 1}" for number in range(n_buyers)]
    return mc.Market(values.round(digits), made.budgets, names, attributes=devices, **more)


def levels(equilibrium):
    result = mc.bootstrap(equilibrium, **DRAWS)
    yield "intervals", result.intervals()
    yield "simultaneous", result.intervals(0.9, simultaneous=True)
    yield "segments", result.intervals(by="device")
    yield "forecast", result.forecast(2 * equilibrium.market.n_auctions)
    yield "difference", result.linear_combination({"A3": 1, "A2": -1})
    yield "one term", result.linear_combination({"A3": 2})


def changes(name, effect):
    for relative in (False, True):
        for by in (None, "device"):
            yield f"{name}, {relative=}, {by=}", effect.intervals(relative=relative, by=by)


def advice(equilibrium):
    found = mc.opportunities(equilibrium, **DRAWS)
    yield "opportunities", found.intervals()
    yield "curve", found.curve("A3")
    yield "goal", mc.budget_for(equilibrium, "A3", wins=50, **DRAWS).intervals()
    yield "far goal", mc.budget_for(equilibrium, "A3", value=1e9, **DRAWS).intervals()


def every_question(log):
    equilibrium = mc.solve(log)
    yield from levels(equilibrium)
    yield from changes("raise", mc.what_if(equilibrium, RAISE, **DRAWS))
    yield from changes("shake-up", mc.what_if(equilibrium, SHAKE_UP, **DRAWS))
    yield from advice(equilibrium)


def experiments():
    yield from changes("arms", mc.compare(market(300), RAISE.apply(market(300, 1)), **DRAWS))
    yield "sweep", mc.sweep(mc.solve(market(300)), "A3", [20, 60], **DRAWS)
    yield "plan", mc.plan_experiment(market(600), RAISE, **DRAWS).table()


def papers_methods():
    yield from levels(mc.solve(market(300), "lfm"))
    for method in (
        "exchangeable",
        "numerical",
        "proximal",
        "adaptive",
        "adaptive-unscaled",
        "normal",
    ):
        result = mc.bootstrap(mc.solve(market(300)), method, **DRAWS)
        yield method, result.intervals()
        yield f"{method}, simultaneous", result.intervals(simultaneous=True)
        yield f"{method}, difference", result.linear_combination({"A3": 1, "A2": -1})


CASES = {
    "small": lambda: every_question(market(300)),
    "clusters-and-slots": lambda: every_question(
        market(300, clusters=np.arange(300) // 10, slots=(1, 0.5), floor=0.1)
    ),
    "quadratic": lambda: every_question(market(12_000)),
    "piecewise": lambda: levels(mc.solve(market(12_000, digits=1))),
    "long-tail": lambda: levels(mc.solve(market(10_000, law="long-tail", n_buyers=30))),
    "experiments": experiments,
    "papers-methods": papers_methods,
}


def tables(case):
    """One case's tables under each other, with the name of each in the first column."""
    with warnings.catch_warnings(action="ignore", category=mc.InferenceWarning):
        found = dict(CASES[case]())
    return pd.concat(found, names=["table"]).reset_index("table").reset_index(drop=True)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True)
    for case in CASES:
        tables(case).to_csv(Path(sys.argv[1], f"{case}.csv.gz"), index=False, float_format="%.10g")
