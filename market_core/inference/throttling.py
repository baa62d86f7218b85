"""Models a change of budget for a throttled campaign, which is paced by skipping auctions.

A cut is modelled directly: the campaign drops the same share of its bids. A raise cannot be,
because the log lacks the auctions that the campaign skipped. It is modelled as the mirror image of
a cut of the same size. The campaign wins more auctions like those that it won, and each rival loses
what it would have gained from the cut.

To get that result, some rows that the campaign won are counted twice, and some rows that its rivals
won are not counted. A row is counted twice by doubling all of its values and its floor.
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
    """Return the same equilibrium, solved again with each throttled buyer held to its spend.

    Scenarios start from this form. A market without throttled buyers is returned as it is.
    """
    hidden, kept = at.state.hidden_demand, at.state.kept
    if at.state.columns.headroom is not None or not at.market.throttled:
        return at
    if "spend held" not in kept:
        columns = hidden.with_spend_held(Columns.of(at.market), np.arange(at.market.n_buyers))
        kept["spend held"] = held = solve_again(at, columns)
        vars(held.state)["hidden_demand"] = hidden
    return cast(Equilibrium, kept["spend held"])


def solve_changed(at: Equilibrium, changed: Any, most_raise: float = MODEST_RAISE) -> Equilibrium:
    """Solve a ``changed`` copy of the market of ``at``, allowing for throttled buyers.

    A throttled buyer whose budget changes enters more auctions or fewer. Its spend can rise by the
    factor ``most_raise`` at most.
    """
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
    """Whether a throttled buyer's raise can be modelled by reweighting the auctions.

    That needs a market with one slot that is held in memory. In other markets, a change in the
    buyer's multiplier stands in for a change in the auctions that it enters.
    """
    return isinstance(at.market, Market) and len(at.market.slots) == 1


class Wins:
    """The winning bids of a market with one slot, used to model throttled buyers' new budgets.

    Wins are grouped by *cell*, which is one buyer on one day. An amount for each cell is an array
    of money with a row for each day and a column for each buyer.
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
        """Return the spend that rivals lose when throttled buyers spend ``extra`` more."""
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
        """Return each cell's amount as a share of the cell's spend, or 0 if it spends nothing."""
        return np.asarray(amounts / np.where(self._spend > 0, self._spend, np.inf)).ravel()

    def mirrored(self, extra: np.ndarray) -> np.ndarray:
        """Return weights for the log's rows that model throttled buyers spending ``extra`` more.

        Rows that those buyers won get weights above 1, and rows won by the rivals whom they would
        displace get weights below 1.
        """
        changes = (extra - self.displaced(extra)).ravel() if extra.any() else extra.ravel()
        parts = (
            _fractions_taken(self._cells, self._paid, np.abs(changes))
            * np.sign(changes)[self._cells]
        )
        moved, paid = (
            np.bincount(self._rows, own, self._days.size)
            for own in (parts * self._paid, self._paid)
        )
        return np.asarray(np.maximum(1 + moved / np.where(paid > 0, paid, 1), LEAST_WEIGHT))

    def dropped(self, cut: np.ndarray) -> sparse.csr_array:
        """Choose the bids that throttled buyers skip in order to spend ``cut`` less.

        The result has a row for each row of the log and a column for each buyer, with 1 at each
        skipped bid.
        """
        bids, n_buyers = sparse.coo_array(self._market.values), self._market.n_buyers
        won = sparse.csr_array(
            (self._paid, (self._rows, self._cells % n_buyers)), self._market.values.shape
        )
        cells, shares = self._days[bids.row] * n_buyers + bids.col, self._shares_of_spend(cut)
        rows, buyers, cells = (own[shares[cells] > 0] for own in (bids.row, bids.col, cells))
        if not rows.size:
            return sparse.csr_array(won.shape)
        # Winning and losing bids are sampled separately, so that the dropped wins add up to the
        # cut.
        paid = won[rows, buyers]
        strata, sizes = 2 * cells + (paid > 0), np.where(paid > 0, paid, 1)
        totals = np.bincount(strata, sizes, 2 * shares.size) * shares.repeat(2)
        is_dropped = _fractions_taken(strata, sizes, totals) >= 0.5
        return sparse.csr_array((is_dropped.astype(float), (rows, buyers)), won.shape)


def _fractions_taken(groups: np.ndarray, sizes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Take items from each group until their sizes reach the group's total.

    The result is the fraction of each item that is taken. Items are taken in a random order,
    because logs are often sorted, but the order is the same in every call.
    """
    order = np.random.default_rng(0).permutation(sizes.size)
    before = np.empty(sizes.size)
    before[order] = pd.Series(sizes[order]).groupby(groups[order]).cumsum() - sizes[order]
    return np.asarray(np.clip((totals[groups] - before) / np.maximum(sizes, 1e-100), 0, 1))
