"""Each buyer's narrowest losses: the auctions that it would win next."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.bids import Bids
from market_core.equilibrium.compiled import kernel
from market_core.equilibrium.passes.awards import Sales
from market_core.inference.resampling.observed import Observed

KEPT_LOSSES = 48


class Losses(NamedTuple):
    """The auctions that each buyer loses most narrowly, with the narrowest first.

    ``gaps``, ``counts`` (of auctions in the row) and ``prices`` are each buyers × losses.
    """

    gaps: np.ndarray  # log(price / bid); ``inf`` where a buyer has no more
    counts: np.ndarray
    prices: np.ndarray
    n_top: np.ndarray  # the number of auctions in which each buyer wins or ties
    highest_value: float  # of any advertiser; the floor may be far higher


def narrowest_losses(observed: Observed) -> Losses:
    step = partial(_in_part, observed.multipliers, observed.bidders)
    title = "Finding the narrowest losses"
    return observed.kept(title, partial(observed.sales.fold, title, step, _merged))


def _in_part(multipliers: np.ndarray, bidders: Bidders, sales: Sales) -> Losses:
    (bids, weights, *_), prices = sales.part, np.array(sales.prices)
    ratios, rows, n_top = _narrowest(bids, np.array(weights), np.array(multipliers), prices)
    values = bidders.without_floor(bids.matrix()) if bidders.has_floor else bids.values
    highest = values.max() if values.size else 0.0
    with np.errstate(divide="ignore"):
        return Losses(-np.log(ratios), weights[rows], prices[rows], n_top, highest)


def _merged(pieces: Sequence[Losses]) -> Losses:
    *tables, n_top, highest = zip(*pieces, strict=True)
    best = np.argsort(np.hstack(tables[0]), axis=1, kind="stable")[:, :KEPT_LOSSES]
    gaps, counts, prices = (np.take_along_axis(np.hstack(each), best, 1) for each in tables)
    return Losses(gaps, counts, prices, np.sum(n_top, axis=0), max(highest))


@kernel
def _narrowest(
    bids: Bids, weights: np.ndarray, multipliers: np.ndarray, prices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each buyer's highest losing bids as shares of the price, and the rows of those bids.

    The third array counts the auctions in which each buyer wins or ties.
    """
    values, starts, columns, n, _ = bids
    ratios, rows = np.zeros((n, KEPT_LOSSES)), np.zeros((n, KEPT_LOSSES), np.int64)
    n_top, least_kept = np.zeros(n), np.zeros(n)
    for row in range(prices.size):
        first, price = starts[row], prices[row]
        for cell in range(first, starts[row + 1]):
            buyer = columns[cell] if columns.size else cell - first
            bid = multipliers[buyer] * values[cell]
            if bid <= least_kept[buyer] * price:
                continue
            ratio, place = bid / price, KEPT_LOSSES - 1
            if ratio >= 1 - 100 * TIED:
                n_top[buyer] += weights[row]
                continue
            while place and ratios[buyer, place - 1] < ratio:
                ratios[buyer, place] = ratios[buyer, place - 1]
                rows[buyer, place] = rows[buyer, place - 1]
                place -= 1
            ratios[buyer, place], rows[buyer, place] = ratio, row
            least_kept[buyer] = ratios[buyer, -1]
    return ratios, rows, n_top
