"""The limit law of √t (β̂ − β*) in a general FPPE: a normal vector projected onto a cone."""

import warnings
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from market_core.common.errors import (
    InferenceWarning,
    InputError,
    Seed,
    generator,
    require_choice,
    require_count,
)
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.curvature.hessian import HessianKind, estimate_hessian
from market_core.inference.curvature.linearised import BuyerClass, classify
from market_core.inference.curvature.quadratic import minimise_quadratics
from market_core.inference.paper.scope import beyond_the_theorems, require_one_period
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import require_room


class LimitLaw:
    """The distribution of √t times the multipliers' error, as the number of auctions t grows.

    Parameters
    ----------
    hessian : array
        The Hessian of the objective, which is the paper's H: buyers × buyers.
    covariance : array
        The covariance of one auction's gradient ∇F: buyers × buyers.
    classes : sequence of str
        Each buyer's class. The multiplier of a "paced" buyer can err in either direction, that of
        a "degenerate" buyer only downwards, and that of a "leftover" buyer not at all.

    Attributes
    ----------
    warnings : tuple of InferenceWarning
        The warnings that `limit_law` raised: that the Hessian needed repair, or that the paper's
        theorems do not cover the market.

    Examples
    --------
    >>> law = mc.LimitLaw([[1.0]], [[1.0]], ["degenerate"])
    >>> law.project([[2.0], [-2.0]]).tolist()
    [[-2.0], [0.0]]
    """

    def __init__(self, hessian: Any, covariance: Any, classes: Sequence[str]) -> None:
        self.classes = tuple(str(name) for name in classes)
        for name in self.classes:
            require_choice("Each class", name, get_args(BuyerClass))
        self.hessian = _symmetric("hessian", hessian, len(self.classes))
        self.covariance = _symmetric("covariance", covariance, len(self.classes))
        self.warnings: tuple[InferenceWarning, ...] = ()
        moving = np.array(self.classes) != "leftover"
        try:
            np.linalg.cholesky(self.hessian[np.ix_(moving, moving)])
        except np.linalg.LinAlgError:
            raise InputError(
                "hessian must be positive definite among the paced and degenerate buyers."
            ) from None
        spectrum = np.linalg.eigvalsh(self.covariance)
        if spectrum.min() < -1e-8 * spectrum.max():
            raise InputError("covariance must be positive semi-definite.")

    def project(self, gradients: Any, *, progress: Progress | None = None) -> np.ndarray:
        """Find the multipliers' scaled error that each gradient ξ causes.

        This is the paper's h(ξ). Among the errors that the buyers' classes allow, it is the one
        nearest to −H⁻¹ξ in the norm of the Hessian H.

        Parameters
        ----------
        gradients : array
            The gradients, with a row for each ξ and a column for each buyer.
        progress : callable, optional
            A function that is called as ``progress(done, total)`` while the work goes on. If it
            raises an exception, the work stops.

        Returns
        -------
        ndarray
            The errors, in the shape of ``gradients``.
        """
        slopes, classes = np.atleast_2d(np.asarray(gradients, float)), np.array(self.classes)
        if slopes.shape[1:] != classes.shape or not np.isfinite(slopes).all():
            raise InputError(
                f"gradients must be finite numbers in {classes.size} columns, one for each buyer."
            )
        lower = np.where(classes == "leftover", 0.0, -np.inf)
        upper = np.where(classes == "paced", np.inf, 0.0)
        moves = minimise_quadratics(self.hessian, slopes, lower, upper, progress=progress)
        return moves.reshape(np.shape(gradients))

    def sample(
        self, n_draws: int, rng: Seed = None, *, progress: Progress | None = None
    ) -> np.ndarray:
        """Draw the multipliers' scaled errors from this distribution.

        Parameters
        ----------
        n_draws : int
            The number of draws.
        rng : int or Generator, optional
            The source of random numbers. The same seed gives the same result.
        progress : callable, optional
            A function that is called as ``progress(done, total)`` while the work goes on. If it
            raises an exception, the work stops.

        Returns
        -------
        ndarray
            The errors, with a row for each draw and a column for each buyer.
        """
        require_count("n_draws", n_draws, 1)
        require_room(len(self.classes), "n_draws", n_draws)
        mean = np.zeros(len(self.classes))
        normal = generator(rng).multivariate_normal
        gradients = normal(mean, self.covariance, n_draws, check_valid="ignore", method="eigh")
        return self.project(gradients, progress=progress)


def _symmetric(name: str, matrix: Any, n: int) -> np.ndarray:
    square = np.array(matrix, float)
    if square.shape != (n, n) or not np.isfinite(square).all():
        raise InputError(f"{name} must be a finite {n} × {n} matrix; got shape {square.shape}.")
    if np.abs(square - square.T).max() > 1e-8 * np.abs(square).max():
        raise InputError(f"{name} must be symmetric.")
    return square


def limit_law(
    equilibrium: Equilibrium,
    *,
    hessian: HessianKind = "laplacian",
    hessian_step_exponent: float | None = None,
) -> LimitLaw:
    """Estimate the limit law's Hessian, covariance and classes from one equilibrium.

    Parameters
    ----------
    equilibrium : Equilibrium
        The equilibrium of the log, from `solve`.
    hessian : {"laplacian", "finite-difference"}
        How to estimate the Hessian.
    hessian_step_exponent : float, optional
        The exponent d in the Hessian's relative step or bandwidth t^−d, for t auctions. By default
        it is 0.4 for finite differences, and the Laplacian's bandwidth comes from the data.

    Returns
    -------
    LimitLaw

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.limit_law(equilibrium).classes
    ('leftover', 'paced', 'paced', 'paced')
    """
    observed = Observed.of(equilibrium)
    require_one_period(observed, "The limit law", "Use bootstrap")
    estimate = estimate_hessian(observed, hessian, hessian_step_exponent)
    buyers, multipliers = observed.bidders.without_floor, observed.multipliers
    covariance = observed.joint_moments.covariance(np.arange(multipliers.size))
    covariance /= np.outer(multipliers, multipliers)
    law = LimitLaw(
        estimate.matrix,
        buyers(buyers(covariance).T).T / equilibrium.market.n_auctions,
        list(buyers(classify(observed, estimate))),
    )
    law.warnings = estimate.warnings + beyond_the_theorems(observed)
    for warning in law.warnings:
        warnings.warn(warning, stacklevel=2)
    return law
