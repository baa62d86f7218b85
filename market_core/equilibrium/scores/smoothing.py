"""The equilibrium under quality scores, by a smoothing Newton method.

With a score for each bid, or with a floor price, no convex program has this equilibrium as its
minimum. So winning an auction and reaching the floor are each replaced by a logistic curve of a
small width. Spend is then smooth in the log multipliers, and Newton's method solves the budget
conditions. The width is narrowed step by step, until a share can go only to bids that are tied.

References
----------
Chen and Mangasarian, "A class of smoothing functions for nonlinear and mixed complementarity
problems", Computational Optimization and Applications, 1996.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from market_core.common.errors import SolverError
from market_core.equilibrium.active_set.program import NOT_CONVERGED, Limits
from market_core.equilibrium.scores.auctions import ScoredAuctions
from market_core.equilibrium.scores.shares import FAR, share_out

# The logistic curves' widths are measured on the logarithm of a bid. At the last width, two bids
# can share an auction only if they differ by a factor of less than about 1 + 4e-11.
FIRST_WIDTH, LAST_WIDTH = 0.004, 1e-12
SHORT_MOVE = 30.0  # in widths
LEAST_SHARE = 1e-13
LEAST_SLOPE = 0.01  # bids whose shares move less than this are left out of the Jacobian
MOST_STEPS, FEW_STEPS, MOST_FAILURES = 200, 12, 10
ACCURACY = 1e-11  # of the budget conditions, at the last width
MOST_FACTORED = 1500  # columns; more are solved iteratively, unless ties are few


class Smoothed(NamedTuple):
    """The smoothed auctions at some multipliers. All fields but the first have an entry per bid."""

    log_multipliers: np.ndarray
    # These are kept as small differences, which stay accurate at any width.
    leads: np.ndarray  # the log of its scored bid over the row's marginal one
    clearances: np.ndarray  # the log of its bid over the floor
    shares: np.ndarray
    rank_slopes: np.ndarray  # of its share, against its lead
    floor_slopes: np.ndarray  # of its share, against its clearance


def solve_with_scores(
    auctions: ScoredAuctions, limits: Limits, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve for the equilibrium, and return each column's multiplier and each bid's share won."""
    newton, width, ratio, n_failures = _Newton(auctions, limits, 0.0), FIRST_WIDTH, 0.25, 0
    point, _ = newton.solved(newton.start(guess), width, MOST_STEPS)
    trend = np.zeros(guess.size)  # of the log multipliers against the width
    while width > LAST_WIDTH:
        narrower = max(width * ratio, LAST_WIDTH)
        predicted = newton.moved(point, trend * (narrower - width), narrower)
        found, n_steps = newton.solved_where_close(predicted, narrower)
        if n_steps == MOST_STEPS:
            ratio, n_failures = ratio**0.5, n_failures + 1
            if n_failures > MOST_FAILURES:
                raise SolverError(NOT_CONVERGED)
            continue
        trend = (found.log_multipliers - point.log_multipliers) / (narrower - width)
        point, width = found, narrower
        ratio = max(ratio**1.5, 0.05) if n_steps <= FEW_STEPS else min(ratio**0.8, 0.25)
    multipliers = np.exp(point.log_multipliers)
    is_at_cap = multipliers > limits.caps * (1 - 2 * FAR * LAST_WIDTH)
    shares = np.where(point.shares > LEAST_SHARE, point.shares, 0)
    return np.where(is_at_cap, limits.caps, multipliers), shares


@dataclass(frozen=True, eq=False)
class _Newton:
    auctions: ScoredAuctions
    limits: Limits
    sure_value: np.ndarray | float  # that each column wins in the rows that are left out

    def start(self, multipliers: np.ndarray) -> Smoothed:
        auctions = self.auctions
        bids = auctions.paced(multipliers)
        # A floor ranks below every bid that reaches it.
        least = np.minimum(auctions.lowest(auctions.scores, ~auctions.is_floor), 1)
        leads = np.log(bids * np.where(auctions.is_floor, least / 2, auctions.scores))
        with np.errstate(divide="ignore"):
            clearances = np.log(bids / auctions.floors)
        unknown = np.zeros(0)
        point = Smoothed(np.log(multipliers), leads, clearances, unknown, unknown, unknown)
        return self.moved(point, np.zeros(multipliers.size), FIRST_WIDTH)

    def moved(self, point: Smoothed, steps: np.ndarray, width: float) -> Smoothed:
        steps = np.minimum(steps, np.log(self.limits.caps) - point.log_multipliers)
        bids, by_bid = self.auctions.bids, np.empty((5, point.leads.size))
        np.add(point.leads, own := steps[bids.columns], by_bid[0])
        np.add(point.clearances, own, by_bid[1])
        share_out(bids.starts, self.auctions.n_winners, width, *by_bid)
        return Smoothed(point.log_multipliers + steps, *by_bid)

    def solved_where_close(self, point: Smoothed, width: float) -> tuple[Smoothed, int]:
        """Solve as ``solved`` does, but on only the rows whose winners a short move can change.

        If the multipliers turn out to move further, all rows are solved.
        """
        auctions, reach = self.auctions, SHORT_MOVE * width
        is_contender = (point.leads >= -2 * reach) & (point.clearances > -reach)
        is_close = is_contender & ((np.abs(point.leads) < 2 * reach) | (point.clearances < reach))
        # The marginal bid has a lead of 0, so it is always close and takes a second one to matter.
        counts = is_close * (1 + (point.clearances < reach))
        is_open = np.bincount(auctions.rows, counts, auctions.bids.n_rows) > 1
        cells = is_open[auctions.rows]
        if not cells.any():
            return self.solved(point, width, MOST_STEPS)
        sure_value = auctions.by_column(auctions.bids.values * point.shares * ~cells)
        close = Smoothed(point.log_multipliers, *(own[cells] for own in point[1:]))
        newton = _Newton(auctions.in_rows(is_open), self.limits, sure_value)
        found, n_steps = newton.solved(close, width, MOST_STEPS // 4)
        steps = (found.log_multipliers - point.log_multipliers)[auctions.bids.columns]
        if np.abs(steps).max() > reach or n_steps == MOST_STEPS // 4:
            return self.solved(point, width, MOST_STEPS)
        by_bid = [point.leads + steps, point.clearances + steps, *point[3:]]
        for whole, part in zip(by_bid, found[1:], strict=True):
            whole[cells] = part
        return Smoothed(found.log_multipliers, *by_bid), n_steps

    def solved(self, point: Smoothed, width: float, most_steps: int) -> tuple[Smoothed, int]:
        """Run Newton's method at one smoothing width, and return the point and the steps taken.

        Each column has a trust region, which grows while the column keeps its direction.
        """
        reach = np.full(point.log_multipliers.size, 2 * width)
        last = 0 * reach
        for n_steps in range(most_steps):
            steps, error = self._steps(point, reach)
            if error < max(2 * width, ACCURACY):  # the log multipliers are then as close
                return point, n_steps
            factors = np.select([steps * last < 0, np.abs(steps) > reach / 2], [0.25, 1.5], 1)
            point, last = self.moved(point, steps, width), steps
            reach = np.clip(reach * factors, width, 1)
        return point, most_steps

    def _steps(self, point: Smoothed, reach: np.ndarray) -> tuple[np.ndarray, float]:
        """Newton's steps for min(log(cap / multiplier), log(budget / spend)) = 0, and its error.

        Adding |error| / reach to the diagonal keeps the steps within reach, and unlike clipping it
        lets tied columns move together.
        """
        auctions, (budgets, caps) = self.auctions, self.limits
        value = auctions.by_column(auctions.bids.values * point.shares) + self.sure_value + 1e-100
        headroom = np.log(caps) - point.log_multipliers
        slack = np.log(budgets) - np.log(value) - point.log_multipliers
        damping = sparse.diags_array(1 + np.abs(slack) / reach)
        jacobian = sparse.csr_array(self._slopes(point) / value[:, None] + damping)
        is_paced = slack < headroom * jacobian.diagonal()
        steps, error = np.where(is_paced, 0, headroom), np.abs(np.minimum(headroom, slack)).max()
        if is_paced.any():
            rows = jacobian[is_paced]
            steps[is_paced] = _solution(rows[:, is_paced], slack[is_paced] - rows @ steps)
        return steps, float(error)

    def _slopes(self, point: Smoothed) -> sparse.csr_array:
        """The derivative of each column's value won, against each log multiplier.

        What one bid gains in a row, the others give up in proportion to their rank slopes.
        """
        auctions, bids = self.auctions, self.auctions.bids
        cells = np.flatnonzero(point.rank_slopes + point.floor_slopes > LEAST_SLOPE)
        rows, columns, giving = auctions.rows[cells], bids.columns[cells], point.rank_slopes[cells]
        gaining, worth = (
            giving + point.floor_slopes[cells],
            auctions.weights[rows] * bids.values[cells],
        )
        rows = np.cumsum(np.diff(rows, prepend=-1) > 0) - 1
        given_up = giving / np.maximum(np.bincount(rows, giving), 1e-100)[rows]
        shape = rows.max(initial=0) + 1, bids.n_buyers
        losses, gains = (
            sparse.csr_array((own, (rows, columns)), shape) for own in (worth * given_up, gaining)
        )
        own_gains = np.bincount(columns, worth * gaining, bids.n_buyers).astype(float)
        return sparse.csr_array(sparse.diags_array(own_gains) - losses.T @ gains)


def _solution(matrix: sparse.csr_array, right_side: np.ndarray) -> np.ndarray:
    """Solve a sparse linear system, by LU if it is small or very sparse, and else by iteration.

    Wide curves couple all columns weakly, which suits iteration. Narrow ones leave few ties.
    """
    if right_side.size <= MOST_FACTORED or matrix.nnz <= 3 * right_side.size:
        return np.asarray(linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A").solve(right_side))
    jacobi = sparse.diags_array(1 / matrix.diagonal())
    return np.asarray(linalg.bicgstab(jacobi @ matrix, jacobi @ right_side, rtol=1e-6)[0])
