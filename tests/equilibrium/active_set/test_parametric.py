import numpy as np
import pytest

import market_core as mc
from market_core.equilibrium.active_set.parametric import ParametricSolver
from market_core.equilibrium.active_set.program import Limits


def random_market(rng):
    n_rows, n_buyers = rng.integers(1, 60), rng.integers(2, 9)
    values = rng.exponential(size=(n_rows, n_buyers)) * (rng.random((n_rows, n_buyers)) < 0.7)
    return mc.Market(
        np.ceil(3 * values) if rng.random() < 0.5 else values,
        rng.lognormal(0, 1, n_buyers) * n_rows / n_buyers,
        counts=rng.integers(1, 4, n_rows),
        floor=rng.choice([None, 1.0]),
    )


@pytest.mark.parametrize("seed", range(4))
def test_new_budgets_and_caps_give_what_a_fresh_solve_does(seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        market = random_market(rng)
        state, n = mc.solve(market).state, market.n_buyers
        solve = ParametricSolver(state.program, state.multipliers, state.limits.caps)
        factors = np.where(rng.random(n) < 0.3, rng.lognormal(0, 1, n), 1)
        targets = np.where(rng.random(n) < 0.2, 2.0, 1)
        budgets, caps = map(np.array, state.limits)
        budgets[:n], caps[:n] = budgets[:n] * factors, 1 / targets
        names = market.buyers
        scenario = mc.Scenario(
            budget_scale=dict(zip(names, factors, strict=True)),
            return_targets=dict(zip(names, targets, strict=True)),
        )
        fresh, found = (
            mc.solve(scenario.apply(market)),
            solve.solution(Limits(budgets, caps)),
        )
        assert found.multipliers[:n] == pytest.approx(fresh.multipliers, rel=1e-9)
        assert (found.multipliers * found.won)[:n] == pytest.approx(fresh.spend, rel=1e-6, abs=1e-6)
