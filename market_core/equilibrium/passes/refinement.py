"""Solve a large log in a few passes, each of which returns only sums and contested auctions.

Each sample of the log is solved exactly, and tells the next, larger one where to look.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from market_core.common.errors import SolverError
from market_core.equilibrium.active_set.program import Limits, Program, Solution, minimise
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.bids import NOBODY, as_bids
from market_core.equilibrium.passes.awards import Awards, Sales
from market_core.equilibrium.passes.parts import Part, Parts
from market_core.equilibrium.passes.reduction import Box, ReducedLog
from market_core.equilibrium.rule import top_two

FIRST_ROWS, FIRST_ROWS_A_BUYER = 8_000, 60
LARGEST_STEP = 14  # from one sample's size to the next
CLOSE_SHARE = 0.2  # of the auctions, from which the density of ties is judged
PRIOR_WINS = 3
SAMPLE_ROUNDS, MOST_ROUNDS = 2, 40


def first_sample_rows(n_buyers: int) -> int:
    return max(FIRST_ROWS, FIRST_ROWS_A_BUYER * n_buyers)


def minimise_in_passes(parts: Parts[Part], n_rows: int, limits: Limits) -> Awards:
    share = min(1.0, first_sample_rows(limits.caps.size) / n_rows)
    sample = parts.fold("Sampling", partial(_sample, share), Part.joined)
    solution = minimise(Program(sample.bids, sample.weights, *limits, np.zeros(limits.caps.size)))
    noise = _Noise.of(sample, solution, share)
    n_steps = max(1, int(np.ceil(np.log(1 / share) / np.log(LARGEST_STEP))))
    for step in range(n_steps - 1, -1, -1):
        box, next_share = noise.box(solution, share), noise.share ** (step / n_steps)
        share, is_last = next_share, step == 0
        rows = parts if is_last else parts.map(partial(_sample, share))
        title = "Screening" if is_last else f"Screening a {100 * share:.2g}% sample"
        for _ in range(MOST_ROUNDS if is_last else SAMPLE_ROUNDS):
            reduced = rows.fold(title, partial(ReducedLog.within, box), ReducedLog.merged)
            solution = minimise(reduced.program(limits), solution.multipliers)
            if box.holds(solution.multipliers):
                break
            box = box.widened(solution.multipliers)
        else:
            if is_last:
                raise SolverError(
                    "The solver did not converge. Check the data for extremely large or small "
                    "values."
                )
    return Awards.of(solution, box)


def _sample(share: float, part: Part) -> Part:
    """Draw about this share of a part's rows, and scale their weights up to match.

    The rows are random because logs are often sorted. The choice does not affect the final answer.
    """
    draws = np.random.default_rng(part.keys[:1].view(np.uint64)).random(part.weights.size)
    chosen = part.rows(np.flatnonzero(draws < share))
    return chosen._replace(weights=chosen.weights / share)


class _Noise(NamedTuple):
    """How far a sample's multipliers may be off, as judged from the first sample."""

    share: float
    payment: np.ndarray  # of a typical row that the buyer wins, scaled to the whole log
    elasticity: np.ndarray  # of its spend in its multiplier

    @classmethod
    def of(cls, sample: Part, solution: Solution, share: float) -> "_Noise":
        multipliers = solution.multipliers
        top, n = top_two(sample.bids, multipliers), multipliers.size
        sold = top.winner != NOBODY
        winner, runner_up = top.winner[sold], top.runner_up[sold]
        money = (sample.weights * top.price)[sold]
        if not sample.bids.values.any():
            return cls(share, np.full(n, np.inf), np.ones(n))
        closeness = top.second_price[sold] / top.price[sold]
        edge = np.quantile(np.append(closeness[closeness < 1 - TIED], 0), 1 - CLOSE_SHARE)
        edge = max(edge, 0.5)
        close = money * (closeness >= edge) / (-2 * np.log(edge))
        tie_density = np.bincount(winner, close, n) + np.bincount(
            np.maximum(runner_up, 0), close, n
        )
        sales = Sales(sample, top.price, as_bids(solution.allocation()), multipliers)
        paid = sales.payments * sample.weights[:, None]
        # A few average wins are added, so that a buyer with none is taken to be average.
        spend, squares, tie_density = (
            own + PRIOR_WINS * own.sum() / paid.nnz
            for own in (paid.sum(axis=0), paid.power(2).sum(axis=0), tie_density)
        )
        return cls(share, squares / spend, 1 + tie_density / spend)

    def box(self, solution: Solution, share: float) -> Box:
        multipliers, program = solution.multipliers, solution.program
        spend = multipliers * solution.won
        wins = spend / self.payment * (share / self.share)
        error = (1 + np.sqrt(2 * np.log(multipliers.size + 1))) / np.sqrt(wins + 1)
        is_pinned = program.budgets > (spend + self.payment) * (1 + 2 * error)
        box = Box.around(
            multipliers, error / self.elasticity, program.caps, is_pinned | ~program.is_limited
        )
        # A buyer that the sample hardly shows may have to fall any distance.
        is_unknown = (wins < 2) & ~is_pinned & program.is_limited
        return box._replace(low=np.where(is_unknown, 0, box.low))
