"""Two periods as ordinary markets of one day each, in pairs of like days."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from market_core.common.errors import InputError
from market_core.equilibrium.passes.partitioned import in_memory, total_values
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.throttling import NEARLY_SPENT
from market_core.inference.forecast import History
from market_core.market import Market, derive
from market_core.market.throttling import CHANCE, FULL_BID
from market_core.scenarios.periods.chain import Pair

NOTHING = 1e-9  # the share of its total that a paced buyer gets on a day when it wins nothing
# The same under quality scores, whose solver does not converge with a budget that is almost 0.
LEAST_SCORED_SHARE = 1e-4


class Day(NamedTuple):
    """One day of a period, or a whole log that has no dates."""

    date: pd.Timestamp | None
    market: Market  # with only the campaigns that run on this day
    is_whole: bool = True
    daily_caps: Mapping[str, float] = {}  # a budget below its cap is the day's share of a total


def periods(before: Equilibrium, after: Any) -> tuple[list[Day], list[Day]]:
    """The days of the earlier and the later period, from two logs or from one log and a date."""
    logs = [before, *[after] * isinstance(after, Equilibrium)]
    if not all(isinstance(own, Equilibrium) and own.model.has_pacing for own in logs):
        raise InputError(
            "explain_change takes equilibria of first-price auctions. Pass the result of "
            "solve(market) for each log."
        )
    throttled = {name for log in logs for name in _skipping_auctions(log)}
    if len(logs) == 1:
        n_earlier = _days_before(before, after)
        days = _days_of_log(before, throttled, n_earlier)
        return days[:n_earlier], days[n_earlier:]
    has_dates = [History.of(own.market) is not None for own in logs]
    if all(has_dates):
        return _days_of_log(before, throttled), _days_of_log(after, throttled)
    if any(has_dates) and any(own.market.daily for own in logs):
        raise InputError(
            "One log has daily budgets, and the other log has no dates. Give both logs a column "
            "with the time of each auction."
        )
    return [_whole_log(before, throttled)], [_whole_log(after, throttled)]


def _skipping_auctions(at: Equilibrium) -> list[str]:
    """The campaigns that keep to a budget by skipping auctions, or by stopping for the day."""
    market = in_memory(at.market)
    # A campaign that lowers its bids may run out early too, but it skips few auctions.
    bids_in_full = at.multipliers >= NEARLY_SPENT * at.caps
    if (real := market.actuals.multipliers) is not None:
        bids_in_full &= ~(real < FULL_BID * at.caps)
    stopping = np.flatnonzero(at.state.hidden_demand.stops_early & bids_in_full)
    return [*market.throttled, *(market.buyers[place] for place in stopping)]


def _days_before(at: Equilibrium, date: Any) -> int:
    if (history := History.of(in_memory(at.market))) is None:
        raise InputError(
            "Splitting a log at a date needs the date of each auction. Give the log a time column, "
            "or give two logs."
        )
    try:
        first = pd.Timestamp(date).tz_localize(None).normalize()
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"after must be the later period's equilibrium, or its first day; got {date!r}."
        ) from None
    if not history.dates[0] < first <= history.dates[-1]:
        raise InputError(
            f"The later period cannot begin on {first:%Y-%m-%d}, because the log runs from "
            f"{history.dates[0]:%Y-%m-%d} to {history.dates[-1]:%Y-%m-%d}. Each period needs a day."
        )
    return int(np.sum(history.dates < first))


def _whole_log(at: Equilibrium, throttled: set[str]) -> Day:
    market = in_memory(at.market)
    return Day(None, _with_only(market, total_values(market) > 0, throttled))


def _with_only(market: Market, runs: np.ndarray, throttled: set[str], **changes: Any) -> Market:
    """A market needs a buyer, so all are kept if nobody runs."""
    running = np.flatnonzero(runs | ~runs.any())
    if "budgets" in changes:
        changes["budgets"] = np.maximum(changes["budgets"][running], NOTHING**2)
    names = [market.buyers[place] for place in running if market.buyers[place] in throttled]
    return derive(market, columns=running, throttled=names, **changes)


def _days_of_log(at: Equilibrium, throttled: set[str], n_earlier: int = 0) -> list[Day]:
    """Each day as a market of its own. The first ``n_earlier`` days are another period."""
    market, history = in_memory(at.market), History.of(at.market)
    assert history is not None
    table = at.table(by="day").pivot(index="day", columns="buyer")
    spend, caps = (
        table[name].reindex(columns=market.buyers).fillna(0).to_numpy(float)
        for name in ("spend", "budget")
    )
    budgets = np.minimum(caps, _totals_by_day(at, history, spend, caps))
    bids = sparse.coo_array(market.values)
    cells = history.day_of_row[bids.row] * market.n_buyers + bids.col
    n_bids = np.bincount(cells, market.supply[bids.row], caps.size).reshape(caps.shape)
    runs = np.vstack(
        [
            _is_running(n_bids[period], history.n_auctions[period], caps[period] > 0)
            for period in (slice(n_earlier), slice(n_earlier, None))
        ]
    )
    days, names = [], np.array(market.buyers, dtype=object)
    for day, date in enumerate(history.dates):
        alone = _with_only(
            market,
            runs[day],
            throttled,
            rows=np.flatnonzero(history.day_of_row == day),
            budgets=budgets[day],
            daily_budgets=None,
            attributes=None,
            items=None,
        )
        daily_caps = dict(zip(names[runs[day]], caps[day, runs[day]], strict=True))
        days.append(Day(date, alone, bool(history.is_whole[day]), daily_caps))
    return days


def _totals_by_day(
    at: Equilibrium, history: History, spend: np.ndarray, caps: np.ndarray
) -> np.ndarray:
    """Days by buyers: each total budget, shared among the days as it was really spent.

    If the files do not give the spend by day, a total is shared as the equilibrium spends it. The
    days' equilibria are then the parts of the log's equilibrium.
    """
    market = history.market
    even = history.n_auctions[:, None] / market.n_auctions
    shares = np.where(spend > 0, spend / np.where(at.spend > 0, at.spend, 1), even)
    shares = np.where(
        (spend == 0) & (at.spend >= market.total_caps * (1 - NOTHING)), NOTHING, shares
    )
    if (real := market.actuals.daily_spend) is not None and real.shape == shares.shape:
        real = np.where(caps > 0, real, 0)
        is_known = real.sum(axis=0) > 0  # False where a day's spend is NaN
        shares[:, is_known] = (real[:, is_known] / real.sum(axis=0)[is_known]).clip(NOTHING)
    if at.state.scored is not None:
        shares = shares.clip(LEAST_SCORED_SHARE)
    may_overspend = market.daily and market.daily.overspend
    return np.asarray(shares * (market.budgets if may_overspend else market.total_caps))


def _is_running(n_bids: np.ndarray, n_auctions: np.ndarray, has_budget: np.ndarray) -> np.ndarray:
    """Days by buyers, for one period: whether each campaign runs.

    A budget file often gives one budget for all days, so only the bids show that a campaign has
    started or stopped. A campaign is off on its days without bids, unless it bids so seldom that
    some such set of days could be empty by chance.
    """
    n_bids, is_silent = n_bids * has_budget, has_budget & (n_bids == 0)
    silent_share = (n_auctions @ is_silent) / np.maximum(n_auctions @ has_budget, 1)
    n_sets = special.comb(has_budget.sum(axis=0), is_silent.sum(axis=0))
    chance = n_sets * (1 - silent_share) ** n_bids.sum(axis=0)
    is_off = is_silent & (chance < CHANCE)
    return np.asarray(has_budget & n_bids.any(axis=0) & ~is_off)


def with_same_daily_cap(earlier: Day, later: Day) -> list[str]:
    """The campaigns whose budgets on two days of one log can differ only by a total's shares."""
    return [name for name, cap in earlier.daily_caps.items() if later.daily_caps.get(name) == cap]


def with_equal_shares(earlier: Day, later: Day, unreached: set[str]) -> Pair:
    """The markets of two days of one log, on which ``unreached`` total budgets do not differ.

    A total that the campaign never reaches is shared out by its spend all the same. Without this
    step, a change in that spend would look like a change of budget.
    """
    names = [name for name in with_same_daily_cap(earlier, later) if name in unreached]
    if not names:
        return earlier.market, later.market
    old, new = (
        pd.Series(day.market.budgets, day.market.buyers, copy=True) for day in (earlier, later)
    )
    old[names] = new[names] = np.maximum(old[names], new[names])
    return derive(earlier.market, budgets=old), derive(later.market, budgets=new)


def paired(earlier: list[Day], later: list[Day]) -> list[tuple[int, int]]:
    """The places of each pair's earlier day and later day.

    Periods of equal length use each day once. Otherwise each day of the longer period meets the
    same weekday of the shorter one, and is left out if there is none.
    """
    if len(earlier) < len(later):
        return [pair[::-1] for pair in paired(later, earlier)]
    uses, pairs = np.zeros(len(later), int), {}
    for place, day in enumerate(earlier):
        alike = [
            other
            for other, own in enumerate(later)
            if day.date and own.date and own.date.day_of_week == day.date.day_of_week
        ]
        if len(earlier) == len(later):
            alike = [other for other in alike if not uses[other]]
        if alike:
            pairs[place] = min(alike, key=uses.__getitem__)
            uses[pairs[place]] += 1
    if len(earlier) == len(later) or not pairs:
        left = [place for place in range(len(earlier)) if place not in pairs]
        pairs |= dict(
            zip(left, np.resize(np.flatnonzero(uses == 0), len(left)).tolist(), strict=True)
        )
    return sorted(pairs.items())
