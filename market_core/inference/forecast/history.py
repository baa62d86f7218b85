"""The days of a log that a forecast learns from, and which of them are like a future day."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, require_count
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.inference.views.levels import times_of
from market_core.market import Market
from market_core.market.days import days_of

LEAST_DAYS = 3  # two degrees of freedom; with one, Student's t would reach 12.7 standard errors
MOST_DAYS = 28  # the latest days are used: older ones say less, and each day costs a solve
MOST_FUTURE_DAYS, SATURDAY = 92, 5


class LikeDays(NamedTuple):
    """A division of days into classes, such as weekdays and weekend days.

    Days in one class are taken to differ only by chance. The differences between classes, such as a
    weekly pattern, are therefore not counted as noise.
    """

    description: str
    of_log: np.ndarray  # the class of each day of the log, or -1 for a day that is not used
    of_period: np.ndarray  # the class of each day that is forecast

    @property
    def sizes(self) -> np.ndarray:
        """For each day that is forecast, the number of like days in the log."""
        return np.asarray(np.sum(self.of_period[:, None] == self.of_log, axis=1))

    @property
    def freedom(self) -> int:
        """The degrees of freedom for the variance between like days; 0 if they are too few."""
        freedom = int(np.sum(self.of_log >= 0) - np.unique(self.of_period).size)
        return freedom if freedom >= LEAST_DAYS - 1 else 0

    @property
    def variance_of_sum(self) -> float:
        """The variance of the error in the period's total, as a multiple of one day's variance.

        Each future day varies by chance, and the mean of its like days in the log is uncertain too.
        """
        in_period = np.sum(self.of_period[:, None] == self.of_period, axis=1)
        return float(np.sum(1 + in_period / self.sizes))


@dataclass(frozen=True, eq=False)
class History:
    """A log in memory with the date of each row, from which a forecast learns."""

    market: Market
    day_of_row: np.ndarray
    dates: pd.DatetimeIndex

    @classmethod
    def of(cls, market: AnyMarket) -> "History | None":
        """The market's history, or None if the log has no dates or is not in memory."""
        if not isinstance(market, Market) or (times := times_of(market)) is None:
            return None
        day_of_row, days = days_of(times)
        return cls(market, day_of_row, pd.DatetimeIndex(days))

    @classmethod
    def required(cls, market: AnyMarket) -> "History":
        if (history := cls.of(market)) is None:
            raise InputError(
                "A forecast by day needs the date of each auction, and the log in memory. Give the "
                "log a time column, or forecast a number of auctions."
            )
        return history

    @cached_property
    def n_auctions(self) -> np.ndarray:
        """The number of auctions on each day."""
        return np.bincount(self.day_of_row, self.market.supply)

    @cached_property
    def time_of_day(self) -> pd.TimedeltaIndex:
        """The time on the clock at which each row's auctions ran."""
        clock = pd.DatetimeIndex(times_of(self.market)).tz_localize(None)
        return clock - clock.normalize()

    @cached_property
    def is_whole(self) -> np.ndarray:
        """For each day, whether the log covers all of it.

        Only the first and the last day can be partial. Such a day is partial if its auctions span
        much less time than the longest day's: less by over an hour plus twice that day's longest
        pause between auctions.
        """
        times = times_of(self.market)
        assert times is not None
        times = times.reset_index(drop=True).sort_values()
        by_day = times.groupby(self.day_of_row[times.index])
        spans = by_day.max() - by_day.min()
        lull = by_day.get_group(spans.idxmax()).diff().max()
        allowed = pd.Timedelta(hours=1) + (pd.Timedelta(0) if pd.isna(lull) else 2 * lull)
        is_whole = np.array(spans >= spans.max() - allowed)
        is_whole[1:-1] = True
        return is_whole

    @property
    def is_used(self) -> np.ndarray:
        """For each day, whether it is among the latest `MOST_DAYS` whole days."""
        return np.asarray(self.is_whole & (np.cumsum(self.is_whole[::-1])[::-1] <= MOST_DAYS))

    def next_dates(self, n_days: int) -> pd.DatetimeIndex:
        require_count("days", n_days, 1)
        if n_days > MOST_FUTURE_DAYS:
            raise InputError(f"A forecast is for at most {MOST_FUTURE_DAYS} days; got {n_days:,}.")
        return pd.date_range(self.dates[-1] + pd.Timedelta(days=1), periods=n_days)

    def like(self, dates: pd.DatetimeIndex) -> LikeDays:
        """Match these dates with their like days in the log.

        The classes are the finest for which the log has enough days: each day of the week, or
        weekdays and weekend days, or all days together.
        """
        weekdays = np.asarray(self.dates.day_of_week), np.asarray(dates.day_of_week)

        def classes(description: str, of_weekday: np.ndarray) -> LikeDays:
            of_log, of_period = (of_weekday[own] for own in weekdays)
            is_needed = self.is_used & np.isin(of_log, of_period)
            return LikeDays(description, np.where(is_needed, of_log, -1), of_period)

        same = classes("the same weekday", np.arange(7))
        if same.sizes.min() >= 2 and same.freedom:
            return same
        kinds = classes("weekdays or weekend days", (np.arange(7) >= SATURDAY).astype(int))
        if kinds.sizes.min() >= 1 and (kinds.freedom or self.is_used.sum() < LEAST_DAYS):
            return kinds
        return classes("all the days", np.zeros(7, int))

    def lacking(self, dates: pd.DatetimeIndex) -> str:
        """The kind of day that is to be forecast and that the log does not have, if any."""
        seen = set(self.dates[self.is_used].day_of_week >= SATURDAY)
        unseen = set(dates.day_of_week >= SATURDAY) - seen
        return "" if not unseen else "weekend day" if unseen.pop() else "weekday"
