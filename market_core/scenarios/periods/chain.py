"""The change in spend between two days, shared among its causes by Shapley's rule.

The rule needs the spend under every subset of the causes. Traffic, budgets and bids are changed on
the earlier day's auctions, with and without the leavers. The entrants have no bids there, so what
they add is found on the later day's auctions, with those three causes undone in turn. Entrants and
leavers are assumed not to affect each other. The step from the earlier day's auctions to the later
day's is unexplained.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse, special

from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.throttling import solve_changed
from market_core.market import Market, derive, targets_or_ones
from market_core.scenarios.edits import Edit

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
    if set(earlier.buyers).isdisjoint(later.buyers):
        first, last = (_spend(solve(own), names) for own in pair)
        return np.array([first, 0 * first, 0 * first, 0 * first, last, -first, 0 * first])
    with_leavers, staying = _towards(earlier, later, shifts, names)
    entrants = np.zeros(staying.shape)
    if set(later.buyers) - set(earlier.buyers):
        with_entrants, without = _towards(later, earlier, -shifts, names)
        entrants, end = (with_entrants - without)[::-1, ::-1, ::-1], without[0, 0, 0]
    else:
        end = _spend(solve(later), names)
    # The axes are the five causes, each absent or present, and then the buyers.
    spend = np.stack([with_leavers, staying], axis=3)
    spend = np.stack([spend, spend + entrants[:, :, :, None]], axis=3)
    sizes = np.indices((2,) * 4).sum(axis=0)  # of the subsets of the other four causes
    weights = 1 / (5 * special.comb(4, sizes))
    parts = [np.tensordot(weights, np.diff(spend, axis=own).squeeze(own), 4) for own in range(5)]
    return np.array([with_leavers[0, 0, 0], *parts, end - staying[1, 1, 1]])


def _spend(at: Equilibrium, names: pd.Index) -> np.ndarray:
    found = np.zeros(names.size)
    found[names.get_indexer(at.market.buyers)] = at.spend
    return found


def _towards(day: Market, other: Market, shifts: np.ndarray, names: pd.Index) -> list[np.ndarray]:
    """The spend on one day's auctions, with its own or the other day's traffic, budgets and bids.

    The first array has all of the day's buyers, and the second only those who run on both days.
    """
    shared = np.flatnonzero(np.isin(day.buyers, other.buyers))
    markets = [day] if shared.size == day.n_buyers else [day, derive(day, columns=shared)]
    found = []
    for market in markets:
        start, places = solve(market), pd.Index(other.buyers).get_indexer(market.buyers)
        traffic, everyone = (1.0, other.n_auctions / day.n_auctions), np.full(places.size, True)
        # A buyer who does not run on the other day keeps its own budget and target.
        budgets = market.budgets, np.where(places >= 0, other.budgets[places], market.budgets)
        targets = targets_or_ones(market), targets_or_ones(other)[places]
        targets = targets[0], np.where(places >= 0, targets[1], targets[0])
        values = np.ones(places.size), np.exp(shifts[names.get_indexer(market.buyers)])
        found.append(spend := np.tile(_spend(start, names), (2, 2, 2, 1)))
        for size, caps, bids in list(np.ndindex(2, 2, 2))[1:]:
            edit = Edit(
                everyone, values[bids], budgets[caps], targets[bids], None, None, traffic[size]
            )
            spend[size, caps, bids] = _spend(solve_changed(start, edit.of(market)), names)
    return [found[0], found[-1]]
