"""A change to a market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from market_core.common.errors import InputError, name_some, require_between
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.market import targets_or_ones
from market_core.market.amounts import checked_slots, numbers_by_buyer
from market_core.scenarios.edits import Edit

AnyKind = TypeVar("AnyKind", bound=AnyMarket)

_BY_BUYER = ("budgets", "budget_scale", "value_scale", "return_targets")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A change to a market. Advertisers are named; those left out stay as they are.

    Parameters
    ----------
    budgets : mapping, optional
        New budgets; ``inf`` is no limit.
    budget_scale, value_scale : mapping, optional
        Factors on a budget, or on all of an advertiser's values.
    remove : sequence of str, optional
        Advertisers who leave.
    floor : float or sequence of float, optional
        A new floor price, one number or one a row; 0 takes the market's floor away.
    return_targets : mapping, optional
        New targets for value ÷ spend; 1 takes one away.
    traffic_scale : float
        1.2 is a fifth more auctions of the same kind, on the same budgets. The changed market keeps
        the log's rows, each worth that much more; so its prices and wins are a row's.
    slots : sequence of float, optional
        Other positions, as for `Market`. Clicks on those that stay are as you give them.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> mc.Scenario(budget_scale={"acme": 1.5}).apply(market).budgets
    array([3., 4.])
    """

    budgets: Mapping[str, float] = field(default_factory=dict)
    budget_scale: Mapping[str, float] = field(default_factory=dict)
    value_scale: Mapping[str, float] = field(default_factory=dict)
    remove: Sequence[str] = ()
    floor: Any = None
    return_targets: Mapping[str, float] = field(default_factory=dict)
    traffic_scale: float = 1.0
    slots: Any = None

    def __post_init__(self) -> None:
        for name in _BY_BUYER:
            if not hasattr(getattr(self, name), "items"):
                raise InputError(f"{name} maps advertisers to numbers, such as {{'acme': 1.5}}.")
            numbers = {str(buyer): number for buyer, number in getattr(self, name).items()}
            object.__setattr__(self, name, numbers)
        require_between("traffic_scale", self.traffic_scale, 0, np.inf)
        if self.slots is not None:
            object.__setattr__(self, "slots", checked_slots(self.slots))
        leaving = [self.remove] if isinstance(self.remove, str | int) else self.remove
        if not np.iterable(leaving):
            raise InputError(f"remove is a list of advertisers; got {self.remove!r}.")
        object.__setattr__(self, "remove", tuple(str(buyer) for buyer in leaving))
        if twice := sorted(self.budgets.keys() & self.budget_scale.keys()):
            raise InputError(f"The budget of {name_some(twice)} is both set and scaled. Do one.")
        changed = {buyer for name in _BY_BUYER for buyer in getattr(self, name)}
        if both := sorted(changed & {*self.remove}):
            raise InputError(f"The scenario both changes and removes {name_some(both)}. Do one.")

    def apply(self, market: AnyKind) -> AnyKind:
        """Make the changed market.

        Parameters
        ----------
        market : Market or PartitionedMarket

        Returns
        -------
        Market or PartitionedMarket
        """
        buyers = market.buyers
        stays = numbers_by_buyer("remove", dict.fromkeys(self.remove, 0), buyers, 1) == 1
        if not stays.any():
            raise InputError("The scenario removes every advertiser. Keep at least one.")
        kept = dict(zip(buyers, market.budgets, strict=True))
        budgets = numbers_by_buyer("budgets", kept | dict(self.budgets), buyers)
        budgets = budgets * _factors("budget_scale", self.budget_scale, buyers)
        factors = _factors("value_scale", self.value_scale, buyers) * self.traffic_scale
        kept = dict(zip(buyers, targets_or_ones(market), strict=True))
        targets = numbers_by_buyer("return_targets", kept | dict(self.return_targets), buyers)
        edit = Edit(stays, factors, budgets, targets, self.floor, self.traffic_scale, self.slots)
        return cast(AnyKind, edit.of(market))

    def changes(self) -> dict[str, Any]:
        """The arguments that differ from their defaults.

        Returns
        -------
        dict
            Of plain numbers and lists.
        """
        changes: dict[str, Any] = {
            name: {buyer: float(number) for buyer, number in getattr(self, name).items()}
            for name in _BY_BUYER
            if getattr(self, name)
        }
        if self.remove:
            changes["remove"] = list(self.remove)
        if self.floor is not None:
            changes["floor"] = np.asarray(self.floor, float).tolist()
        if self.traffic_scale != 1:
            changes["traffic_scale"] = float(self.traffic_scale)
        if self.slots is not None:
            changes["slots"] = list(self.slots)
        return changes


def _factors(name: str, by_buyer: Mapping[str, float], buyers: tuple[str, ...]) -> np.ndarray:
    factors = numbers_by_buyer(name, by_buyer, buyers, 1)
    for buyer, factor in zip(buyers, factors, strict=True):
        if not 0 < factor < np.inf:
            raise InputError(
                f"{name} for {buyer!r} is {factor:g}. Give a positive factor, or remove it."
            )
    return factors
