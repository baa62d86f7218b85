"""Many box-constrained quadratic programs with one matrix, which is inverted only once."""

from functools import partial

import numpy as np

from market_core.equilibrium.compiled import kernel
from market_core.errors import SolverError
from market_core.parallel import Progress, in_order

SLACK = 1e-11
BLOCK_PIVOTS = 3
MOST_PIVOTS = 10_000
CELLS_A_TASK = 20_000


def minimise_quadratics(
    curvature: np.ndarray,
    slopes: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    n_jobs: int | None = 1,
    progress: Progress | None = None,
) -> np.ndarray:
    """For each row g of ``slopes``: argmin g·r + ½ rᵀ curvature r, with lower ≤ r ≤ upper."""
    moves = np.tile(np.where(lower == upper, upper, 0.0), (len(slopes), 1))
    free = np.flatnonzero(lower < upper)
    if free.size == 0:
        return moves
    scale = np.sqrt(np.diag(curvature)[free])
    inverse = np.linalg.inv(curvature[np.ix_(free, free)] / scale / scale[:, None])
    unbounded = -((slopes + moves[0] @ curvature)[:, free] / scale) @ inverse
    low, high = lower[free] * scale, upper[free] * scale
    blocks = np.array_split(unbounded, min(len(slopes), 1 + unbounded.size // CELLS_A_TASK))
    project = partial(_project_each, inverse, lower=low, upper=high)
    for done, converged in enumerate(in_order(project, blocks, n_jobs if blocks[1:] else 1), 1):
        if not converged:
            raise SolverError("A quadratic program did not converge; try the other Hessian.")
        if progress:
            progress(done, len(blocks))
    moves[:, free] = np.where(unbounded == high, upper[free], unbounded / scale)
    return moves


@kernel
def _project_each(
    inverse: np.ndarray, points: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> bool:
    converged = True
    for row in range(points.shape[0]):
        converged &= _project(inverse, points[row], lower, upper)
    return converged


@kernel
def _project(inverse: np.ndarray, point: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
    """In place, by block principal pivoting; single pivots (Murty's rule) break a cycle."""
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
    """The minimiser with the marked coordinates at their bounds, and the forces holding them."""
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
