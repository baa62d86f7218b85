"""The equilibrium of a market."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError, require_choice
from market_core.common.parallel import in_order, slow_property
from market_core.equilibrium.active_set.program import Limits, Program, scores_of_columns
from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.bids import as_bids
from market_core.equilibrium.certificate import Audit
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.days import DayTotals
from market_core.equilibrium.passes.awards import Awards, Sales
from market_core.equilibrium.passes.partitioned import (
    AnyMarket,
    PartitionedMarket,
    in_memory,
    parts_in_tiers,
)
from market_core.equilibrium.passes.parts import Part, split, summed
from market_core.equilibrium.rule import Leaders, Tiers
from market_core.equilibrium.throttling import HiddenDemand
from market_core.market import Market, datetimes_in
from market_core.market.amounts import frozen
from market_core.market.days import days_of
from market_core.market.model import Model
from market_core.market.throttling import is_throttled


class ScoredOutcome(NamedTuple):
    """The real payments and rule checks of a market with quality scores.

    Such a market is represented by an equivalent program without scores, which cannot give these.
    """

    scores: np.ndarray  # for each column: its spend in the program, over its real spend
    payments: Any  # rows by columns, in real money
    violations: dict[str, float]  # of the auction's own rules


@dataclass(frozen=True, eq=False)
class SolverState:
    """An equilibrium as the solver and inference see it, with a number for each solver column.

    Under quality scores, a column's budget, spend and value here are real money times ``scores``.
    """

    market: AnyMarket
    columns: Columns
    limits: Limits
    multipliers: np.ndarray
    audit: Audit
    outcome: Sales | Awards  # a large log's prices and allocation wait until they are asked for
    _program: Program | None
    scored: ScoredOutcome | None = None
    kept: dict[str, Any] = field(default_factory=dict, init=False)  # what inference's passes found

    def __post_init__(self) -> None:
        for array in (self.multipliers, *self.audit):
            array.flags.writeable = False

    def with_audit(self, audit: Audit) -> "SolverState":
        """Return a copy of this state with another audit.

        The sums by day are carried over, because they may have taken a pass over the log.
        """
        state = replace(self, audit=audit)
        if self.columns.has_days:
            vars(state)["by_day"] = self.by_day
        return state

    @property
    def bidders(self) -> Bidders:
        return self.columns.bidders

    @cached_property
    def scores(self) -> np.ndarray:
        """Each column's factor from real money to the program's, or 1 without quality scores."""
        return self.scored.scores if self.scored else scores_of_columns(self.market, self.columns)

    def in_money(self, by_column: np.ndarray) -> np.ndarray:
        """Convert amounts of the program to real money. The last axis runs over the columns."""
        return by_column if self.market.quality_scores is None else by_column / self.scores

    @cached_property
    def payments(self) -> Any:
        """What each column really pays in each row of the program."""
        if self.scored:
            return self.scored.payments
        payments = self.sales.payments
        payments.data /= self.scores[payments.indices]
        return payments

    @cached_property
    def hidden_demand(self) -> HiddenDemand:
        if self.columns.has_days:
            return HiddenDemand(self.market, *self.by_day)
        wins = self.bidders.without_floor(self.audit.wins)
        return HiddenDemand(self.market, self.of_buyers[1][None], wins[None])

    @cached_property
    def tiers(self) -> Tiers:
        return Tiers.of(self.market.slots)

    @property
    def program(self) -> Program:
        in_memory(self.market)
        assert self._program is not None
        return self._program

    @cached_property
    def sales(self) -> Sales:
        if isinstance(self.outcome, Sales):
            return self.outcome
        whole = whole_log(in_memory(self.market), self.program)
        return Sales.joined(whole, list(in_order(self.outcome.sales, split(whole), None)))

    @slow_property
    def by_day(self) -> DayTotals:
        """Each buyer's spend and wins on each day, for a market with daily budgets."""
        step = partial(DayTotals.of, self.columns, len(self.columns.caps))
        if isinstance(self.market, PartitionedMarket) and isinstance(self.outcome, Awards):
            sales = parts_in_tiers(self.market, self.columns).map(self.outcome.sales)
            return sales.fold("Summing each day's spend", step, summed)
        return step(self.sales, self.payments)

    @cached_property
    def of_buyers(self) -> tuple[np.ndarray, np.ndarray]:
        """Each buyer's multiplier and spend."""
        multipliers, spend = self.columns.of_buyers(
            self.multipliers, self.in_money(self.audit.spend)
        )
        return frozen(multipliers), frozen(spend)


def whole_log(market: Market, program: Program) -> Part:
    """Return all the program's rows, with their days, as a single ``Part``."""
    days, tiers = market.day_of_row, Tiers.of(market.slots)
    return Part.of(
        program.bids, program.weights, days=None if days is None else tiers.repeated(days)
    )


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A market's equilibrium, as `solve` returns it after checking it against the definition.

    Amounts of money are totals over the whole log, in the market's unit.

    Attributes
    ----------
    market : Market or PartitionedMarket
        The market that was solved.
    model : str
        "fppe" for first-price auctions with pacing, or "lfm" for a linear Fisher market.
    solver : str
        The name of the solver that found the equilibrium.
    multipliers : ndarray
        Each buyer's pacing multiplier, which is its bid divided by its value. With daily budgets,
        it is the buyer's spend divided by the value that it wins, over all days.
    spend : ndarray
        What each buyer pays.
    leftover : ndarray
        The part of each buyer's budget that it does not spend.
    value : ndarray
        The value of the auctions that each buyer wins.
    wins : ndarray
        The number of auctions that each buyer wins. Ties and lower slots count in part.
    paced : ndarray
        Whether each buyer is held back by its budget. With daily budgets, one such day is enough.
    caps : ndarray
        The highest multiplier that each buyer may have.
    states : ndarray
        What keeps each buyer from bidding more: "held by budget", "held by target" or "free".
    prices : ndarray
        The price of the top slot in each row of the log.
    slot_prices : ndarray
        The price of every slot, with a row for each row of the log and a column for each slot.
    allocation : sparse matrix
        The share of each auction that each buyer wins, with auctions in rows and buyers in columns.
    revenue : float
        The total that all buyers pay.
    residual : float
        The largest relative violation of the equilibrium's definition.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"]))
    >>> equilibrium.table()[["buyer", "multiplier", "spend"]]
      buyer  multiplier  spend
    0  acme        0.30    2.0
    1  bolt        0.75    4.0
    """

    market: AnyMarket
    model: Model
    solver: str
    residual: float
    state: SolverState  # for the library's own use
    # More traffic is modelled by making each row worth more. This factor, or one for each day, then
    # turns rows back into auctions, for the wins and the prices.
    traffic_scale: Any = 1.0
    # A further factor for each row, after a throttled buyer's budget is raised.
    row_weights: np.ndarray | None = None

    def _of_buyers(self, by_column: Any, how: np.ufunc = np.add) -> np.ndarray:
        columns = self.state.columns
        return np.asarray(columns.buyers.without_floor(columns.reduced(how, by_column)))

    @property
    def multipliers(self) -> np.ndarray:
        """Each buyer's pacing multiplier. With daily budgets, its spend ÷ the value it wins."""
        return self.state.of_buyers[0]

    @property
    def spend(self) -> np.ndarray:
        """What each buyer pays over the whole log."""
        return self.state.of_buyers[1]

    @property
    def leftover(self) -> np.ndarray:
        """The part of each buyer's budget that it does not spend."""
        return self.market.budgets - self.spend

    @property
    def value(self) -> np.ndarray:
        """The value of the auctions that each buyer wins."""
        return self._of_buyers(self.state.in_money(self.state.audit.value)).copy()

    @property
    def revenue(self) -> float:
        """The total that all buyers pay."""
        return float(self.spend.sum())

    @cached_property
    def prices(self) -> np.ndarray:
        """The price of the top slot in each row of the log. An unsold auction's is its floor."""
        return frozen(self.slot_prices[:, 0])

    @cached_property
    def slot_prices(self) -> np.ndarray:
        """The price of each slot, as rows by slots: the winner's bid times the share of clicks."""
        market = in_memory(self.market)
        if market.quality_scores is not None:
            # A row of k winners holds the sum of the k first bids. Equal slots get their mean.
            tiers, sums = self.state.tiers, self.state.payments.sum(axis=1)
            sizes = np.diff(tiers.n_winners, prepend=0)
            bids = (np.diff(sums.reshape(-1, tiers.size), prepend=0) / sizes).repeat(sizes, axis=1)
        elif (n_slots := len(market.slots)) == 1:
            bids = self.state.sales.prices[:, None]
        else:
            values = self.state.columns.relabelled(as_bids(market.values), market.day_of_row)
            by_auction = as_bids(values.matrix(), np.full(market.n_rows, n_slots))
            multipliers = self.state.bidders.without_floor(self.state.multipliers)
            bids = Leaders.of(by_auction, multipliers).paced[:, :0:-1]
        floor = 0 if market.floor is None else market.floor[:, None]
        return frozen(np.maximum(bids, floor) * market.slots / self._auctions_a_row[:, None])

    @property
    def _auctions_a_row(self) -> np.ndarray:
        market, scale = in_memory(self.market), self.traffic_scale
        scale = scale[market.day_of_row] if np.ndim(scale) else np.full(market.n_rows, scale)
        return np.asarray(scale if self.row_weights is None else scale * self.row_weights)

    def _wins_by_row(self) -> Any:
        return self.allocation * (in_memory(self.market).supply * self._auctions_a_row)[:, None]

    @cached_property
    def allocation(self) -> Any:
        """The share of each auction that each buyer wins, as a sparse matrix of auctions by buyers.

        With several slots, it is the buyer's clicks as a share of the top slot's.
        """
        shares = self.state.tiers.in_an_auction(self.state.sales.allocation)
        shares, owners = self.state.bidders.without_floor(shares), self.state.columns.owners
        cells = shares.data, owners[shares.indices], shares.indptr
        shares = sparse.csr_array(cells, (shares.shape[0], self.market.n_buyers), copy=True)
        shares.eliminate_zeros()
        return shares

    @property
    def paced(self) -> np.ndarray:
        """Whether its budget holds each buyer back, through lower bids or through throttling.

        In a Fisher market this is true of every buyer.
        """
        bids_less = self._of_buyers(self.state.multipliers < self.state.limits.caps, np.logical_or)
        return (
            bids_less | self.state.hidden_demand.is_throttled
            if self.market.throttled
            else bids_less
        )

    @property
    def caps(self) -> np.ndarray:
        """The highest multiplier that each buyer may have: 1, or 1 ÷ its return target."""
        return self._of_buyers(self.state.limits.caps, np.maximum).copy()

    @property
    def states(self) -> np.ndarray:
        """What keeps each buyer from bidding more: "held by budget", "held by target" or "free"."""
        return np.select([self.paced, self.caps != 1], ["held by budget", "held by target"], "free")

    @property
    def wins(self) -> np.ndarray:
        """The number of auctions that each buyer wins. Ties and lower slots count in part."""
        if self.row_weights is not None:
            return np.asarray(self._wins_by_row().sum(axis=0))
        if np.ndim(self.traffic_scale):
            return np.asarray(self.traffic_scale @ self.state.by_day.wins)
        return np.asarray(self._of_buyers(self.state.audit.wins) * self.traffic_scale)

    def table(self, *, by: Literal["day"] | None = None) -> pd.DataFrame:
        """Return a table of each buyer's multiplier, budget, spend, value and wins.

        Parameters
        ----------
        by : {"day"}, optional
            With "day", the table has a row for each buyer on each day on which it runs. By
            default it has one row for each buyer.

        Returns
        -------
        DataFrame
            ``buyer``, ``paced``, ``multiplier``, ``budget``, ``spend``, ``leftover``, ``value``
            and ``wins``. In a market with return targets, also ``return_target`` and ``state``.
            In one with throttled campaigns, also ``throttled``.
            By day, the columns are ``buyer``, ``day``, ``budget``, ``spend``, ``multiplier``,
            ``paced``, ``value`` and ``wins``. ``budget`` is then the most that the buyer may spend
            on that day, and ``inf`` if it has no daily budget.
        """
        if by is not None:
            require_choice("by", by, ["day"])
            return self._table_by_day()
        table = pd.DataFrame(
            {
                "buyer": self.market.buyers,
                "paced": self.paced,
                "multiplier": self.multipliers,
                "budget": self.market.budgets,
                "spend": self.spend,
                "leftover": self.leftover,
                "value": self.value,
                "wins": self.wins,
            }
        )
        if self.market.throttled:
            table["throttled"] = is_throttled(self.market)
        if (targets := self.market.return_targets) is None:
            return table
        return table.assign(return_target=targets, state=self.states)

    def allocation_table(self) -> pd.DataFrame:
        """Return a table of who gets which item (in an ad log, which auction), at what price.

        Returns
        -------
        DataFrame
            A row for each item of which a ``buyer`` gets a part. ``share`` is the part of the
            ``item`` that the buyer gets, ``price`` is the price of one whole item, and ``cost`` is
            what the buyer pays. If the market has counts, ``quantity`` is the number of such items
            that the buyer gets. With several slots, a share is of the top slot's clicks, and the
            price is the buyer's own bid. An item that nobody gets has no row.

        Examples
        --------
        >>> market = mc.Market([[3, 1], [1, 3]], [1, 2], ["Ann", "Ben"], items=["piano", "sofa"])
        >>> mc.solve(market, "lfm").allocation_table()
          buyer   item  share  price  cost
        0   Ann  piano    1.0    1.0   1.0
        1   Ben   sofa    1.0    2.0   2.0
        """
        market, won = in_memory(self.market), self.allocation.T.tocsr().tocoo()
        buyers, rows, shares = won.row, won.col, won.data
        days = 0 if market.day_of_row is None else market.day_of_row[rows]
        multipliers = self.state.columns.on_days(self.state.multipliers)[days, buyers]
        prices = multipliers * market.values[rows, buyers] if rows.size else np.zeros(0)
        scales = self._auctions_a_row[rows]
        prices, quantities = prices / scales, shares * market.supply[rows] * scales
        table = pd.DataFrame(
            {
                "buyer": pd.array(market.buyers, "str")[buyers],
                "item": (pd.Index(rows) if market.items is None else market.items[rows]).map(str),
                "share": shares,
                "price": prices,
                "cost": prices * quantities,
            }
        )
        return table if market.counts is None else table.assign(quantity=quantities)

    def _table_by_day(self) -> pd.DataFrame:
        days, (spend, wins) = self._days()
        caps = np.broadcast_to(self.state.columns.caps, spend.shape)
        multipliers = np.broadcast_to(
            self.state.columns.on_days(self.state.multipliers), spend.shape
        )
        spend = np.where(spend > caps * (1 - np.clip(self.residual, 1e-9, 1e-4)), caps, spend)
        buyers, dates = np.nonzero(caps.T > 0)
        own, wins = multipliers[dates, buyers], wins * np.reshape(self.traffic_scale, (-1, 1))
        if (
            self.row_weights is not None
            and (times := datetimes_in(in_memory(self.market).attributes)) is not None
        ):
            wins = (
                sparse.eye_array(len(days), format="csc")[:, days_of(times)[0]]
                @ self._wins_by_row()
            ).toarray()
        paced = own < self.caps[buyers]
        if self.market.throttled:
            paced |= np.broadcast_to(self.state.hidden_demand.is_throttled_on, caps.shape)[
                dates, buyers
            ]
        return pd.DataFrame(
            {
                "buyer": pd.array(self.market.buyers, "str")[buyers],
                "day": pd.array(days, "str")[dates],
                "budget": caps[dates, buyers],
                "spend": spend[dates, buyers],
                "multiplier": own,
                "paced": paced,
                "value": spend[dates, buyers] / own,
                "wins": wins[dates, buyers],
            }
        )

    def _days(self) -> tuple[tuple[str, ...], DayTotals]:
        if self.market.daily is not None:
            return self.market.daily.days, self.state.by_day
        if (times := datetimes_in(in_memory(self.market).attributes)) is None:
            raise InputError(
                "A table by day needs the date of each auction, and this log has none."
            )
        (day_of_row, days), sales = days_of(times), self.state.sales
        part = sales.part._replace(days=self.state.tiers.repeated(day_of_row))
        sales, payments = sales._replace(part=part), self.state.payments
        return days, DayTotals.of(self.state.columns, len(days), sales, payments)

    def __repr__(self) -> str:
        return (
            f"Equilibrium({self.model}: {self.paced.sum():,} of {self.market.n_buyers:,} buyers "
            f"paced, revenue {self.revenue:,.6g}, residual {self.residual:.1e})"
        )


def runs_out(equilibrium: Equilibrium) -> np.ndarray:
    """Return whether each buyer spends a whole budget, on at least one day.

    Besides the paced buyers, these include any whose budget runs out on bids that tie at its
    highest multiplier. Such a buyer is not paced, yet more budget would win it more of those ties.
    """
    state = equilibrium.state
    is_spent = (state.audit.spend >= state.limits.budgets) & (state.audit.spend > 0)
    of_buyers = state.columns.buyers.without_floor(state.columns.any(is_spent))
    is_all_spent = (equilibrium.leftover <= 0) & (equilibrium.spend > 0)
    return np.asarray(equilibrium.paced | of_buyers | is_all_spent)


def price_quantile(equilibrium: Equilibrium, share: float) -> float:
    """Return a quantile of the auctions' prices, with each row repeated by its count.

    ``share`` is the quantile's level, and the interpolation is NumPy's default.
    """
    order = np.argsort(equilibrium.prices)
    ends = np.cumsum(in_memory(equilibrium.market).supply[order])
    place = share * (ends[-1] - 1)
    rows = order[np.searchsorted(ends, [np.floor(place), np.ceil(place)], "right")]
    return float(np.interp(place % 1, [0, 1], equilibrium.prices[rows]))
