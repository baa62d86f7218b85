"""A change of budget for a campaign that is paced by skipping auctions.

A cut is exact: the campaign drops that share of its bids. A raise is the mirror of that cut. The
campaign wins more auctions like the ones that it won, and each rival loses what it would have
gained from the cut. So some rows that the campaign won count twice, and some rows that those rivals
won do not count. A row counts twice when all of its values and its floor are doubled.
"""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.equilibrium.columns import Columns
from market_core.equilibrium.days import columns_before
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve, solve_again, solve_on_columns
from market_core.equilibrium.throttling import MODEST_RAISE, SURE_RAISE
from market_core.market import Market, derive

LEAST_WEIGHT = 1e-6  # of a row that no longer counts; a weight of 0 would leave it without bids


def with_spend_held(at: Equilibrium) -> Equilibrium:
    """The same equilibrium, in the form in which throttled buyers keep to their spend."""
    hidden, kept = at.state.hidden_demand, at.state.kept
    if at.state.columns.headroom is not None or not at.market.throttled:
        return at
    if "spend held" not in kept:
        columns = hidden.with_spend_held(Columns.of(at.market), np.arange(at.market.n_buyers))
        kept["spend held"] = held = solve_again(at, columns)
        vars(held.state)["hidden_demand"] = hidden
    return cast(Equilibrium, kept["spend held"])


def solve_changed(at: Equilibrium, changed: Any, most_raise: float = MODEST_RAISE) -> Equilibrium:
    """The equilibrium of a changed market that has the same auctions as that of ``at``."""
    if not at.market.throttled:
        return solve(changed, at.model)
    hidden, new = replace(at.state.hidden_demand, most_raise=most_raise), Columns.of(changed)
    places = pd.Index(at.market.buyers).get_indexer(changed.buyers)
    extra, weights = hidden.extra_spend(new, places), None
    if can_mirror(at) and extra.any():
        wins = Wins(at)
        weights = wins.mirrored(extra.clip(0))
        values = sparse.csr_array(changed.values) * weights[:, None]
        values = values - values * wins.dropped(-extra.clip(None, 0))[:, places]
        floor = None if changed.floor is None else changed.floor * weights
        changed = derive(changed, values=sparse.csr_array(values), floor=floor)
    columns = hidden.with_spend_held(new, places)
    guess = at.state.multipliers[columns_before(at.state.columns, columns, places)]
    return replace(solve_on_columns(changed, at.model, columns, guess), row_weights=weights)


def solve_cautiously(at: Equilibrium, changed: Any) -> Equilibrium | None:
    """Solve the changed market as if throttled buyers had few more auctions to enter.

    The result is None if no raise is large enough for that assumption to matter.
    """
    if not at.market.throttled:
        return None
    hidden, places = at.state.hidden_demand, pd.Index(at.market.buyers).get_indexer(changed.buyers)
    extra = hidden.extra_spend(Columns.of(changed), places)
    is_sure = np.all(extra * hidden.is_assumed <= (SURE_RAISE - 1 + 1e-9) * hidden.spend)
    return None if is_sure else solve_changed(at, changed, SURE_RAISE)


def can_mirror(at: Equilibrium) -> bool:
    """Whether a raise can be modelled by reweighting auctions, which needs one slot, in memory.

    Otherwise a throttled buyer's multiplier stands in for the auctions that it enters.
    """
    return isinstance(at.market, Market) and len(at.market.slots) == 1


class Wins:
    """The wins in a market with one slot, by *cell*: one buyer on one day.

    Amounts by cell are arrays of days by buyers, in money.
    """

    def __init__(self, at: Equilibrium) -> None:
        assert isinstance(at.market, Market)
        self._market, self._state, state = at.market, at.state, at.state
        days = at.market.day_of_row
        self._days = np.zeros(at.market.n_rows, int) if days is None else days
        paid = sparse.coo_array(state.payments)
        is_sold = paid.col < state.bidders.n_buyers
        self._rows, self._columns = paid.row[is_sold], paid.col[is_sold]
        self._paid = paid.data[is_sold] * at.market.supply[self._rows]
        self._cells = self._cell_of(self._rows, self._columns)
        self._spend = state.hidden_demand.spend

    def _cell_of(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.asarray(
            self._days[rows] * self._market.n_buyers + self._state.columns.owners[columns]
        )

    def displaced(self, extra: np.ndarray) -> np.ndarray:
        """What the runners-up lose when throttled buyers spend this much more."""
        state, shares = self._state, self._shares_of_spend(extra)[self._cells]
        rows, winners, paid = (own[shares != 0] for own in (self._rows, self._columns, self._paid))
        bids = sparse.coo_array(
            sparse.csr_array(state.program.bids.matrix()[rows]) * state.multipliers
        )
        prices = state.sales.prices[rows] / state.scores[winners]
        bids.data[bids.col == winners[bids.row]] = 0
        losing = bids.tocsr()
        rivals, their_bids = losing.argmax(axis=1), losing.max(axis=1).toarray()
        lost = shares[shares != 0] * paid / prices * their_bids / state.scores[rivals]
        is_buyer = rivals < state.bidders.n_buyers
        cells = self._cell_of(rows[is_buyer], rivals[is_buyer])
        return np.bincount(cells, lost[is_buyer], extra.size).reshape(extra.shape)

    def _shares_of_spend(self, amounts: np.ndarray) -> np.ndarray:
        return np.asarray(amounts / np.where(self._spend > 0, self._spend, np.inf)).ravel()

    def mirrored(self, extra: np.ndarray) -> np.ndarray:
        """A weight for each row, under which throttled buyers spend this much more."""
        changes = (extra - self.displaced(extra)).ravel() if extra.any() else extra.ravel()
        parts = (
            _first_parts(self._cells, self._paid, np.abs(changes)) * np.sign(changes)[self._cells]
        )
        moved, paid = (
            np.bincount(self._rows, own, self._days.size)
            for own in (parts * self._paid, self._paid)
        )
        return np.asarray(np.maximum(1 + moved / np.where(paid > 0, paid, 1), LEAST_WEIGHT))

    def dropped(self, cut: np.ndarray) -> sparse.csr_array:
        """Rows by buyers, with 1 at each bid that is not made once buyers spend this much less."""
        bids, n_buyers = sparse.coo_array(self._market.values), self._market.n_buyers
        won = sparse.csr_array(
            (self._paid, (self._rows, self._cells % n_buyers)), self._market.values.shape
        )
        cells, shares = self._days[bids.row] * n_buyers + bids.col, self._shares_of_spend(cut)
        rows, buyers, cells = (own[shares[cells] > 0] for own in (bids.row, bids.col, cells))
        if not rows.size:
            return sparse.csr_array(won.shape)
        # Wins and losses are sampled apart, so that the wins which are dropped add up to the cut.
        paid = won[rows, buyers]
        strata, sizes = 2 * cells + (paid > 0), np.where(paid > 0, paid, 1)
        totals = np.bincount(strata, sizes, 2 * shares.size) * shares.repeat(2)
        is_dropped = _first_parts(strata, sizes, totals) >= 0.5
        return sparse.csr_array((is_dropped.astype(float), (rows, buyers)), won.shape)


def _first_parts(groups: np.ndarray, sizes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The part of each item that is taken, when each group's items are taken up to its total.

    The order is random, because logs are sorted, but it is the same in every call.
    """
    order = np.random.default_rng(0).permutation(sizes.size)
    before = np.empty(sizes.size)
    before[order] = pd.Series(sizes[order]).groupby(groups[order]).cumsum() - sizes[order]
    return np.asarray(np.clip((totals[groups] - before) / np.maximum(sizes, 1e-100), 0, 1))
