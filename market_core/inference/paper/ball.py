"""The program's minimum within a Euclidean ball, for the region with a finite κ."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from market_core.common.errors import SolverError
from market_core.equilibrium.active_set.program import Program, minimise

MOST_NEWTON_STEPS = 200


def minimise_in_ball(program: Program, centre: np.ndarray, radius: float) -> np.ndarray:
    """The multipliers that minimise the objective within ``radius`` of ``centre``.

    The ball is replaced by a penalty μ/2 ‖β − centre‖². If the ball binds, a root search finds the
    μ whose minimiser lies on the ball's surface.
    """
    # These caps lie outside the ball, so they only keep every step bounded.
    program = replace(program, caps=np.minimum(program.caps, centre + 2 * radius))
    limited = program.is_limited
    steepest = (program.total_values() + program.linear + program.budgets / centre)[limited]
    strongest = np.log(2 * np.linalg.norm(steepest) / radius + np.finfo(float).tiny)

    def overshoot(log_penalty: float) -> float:
        point = _penalised(program, centre, np.exp(log_penalty))
        return float(np.linalg.norm(point - centre) - radius)

    log_penalty = strongest - 40
    if overshoot(log_penalty) > 0:
        log_penalty = optimize.brentq(overshoot, log_penalty, strongest, xtol=1e-9)
    return _penalised(program, centre, np.exp(log_penalty))


def _penalised(program: Program, centre: np.ndarray, penalty: float) -> np.ndarray:
    """Minimise the objective plus the quadratic penalty, by Newton's method.

    The solver has no quadratic term. So each step imitates the penalty to second order, with larger
    budgets and a linear term.
    """
    point = centre
    for _ in range(MOST_NEWTON_STEPS):
        matched = replace(
            program,
            budgets=program.budgets + penalty * point**2,
            linear=program.linear + penalty * (2 * point - centre),
        )
        last, point = point, minimise(matched, point).multipliers
        if np.allclose(point, last, rtol=1e-9, atol=0):
            return point
        point = np.maximum(point, last / 2)  # the imitation is poor far below the last point
    raise SolverError("The region's statistic did not converge for this kappa. Use kappa=inf.")
