"""Restate a market with quality scores as an ordinary market with the same equilibrium.

The two markets also behave alike near that equilibrium. Inference and advice work on the ordinary
market, and convert its money back.

The ordinary market's values are the scored values. Multiplying all values of one auction by a
factor changes no winner, so each auction is scaled until its price is what the winner really pays,
times a typical score of that winner. One factor for each column then converts all money. With one
score for each buyer and no floor price, the two markets agree under all budgets.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from market_core.equilibrium.bids import Bids
from market_core.equilibrium.scores.auctions import ScoredAuctions

WHOLE = 1 - 1e-12


def equivalent_bids(
    auctions: ScoredAuctions, multipliers: np.ndarray, shares: np.ndarray, typical: np.ndarray
) -> Bids:
    """Return the values of the ordinary market that has the same equilibrium as these auctions.

    ``typical`` has a quality score for each column, from ``typical_scores``.
    """
    bids, is_floor, has_won = auctions.paced(multipliers), auctions.is_floor, shares > 0
    columns, is_sold = auctions.bids.columns, has_won & ~is_floor
    # A floor price has no quality score, but needs one to be ranked among scored bids. It gets the
    # lowest score among the auction's winners, or the highest of any bid if the auction is unsold.
    of_floor = auctions.lowest(auctions.scores, is_sold)
    of_floor = np.where(np.isinf(of_floor), auctions.highest(auctions.scores, ~is_floor), of_floor)
    ranked = bids * np.where(is_floor, np.where(of_floor > 0, of_floor, 1), auctions.scores)
    price = auctions.lowest(ranked, has_won)
    # A bid that its floor holds back is lowered, so that it reaches the price at the floor.
    with np.errstate(divide="ignore"):
        ranked = np.where(has_won, ranked, np.minimum(ranked, price * bids / auctions.floors))
    ranked = np.where(has_won & (shares < WHOLE), price, ranked)
    in_money, in_scores = (
        np.bincount(auctions.rows, shares * own)[auctions.rows]
        for own in (bids * typical[columns], ranked)
    )
    return auctions.bids.with_values(ranked * (in_money / in_scores) / multipliers[columns])


def typical_scores(
    auctions: ScoredAuctions, multipliers: np.ndarray, owners: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """Fit one quality score for each column to the score ratios of winners and runners-up.

    That ratio sets what one buyer loses in money when another takes an auction from it. ``means``
    has a score for each buyer and floor, and is kept wherever the ratios say nothing.
    """
    scored, is_bid = auctions.paced(multipliers) * auctions.scores, ~auctions.is_floor
    is_first = is_bid & (scored == auctions.highest(scored, is_bid))
    is_second = is_bid & (scored == auctions.highest(scored, is_bid & ~is_first))
    pairs = np.full((2, auctions.bids.n_rows), -1)
    for cells, is_chosen in zip(pairs, (is_first, is_second), strict=True):
        cells[auctions.rows[is_chosen]] = np.flatnonzero(is_chosen)
    if not (pairs := pairs[:, pairs[1] >= 0]).size:
        return np.asarray(means[owners])
    buyers, rows = owners[auctions.bids.columns[pairs]], np.arange(pairs.shape[1])
    signs = np.repeat([1.0, -1.0], rows.size)
    design = sparse.csr_array((signs, (np.tile(rows, 2), buyers.ravel())), (rows.size, means.size))
    residuals = np.log(auctions.scores[pairs] / means[buyers])
    fitted = linalg.lsqr(design, residuals[0] - residuals[1], damp=1.0)[0]
    return np.asarray((means * np.exp(fitted))[owners])
