"""The winners and losers that a small move of the multipliers would swap."""

from typing import NamedTuple

import numpy as np

from market_core.equilibrium.bids import Bids
from market_core.equilibrium.rule.ranking import top_two
from market_core.equilibrium.rule.reach import within_reach


class ClosePairs(NamedTuple):
    rows: np.ndarray
    winners: np.ndarray
    losers: np.ndarray
    gaps: np.ndarray  # in log bids
    prices: np.ndarray


def close_pairs(bids: Bids, multipliers: np.ndarray, width: float, n_buyers: int) -> ClosePairs:
    """List the pairs of a winning and a losing bid whose logarithms differ by under ``width``.

    Each loser is paired with the lowest winner, and each higher winner with the highest loser.
    Columns from ``n_buyers`` on are floors. They stand for one price, and so make only one pair
    with a bid.
    """
    near = within_reach(bids, multipliers * np.exp(-1.001 * width), multipliers)
    top, rows = top_two(near, multipliers), near.cell_rows
    cells = np.flatnonzero((near.columns != top.winner[rows]) & (top.second_price[rows] > 0))
    rows, buyers = rows[cells], near.columns[cells]
    paced, prices = multipliers[buyers] * near.values[cells], top.price[rows]
    is_above = paced > prices
    gaps = np.log(np.where(is_above, paced / top.second_price[rows], prices / paced))
    pairs = (
        rows,
        np.where(is_above, buyers, top.winner[rows]).astype(np.int32),
        np.where(is_above, top.runner_up[rows], buyers).astype(np.int32),
        gaps,
        prices,
    )
    is_kept = (gaps < width) & (buyers + is_above <= n_buyers)
    return ClosePairs(*(column[is_kept] for column in pairs))
