"""A market with other buyers, values, limits, floor or slots, in memory or in parts."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.common.errors import InputError
from market_core.equilibrium.bidders import Bidders, bids_with_floor
from market_core.equilibrium.passes.partitioned import (
    AnyMarket,
    Census,
    PartitionedMarket,
)
from market_core.equilibrium.passes.parts import Part, summed
from market_core.market import derive
from market_core.market.actuals import Actuals
from market_core.market.amounts import as_numbers, checked_budgets, checked_targets


class Edit(NamedTuple):
    """The first four have a number for each buyer of the market as it is."""

    stays: np.ndarray
    value_scale: np.ndarray
    budgets: np.ndarray
    return_targets: np.ndarray
    floor: Any = None  # in place of the market's
    floor_scale: float = 1.0
    slots: tuple[float, ...] | None = None

    def of(self, market: AnyMarket) -> Any:
        """The same kind of market."""
        budgets, targets = self.budgets[self.stays], self.return_targets[self.stays]
        slots = self.slots or market.slots
        if not isinstance(market, PartitionedMarket):
            values, floor = self._values(market.values), self._floor(market.floor)
            rest: dict[str, Any] = {"budgets": budgets, "return_targets": targets, "slots": slots}
            return derive(market, columns=self.stays, values=values, floor=floor, **rest)
        if self.floor is not None:
            floor = as_numbers("floor", self.floor)
            if floor.ndim or not 0 <= floor < np.inf:
                raise InputError("The floor of a partitioned log is one finite number, from 0 up.")
        buyers = tuple(np.array(market.buyers, dtype=object)[self.stays])
        parts = market.parts.map(partial(self._part, Bidders.of(market)))
        return replace(
            market,
            buyers=buyers,
            total_caps=checked_budgets(budgets, buyers),
            parts=parts,
            census=parts.fold("Counting the changed bids", Census.of, summed),
            has_floor=market.has_floor or self.floor is not None,
            return_targets=checked_targets(targets, buyers),
            actuals=Actuals(),
            slots=slots,
        )

    def _values(self, values: Any) -> Any:
        if np.any(self.value_scale != 1):
            values = values * self.value_scale
        values = sparse.csr_array(values) if sparse.issparse(values) else values
        return values if self.stays.all() else values[:, self.stays]

    def _floor(self, floor: np.ndarray | None) -> Any:
        floor = floor if self.floor is None else as_numbers("floor", self.floor)
        return None if floor is None else floor * self.floor_scale

    def _part(self, bidders: Bidders, part: Part) -> Part:
        values = self._values(bidders.without_floor(part.bids.matrix()))
        if (floor := self._floor(bidders.floor_of(part.bids))) is not None:
            floor = np.broadcast_to(np.asarray(floor, float), part.weights.shape)
        return part._replace(bids=bids_with_floor(values, floor))


def with_slots(market: AnyMarket, slots: tuple[float, ...]) -> AnyMarket:
    """The same log under another account of its auctions, so what really happened stays."""
    if slots == market.slots:
        return market
    if isinstance(market, PartitionedMarket):
        return replace(market, slots=slots)
    return derive(market, slots=slots, actuals=market.actuals)
