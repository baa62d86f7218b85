"""The change in spend between two days, as a chain of exact solves.

1. Leavers are removed from the earlier day.
2. On that day's auctions, the remaining campaigns get their later traffic, budgets and bids. The
   joint effect is shared among those three by Shapley's rule.
3. The step to the later day's own auctions, without its entrants, is unexplained.
4. The entrants are added.
"""

from collections.abc import Sequence
from itertools import permutations, product

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.market import Market, derive, targets_or_ones
from market_core.scenarios.edits import Edit
from market_core.scenarios.throttling import solve_changed

CAUSES = (
    "due_to_traffic",
    "due_to_budgets",
    "due_to_bids",
    "due_to_entrants",
    "due_to_leavers",
    "unexplained",
)
Pair = tuple[Market, Market]


def bid_shifts(pairs: Sequence[Pair], names: pd.Index) -> np.ndarray:
    """Pairs by buyers: the change in each buyer's mean log value.

    One day has too few bids of a small buyer. So a shift is the day's change in all buyers' values,
    plus the buyer's own departure from that over all the days.
    """
    (old_means, n_old), (new_means, n_new) = (
        np.array([_mean_logs(pair[side], names) for pair in pairs]).swapaxes(0, 1)
        for side in (0, 1)
    )
    weights, changes = n_old * n_new / np.maximum(n_old + n_new, 1), new_means - old_means

    def mean(amounts: np.ndarray, axis: int) -> np.ndarray:
        total = weights.sum(axis, keepdims=True)
        return np.asarray(
            (weights * amounts).sum(axis, keepdims=True) / np.where(total > 0, total, 1)
        )

    common = mean(changes, 1)
    return np.asarray(common + mean(changes - common, 0))


def _mean_logs(market: Market, names: pd.Index) -> np.ndarray:
    """Each buyer's mean log value, and its number of bids."""
    bids = sparse.coo_array(market.values)
    buyers, counts = names.get_indexer(market.buyers)[bids.col], market.supply[bids.row]
    logs, n_bids = (
        np.bincount(buyers, own, names.size) for own in (counts * np.log(bids.data), counts)
    )
    return np.array([logs / np.maximum(n_bids, 1), n_bids])


def spend_by_cause(pair: Pair, shifts: np.ndarray, names: pd.Index) -> np.ndarray:
    """A row for the earlier spend, and then a row for each of the ``CAUSES``, by buyer."""
    earlier, later = pair

    def spend(at: Equilibrium) -> np.ndarray:
        found = np.zeros(names.size)
        found[names.get_indexer(at.market.buyers)] = at.spend
        return found

    first, last = solve(earlier), solve(later)
    places = pd.Index(later.buyers).get_indexer(earlier.buyers)
    if not (stays := places >= 0).any():
        none = np.zeros(names.size)
        return np.array([spend(first), none, none, none, spend(last), -spend(first), none])
    places = places[stays]
    start = first if stays.all() else solve(derive(earlier, columns=np.flatnonzero(stays)))
    end = last if places.size == later.n_buyers else solve(derive(later, columns=places))
    market, everyone = start.market, np.full(places.size, True)
    traffic = 1.0, later.n_auctions / earlier.n_auctions
    budgets = (
        (market.total_caps, market.daily),
        (later.total_caps[places], later.daily and later.daily.of_buyers(places)),
    )
    values = np.ones(places.size), np.exp(shifts[names.get_indexer(market.buyers)])
    targets = targets_or_ones(market), targets_or_ones(later)[places]
    found = {(0, 0, 0): spend(start)}
    for key in list(product((0, 1), repeat=3))[1:]:
        (totals, daily), bids = budgets[key[1]], key[2]
        edit = Edit(everyone, values[bids], totals, targets[bids], daily, None, traffic[key[0]])
        found[key] = spend(solve_changed(start, edit.of(market)))  # type: ignore[index]
    shapley = np.zeros((3, names.size))
    for order in permutations(range(3)):
        done = [0, 0, 0]
        for cause in order:
            before, done[cause] = found[done[0], done[1], done[2]], 1
            shapley[cause] += (found[done[0], done[1], done[2]] - before) / 6
    entrants, leavers = spend(last) - spend(end), spend(start) - spend(first)
    return np.array([spend(first), *shapley, entrants, leavers, spend(end) - found[1, 1, 1]])
