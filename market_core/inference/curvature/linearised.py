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
    """The market's first-order response to shocks to its spend.

    The first array has the relative moves of the multipliers, which stay between ``lower`` and
    ``upper``. The second has the changes in spend. Only a buyer at its upper bound has one, because
    any other goes on spending its budget.
    """
    moves = minimise_quadratics(hessian.curvature, shocks, lower, upper)
    return moves, np.where(moves == upper, shocks + moves @ hessian.curvature, 0.0)


def normal_response(observed: Observed, hessian: Hessian) -> tuple[np.ndarray, np.ndarray]:
    """Two matrices A, whose AᵀA are the covariances of the multipliers' moves and of spend.

    The first gives the paper's plug-in covariance (PHP)⁺ Cov(∇F) (PHP)⁺, in relative terms. Buyers
    with leftover budget are held at their caps.
    """
    reach = np.where(observed.leftover > 0, 0.0, np.inf)
    return respond(hessian, observed.joint_moments.normal_factor, -reach, reach)


def classify(observed: Observed, hessian: Hessian) -> np.ndarray:
    """Label each buyer as "paced", "leftover" or "degenerate".

    A buyer is degenerate if it is within √(log t) standard errors, or 2 if that is more, of the
    edge between the other two classes. The threshold grows with the log, but more slowly than √t,
    so the classes are right in the limit.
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
