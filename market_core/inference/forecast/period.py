"""A future period as one market, made of the log's like days under the period's own budgets.

Each future day is represented by a *copy* of each of its like days in the log, with weights that
add up to 1. Future days with the same like days and the same budgets share their copies. A weight
multiplies a copy's values, floors and daily budgets, which has the same effect as multiplying its
traffic. The copies form one market, so a total budget can still move between days.

A throttled campaign meets a new budget by entering more auctions or fewer, and not by changing its
bids. So the copies are first solved under the budgets that they had in the log, and the period's
budgets are then applied as a change, exactly as in a what-if.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.forecast.history import History, LikeDays
from market_core.inference.throttling import solve_changed
from market_core.market import TIME, Market, derive
from market_core.market.actuals import Actuals
from market_core.market.amounts import numbers_by_buyer
from market_core.market.days import (
    DailyBudgets,
    by_day,
    checked_daily_budgets,
    named_daily_budgets,
)
from market_core.market.model import Model
from market_core.market.throttling import is_throttled

WEEK = 7


@dataclass(frozen=True, eq=False)
class Period:
    """The days to be forecast, as weighted copies of days of the log.

    An array whose name ends in ``of_copy`` has an entry for each copy.
    """

    history: History
    like: LikeDays
    total_caps: np.ndarray
    amounts: np.ndarray  # the daily budgets: copies × buyers
    source_of_copy: np.ndarray  # the day of the log that was copied
    weight_of_copy: np.ndarray  # the number of future days that the copy stands for
    shares: np.ndarray  # future days × copies: each copy's share in that day

    @classmethod
    def after(
        cls, history: History, dates: pd.DatetimeIndex, daily_budgets: Any, budgets: Any
    ) -> "Period":
        """The period of these dates, which follow the log.

        The log's budgets continue, except where ``daily_budgets`` or ``budgets`` gives new ones.
        """
        market, like = history.market, history.like(dates)
        amounts = _daily_budgets(history, dates, daily_budgets)
        keys = np.column_stack([like.of_period, amounts])
        _, first, group_of_day = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        groups, sources = np.nonzero(like.of_period[first, None] == like.of_log)
        shares = (group_of_day[:, None] == groups) / like.sizes[:, None]
        caps = _total_caps(history, shares @ history.n_auctions[sources], amounts)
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

    @cached_property
    def as_logged(self) -> "Period":
        """The same copies, each under the budgets that its day had in the log.

        A throttled buyer's bids that are filled in from another day come with that day's budget.
        """
        history, logged = self.history, _logged_budgets(self.history)
        of_donors = logged[_latest_running_day(history), np.arange(logged.shape[1])]
        amounts = logged[self.source_of_copy]
        is_filled_in = (amounts == 0) & (self.amounts > 0) & is_throttled(history.market)
        amounts = np.where(is_filled_in, of_donors, amounts)
        traffic = self.weight_of_copy * history.n_auctions[self.source_of_copy]
        return replace(self, amounts=amounts, total_caps=_total_caps(history, traffic, amounts))

    def solved(self, weights: np.ndarray, model: Model) -> Equilibrium:
        """The equilibrium of the copies under these weights."""
        if not self.history.market.throttled:
            return solve(self.market(weights), model)
        return solve_changed(solve(self.as_logged.market(weights), model), self.market(weights))

    def weights_without(self, day: int) -> np.ndarray:
        """The weights when one day of the log is left out, and its like days take its place."""
        is_alike = self.like.of_log == self.like.of_log[day]
        factors = np.where(is_alike, is_alike.sum() / (is_alike.sum() - 1), 1.0)
        factors[day] = 0
        return np.asarray(self.weight_of_copy * factors[self.source_of_copy])

    def market(self, weights: np.ndarray) -> Market:
        """The market made of the copies under these weights. Copies of weight 0 are left out.

        The copies get consecutive dates, which serve only to tell them apart. Each auction keeps
        its time of day, which shows whether a campaign stops bidding early.
        """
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
            clusters = None  # the clusters are days, and the jackknife measures their variation
        if (scores := log.quality_scores) is not None and scores.ndim == 2:
            scores = self._scores[rows]
        if (skipped := log.actuals.skipped) is not None:
            skipped = np.broadcast_to(skipped, (self.history.dates.size, log.n_buyers))[sources]
        return derive(
            log,
            rows=rows,
            values=sparse.csr_array(self._values[rows] * weights[places, None]),
            floor=None if log.floor is None else log.floor[rows] * weights[places],
            budgets=self.total_caps,
            attributes=pd.DataFrame({TIME: dates[places] + self.history.time_of_day[rows]}),
            actuals=Actuals(skipped=skipped),
            daily_budgets=daily,
            clusters=clusters,
            quality_scores=scores,
            items=None,
        )

    def budgets_table(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """The period's budgets, with a row for each buyer and day, as in a budgets file."""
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

    @cached_property
    def _values(self) -> Any:
        return self._filled_in(self.history.market.values)

    @cached_property
    def _scores(self) -> Any:
        """The quality score of each bid. A bid that is filled in keeps the score that it had."""
        return self._filled_in(self.history.market.quality_scores)

    def _filled_in(self, by_bid: Any) -> Any:
        """``by_bid``, with entries filled in for the days on which a campaign was not running.

        This is hot-deck imputation. The campaign's bids are taken from the latest day on which it
        ran. The auctions of both days are ranked by their highest rival value, and each auction
        takes the bid from the auction of the same rank.
        """
        history, is_running = self.history, _is_running(self.history)
        values = sparse.csr_array(history.market.values)
        latest = _latest_running_day(history)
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
    """A day's rows, sorted by their highest rival value, and their ranks.

    A row's rank is the share of the day's auctions that are in that row or an earlier one.
    """
    rows = np.flatnonzero(history.day_of_row == day)
    highest = sparse.csr_array(values[rows] * rivals).max(axis=1).toarray()
    rows = rows[np.argsort(highest, kind="stable")]
    return rows, np.cumsum(history.market.supply[rows]) / history.n_auctions[day]


def _logged_budgets(history: History) -> np.ndarray:
    """The log's daily budgets, as days × buyers. They are infinite if the log has none."""
    daily, shape = history.market.daily, (history.dates.size, history.market.n_buyers)
    return np.full(shape, np.inf) if daily is None else daily.amounts


def _is_running(history: History) -> np.ndarray:
    return _logged_budgets(history) > 0


def _latest_running_day(history: History) -> np.ndarray:
    """For each buyer, the last day of the log on which it ran."""
    return np.asarray(history.dates.size - 1 - _is_running(history)[::-1].argmax(axis=0))


def _total_caps(history: History, traffic: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """The log's total caps, scaled to the auctions of the days on which each buyer is to run.

    ``traffic`` has the number of auctions on each of those days, and ``amounts`` the daily budgets.
    """
    logged, future = history.n_auctions @ _is_running(history), traffic @ (amounts > 0)
    factors = np.divide(future, logged, np.ones(logged.size), where=(logged > 0) & (future > 0))
    return np.asarray(history.market.total_caps * factors)


def _daily_budgets(history: History, dates: pd.DatetimeIndex, given: Any) -> np.ndarray:
    """The daily budgets on the future dates: days × buyers.

    A buyer keeps its budget of the log's last day, or its weekly schedule if the last two weeks had
    the same one. Budgets that are ``given`` replace these.
    """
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
