"""Two estimates of the Hessian of the equilibrium's objective.

The curvature of the objective's log term is known exactly. Only the curvature of the prices is
estimated, as the matrix L, which is a graph Laplacian.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from market_core.common.errors import (
    HessianWarning,
    InferenceWarning,
    InputError,
    require_between,
    require_choice,
)
from market_core.equilibrium.bids import Bids, bidder
from market_core.equilibrium.compiled import kernel
from market_core.inference.curvature.near_ties import NearTies, bandwidth
from market_core.inference.resampling.observed import Observed
from market_core.market.amounts import require_one_slot

HessianKind = Literal["laplacian", "finite-difference"]

DEFAULT_STEP_EXPONENT = 0.4
LONGEST_STEP = 0.45  # the diagonal takes two steps, and multipliers must stay positive
MOST_BUYERS = 10_000


@dataclass(frozen=True, eq=False)
class Hessian:
    """An estimate of the second derivative of the equilibrium's objective in the multipliers.

    A `BootstrapResult` has one as its ``hessian`` if the method needs it.

    Attributes
    ----------
    matrix : ndarray
        The estimate, as buyers × buyers. For a buyer with no budget limit, the diagonal has only
        the curvature of the prices.
    kind : str
        How the estimate was made: "laplacian" or "finite-difference".
    step : float
        The bandwidth of the Laplacian's kernel, or the step of the finite differences. It is
        relative to the multipliers.
    condition_number : float
        The ratio of the largest eigenvalue to the smallest, among the buyers with a budget limit
        and after scaling to a unit diagonal. A large number means a nearly singular matrix.
    n_repaired : int
        The number of negative eigenvalues in the curvature of the prices that were raised to 0.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.bootstrap(equilibrium, "normal", rng=0).hessian.matrix.shape
    (4, 4)
    """

    kind: HessianKind
    step: float
    n_repaired: int
    _laplacian: np.ndarray
    _observed: Observed

    @cached_property
    def curvature(self) -> np.ndarray:
        """The Hessian for relative changes in the multipliers, diag(budgets) + L.

        A buyer with no budget limit stays at its cap, so its budget counts as 0 here.
        """
        program = self._observed.program
        return self._laplacian + np.diag(np.where(program.is_limited, program.budgets, 0))

    @property
    def matrix(self) -> np.ndarray:
        """The paper's H: the second derivative, in the multipliers, of the mean objective."""
        observed, buyers = self._observed, self._observed.bidders.without_floor
        scaled = self.curvature / observed.multipliers / observed.multipliers[:, None]
        return np.asarray(buyers(buyers(scaled).T).T / observed.equilibrium.market.n_auctions)

    @cached_property
    def condition_number(self) -> float:
        """The ratio of the largest eigenvalue to the smallest, among buyers with a budget limit.

        The matrix is first scaled to a unit diagonal, so that the buyers' sizes do not count.
        """
        if not (limited := self._observed.program.is_limited).any():
            return 1.0
        scale = np.sqrt(np.diag(block := self.curvature[np.ix_(limited, limited)]))
        sizes = np.abs(np.linalg.eigvalsh(block / scale / scale[:, None]))
        return float(sizes.max() / max(sizes.min(), np.finfo(float).eps))

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        message = (
            "Noise gave the finite-difference Hessian a negative curvature of prices in "
            f"{self.n_repaired} direction{'s' * (self.n_repaired != 1)}. The true curvature cannot "
            "be negative, so it was set to 0 there. The Laplacian Hessian needs no such repair."
        )
        return (HessianWarning(message),) if self.n_repaired else ()

    def __repr__(self) -> str:
        repair = f"{self.n_repaired} negative eigenvalues raised to 0" if self.n_repaired else ""
        return (
            f"{self.kind} Hessian (relative step {self.step:.3g}, "
            f"condition number {self.condition_number:.3g}, {repair or 'no repair'})"
        )


def estimate_hessian(
    observed: Observed, kind: HessianKind = "laplacian", step_exponent: float | None = None
) -> Hessian:
    """Estimate the Hessian at the equilibrium, from near ties or by finite differences.

    The relative step is t^-step_exponent for t auctions. Without an exponent, finite differences
    use 0.4, and the Laplacian chooses its bandwidth from the data.
    """
    require_choice("hessian", kind, get_args(HessianKind))
    if step_exponent is not None:
        require_between("hessian_step_exponent", step_exponent, 0, 0.5)
    if observed.n_buyers > MOST_BUYERS:
        raise InputError(
            f"This needs a Hessian, which is limited to {MOST_BUYERS:,} buyers; the market has "
            f"{observed.n_buyers:,}. Use method='auto'."
        )
    if kind == "laplacian" and step_exponent is None:
        step = bandwidth(observed)
    else:
        n_auctions = observed.equilibrium.market.n_auctions
        step = min(LONGEST_STEP, n_auctions ** -(step_exponent or DEFAULT_STEP_EXPONENT))
    if kind == "laplacian":
        laplacian = NearTies.within(observed, step).laplacian(observed).toarray()
        return Hessian(kind, step, 0, laplacian, observed)
    slots = observed.equilibrium.market.slots
    require_one_slot(slots, "The finite-difference Hessian", "Use hessian='laplacian'.")
    program = observed.program
    laplacian = _four_point_differences(program.bids, program.weights, observed.multipliers, step)
    repaired, n_repaired = _without_negative_curvature(laplacian)
    return Hessian(kind, step, n_repaired, repaired, observed)


@kernel
def _four_point_differences(
    bids: Bids, weights: np.ndarray, multipliers: np.ndarray, step: float
) -> np.ndarray:
    """The curvature of the prices by the paper's four-point finite differences.

    One pass over the log is enough, because only bids near an auction's price contribute.
    """
    n, up, down = multipliers.size, 1 + step, 1 - step
    total, buyers, paced = np.zeros((n, n)), np.empty(n, np.int64), np.zeros(n + 3)
    for row in range(weights.size):
        size = 0
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer, place = bidder(bids, row, cell), size
            bid = multipliers[buyer] * bids.values[cell]
            if size and bid <= paced[0] * (1 - 2 * step) / (1 + 2 * step):
                continue
            while place and paced[place - 1] < bid:
                buyers[place], paced[place] = buyers[place - 1], paced[place - 1]
                place -= 1
            buyers[place], paced[place], size = buyer, bid, size + 1
        paced[size : size + 3] = 0.0
        for first in range(size):
            one, rest = paced[first], paced[0 if first else 1]
            bend = max(rest, one * (1 + 2 * step)) + max(rest, one * (1 - 2 * step)) - 2 * paced[0]
            total[buyers[first], buyers[first]] += weights[row] * bend
            for second in range(first + 1, size):
                other, rest = paced[second], paced[0 if first else (2 if second == 1 else 1)]
                twist = (max(rest, one * up, other * up) - max(rest, one * up, other * down)) + (
                    max(rest, one * down, other * down) - max(rest, one * down, other * up)
                )
                total[buyers[first], buyers[second]] += weights[row] * twist
                total[buyers[second], buyers[first]] += weights[row] * twist
    return total / (4 * step**2)


def _without_negative_curvature(laplacian: np.ndarray) -> tuple[np.ndarray, int]:
    """Raise the matrix's negative eigenvalues to 0, and return it with the number raised.

    The price is convex in the multipliers, so a negative eigenvalue can only be noise.
    """
    scale = np.sqrt(np.maximum(np.diag(laplacian), 1e-12 * np.abs(laplacian).max(initial=1e-280)))
    sizes, vectors = np.linalg.eigh(laplacian / scale / scale[:, None])
    if sizes.min() > -1e-9:
        return laplacian, 0
    repaired = (vectors * np.maximum(sizes, 0)) @ vectors.T * scale * scale[:, None]
    return repaired, int(np.sum(sizes <= -1e-9))
