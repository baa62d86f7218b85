"""The equilibrium of a market."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from market_core.equilibrium.awards import Awards, Sales
from market_core.equilibrium.partitioned import AnyMarket, in_memory
from market_core.equilibrium.parts import Part, split
from market_core.equilibrium.program import Limits, Program
from market_core.market import Model
from market_core.parallel import in_order


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """Multipliers, prices and allocation. Money is in the market's units, as totals.

    ``residual`` is the largest relative violation of the equilibrium's definition.
    """

    market: AnyMarket
    model: Model
    solver: str
    residual: float
    # As the solver sees them: with a floor price, the floor is one more buyer, the last.
    _spend: np.ndarray
    _wins: np.ndarray
    _limits: Limits
    _multipliers: np.ndarray
    _outcome: Sales | Awards  # a large log's prices and allocation wait until they are asked for
    _rows: Program | None

    def __post_init__(self) -> None:
        for array in (self._multipliers, self._spend, self._wins):
            array.flags.writeable = False

    @property
    def _program(self) -> Program:
        in_memory(self.market)
        assert self._rows is not None
        return self._rows

    @cached_property
    def _sales(self) -> Sales:
        if isinstance(self._outcome, Sales):
            return self._outcome
        whole = Part.of(self._program.bids, self._program.weights)
        return Sales.joined(whole, list(in_order(self._outcome.sales, split(whole), None)))

    @property
    def multipliers(self) -> np.ndarray:
        return self._multipliers[: self.market.n_buyers]

    @property
    def spend(self) -> np.ndarray:
        return self._spend[: self.market.n_buyers]

    @property
    def leftover(self) -> np.ndarray:
        return self.market.budgets - self.spend

    @property
    def value(self) -> np.ndarray:
        """The value of the auctions that each buyer wins."""
        return self.spend / self.multipliers

    @property
    def revenue(self) -> float:
        return float(self.spend.sum())

    @cached_property
    def prices(self) -> np.ndarray:
        """A row each. An unsold auction's price is its floor."""
        floor = in_memory(self.market).floor
        prices = np.maximum(self._sales.prices, 0 if floor is None else floor)
        prices.flags.writeable = False
        return prices

    @cached_property
    def allocation(self) -> Any:
        """Each buyer's share of each auction: sparse, auctions by buyers."""
        shares = self._sales.allocation[:, : self.market.n_buyers].copy()
        shares.eliminate_zeros()
        return shares

    @property
    def paced(self) -> np.ndarray:
        """Who is held back by budget; in a Fisher market, everyone."""
        return self.multipliers < self._limits.caps[: self.market.n_buyers]

    @property
    def wins(self) -> np.ndarray:
        """The number of auctions that each buyer wins, shared ones in part."""
        return self._wins[: self.market.n_buyers]

    def table(self) -> pd.DataFrame:
        """A row a buyer."""
        return pd.DataFrame(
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

    def __repr__(self) -> str:
        return (
            f"Equilibrium({self.model}: {self.paced.sum():,} of {self.market.n_buyers:,} buyers "
            f"paced, revenue {self.revenue:,.6g}, residual {self.residual:.1e})"
        )
