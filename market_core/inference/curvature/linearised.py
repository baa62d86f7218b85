"""The first-order response of the equilibrium to a shock, and the classes of buyers."""

from typing import Literal

import numpy as np

from market_core.inference.curvature.hessian import Hessian
from market_core.inference.curvature.quadratic import minimise_quadratics
from market_core.inference.resampling.observed import Observed

BuyerClass = Literal["paced", "leftover", "degenerate"]


def respond(
    hessian: Hessian, shocks: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Relative moves of the multipliers, and the change in spend of those at their cap."""
    moves = minimise_quadratics(hessian.curvature, shocks, lower, upper)
    return moves, np.where(moves == upper, shocks + moves @ hessian.curvature, 0.0)


def normal_response(observed: Observed, hessian: Hessian) -> tuple[np.ndarray, np.ndarray]:
    """Factors of the plug-in covariance (PHP)⁺ Cov(∇F) (PHP)⁺, and of that of spend."""
    reach = np.where(observed.leftover > 0, 0.0, np.inf)
    return respond(hessian, observed.joint_moments.normal_factor, -reach, reach)


def classify(observed: Observed, hessian: Hessian) -> np.ndarray:
    """Degenerate means within √(log t) standard errors of the edge, from either side.

    The threshold grows, but more slowly than √t, so the classes are right in the limit.
    """
    move_errors, spend_errors = np.linalg.norm(normal_response(observed, hessian), axis=1)
    threshold = np.sqrt(max(np.log(observed.n_units), 4))
    has_leftover = observed.leftover > 0
    is_near = np.where(
        has_leftover,
        observed.leftover <= threshold * spend_errors,
        observed.headroom <= threshold * move_errors,
    )
    return np.where(is_near, "degenerate", np.where(has_leftover, "leftover", "paced"))
