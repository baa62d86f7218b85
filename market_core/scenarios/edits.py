"""Builds a changed copy of a market, which may be in memory or partitioned.

The copy can have fewer buyers, or other values, budgets, return targets, floor prices or slots.
"""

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
    in_memory,
)
from market_core.equilibrium.passes.parts import Part, summed
from market_core.market import derive
from market_core.market.actuals import Actuals
from market_core.market.amounts import as_numbers, checked_budgets, checked_targets
from market_core.market.days import DailyBudgets, checked_daily_budgets
from market_core.market.market import labels_of


class Edit(NamedTuple):
    """The changes to make to a market, as arrays.

    An array with an entry for each buyer follows the order of the unchanged market, including the
    buyers who leave. ``stays`` is False for those buyers.
    """

    stays: np.ndarray
    value_scale: np.ndarray
    total_caps: np.ndarray
    return_targets: np.ndarray
    daily: DailyBudgets | None
    floor: Any = None  # replaces the market's floor price; None keeps it
    traffic_scale: Any = 1.0  # a factor on every value and the floor, or one for each day
    slots: tuple[float, ...] | None = None
    quality_scores: Any = None  # replace the market's quality scores; None keeps them

    def of(self, market: AnyMarket) -> Any:
        """Return the changed market, which is partitioned if ``market`` is partitioned."""
        budgets, targets = self.total_caps[self.stays], self.return_targets[self.stays]
        slots, daily = self.slots or market.slots, self.daily and self.daily.of_buyers(self.stays)
        if not isinstance(market, PartitionedMarket):
            values, floor = self._bids(market.values, market.floor, market.day_of_row)
            rest: dict[str, Any] = {
                "budgets": budgets,
                "return_targets": targets,
                "slots": slots,
                "daily_budgets": daily,
            }
            if self.quality_scores is not None:
                rest["quality_scores"] = self.quality_scores[..., self.stays]
            return derive(market, columns=self.stays, values=values, floor=floor, **rest)
        if self.quality_scores is not None:
            in_memory(market)
        if self.floor is not None:
            floor = as_numbers("floor", self.floor)
            if floor.ndim or not 0 <= floor < np.inf:
                raise InputError(
                    "The floor price of a partitioned log must be one finite number, 0 or more."
                )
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
            daily=daily and checked_daily_budgets(daily, buyers, daily.days),
            **labels_of(market, self.stays),
        )

    def _bids(self, values: Any, floor: Any, days: Any) -> tuple[Any, Any]:
        """Return the changed values and floor prices of some rows.

        ``days`` gives the day of each row, which selects the row's traffic scale.
        """
        by_row, by_buyer = self.traffic_scale, self.value_scale
        if np.ndim(by_row):
            values = values * (by_row := by_row[days])[:, None]
        else:
            by_buyer = by_buyer * by_row
        if np.any(by_buyer != 1):
            values = values * by_buyer
        values = sparse.csr_array(values) if sparse.issparse(values) else values
        floor = floor if self.floor is None else as_numbers("floor", self.floor)
        values = values if self.stays.all() else values[:, self.stays]
        return values, None if floor is None else floor * by_row

    def _part(self, bidders: Bidders, part: Part) -> Part:
        """Apply the scenario's changes of bids and floor prices to one piece of a log on Dask."""
        values = bidders.without_floor(part.bids.matrix())
        values, floor = self._bids(values, bidders.floor_of(part.bids), part.days)
        if floor is not None:
            floor = np.broadcast_to(np.asarray(floor, float), part.weights.shape)
        return part._replace(bids=bids_with_floor(values, floor))


def with_slots(market: AnyMarket, slots: tuple[float, ...]) -> AnyMarket:
    """Return the same log with other slots, keeping the record of the real spend and multipliers.

    This corrects the description of the auctions and is not a scenario, so the real figures still
    apply.
    """
    if slots == market.slots:
        return market
    if isinstance(market, PartitionedMarket):
        return replace(market, slots=slots)
    return derive(market, slots=slots, actuals=market.actuals)
