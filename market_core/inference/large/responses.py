"""How a large market's equilibrium responds to random shocks to the buyers' spend.

Both models return the multipliers and the spend, as draws × 2 × buyers. Both keep each buyer's
leftover budget, so an unpaced buyer can become paced in a draw, and no threshold has to decide who
is paced.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from market_core.common.errors import SolverError
from market_core.common.parallel import in_order
from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.passes.reduction import Box, ReducedLog
from market_core.equilibrium.passes.refinement import MOST_ROUNDS
from market_core.inference.curvature.quadratic import minimise_quadratics
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import BLOCK, Sampler, in_blocks

BOX_DEVIATIONS = 5
# The largest share of a buyer's spend that a shock may remove. A normal shock could exceed it all.
DEEPEST_SHOCK = 0.95
# The tolerance for sharing ties, as a fraction of the least relative noise in any buyer's spend.
TIES_BALANCED = 0.01
DRAWS_A_TASK = BLOCK // 5


def quadratic(
    observed: Observed, laplacian: Any, limits: Limits, shocks: np.ndarray, sampler: Sampler
) -> np.ndarray:
    """Find the equilibrium after each row of shocks, from a quadratic model of the objective.

    If the log multipliers move by y, spend is modelled as ŝ + shock + (diag(ŝ) + L) y, where ŝ is
    the estimated spend and L is the Laplacian. Budgets and caps still apply.
    """
    (budgets, caps), is_safe = limits, observed.is_surely_unpaced(limits)
    headroom = np.log(caps / observed.multipliers)
    curvature = sparse.csr_array(laplacian + sparse.diags_array(observed.spend))
    slopes = shocks - np.where(is_safe, 0, budgets - observed.spend)
    lowest = np.where(is_safe, 0, -np.inf)
    moves = minimise_quadratics(curvature, slopes, lowest, headroom, sampler.n_jobs)

    def answers(moves: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        is_capped = moves == headroom
        multipliers = np.where(is_capped, caps, observed.multipliers * np.exp(moves))
        spend = np.clip(observed.spend + shocks + moves @ curvature, 0, budgets)
        return np.stack([multipliers, np.where(is_capped, spend, budgets)], axis=1)

    return in_blocks(answers, moves, shocks, n_jobs=sampler.n_jobs)


def piecewise(
    observed: Observed, laplacian: Any, limits: Limits, shocks: np.ndarray, sampler: Sampler
) -> np.ndarray:
    """Find the equilibrium after each row of shocks, from the log's own piecewise objective.

    Each shock is added to the objective as a linear term. The log is reduced once to the auctions
    that can change hands within a box of multipliers. The few draws that leave the box are solved
    again in a wider one.
    """
    multipliers, spend = np.array(observed.multipliers), observed.scale
    shocks = np.maximum(shocks, -DEEPEST_SHOCK * observed.spend) / multipliers
    errors = np.sqrt(observed.moments.variances / spend / (spend + laplacian.diagonal()))
    margins = np.clip(BOX_DEVIATIONS * errors, 1e-4, 1)
    box = Box.around(multipliers, margins, limits.caps, observed.is_surely_unpaced(limits))
    tolerance = TIES_BALANCED / np.sqrt(observed.effective_wins.max() + 1)
    answers, waiting = np.empty((len(shocks), 2, multipliers.size)), np.arange(len(shocks))
    for _ in range(MOST_ROUNDS):
        reduced = observed.sales.fold("Screening", partial(_reduce, box), ReducedLog.merged)
        resolver = Resolver(reduced.heaviest_first().program(limits), multipliers)
        solve = partial(resolver.shocked, tolerance=tolerance)
        tasks = np.split(waiting, range(DRAWS_A_TASK, waiting.size, DRAWS_A_TASK))
        n_done = len(shocks) - waiting.size
        found = in_order(solve, (shocks[draws] for draws in tasks), sampler.n_jobs)
        for draws, solved in zip(tasks, found, strict=True):
            answers[draws] = solved
            n_done += int(box.holds(solved[:, MULTIPLIERS]).sum())
            if sampler.progress:
                sampler.progress(n_done, len(shocks))
        waiting = waiting[~box.holds(answers[waiting, MULTIPLIERS])]
        if not waiting.size:
            answers[:, SPEND] = np.maximum(answers[:, SPEND], 0)
            return answers
        box = box.widened(answers[waiting, MULTIPLIERS])
    raise SolverError("Some draws did not settle. Check the data for values of absurd size.")


def _reduce(box: Box, sales: Sales) -> ReducedLog:
    return ReducedLog.within(box, sales.part)
