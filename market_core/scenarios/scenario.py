"""``Scenario``: a description of a change to a market, and how it is applied."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some, require_between
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.inference.views.levels import times_of
from market_core.market import targets_or_ones
from market_core.market.accounts import buyer_named
from market_core.market.amounts import checked_slots, numbers_by_buyer
from market_core.market.days import (
    NEEDS_DATES,
    DailyBudgets,
    by_day,
    days_of,
    is_in_order,
    named_daily_budgets,
)
from market_core.market.scores import changed_scores
from market_core.scenarios.edits import Edit
from market_core.scenarios.names import buyers_meant, by_buyer, meanings, require_apart

AnyKind = TypeVar("AnyKind", bound=AnyMarket)

_BY_BUYER = (
    "budgets",
    "budget_scale",
    "value_scale",
    "return_targets",
    "daily_budgets",
    "quality_scores",
    "score_scale",
)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A change to a market, such as new budgets or a floor price, to try with `what_if`.

    Each mapping has advertisers' names as its keys. Advertisers who are not named stay as they are.

    An account's name stands for all of its campaigns, except those that are named themselves. A new
    budget for an account is shared among its campaigns in proportion to their present budgets. A
    name that belongs to both a campaign and an account means the campaign.

    Campaigns that share a budget bid as one advertiser. The name of any of them stands for all of
    them, and entries for two of them must agree. The notes of `what_if` say what each such name was
    taken to mean.

    Parameters
    ----------
    budgets : mapping, optional
        New budgets for the whole log; ``inf`` means no limit. If an advertiser's daily budgets add
        up to less than its new budget, they are raised in proportion.
    daily_budgets : mapping or DataFrame, optional
        New daily budgets, in the forms that `Market` takes. A single number applies to every day on
        which the advertiser runs. A cap on the advertiser's total spend stays as it is.
    budget_scale : mapping, optional
        Factors that multiply all of an advertiser's budgets, both daily and total.
    value_scale : mapping, optional
        Factors that multiply all of an advertiser's values.
    remove : sequence of str, optional
        The advertisers who leave the market.
    floor : float or sequence of float, optional
        A new floor price: one number for all auctions, or one for each row of the market. 0 removes
        the market's floor.
    return_targets : mapping, optional
        New return targets, as value ÷ spend. A target of 1 means no target.
    traffic_scale : float
        A factor on the number of auctions, with the budgets unchanged: 1.2 is a fifth more auctions
        of the same kind. The changed market keeps the log's rows and multiplies their values by
        this factor, so its prices and wins are per row and not per auction. In `Effect.changed`
        they are converted back to auctions.
    slots : sequence of float, optional
        New slots, as for `Market`: each position's share of the clicks. The shares are used as you
        give them, also for positions that exist already.
    quality_scores : mapping, optional
        A new quality score for all of an advertiser's bids. In a market without scores, every
        other advertiser has a score of 1.
    score_scale : mapping, optional
        Factors on all of an advertiser's quality scores.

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
    daily_budgets: Any = field(default_factory=dict)
    quality_scores: Mapping[str, float] = field(default_factory=dict)
    score_scale: Mapping[str, float] = field(default_factory=dict)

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
        if twice := sorted(
            (self.budgets.keys() | self.daily_budgets.keys()) & self.budget_scale.keys()
        ):
            raise InputError(
                f"The budget of {name_some(twice)} is both set and scaled. Either set it or scale "
                "it."
            )
        changed = {buyer for name in _BY_BUYER for buyer in getattr(self, name)}
        if both := sorted(changed & {*self.remove}):
            raise InputError(
                f"The scenario both changes and removes {name_some(both)}. Keep only one of the "
                "two."
            )

    def apply(self, market: AnyKind) -> AnyKind:
        """Return a copy of the market with this scenario's changes made.

        A throttled campaign gets its new budgets here, but keeps the bids that it has in the log.
        Only `what_if` lets it enter more auctions or fewer.

        Parameters
        ----------
        market : Market or PartitionedMarket
            The market to change. It is not modified.

        Returns
        -------
        Market or PartitionedMarket
            The changed market, of the same type as ``market``.
        """
        return in_buyers_names(self, market)._applied(market)  # noqa: SLF001

    def _applied(self, market: AnyKind) -> AnyKind:
        """Apply a scenario whose account names have already been replaced by buyers' names."""
        buyers = market.buyers
        stays = numbers_by_buyer("remove", dict.fromkeys(self.remove, 0), buyers, 1) == 1
        if not stays.any():
            raise InputError("The scenario removes every advertiser. Keep at least one.")
        totals, daily = self._caps(market)
        factors = _factors("value_scale", self.value_scale, buyers)
        kept = dict(zip(buyers, targets_or_ones(market), strict=True))
        targets = numbers_by_buyer("return_targets", kept | dict(self.return_targets), buyers)
        whole = self.floor, self.traffic_scale, self.slots, self._scores(market)
        return cast(AnyKind, Edit(stays, factors, totals, targets, daily, *whole).of(market))

    def _scores(self, market: AnyMarket) -> Any:
        """Return the changed market's quality scores, or None if the scenario leaves them alone."""
        if not (self.quality_scores or self.score_scale):
            return None
        new = _factors("quality_scores", self.quality_scores, market.buyers)
        new[~np.isin(market.buyers, list(self.quality_scores))] = np.nan
        return changed_scores(market, new, _factors("score_scale", self.score_scale, market.buyers))

    def _caps(self, market: AnyMarket) -> tuple[np.ndarray, DailyBudgets | None]:
        """Return the changed market's total caps and daily budgets."""
        buyers, daily = market.buyers, self._with_daily_budgets(market)
        kept = dict(zip(buyers, market.total_caps, strict=True))
        totals = numbers_by_buyer("budgets", kept | dict(self.budgets), buyers)
        factors = _factors("budget_scale", self.budget_scale, buyers)
        if daily is not None:
            is_raised = np.isin(buyers, raised_daily_budgets(self, market))
            daily = daily.scaled(np.divide(totals, daily.totals, factors.copy(), where=is_raised))
        return totals * factors, daily

    def _with_daily_budgets(self, market: AnyMarket) -> DailyBudgets | None:
        """Return the market's daily budgets, replacing those that the scenario sets."""
        if not self.daily_budgets:
            return market.daily
        daily = market.daily or _no_daily_budgets(market)
        amounts = daily.amounts.copy()
        for place, given in named_daily_budgets(self.daily_budgets, market.buyers).items():
            new = by_day(given, market.buyers[place], daily.days)
            amounts[:, place] = new if new.ndim else np.where(amounts[:, place] > 0, new, 0)
        return replace(daily, amounts=amounts)

    def changes(self) -> dict[str, Any]:
        """Return the scenario's arguments that differ from their defaults.

        Returns
        -------
        dict
            The arguments by name, as plain numbers, lists and dicts that can be written as JSON.
        """
        changes: dict[str, Any] = {
            name: {buyer: _plain(number) for buyer, number in getattr(self, name).items()}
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


def in_buyers_names(scenario: Scenario, market: AnyMarket) -> Scenario:
    """Return the same scenario, with every name in it replaced by the market's buyers.

    An account becomes its campaigns, and a campaign that shares a budget becomes the buyer that
    holds the shared budget.
    """
    if market.accounts is None and not market.shared_budgets:
        return scenario
    changed = [name for kind in _BY_BUYER for name in getattr(scenario, kind)]
    require_apart(market, changed, scenario.remove, "changes and removes")
    set_budgets = [*scenario.budgets, *scenario.daily_budgets]
    require_apart(market, set_budgets, scenario.budget_scale, "sets and scales the budget")
    fields: dict[str, Any] = {
        kind: by_buyer(market, kind, getattr(scenario, kind), _exempt(scenario, market, kind))
        for kind in _BY_BUYER
    }
    leaving = [buyer for name in scenario.remove for buyer in buyers_meant(market, name)]
    return replace(scenario, remove=leaving, **fields)


def _exempt(scenario: Scenario, market: AnyMarket, kind: str) -> set[str]:
    """Return the buyers that get nothing from their account's entry in the field ``kind``."""
    if kind == "remove":
        return set()
    leaving = {buyer for name in scenario.remove for buyer in buyers_meant(market, name)}
    # A budget cannot be both set and scaled. So a campaign with any budget entry of its own is
    # exempt from all of its account's budget entries.
    names = (*scenario.budgets, *scenario.daily_budgets, *scenario.budget_scale)
    return leaving | {buyer_named(market, name) for name in names if "budget" in kind}


def notes_on_names(scenario: Scenario, market: AnyMarket) -> tuple[str, ...]:
    """Return a note for each name in the scenario that does not plainly mean one campaign."""
    notes = (
        note
        for kind in (*_BY_BUYER, "remove")
        for note in meanings(market, kind, getattr(scenario, kind), _exempt(scenario, market, kind))
    )
    return tuple(dict.fromkeys(notes))


def _no_daily_budgets(market: AnyMarket) -> DailyBudgets:
    """Return unlimited daily budgets for each day of the log, for a scenario to fill in."""
    if (times := times_of(market)) is None:
        raise InputError(NEEDS_DATES)
    days = days_of(times)[1]
    return DailyBudgets(days, np.full((len(days), market.n_buyers), np.inf), np.ones(len(days)))


def _plain(given: Any) -> Any:
    """Convert a number, a sequence or a mapping by date to types that JSON can hold."""
    if isinstance(given, Mapping | pd.Series) and not is_in_order(given):
        return {str(day).removesuffix(" 00:00:00"): float(own) for day, own in given.items()}
    return np.asarray(given, float).tolist()


def _factors(name: str, given: Mapping[str, float], buyers: tuple[str, ...]) -> np.ndarray:
    """Return a positive factor for each buyer, which is 1 for a buyer who is not in ``given``."""
    factors = numbers_by_buyer(name, given, buyers, 1)
    for buyer, factor in zip(buyers, factors, strict=True):
        if not 0 < factor < np.inf:
            raise InputError(
                f"{name} for {buyer!r} is {factor:g}. Give a positive number, or remove the "
                "advertiser."
            )
    return factors


def raised_daily_budgets(scenario: Scenario, market: AnyMarket) -> list[str]:
    """Return the advertisers whose new total budget is more than their daily budgets add up to.

    The scenario raises the daily budgets of these advertisers in proportion.
    """
    if market.daily is None:
        return []
    named = scenario.budgets.keys() - scenario.daily_budgets.keys()
    sums = zip(market.buyers, market.daily.totals, strict=True)
    return [buyer for buyer, most in sums if buyer in named and 0 < most < scenario.budgets[buyer]]


def with_budget(market: AnyMarket, buyer: str, budget: float) -> Scenario:
    """Return the scenario in which one buyer may spend ``budget`` over the whole log.

    If the buyer has daily budgets, the scenario scales all of them, and any total cap, by one
    factor.
    """
    if market.daily is not None and buyer in market.buyers and 0 < budget < np.inf:
        place = market.buyers.index(buyer)
        if market.daily.is_capped[place] and np.isfinite(most := market.budgets[place]):
            return Scenario(budget_scale={buyer: budget / most})
    return Scenario(budgets={buyer: budget})
