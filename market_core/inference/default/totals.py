"""How the buyers' unseen wins add up in revenue and total value.

Where a buyer's wins are contested, its extra win displaces a rival's, and such effects add
up only as independent errors do. Where they are not, the extra win undoes a bias that thin
buyers share, and that adds up in full. Arrays are draws × buyers.
"""

import numpy as np

# What the upper end makes up, over the mean loss in a resample. It was chosen by simulation;
# benchmarks/coverage.py is its test.
BIAS_FACTOR = 3


def pooled(effects: np.ndarray, in_full: np.ndarray | float = 0.0) -> np.ndarray:
    """Effects of one sign: the share ``in_full`` of each is summed, the rest in quadrature."""
    rest = effects * (1 - in_full)
    return np.sum(effects * in_full, axis=1) + np.sign(rest.sum()) * np.linalg.norm(rest, axis=1)


def revenue_gain(
    gains: np.ndarray, in_full: np.ndarray, is_blind: np.ndarray, thin_shortfall: float
) -> np.ndarray:
    """Thin buyers leave budget unspent by chance, and a resample ``thin_shortfall`` more.

    The log's own loss is gauged by that, and by the unseen wins; the larger figure counts.
    ``in_full`` applies where the unseen win exhausts a budget. Beyond that, a blind buyer's
    win is a guess and stays out.
    """
    by_wins = pooled(np.where(is_blind, gains * in_full, gains), np.where(is_blind, 1.0, in_full))
    return np.maximum(by_wins, pooled(gains * ~is_blind) + BIAS_FACTOR * thin_shortfall)


def value_gain(gains: np.ndarray, resampling_loss: float) -> np.ndarray:
    """Budgets force some auctions on buyers who value them less, the more so the fewer auctions
    there are. A resample repeats that loss, so both the log's and its own are made up."""
    return np.maximum(pooled(gains), BIAS_FACTOR * resampling_loss)
