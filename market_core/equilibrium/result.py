"""The equilibrium of a market."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.parallel import in_order
from market_core.equilibrium.active_set.program import Limits, Program
from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.bids import as_bids
from market_core.equilibrium.certificate import Audit
from market_core.equilibrium.passes.awards import Awards, Sales
from market_core.equilibrium.passes.partitioned import AnyMarket, in_memory
from market_core.equilibrium.passes.parts import Part, split
from market_core.equilibrium.rule import Leaders, Tiers
from market_core.market.amounts import frozen
from market_core.market.model import Model


@dataclass(frozen=True, eq=False)
class SolverState:
    """An equilibrium as the solver and inference see it: a column for each of the ``bidders``."""

    market: AnyMarket
    limits: Limits
    multipliers: np.ndarray
    audit: Audit
    outcome: Sales | Awards  # a large log's prices and allocation wait until they are asked for
    _program: Program | None
    kept: dict[str, Any] = field(default_factory=dict, init=False)  # what inference's passes found

    def __post_init__(self) -> None:
        for array in (self.multipliers, *self.audit):
            array.flags.writeable = False

    @property
    def bidders(self) -> Bidders:
        return Bidders.of(self.market)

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
        whole = Part.of(self.program.bids, self.program.weights)
        return Sales.joined(whole, list(in_order(self.outcome.sales, split(whole), None)))


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A certified equilibrium, from `solve`. Money is in the market's units, as totals.

    Attributes
    ----------
    market : Market or PartitionedMarket
    model, solver : str
    multipliers, spend, leftover, value, wins, paced : ndarray
        A buyer each. `table` has them all.
    caps, states : ndarray
        A buyer each: its highest multiplier, and "held by budget", "held by target" or "free".
    prices, slot_prices, allocation
        A row of the log each.
    revenue : float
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

    def _of_buyers(self, by_bidder: Any) -> np.ndarray:
        return np.asarray(self.state.bidders.without_floor(by_bidder))

    @property
    def multipliers(self) -> np.ndarray:
        return self._of_buyers(self.state.multipliers)

    @property
    def spend(self) -> np.ndarray:
        return self._of_buyers(self.state.audit.spend)

    @property
    def leftover(self) -> np.ndarray:
        return self.market.budgets - self.spend

    @property
    def value(self) -> np.ndarray:
        """The value of the auctions that each buyer wins."""
        return self._of_buyers(self.state.audit.value).copy()

    @property
    def revenue(self) -> float:
        return float(self.spend.sum())

    @cached_property
    def prices(self) -> np.ndarray:
        """A row each, for the top slot. An unsold auction's price is its floor."""
        return frozen(self.slot_prices[:, 0])

    @cached_property
    def slot_prices(self) -> np.ndarray:
        """Rows by slots: what the winner pays, its bid times the slot's share of clicks."""
        market = in_memory(self.market)
        if (n_slots := len(market.slots)) == 1:
            bids = self.state.sales.prices[:, None]
        else:
            by_auction = as_bids(market.values, np.full(market.n_rows, n_slots))
            bids = Leaders.of(by_auction, self.multipliers).paced[:, :0:-1]
        floor = 0 if market.floor is None else market.floor[:, None]
        return frozen(np.maximum(bids, floor) * market.slots)

    @cached_property
    def allocation(self) -> Any:
        """Each buyer's clicks, as a share of the top slot's: sparse, auctions by buyers."""
        shares = self.state.tiers.in_an_auction(self.state.sales.allocation)
        shares = self.state.bidders.without_floor(shares).copy()
        shares.eliminate_zeros()
        return shares

    @property
    def paced(self) -> np.ndarray:
        """Who is held back by budget; in a Fisher market, everyone."""
        return self.multipliers < self.caps

    @property
    def caps(self) -> np.ndarray:
        """Each buyer's highest multiplier: 1, or 1 / its return target."""
        return self._of_buyers(self.state.limits.caps).copy()

    @property
    def states(self) -> np.ndarray:
        """What keeps each buyer from bidding more."""
        return np.select([self.paced, self.caps != 1], ["held by budget", "held by target"], "free")

    @property
    def wins(self) -> np.ndarray:
        """The auctions that each buyer wins. Shared ones and lower slots count in part."""
        return self._of_buyers(self.state.audit.wins)

    def table(self) -> pd.DataFrame:
        """The figures of each buyer.

        Returns
        -------
        DataFrame
            ``buyer``, ``paced``, ``multiplier``, ``budget``, ``spend``, ``leftover``, ``value``
            and ``wins``. In a market with return targets, also ``return_target`` and ``state``.
        """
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
        if (targets := self.market.return_targets) is None:
            return table
        return table.assign(return_target=targets, state=self.states)

    def __repr__(self) -> str:
        return (
            f"Equilibrium({self.model}: {self.paced.sum():,} of {self.market.n_buyers:,} buyers "
            f"paced, revenue {self.revenue:,.6g}, residual {self.residual:.1e})"
        )


def price_quantile(equilibrium: Equilibrium, share: float) -> float:
    """As NumPy's, had each row been repeated by its count."""
    order = np.argsort(equilibrium.prices)
    ends = np.cumsum(in_memory(equilibrium.market).supply[order])
    place = share * (ends[-1] - 1)
    rows = order[np.searchsorted(ends, [np.floor(place), np.ceil(place)], "right")]
    return float(np.interp(place % 1, [0, 1], equilibrium.prices[rows]))
