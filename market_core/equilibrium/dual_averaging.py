"""Dual averaging, the first-order method with which the paper solves its limit markets.

Auctions arrive in random order. Each goes to the highest bid, and its winner's multiplier
becomes budget so far over value won so far. The error falls as 1 / √steps at worst.
"""

from typing import Any

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.program import Program
from market_core.equilibrium.bids import NOBODY, Bids, bidder
from market_core.equilibrium.compiled import kernel

DEFAULT_STEPS = 2_000_000


@kernel
def _run_auctions(
    bids: Bids,
    arrivals: np.ndarray,
    weights: np.ndarray,
    budgets: np.ndarray,
    caps: np.ndarray,
    won: np.ndarray,
    elapsed: float,
) -> tuple[np.ndarray, float]:
    """Run the auctions in ``arrivals`` one by one, adding each winner's value to ``won``.

    Returns the winners and the new ``elapsed``. That number counts passes over the log, and each
    pass gives every buyer its budget once more.
    """
    winners, total_weight = np.full(arrivals.size, NOBODY), weights.sum()
    for step in range(arrivals.size):
        row, price, value = arrivals[step], 0.0, 0.0
        elapsed += weights[row] / total_weight
        for cell in range(bids.starts[row], bids.starts[row + 1]):
            buyer = bidder(bids, row, cell)
            bid = min(caps[buyer], budgets[buyer] * elapsed / won[buyer]) * bids.values[cell]
            if bid > price:
                winners[step], price, value = buyer, bid, bids.values[cell]
        if winners[step] != NOBODY:
            won[winners[step]] += weights[row] * value
    return winners, elapsed


def solve_by_dual_averaging(
    program: Program, n_steps: int, rng: np.random.Generator
) -> tuple[np.ndarray, Any]:
    """Approximate the equilibrium's multipliers and allocation by dual averaging.

    The steps are rounded up to whole passes over the log, each in a new random order. The
    allocation is the average over the passes.
    """
    bids, shape = program.bids, (program.bids.n_rows, program.bids.n_buyers)
    n_passes = -(-n_steps // bids.n_rows)
    passes_at_once = max(1, 500_000 // bids.n_rows)
    won, elapsed, allocation = np.zeros(bids.n_buyers), 0.0, sparse.csr_array(shape)
    for done in range(0, n_passes, passes_at_once):
        rows = np.tile(np.arange(bids.n_rows), (min(passes_at_once, n_passes - done), 1))
        arrivals = rng.permuted(rows, axis=1).ravel()
        winners, elapsed = _run_auctions(
            bids, arrivals, program.weights, program.budgets, program.caps, won, elapsed
        )
        sold = winners != NOBODY
        allocation += sparse.csr_array(
            (np.ones(sold.sum()), (arrivals[sold], winners[sold])), shape
        )
    multipliers = program.budgets / np.maximum(won / n_passes, program.budgets / program.caps)
    return multipliers, allocation / n_passes
