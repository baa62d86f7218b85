"""Box-constrained quadratic programs with one sparse matrix, by projected Gauss-Seidel sweeps."""

from typing import Any

import numpy as np

from market_core.equilibrium.compiled import kernel

MOST_SWEEPS, SETTLED = 60, 1e-10  # so the error falls by a third or more in each sweep
# With more columns than this, a dense inverse is too large for pivoting. The sweeps then go on for
# longer, and stop at a precision that is still far finer than the noise of a thousand draws.
MOST_INVERTED, LAST_RESORT = 5_001, (5_000, 1e-5)


def relax(
    curvature: Any, lower: np.ndarray, upper: np.ndarray, slopes: np.ndarray
) -> np.ndarray | None:
    """Minimise a bounded quadratic for each row of ``slopes``, by Gauss-Seidel sweeps.

    Returns a row of minimisers for each, or None if the sweeps converge too slowly, as they do when
    the buyers are closely coupled.
    """
    moves = np.zeros(slopes.shape[::-1])
    cells = curvature.data, curvature.indptr.astype(np.int64), curvature.indices.astype(np.int64)
    limits = LAST_RESORT if lower.size > MOST_INVERTED else (MOST_SWEEPS, SETTLED)
    settled = _sweep(*cells, np.ascontiguousarray(slopes.T), lower, upper, moves, *limits)
    return moves.T if settled else None


@kernel
def _sweep(
    entries: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    slopes: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    moves: np.ndarray,
    most_sweeps: int,
    settled: float,
) -> bool:
    """For each draw's slopes g, minimise g·r + ½ rᵀ A r between ``lower`` and ``upper``.

    The method is projected Gauss-Seidel. The minimisers r are written to ``moves``, and the result
    says whether they converged. ``entries``, ``starts`` and ``columns`` hold the sparse matrix A,
    which must have a unit diagonal. Draws are the last axis, so that their loop is vectorised.
    """
    gradient, largest = np.empty(moves.shape[1]), 0.0
    for _ in range(most_sweeps):
        step = 0.0
        for buyer in range(lower.size):
            gradient[:] = slopes[buyer]
            for cell in range(starts[buyer], starts[buyer + 1]):
                entry, other = entries[cell], moves[columns[cell]]
                for draw in range(gradient.size):
                    gradient[draw] += entry * other[draw]
            own = moves[buyer]
            for draw in range(gradient.size):
                move = min(max(own[draw] - gradient[draw], lower[buyer]), upper[buyer])
                step, own[draw] = max(step, abs(move - own[draw])), move
        largest = max(largest, step)
        if step <= settled * largest:
            return True
    return False
