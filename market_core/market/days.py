"""The days of a log, and the budgets that reset at the start of each of them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.market.amounts import as_numbers, frozen, is_keyed_by_name

NEEDS_DATES = (
    "Daily budgets need to know the day of each auction, and this log has no dates. Give the "
    "attributes a column 'time' of datetimes, or give budgets for the whole log."
)


@dataclass(frozen=True, eq=False)
class DailyBudgets:
    """Each buyer's budget on each day of a log.

    Attributes
    ----------
    days : tuple of str
        The dates on which the log has auctions, in order, written as YYYY-MM-DD.
    amounts : ndarray
        Days by buyers: the daily budget as the advertiser set it. ``inf`` is no daily budget, and
        0 means that the campaign is not running.
    shares : ndarray
        For each day, the share of that day's traffic that the log holds.
    overspend : float
        The share by which a day may run over its budget, while the days together may not.
    """

    days: tuple[str, ...]
    amounts: np.ndarray
    shares: np.ndarray
    overspend: float = 0.0

    def __post_init__(self) -> None:
        for name in ("amounts", "shares"):
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), float)))

    def __reduce__(self) -> tuple[Any, ...]:
        return DailyBudgets, (self.days, self.amounts, self.shares, self.overspend)

    @property
    def caps(self) -> np.ndarray:
        """Days by buyers: the most that each buyer may spend in that day's auctions."""
        return np.asarray(self.amounts * self.shares[:, None] * (1 + self.overspend))

    @property
    def totals(self) -> np.ndarray:
        """The most that the daily budgets let each buyer spend in the whole log."""
        return np.asarray((self.amounts * self.shares[:, None]).sum(axis=0))

    @property
    def is_capped(self) -> np.ndarray:
        """Whether each buyer has a daily budget on some day on which it runs."""
        return np.asarray((np.isfinite(self.amounts) & (self.amounts > 0)).any(axis=0))

    def of_buyers(self, chosen: np.ndarray) -> "DailyBudgets":
        return replace(self, amounts=self.amounts[:, chosen])

    def of_traffic(self, kept_shares: np.ndarray) -> "DailyBudgets":
        """Return the budgets for a sample that keeps these shares of each day's auctions."""
        is_kept = kept_shares > 0
        days = tuple(day for day, kept in zip(self.days, is_kept, strict=True) if kept)
        shares = (self.shares * kept_shares)[is_kept]
        return replace(self, days=days, amounts=self.amounts[is_kept], shares=shares)

    def scaled(self, factors: np.ndarray) -> "DailyBudgets":
        """Return these budgets multiplied by ``factors``, which may be ``inf``.

        A campaign keeps its budget of 0 on the days when it is not running.
        """
        amounts = np.multiply(
            self.amounts, factors, out=np.zeros_like(self.amounts), where=self.amounts > 0
        )
        return replace(self, amounts=amounts)

    @property
    def typical(self) -> np.ndarray:
        """Each buyer's mean daily budget on the days when it has one, or else ``inf``."""
        has_one = np.isfinite(self.amounts) & (self.amounts > 0)
        total, n_days = self.amounts.sum(axis=0, where=has_one), has_one.sum(axis=0)
        return np.divide(total, n_days, np.full(total.size, np.inf), where=n_days > 0)

    def frame(self, buyers: tuple[str, ...]) -> pd.DataFrame:
        days = pd.DatetimeIndex(self.days, name="day")
        return pd.DataFrame(self.amounts, days, pd.Index(buyers, name="buyer"), copy=True)


def as_daily_budget(market: Any, buyer: Any, budget: Any) -> Any:
    """Convert a budget for the whole log into the buyer's mean daily budget, in proportion.

    The result is ``inf`` if the buyer has no daily budget on one of the days on which it runs.
    """
    if market.daily is None:
        return np.full(np.shape(budget), np.inf)
    most = market.budgets[buyer]
    has_one = np.isfinite(market.daily.totals[buyer]) & (market.budgets[buyer] > 0)
    rate = np.where(has_one, market.daily.typical[buyer] / np.where(has_one, most, 1), 1)
    return np.where(has_one, rate * budget, np.inf)


def require_no_days(market: Any, subject: str, remedy: str) -> None:
    if market.daily is not None:
        raise InputError(
            f"{subject} needs one budget for each buyer, but this market has daily budgets. "
            f"{remedy}, or add up each buyer's daily budgets: read the files with pool_days=True "
            "(--pool-days, or “Pool days” among the dashboard's choices for an upload)."
        )


def checked_time_zone(name: Any) -> str:
    try:
        return str(ZoneInfo(str(name)))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"time_zone must be a name such as 'America/New_York' or 'UTC'; got {name!r}."
        ) from None


def days_of(times: pd.Series) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the number of each time's day, and the distinct dates in order.

    The dates are those of the times' own zone.
    """
    places, dates = pd.factorize(times.dt.tz_localize(None).dt.normalize(), sort=True)
    return places, tuple(dates.strftime("%Y-%m-%d"))


def checked_daily_budgets(
    given: Any, buyers: tuple[str, ...], days: tuple[str, ...]
) -> DailyBudgets:
    """Validate daily budgets in any form that `Market` takes, and return them as one table.

    A buyer who is not named has no daily budget.
    """
    if not isinstance(given, DailyBudgets):
        amounts = np.full((len(days), len(buyers)), np.inf)
        for place, own in named_daily_budgets(given, buyers).items():
            amounts[:, place] = by_day(own, buyers[place], days)
        given = DailyBudgets(days, amounts, np.ones(len(days)))
    assert given.days == days and given.amounts.shape == (len(days), len(buyers))
    for day, place in np.argwhere(~(given.amounts >= 0))[:1]:
        amount = given.amounts[day, place]
        raise InputError(
            f"The daily budget of {buyers[place]!r} on {days[day]} is "
            f"{'missing' if np.isnan(amount) else amount}. Give an amount, 0 if the campaign is "
            "not running on that day, or inf if it has no daily budget."
        )
    return given


def named_daily_budgets(given: Any, buyers: tuple[str, ...]) -> dict[int, Any]:
    """Map each buyer's position in the market to the daily budgets that were given for it."""
    if not (isinstance(given, Mapping | pd.DataFrame) or is_keyed_by_name(given, buyers)):
        amounts = as_numbers("daily_budgets", given)
        if amounts.ndim not in (1, 2) or amounts.shape[-1] != len(buyers):
            raise InputError(
                "daily_budgets must map advertisers to amounts, such as {'acme': 50}, or be a "
                f"table with a row for each day and a column for each of the {len(buyers)} "
                "advertisers."
            )
        return dict(enumerate(amounts.T))
    named = [(str(buyer), own) for buyer, own in given.items()]
    places = {buyer: place for place, buyer in enumerate(buyers)}
    if unknown := [buyer for buyer, _ in named if buyer not in places]:
        raise InputError(
            f"daily_budgets names {name_some(unknown)}, who is not in the market. "
            "Check the spelling, or remove them."
        )
    if len(dict(named)) < len(named):
        twice = [buyer for buyer, count in Counter(own for own, _ in named).items() if count > 1]
        raise InputError(f"daily_budgets names {name_some(twice)} twice. Keep one entry for each.")
    return {places[buyer]: own for buyer, own in named}


def by_day(given: Any, buyer: str, days: tuple[str, ...], period: str = "the log") -> np.ndarray:
    """Return one buyer's budget on each day, from one number, a list, or numbers by date."""
    name = f"The daily budgets of {buyer!r}"
    if isinstance(given, Mapping | pd.Series) and not is_in_order(given):
        by_date = {_date(label, name): amount for label, amount in given.items()}
        if len(by_date) < len(given):
            raise InputError(f"{name} have a date twice. Keep one amount for each day.")
        if missing := [day for day in days if day not in by_date]:
            raise InputError(
                f"{name} have nothing for {name_some(missing)}, when {period} has auctions. Give "
                "an amount for each day, or 0 if the campaign is not running."
            )
        given = [by_date[day] for day in days]
    amounts = as_numbers(name, given)
    if amounts.shape not in ((), (len(days),)):
        raise InputError(
            f"{name} are {amounts.size} numbers, but {period} has auctions on {len(days)} days, "
            f"from {days[0]} to {days[-1]}. Give one number, or one for each of those days."
        )
    return amounts


def is_in_order(given: Any) -> bool:
    """Whether ``given`` is a Series without labels, whose amounts are then taken by position."""
    return isinstance(given, pd.Series) and given.index.equals(pd.RangeIndex(len(given)))


def _date(label: Any, name: str) -> str:
    try:
        if isinstance(label, int | float | np.number):
            raise ValueError(label)
        return f"{pd.Timestamp(label):%Y-%m-%d}"
    except (TypeError, ValueError):
        raise InputError(
            f"{name} give {label!r} as a day. Write each day as a date, such as '2026-10-05'."
        ) from None
