"""How the buyers' unseen wins add up in a total.

Where a buyer's wins are contested, its extra win displaces a rival's, and such effects add
up only as independent errors do. Where they are not, the extra win undoes a bias that thin
buyers share, and that adds up in full. Arrays are draws × buyers.
"""

from typing import NamedTuple

import numpy as np

# The constants were chosen by simulation; benchmarks/coverage.py is their test.
HALFWAY_BUYERS = 60  # at this many, even contested effects add up half in full
SURELY_PACED_POWER = 4
SHORTFALL_FACTOR = 1.25


def pooled(effects: np.ndarray, in_full: np.ndarray | float = 0.0) -> np.ndarray:
    """Effects of one sign: the share ``in_full`` of each is summed, the rest in quadrature."""
    rest = effects * (1 - in_full)
    return np.sum(effects * in_full, axis=1) + np.sign(rest.sum()) * np.linalg.norm(rest, axis=1)


class Terms(NamedTuple):
    """Each buyer's term of a sum over functions of the multipliers."""

    estimate: np.ndarray
    plain: np.ndarray
    unseen: np.ndarray
    reflected: np.ndarray


def multiplier_total(
    terms: Terms, softness: np.ndarray, paced_share: np.ndarray, is_reflected: np.ndarray
) -> list[np.ndarray]:
    """Three sets of plausible values of the sum.

    The draws of a surely paced thin buyer are too high, so its effect moves both ends. Near
    the cap the bias may go either way, so there it moves only one. Resampling adds the same
    kind of bias once more; that part can be measured, and leaves the far end too.
    """
    effects, errors = terms.unseen - terms.plain, terms.plain - terms.estimate
    near, far, reflected = [], [], terms.reflected.sum(axis=1)
    for sign in (-1, 1):
        own = np.where(sign * effects > 0, effects, 0)
        n_buyers = (own.sum() / pooled(own).sum()) ** 2 if own.any() else 0.0
        in_full = np.maximum(softness, n_buyers / (n_buyers + HALFWAY_BUYERS))
        effect = pooled(own, in_full)
        # One buyer's luck averages out among many.
        near.append(effect.mean() + (effect - effect.mean()) / np.sqrt(max(n_buyers, 1)))
        shift = np.sum(own * in_full * paced_share**SURELY_PACED_POWER, axis=1)
        # Reflected draws have lost that bias already.
        whole, unreflected = (
            sign * max(-sign * np.median(errors[:, chosen].sum(axis=1)), 0)
            for chosen in (own.any(axis=0), own.any(axis=0) & ~is_reflected)
        )
        is_shared = np.clip(n_buyers - 1, 0, 1)  # one buyer's errors have nothing to add up with
        far.append(is_shared * (shift + whole))
        reflected = reflected + is_shared * (shift + unreflected)
    draws = terms.plain.sum(axis=1)
    return [draws + near[0] + far[1], draws + near[1] + far[0], reflected]


def revenue_gain(
    gains: np.ndarray, in_full: np.ndarray, is_blind: np.ndarray, thin_shortfall: float
) -> np.ndarray:
    """Thin buyers leave budget unspent by chance, in the log and again in each resample.

    ``in_full`` applies where the unseen win exhausts a budget. Beyond that, a blind buyer's
    win is a guess and stays out. ``thin_shortfall`` is the resamples' part of the loss.
    """
    known = np.where(is_blind, gains * in_full, gains)
    shift = pooled(known, np.where(is_blind, 1.0, in_full))
    return shift + SHORTFALL_FACTOR * max(thin_shortfall, 0.0)
