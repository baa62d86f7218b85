"""Two periods as ordinary markets of one day each, in pairs of like days."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import InputError
from market_core.equilibrium.passes.partitioned import in_memory, total_values
from market_core.equilibrium.result import Equilibrium
from market_core.inference.forecast import History
from market_core.market import Market, derive

NOTHING = 1e-9  # the share of its total that a paced buyer gets on a day when it wins nothing


class Day(NamedTuple):
    date: pd.Timestamp | None  # None for a whole log without dates
    market: Market  # with only the campaigns that run on it
    is_whole: bool = True


def days_of_log(at: Equilibrium, by_day: bool = True) -> list[Day]:
    """A total budget is shared among the days as it was really spent, if the files say that.

    Otherwise it is shared as the equilibrium spends it, so that the days' own equilibria are the
    parts of the log's equilibrium.
    """
    market, history = in_memory(at.market), History.of(at.market)
    has_bids = total_values(market) > 0
    if history is None or not by_day:  # such a log has no daily budgets
        return [Day(None, derive(market, columns=np.flatnonzero(has_bids | ~has_bids.any())))]
    table = at.table(by="day").pivot(index="day", columns="buyer")
    spend, caps = (
        table[name].reindex(columns=market.buyers).fillna(0).to_numpy(float)
        for name in ("spend", "budget")
    )
    even = history.n_auctions[:, None] / market.n_auctions
    shares = np.where(spend > 0, spend / np.where(at.spend > 0, at.spend, 1), even)
    shares = np.where(
        (spend == 0) & (at.spend >= market.total_caps * (1 - NOTHING)), NOTHING, shares
    )
    if (real := market.actuals.daily_spend) is not None and real.shape == shares.shape:
        real = np.where(caps > 0, real, 0)
        is_known = real.sum(axis=0) > 0  # which NaN is not
        shares[:, is_known] = (real[:, is_known] / real.sum(axis=0)[is_known]).clip(NOTHING)
    totals = (
        np.minimum(market.total_caps, market.budgets)
        if market.daily and market.daily.overspend
        else market.total_caps
    )
    budgets, days = np.minimum(caps, totals * shares), []
    for day, date in enumerate(history.dates):
        running = np.flatnonzero((caps[day] > 0) & has_bids)
        own: dict[str, Any] = {"budgets": budgets[day, running], "daily_budgets": None}
        rows = np.flatnonzero(history.day_of_row == day)
        alone = derive(market, rows=rows, columns=running, attributes=None, items=None, **own)
        days.append(Day(date, alone, bool(history.is_whole[day])))
    return days


def parted(at: Equilibrium, date: Any) -> tuple[list[Day], list[Day]]:
    """The days before a date, and the days from that date on."""
    if (history := History.of(in_memory(at.market))) is None:
        raise InputError("Parting a log at a date needs the date of each auction. Give two logs.")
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
    days, n_earlier = days_of_log(at), int(np.sum(history.dates < first))
    return days[:n_earlier], days[n_earlier:]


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
