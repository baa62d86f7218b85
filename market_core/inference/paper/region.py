"""The paper's confidence region for multipliers and leftover budgets, valid in any FPPE."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from market_core.common.errors import (
    InferenceWarning,
    InputError,
    Seed,
    name_some,
    require_between,
    require_count,
)
from market_core.common.parallel import Progress
from market_core.equilibrium.active_set.parametric import ParametricSolver
from market_core.equilibrium.active_set.program import NO_CAP, NO_LIMIT, Limits, Program, minimise
from market_core.equilibrium.result import Equilibrium
from market_core.inference.curvature.hessian import Hessian, HessianKind, estimate_hessian
from market_core.inference.curvature.linearised import respond
from market_core.inference.intervals.quantities import NEARLY_ZERO
from market_core.inference.paper.ball import minimise_in_ball
from market_core.inference.paper.scope import beyond_the_theorems, require_one_period
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme
from market_core.market.amounts import numbers_by_buyer

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceRegion:
    """A joint confidence region for all multipliers and leftover budgets.

    It holds the points whose `statistic` is at most the critical value. `confidence_region`
    makes it.

    Attributes
    ----------
    confidence_level : float
        The chance with which the region is meant to hold the long-run equilibrium.
    critical_value : float
        The largest statistic of a point in the region.
    kappa : float
        The statistic compares a point with others within κ / √t of it, for t auctions.
    equilibrium : Equilibrium
        The estimate around which the region lies.
    hessian : Hessian
        The estimate of the Hessian from which the critical value was found.
    warnings : tuple of InferenceWarning
        The warnings that were raised when the region was made.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.confidence_region(equilibrium, rng=0).ranges().columns.tolist()
    ['buyer', 'estimate', 'lower', 'upper']
    """

    confidence_level: float
    critical_value: float
    kappa: float
    hessian: Hessian
    warnings: tuple[InferenceWarning, ...]
    _observed: Observed

    @property
    def equilibrium(self) -> Equilibrium:
        return self._observed.equilibrium

    def contains(self, multipliers: Any, leftover: Any = None) -> bool:
        """Say whether the region holds these multipliers and leftover budgets.

        Parameters
        ----------
        multipliers : sequence or mapping
            A multiplier for each buyer, in the market's order or by name.
        leftover : sequence or mapping, optional
            The leftover budgets. Without them, the region is for the multipliers alone.

        Returns
        -------
        bool
        """
        allowance = 1e-12 * self.equilibrium.revenue  # the statistic is a difference of totals
        return self.statistic(multipliers, leftover) <= self.critical_value + allowance

    def statistic(self, multipliers: Any, leftover: Any = None) -> float:
        """Measure how far a point is from being the log's equilibrium, in money.

        This is the paper's T = t (L(β, δ) − min L(·, δ)), where L is the Lagrangian, β the
        multipliers and δ the leftover budgets. With no ``leftover``, it is the least T over all δ.
        By duality, that also takes only one solve, in which the buyers that the point puts at
        their caps keep those caps, and the others have none.

        Parameters
        ----------
        multipliers : sequence or mapping
            A multiplier for each buyer, in the market's order or by name.
        leftover : sequence or mapping, optional
            The leftover budgets. Without them, the region is for the multipliers alone.

        Returns
        -------
        float
            The statistic. It is ``inf`` for a point that cannot be a pacing equilibrium.
        """
        program = self._observed.program
        point = self._column("multipliers", multipliers, 1.0)
        is_unpaced, limited = np.abs(point / program.caps - 1) <= ROUNDING, program.is_limited
        if np.any((point <= 0) | ((point > program.caps) | ~limited) & ~is_unpaced):
            return np.inf
        if leftover is None:
            return self._descent(
                replace(program, caps=np.where(is_unpaced, program.caps, NO_CAP)), point
            )
        left = np.where(limited, self._column("leftover", leftover, 0.0), 0.0)
        most = np.where(is_unpaced, 1 + ROUNDING, ROUNDING) * program.budgets
        if np.any((left < -ROUNDING * program.budgets) | (left > most)):
            return np.inf
        caps = np.where(limited, NO_CAP, program.caps)
        return self._descent(replace(program, caps=caps, linear=np.maximum(left, 0)), point)

    def ranges(
        self, buyers: Sequence[str] | None = None, *, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Each buyer's lowest and highest multiplier in the region.

        A range is exact unless another buyer can be both paced and unpaced within the region. The
        range is then a little too wide.

        Parameters
        ----------
        buyers : sequence of str, optional
            The names of the buyers. By default, all of them.
        progress : callable, optional
            A function that is called as ``progress(done, total)`` while the work goes on. If it
            raises an exception, the work stops.

        Returns
        -------
        DataFrame
            ``buyer``, ``estimate``, ``lower`` and ``upper``.
        """
        names = self.equilibrium.market.buyers if buyers is None else buyers
        chosen, ends = self._positions(names), []
        for buyer in chosen:
            ends.append(self._range(buyer))
            if progress:
                progress(len(ends), len(chosen))
        lower, upper = np.array(ends).reshape(-1, 2).T
        estimate = self._observed.multipliers[chosen]
        return pd.DataFrame({"buyer": names, "estimate": estimate, "lower": lower, "upper": upper})

    def projection(
        self, first: str, second: str, n_points: int = 25, *, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Find which pairs of two buyers' multipliers the region allows, on a grid.

        Parameters
        ----------
        first, second : str
            The names of the two buyers.
        n_points : int
            The number of grid points across each buyer's range.
        progress : callable, optional
            A function that is called as ``progress(done, total)`` while the work goes on. If it
            raises an exception, the work stops.

        Returns
        -------
        DataFrame
            A row for each grid point. ``first`` and ``second`` are the two multipliers, and
            ``inside`` says whether the region allows them.
        """
        require_count("n_points", n_points, 2)
        one, other = self._positions([first, second])
        if one == other:
            raise InputError("Choose two different advertisers.")
        lowest = {(x, y): self._lowest([one] * x + [other] * y) for x in (0, 1) for y in (0, 1)}
        axes = [np.unique(np.linspace(*self._range(buyer), n_points)) for buyer in (one, other)]
        points, caps = [], self._observed.limits.caps
        for done, x in enumerate(axes[0], start=1):
            for y in axes[1]:
                statistic = (
                    self._profile([one, other], [x, y])
                    - lowest[int(x < caps[one]), int(y < caps[other])]
                )
                points.append((x, y, statistic <= self.critical_value * (1 + 1e-6)))
            if progress:
                progress(done, axes[0].size)
        return pd.DataFrame(points, columns=["first", "second", "inside"])

    def _descent(self, lagrangian: Program, point: np.ndarray) -> float:
        """How far the objective can fall from its value at ``point``, within the radius of κ."""
        if np.isfinite(self.kappa):
            radius = self.kappa / np.sqrt(self.equilibrium.market.n_auctions)
            best = minimise_in_ball(lagrangian, point, radius)
        else:
            best = minimise(lagrangian, point).multipliers
        if best.max() >= NO_CAP:
            return np.inf
        return max(0.0, lagrangian.objective(point) - lagrangian.objective(best))

    @cached_property
    def _solver(self) -> ParametricSolver:
        program = self._observed.program
        highest = np.where(program.is_limited, NO_CAP, program.caps)
        return ParametricSolver(program, self._observed.multipliers, highest)

    def _least_objective(self, limits: Limits) -> float:
        """The minimum of the objective under these budgets and caps.

        The objective needs the sum of the prices, which at an equilibrium is the total spend.
        """
        program, (multipliers, spend) = self._observed.program, self._solver(limits)
        if multipliers.max() >= NO_CAP:
            return -np.inf
        limited = program.is_limited
        return float(spend.sum() - program.budgets[limited] @ np.log(multipliers[limited]))

    def _lowest(self, uncapped: list[int]) -> float:
        """The minimum of the objective when these buyers have no cap.

        A point that has a buyer paced gives it no leftover, and the statistic then ignores its cap.
        """
        program = self._observed.program
        caps = program.caps.copy()
        caps[uncapped] = np.where(program.is_limited[uncapped], NO_CAP, caps[uncapped])
        return self._least_objective(Limits(program.budgets, caps))

    def _profile(self, buyers: list[int], multipliers: list[float]) -> float:
        """The least objective with these buyers' multipliers fixed."""
        budgets, caps = map(np.array, self._observed.limits)
        budgets[buyers], caps[buyers] = NO_LIMIT, multipliers
        return self._least_objective(Limits(budgets, caps))

    def _range(self, buyer: int) -> tuple[float, float]:
        """The two multipliers of this buyer at which the statistic reaches the critical value."""
        estimate, ceiling = self._observed.multipliers[buyer], self._lowest([buyer])

        def excess(multiplier: float) -> float:
            return self._profile([buyer], [multiplier]) - ceiling - self.critical_value

        if not self._observed.program.is_limited[buyer] or excess(estimate) >= 0:
            return estimate, estimate
        lower, upper = (
            end
            if excess(end) <= 0
            else optimize.brentq(excess, end, estimate, xtol=1e-9 * estimate)
            for end in (estimate * NEARLY_ZERO, self._observed.limits.caps[buyer])
        )
        return lower, upper

    def _positions(self, names: Sequence[str]) -> list[int]:
        if np.isfinite(self.kappa):
            raise InputError(
                "Ranges and projections need a region with kappa=inf. Make the region with that "
                "kappa, or test single points with contains()."
            )
        position = {name: place for place, name in enumerate(self.equilibrium.market.buyers)}
        if unknown := [name for name in names if name not in position]:
            raise InputError(f"No advertiser is named {name_some(unknown)}.")
        return [position[name] for name in names]

    def _column(self, name: str, numbers: Any, for_floor: float) -> np.ndarray:
        column = numbers_by_buyer(name, numbers, self.equilibrium.market.buyers)
        return self._observed.bidders.with_floor(column, for_floor)

    def __repr__(self) -> str:
        return (
            f"ConfidenceRegion({self.confidence_level:.4g} level, kappa {self.kappa:g}, "
            f"critical value {self.critical_value:.4g})"
        )


def confidence_region(
    equilibrium: Equilibrium,
    confidence_level: float = 0.95,
    *,
    kappa: float = np.inf,
    n_resamples: int = 1000,
    rng: Seed = None,
    hessian: HessianKind = "laplacian",
    hessian_step_exponent: float | None = None,
    progress: Progress | None = None,
) -> ConfidenceRegion:
    """Make a confidence region for all multipliers and leftover budgets at once.

    The region is valid in any first-price pacing equilibrium, even with degenerate buyers.

    This is Theorem 6 of Liao and Kroer (2024). The critical value is a quantile of ½ GᵀH⁻¹G over
    multinomial resamples, where G is a resample's gradient and H is the Hessian.

    Parameters
    ----------
    equilibrium : Equilibrium
        The equilibrium of the log, from `solve`.
    confidence_level : float
        The chance that the region should hold the long-run equilibrium, between 0 and 1.
    kappa : float
        The radius κ of the statistic, which compares a point with others within κ / √t of it, for
        t auctions. Ranges and projections need the default, which is infinite.
    n_resamples : int
        The number of resamples. More of them give a steadier critical value.
    rng : int or Generator, optional
        The source of random numbers. The same seed gives the same result.
    hessian : {"laplacian", "finite-difference"}
        How to estimate the Hessian.
    hessian_step_exponent : float, optional
        The exponent d in the Hessian's relative step or bandwidth t^−d. By default it is 0.4 for
        finite differences, and the Laplacian's bandwidth comes from the data.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it
        raises an exception, the work stops.

    Returns
    -------
    ConfidenceRegion

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> region = mc.confidence_region(equilibrium, rng=0)
    >>> region.contains(equilibrium.multipliers), region.contains([0.1, 0.1, 0.1, 0.1])
    (True, False)
    """
    require_between("confidence_level", confidence_level, 0, 1)
    if kappa != np.inf:
        require_between("kappa", kappa, 0, np.inf)
    observed = Observed.of(equilibrium)
    require_one_period(observed, "The confidence region", "Use simultaneous intervals")
    if not equilibrium.model.has_pacing:
        raise InputError(
            "The region is for first-price auctions. For a Fisher market use "
            "bootstrap(...).intervals(simultaneous=True)."
        )
    sampler = Sampler.checked(observed, n_resamples, rng).reporting_to(progress)
    estimate = estimate_hessian(observed, hessian, hessian_step_exponent)
    for warning in (doubts := estimate.warnings + beyond_the_theorems(observed)):
        warnings.warn(warning, stacklevel=2)
    shocks = sampler.map(Scheme(observed.units), observed.shocks)
    reach = np.where(observed.program.is_limited, np.inf, 0.0)
    moves, _ = respond(estimate, shocks, -reach, reach)
    statistics = -0.5 * np.sum(shocks * moves, axis=1)
    critical_value = float(np.quantile(statistics, confidence_level, method="inverted_cdf"))
    return ConfidenceRegion(confidence_level, critical_value, kappa, estimate, doubts, observed)
