"""A future period as one market, made of the log's like days under the period's own budgets.

Each future day is represented by all of its like days, with weights that add up to 1. Future days
with the same like days and the same budgets share their copies. A weight multiplies a day's values,
floors and daily budgets, which is the same as multiplying its traffic. The copies form one market,
so a total budget can still move between days.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.inference.forecast.history import History, LikeDays
from market_core.market import TIME, Market, derive
from market_core.market.amounts import numbers_by_buyer
from market_core.market.days import (
    DailyBudgets,
    by_day,
    checked_daily_budgets,
    named_daily_budgets,
)
from market_core.market.throttling import is_throttled

WEEK = 7


@dataclass(frozen=True, eq=False)
class Period:
    """Arrays named "of copy" have an entry for each copy of a day of the log."""

    history: History
    like: LikeDays
    total_caps: np.ndarray
    amounts: np.ndarray  # the daily budgets: copies × buyers
    source_of_copy: np.ndarray  # the day of the log
    weight_of_copy: np.ndarray  # the number of future days that it stands for
    shares: np.ndarray  # future days × copies: each copy's share in that day

    @classmethod
    def after(
        cls, history: History, dates: pd.DatetimeIndex, daily_budgets: Any, budgets: Any
    ) -> "Period":
        """``daily_budgets`` and ``budgets`` replace those that would carry on from the log."""
        market, like = history.market, history.like(dates)
        amounts = _daily_budgets(history, dates, daily_budgets)
        keys = np.column_stack([like.of_period, amounts])
        _, first, group_of_day = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        groups, sources = np.nonzero(like.of_period[first, None] == like.of_log)
        shares = (group_of_day[:, None] == groups) / like.sizes[:, None]
        traffic = shares @ history.n_auctions[sources]
        logged, future = history.n_auctions @ _is_running(history), traffic @ (amounts > 0)
        has_rate = (logged > 0) & (future > 0)
        caps = market.total_caps * np.divide(future, logged, np.ones(logged.size), where=has_rate)
        if budgets is not None:
            given = numbers_by_buyer("budgets", budgets, market.buyers, -1)
            caps = np.where(given == -1, caps, given)
        return cls(history, like, caps, amounts[first][groups], sources, shares.sum(axis=0), shares)

    @classmethod
    def repeating(cls, history: History) -> "Period":
        """The log's own days once more, each under the budgets that it had."""
        days, like = np.arange(history.dates.size), history.like(history.dates[history.is_used])
        ones, amounts = np.ones(days.size), _logged_budgets(history)
        return cls(history, like, history.market.total_caps, amounts, days, ones, np.diag(ones))

    def weights_without(self, day: int) -> np.ndarray:
        """The weights when one day of the log is left out, and its like days take its place."""
        is_alike = self.like.of_log == self.like.of_log[day]
        factors = np.where(is_alike, is_alike.sum() / (is_alike.sum() - 1), 1.0)
        factors[day] = 0
        return np.asarray(self.weight_of_copy * factors[self.source_of_copy])

    def market(self, weights: np.ndarray) -> Market:
        """The copies that have a weight, in their order. Their dates only tell them apart."""
        log, copies = self.history.market, np.flatnonzero(weights)
        sources, weights = self.source_of_copy[copies], weights[copies]
        of_days = [np.flatnonzero(self.history.day_of_row == day) for day in sources]
        rows = np.concatenate(of_days)
        places = np.repeat(np.arange(copies.size), [own.size for own in of_days])
        dates = pd.date_range(self.history.dates[0], periods=copies.size)
        logged_shares = 1.0 if log.daily is None else log.daily.shares[sources]
        daily = DailyBudgets(
            tuple(dates.strftime("%Y-%m-%d")),
            self.amounts[copies],
            weights * logged_shares,
            0.0 if log.daily is None else log.daily.overspend,
        )
        clusters = None if log.clusters is None else log.clusters[rows]
        if clusters is not None and pd.unique(clusters).size <= copies.size:
            clusters = None  # they are days, whose noise the jackknife measures
        if (scores := log.quality_scores) is not None and scores.ndim == 2:
            scores = self._scores[rows]
        return derive(
            log,
            rows=rows,
            values=sparse.csr_array(self._values[rows] * weights[places, None]),
            floor=None if log.floor is None else log.floor[rows] * weights[places],
            budgets=self.total_caps,
            attributes=pd.DataFrame({TIME: dates[places]}),
            daily_budgets=daily,
            clusters=clusters,
            quality_scores=scores,
            items=None,
        )

    def budgets_table(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """A row for each buyer and day, in a form that the reader takes."""
        buyers, daily = self.history.market.buyers, self.amounts[self.shares.argmax(axis=1)]
        table = pd.DataFrame(
            {
                "advertiser": np.repeat(buyers, dates.size),
                "date": np.tile(dates.strftime("%Y-%m-%d"), len(buyers)),
                "daily_budget": daily.T.ravel(),
            }
        )
        return table.assign(total_budget=self.total_caps.repeat(dates.size))

    @property
    def without_bids(self) -> list[str]:
        """The buyers who get a budget in the period, but ran on no day of the log."""
        is_new = (self.amounts > 0).any(axis=0) & ~_is_running(self.history).any(axis=0)
        return [self.history.market.buyers[buyer] for buyer in np.flatnonzero(is_new)]

    @property
    def throttled_with_more_budget(self) -> list[str]:
        market, logged = self.history.market, _logged_budgets(self.history)[self.source_of_copy]
        is_raised = ((self.amounts > logged) & (logged > 0)).any(axis=0) & is_throttled(market)
        return [market.buyers[buyer] for buyer in np.flatnonzero(is_raised)]

    @cached_property
    def _values(self) -> Any:
        return self._filled_in(self.history.market.values)

    @cached_property
    def _scores(self) -> Any:
        """A bid that is filled in brings its quality score with it."""
        return self._filled_in(self.history.market.quality_scores)

    def _filled_in(self, by_bid: Any) -> Any:
        """The same with bids filled in where a campaign was not yet or no longer running.

        This is hot-deck imputation. An auction takes the campaign's bid from an auction of the
        campaign's latest day, namely the one whose highest rival value has the same rank.
        """
        history, is_running = self.history, _is_running(self.history)
        values = sparse.csr_array(history.market.values)
        latest = len(is_running) - 1 - is_running[::-1].argmax(axis=0)
        filled = by_bid = sparse.csr_array(by_bid)
        for day in np.unique(self.source_of_copy):
            is_wanted = (self.amounts[self.source_of_copy == day] > 0).any(axis=0)
            is_missing = is_wanted & ~is_running[day] & is_running.any(axis=0)
            for donor in np.unique(latest[is_missing]):
                rivals = is_running[day] & is_running[donor]
                rows, ranks = _by_rank(history, values, day, rivals)
                donor_rows, donor_ranks = _by_rank(history, values, donor, rivals)
                matched = donor_rows[
                    np.searchsorted(donor_ranks, ranks).clip(0, donor_rows.size - 1)
                ]
                signs = np.repeat([1.0, -1.0], rows.size)
                cells = np.tile(rows, 2), np.append(matched, rows)
                swap = sparse.csr_array((signs, cells), (values.shape[0],) * 2)
                filled = filled + swap @ (by_bid * (is_missing & (latest == donor)))
        return sparse.csr_array(filled).maximum(0)


def _by_rank(
    history: History, values: Any, day: int, rivals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A day's rows in the order of their highest rival value, and the day's share up to each."""
    rows = np.flatnonzero(history.day_of_row == day)
    highest = sparse.csr_array(values[rows] * rivals).max(axis=1).toarray()
    rows = rows[np.argsort(highest, kind="stable")]
    return rows, np.cumsum(history.market.supply[rows]) / history.n_auctions[day]


def _logged_budgets(history: History) -> np.ndarray:
    daily, shape = history.market.daily, (history.dates.size, history.market.n_buyers)
    return np.full(shape, np.inf) if daily is None else daily.amounts


def _is_running(history: History) -> np.ndarray:
    return _logged_budgets(history) > 0


def _daily_budgets(history: History, dates: pd.DatetimeIndex, given: Any) -> np.ndarray:
    """The last day's budgets carry on, unless the last two weeks show a weekly schedule."""
    logged, buyers = _logged_budgets(history), history.market.buyers
    amounts = np.tile(logged[-1], (dates.size, 1))
    if (
        history.dates.size >= 2 * WEEK
        and (history.dates[-1] - history.dates[-2 * WEEK]).days < 2 * WEEK
    ):
        is_weekly = (logged[-WEEK:] == logged[-2 * WEEK : -WEEK]).all(axis=0)
        scheduled = logged[-WEEK:][(dates - history.dates[-WEEK]).days % WEEK]
        amounts[:, is_weekly] = scheduled[:, is_weekly]
    days = tuple(dates.strftime("%Y-%m-%d"))
    for place, own in {}.items() if given is None else named_daily_budgets(given, buyers).items():
        amounts[:, place] = by_day(own, buyers[place], days, "the forecast")
    checked = DailyBudgets(days, amounts, np.ones(len(days)))
    return checked_daily_budgets(checked, buyers, days).amounts
