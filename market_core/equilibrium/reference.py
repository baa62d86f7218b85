"""The equilibrium's convex program in cvxpy, as an independent reference for small markets."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.program import NO_CAP, Program

# Clarabel is the more accurate, but stalls on some scalings that SCS gets through.
ATTEMPTS: dict[str, dict[str, float]] = {
    "CLARABEL": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    "SCS": {"eps": 1e-9, "max_iters": 200_000},
}


def cvxpy_answers(program: Program) -> Iterator[tuple[np.ndarray, Any]]:
    """Yield the multipliers and the allocation from each cvxpy backend that finds an answer."""
    for backend, options in ATTEMPTS.items():
        if (answer := solve_with_backend(program, backend, options)) is not None:
            # An interior point stops just short of its bounds.
            is_capped = answer[0] > program.caps * (1 - 1e-7)
            yield np.where(is_capped, program.caps, answer[0]), answer[1]


def solve_with_backend(
    program: Program, backend: str, options: dict[str, float]
) -> tuple[np.ndarray, Any] | None:
    """Solve the dual program with one cvxpy backend, or return None if the backend fails.

    The result is the multipliers and the allocation. The program has a price for each auction,
    which must be at least every bid, and the duals of those constraints are the allocation.

    With k winners a bid may exceed the price: Σ k highest = min over λ of kλ + Σ (bid − λ)₊.
    """
    import cvxpy as cp  # a second of start-up that the main path never needs

    bids = sparse.coo_array(program.bids.matrix())
    if bids.nnz == 0:
        return program.caps.copy(), sparse.csr_array(bids.shape)
    # A budget above all that a buyer could win never binds.
    budgets = np.minimum(program.budgets, 2 * program.total_values() * program.caps + bids.max())
    is_capped = program.caps < NO_CAP
    weights = program.weights / program.weights.mean()
    value_unit = bids.data.mean()
    budget_unit = value_unit * program.weights.mean()
    multiplier_unit = 1.0 if is_capped.any() else budgets.sum() / budget_unit / weights.size

    multipliers, prices = cp.Variable(bids.shape[1]), cp.Variable(bids.shape[0], nonneg=True)
    ceilings, revenue = prices[bids.row], weights @ prices
    if not program.bids.has_one_winner:
        surplus = cp.Variable(bids.nnz, nonneg=True)
        ceilings = ceilings + surplus
        revenue = (weights * program.bids.n_winners) @ prices + weights[bids.row] @ surplus
    first_price = cp.multiply(bids.data / value_unit, multipliers[bids.col]) <= ceilings
    caps = [multipliers[is_capped] <= program.caps[is_capped]] if is_capped.any() else []
    logs = (budgets / budget_unit / multiplier_unit) @ cp.log(multipliers)
    problem = cp.Problem(cp.Minimize(revenue - logs), [first_price, *caps])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the certificate judges the accuracy
            problem.solve(solver=backend, **options)
    except cp.SolverError:
        return None
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) or multipliers.value is None:
        return None
    shares = np.maximum(first_price.dual_value, 0) / weights[bids.row]
    return (
        np.minimum(multipliers.value * multiplier_unit, program.caps),
        sparse.csr_array((shares, (bids.row, bids.col)), shape=bids.shape),
    )
