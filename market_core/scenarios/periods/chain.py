"""The change in spend between two days, shared among its causes by Shapley's rule.

The rule needs the spend under every subset of the causes. Traffic, budgets and bids are changed on
the earlier day's auctions, with and without the leavers.

Two kinds of bids are missing from the earlier day: those of the entrants, and those that a
throttled campaign could afford only once its budget was raised. What these bids add is found on the
later day's auctions, by taking them away again. They are assumed to add the same with and without
the leavers. The step from the earlier day's auctions to the later day's is unexplained.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, special

from market_core.equilibrium.solve import solve
from market_core.market import Market, targets_or_ones
from market_core.scenarios.periods.responses import PacedDay, Setting, ThrottledDay, day_model

CAUSES = (
    "due_to_traffic",
    "due_to_budgets",
    "due_to_bids",
    "due_to_entrants",
    "due_to_leavers",
    "unexplained",
)
TRAFFIC, BUDGETS, BIDS, ENTRANTS, LEAVERS, UNEXPLAINED = range(6)
Pair = tuple[Market, Market]
Counts = tuple[np.ndarray, np.ndarray]  # the auctions that a sample takes from each row of each day
# Whether buyers who run on only this day take part, whose traffic (0 for the earlier day's and 1
# for the later day's), the budgets, and whose bids.
_Subset = tuple[bool, int, np.ndarray, int]


def bid_shifts(pairs: Sequence[Pair], samples: Sequence[Counts], names: pd.Index) -> np.ndarray:
    """Pairs by buyers: the change in each buyer's mean log value.

    A small buyer has too few bids on one day. So a shift is that day's change in all buyers'
    values, plus the buyer's mean departure from the common change over all the days.
    """
    (old_means, n_old), (new_means, n_new) = (
        np.stack(
            [
                _mean_logs(pair[side], counts[side], names)
                for pair, counts in zip(pairs, samples, strict=True)
            ],
            axis=1,
        )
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


def _mean_logs(market: Market, counts: np.ndarray, names: pd.Index) -> np.ndarray:
    """Each buyer's mean log value, and its number of bids."""
    bids = sparse.coo_array(market.values)
    buyers, counts = names.get_indexer(market.buyers)[bids.col], counts[bids.row]
    logs, n_bids = (
        np.bincount(buyers, own, names.size) for own in (counts * np.log(bids.data), counts)
    )
    return np.array([logs / np.maximum(n_bids, 1), n_bids])


def by_name(market: Market, amounts: np.ndarray, names: pd.Index) -> np.ndarray:
    """Amounts of a day's buyers in the order of ``names``, with NaN for those who do not run."""
    found = np.full(names.size, np.nan)
    found[names.get_indexer(market.buyers)] = amounts
    return found


@dataclass(frozen=True, eq=False)
class Chain:
    """A pair of days, ready to be solved under each subset of the causes.

    Arrays have an entry for each of the ``names``.
    """

    pair: Pair
    names: pd.Index
    models: tuple[PacedDay | ThrottledDay, ...]
    has_hidden_raise: np.ndarray  # throttled on the earlier day, and given more on the later day

    @classmethod
    def of(cls, pair: Pair, names: pd.Index) -> "Chain":
        solved = [solve(day) for day in pair]
        old, new = (by_name(day, day.budgets, names) for day in pair)
        stays = ~np.isnan(old) & ~np.isnan(new)
        models = tuple(day_model(at, stays[names.get_indexer(at.market.buyers)]) for at in solved)
        is_throttled = by_name(pair[0], solved[0].state.hidden_demand.is_throttled, names) > 0
        return cls(pair, names, models, is_throttled & (new > old))

    @cached_property
    def places(self) -> list[np.ndarray]:
        """For each day, the places of its buyers among the ``names``."""
        return [self.names.get_indexer(day.buyers) for day in self.pair]

    @cached_property
    def budgets(self) -> list[np.ndarray]:
        return [by_name(day, day.budgets, self.names) for day in self.pair]

    @cached_property
    def targets(self) -> list[np.ndarray]:
        return [by_name(day, targets_or_ones(day), self.names) for day in self.pair]

    def spend_by_cause(self, counts: Counts, shifts: np.ndarray) -> np.ndarray:
        """Rows by buyers: the earlier spend, each of the ``CAUSES``, and two rows of checks.

        The first check is the highest spend under any subset of the causes, which shows whether a
        budget matters. The second is the error of the stand-in for a market with quality scores.
        It is found by one exact solve, and is then shared among traffic, budgets and bids in
        proportion to the money that each moves.
        """
        old, new = self.budgets
        if not self.models[0].stays.any():
            first, last = (
                self._spend(side, counts, shifts, [(True, side, budgets, side)])[0]
                for side, budgets in enumerate((old, new))
            )
            none = np.zeros(first.size)
            return np.array([first, none, none, none, last, -first, none, first + last, none])
        seen = np.where(self.has_hidden_raise, old, new)  # what the earlier day's bids can show

        def subsets(has_all: bool, later_budgets: np.ndarray) -> list[_Subset]:
            return [
                (has_all, traffic, (old, later_budgets)[budgets], bids)
                for traffic, budgets, bids in np.ndindex(2, 2, 2)
            ]

        # The axes are traffic, budgets, bids and leavers, each absent or present, and the buyers.
        earlier = self._spend(0, counts, shifts, subsets(True, seen) + subsets(False, seen))
        earlier = np.moveaxis(earlier.reshape(2, 2, 2, 2, -1), 0, 3)
        if self.models[1].stays.all() and not self.has_hidden_raise.any():
            added, end = (
                np.zeros(earlier.shape),
                self._spend(1, counts, shifts, [(True, 1, new, 1)]),
            )
        else:
            wanted = subsets(False, seen) + subsets(False, new) + subsets(True, new)
            later = self._spend(1, counts, shifts, wanted).reshape(3, 2, 2, 2, -1)
            added, end = np.moveaxis(later[1:] - later[0], 0, 3), later[0, 1, 1, 1]
        spend = earlier[:, :, :, None] + added[:, :, :, :, None]  # the entrants' axis is fourth
        sizes = np.indices((2,) * 4).sum(axis=0)  # of the subsets of the other four causes
        weights = 1 / (5 * special.comb(4, sizes))
        parts = [
            np.tensordot(weights, np.diff(spend, axis=cause).squeeze(cause), 4)
            for cause in range(5)
        ]
        highest = np.maximum(spend.reshape(32, -1).max(axis=0), end.ravel())
        changed, error = earlier[1, 1, 1, 1], np.zeros(self.names.size)
        moved = np.abs(parts[: BIDS + 1]).sum(axis=1)
        if counts[0].sum() == self.pair[0].n_auctions and moved.any():
            places, setting = self.places[0], self._setting(0, shifts, (False, 1, seen, 1))
            error[places] = self.models[0].stand_in_error(setting, changed[places])
            for cause, share in enumerate(moved / moved.sum()):
                parts[cause] = parts[cause] + share * error
        unexplained = end.ravel() - changed - error
        return np.array([earlier[0, 0, 0, 0], *parts, unexplained, highest, error])

    def _setting(self, side: int, shifts: np.ndarray, subset: _Subset) -> Setting:
        """A buyer who does not run on the other day keeps its own budget and return target."""
        _, traffic, budgets, bids = subset
        day, stays, places = self.pair[side], self.models[side].stays, self.places[side]
        return Setting(
            self.pair[traffic].n_auctions / day.n_auctions,
            np.where(stays, budgets[places], day.budgets),
            np.exp((bids - side) * shifts[places]),
            np.where(stays, self.targets[bids][places], self.targets[side][places]),
        )

    def _spend(
        self, side: int, counts: Counts, shifts: np.ndarray, subsets: list[_Subset]
    ) -> np.ndarray:
        """Subsets by buyers: the spend on the earlier (0) or the later (1) day's auctions."""
        model, places, settings, order = self.models[side], self.places[side], {}, []
        for subset in subsets:
            setting = self._setting(side, shifts, subset)
            takes_all = subset[0] or bool(model.stays.all())
            # A cause that changed nothing gives equal settings, which are solved only once.
            key = takes_all, np.hstack(setting).tobytes()
            settings[key] = takes_all, setting
            order.append(list(settings).index(key))
        found = np.zeros((len(subsets), self.names.size))
        found[:, places] = model.spend(counts[side], list(settings.values()))[order]
        return found
