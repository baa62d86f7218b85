"""Solve many quadratic programs that share one matrix and the same bounds on each variable."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from market_core.common.errors import SolverError
from market_core.common.parallel import Progress, in_order
from market_core.equilibrium.compiled import kernel
from market_core.inference.curvature.relaxation import relax

SLACK = 1e-11
BLOCK_PIVOTS = 3
MOST_PIVOTS = 10_000
CELLS_A_TASK, LEAST_DRAWS_A_TASK = 20_000, 32
MOST_PIVOTED = 100  # buyers


def minimise_quadratics(
    curvature: Any,
    slopes: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    n_jobs: int | None = 1,
    progress: Progress | None = None,
) -> np.ndarray:
    """For each row g of ``slopes``: argmin g·r + ½ rᵀ curvature r, with lower ≤ r ≤ upper."""
    held, free = np.where(lower == upper, upper, 0.0), np.flatnonzero(lower < upper)
    if free.size == 0 or len(slopes) == 0:
        return np.tile(held, (len(slopes), 1))
    scale, push = np.sqrt(curvature.diagonal()[free]), held @ curvature
    matrix = curvature[np.ix_(free, free)] * (1 / scale) * (1 / scale[:, None])
    low, high = lower[free] * scale, upper[free] * scale

    def scaled(block: np.ndarray) -> np.ndarray:
        return np.asarray((block + push).take(free, axis=1) / scale)

    solve = _solver(matrix, low, high, scaled(slopes[:LEAST_DRAWS_A_TASK]))

    def moves_of(block: np.ndarray) -> np.ndarray:
        found, moves = solve(scaled(block)), np.tile(held, (len(block), 1))
        moves[:, free] = np.where(found == high, upper[free], found / scale)
        return moves

    size = max(LEAST_DRAWS_A_TASK, CELLS_A_TASK // free.size)
    blocks, solved = np.split(slopes, range(size, len(slopes), size)), []
    for block in in_order(moves_of, blocks, n_jobs if blocks[1:] else 1):
        solved.append(block)
        if progress:
            progress(len(solved), len(blocks))
    return np.concatenate(solved)


def _solver(
    matrix: Any, lower: np.ndarray, upper: np.ndarray, trial: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """Choose between pivoting and Gauss-Seidel sweeps, and return a function of the slopes.

    A pivot costs the cube of the number of buyers at a bound. Sweeps are cheaper for many buyers
    but may converge too slowly, so they are first tried on the slopes in ``trial``.
    """

    @cache
    def inverse() -> np.ndarray:
        return np.linalg.inv(matrix.toarray() if sparse.issparse(matrix) else matrix)

    def pivot(slopes: np.ndarray) -> np.ndarray:
        if not _project_each(inverse(), points := -slopes @ inverse(), lower, upper):
            raise SolverError("A quadratic program did not converge; try the other Hessian.")
        return np.asarray(points)

    if lower.size <= MOST_PIVOTED or np.isinf([lower, upper]).all():
        return pivot
    sweep = partial(relax, sparse.csr_array(matrix), lower, upper)
    if sweep(trial) is None:
        return pivot
    return lambda slopes: pivot(slopes) if (moves := sweep(slopes)) is None else moves


@kernel
def _project_each(
    inverse: np.ndarray, points: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> bool:
    """Apply `_project` to each row of ``points``, and return whether all of them converged."""
    converged = True
    for row in range(points.shape[0]):
        converged &= _project(inverse, points[row], lower, upper)
    return converged


@kernel
def _project(inverse: np.ndarray, point: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Move an unconstrained minimiser, in place, to the minimiser within the bounds.

    The method is block principal pivoting, with single pivots (Murty's rule) to break a cycle.
    Returns whether it converged.
    """
    n, start = point.size, point.copy()
    side, force = np.zeros(n, np.int64), np.zeros(n)  # side: 1 at upper, -1 at lower
    slack, fewest, patience = SLACK * np.abs(start).max(), n + 1, BLOCK_PIVOTS
    for _ in range(MOST_PIVOTS):
        wrong = [
            index
            for index in range(n)
            if side[index] * force[index] < -slack
            or not lower[index] - slack <= point[index] <= upper[index] + slack
        ]
        if len(wrong) == 0:
            for index in range(n):
                point[index] = min(max(point[index], lower[index]), upper[index])
            return True
        patience = BLOCK_PIVOTS if len(wrong) < fewest else patience - 1
        fewest = min(fewest, len(wrong))
        for index in wrong if patience >= 0 else wrong[-1:]:
            side[index] = 0 if side[index] else (1 if point[index] > upper[index] else -1)
        _hold(inverse, start, side, lower, upper, point, force)
    return False


@kernel
def _hold(
    inverse: np.ndarray,
    start: np.ndarray,
    side: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    point: np.ndarray,
    force: np.ndarray,
) -> None:
    """Set ``point`` to the minimiser with the coordinates marked in ``side`` held at their bounds.

    ``force`` receives the Lagrange multipliers of those bounds.
    """
    held = np.flatnonzero(side)
    system, bounds, excess = np.empty((held.size, held.size)), np.empty(held.size), start[held]
    for row in range(held.size):
        bounds[row] = upper[held[row]] if side[held[row]] > 0 else lower[held[row]]
        excess[row] -= bounds[row]
        for column in range(held.size):
            system[row, column] = inverse[held[row], held[column]]
    forces = np.linalg.solve(system, excess)
    for index in range(start.size):
        point[index], force[index] = start[index], 0.0
    for row in range(held.size):
        force[held[row]] = forces[row]
        for index in range(start.size):
            point[index] -= inverse[held[row], index] * forces[row]
    for row in range(held.size):
        point[held[row]] = bounds[row]
