"""Read a budgets file for the days that follow a log, for use in a forecast."""

from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.files.assembly.budgets.sources import Budgets, open_budgets, with_stated_options
from market_core.files.assembly.calendar import LogDays
from market_core.files.cells.labels import places
from market_core.files.cells.vocabulary import is_total
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions
from market_core.market import Market

# The other options name columns or sheets of the log's own files, which this file need not share.
SHARED_OPTIONS = ("budget_unit", "budget_period", "sampled_share", "decimal", "time_zone")


def next_budgets(
    source: Budgets,
    market: Market,
    dates: pd.DatetimeIndex,
    options: ReadingOptions,
    notes: ReadingNotes,
) -> dict[str, Any]:
    """Return a forecast's ``daily_budgets`` and ``budgets`` for the advertisers in the file."""
    given = open_budgets(source, options, notes)
    if given is None or not given.names:
        raise InputError(
            "The budgets for the forecast's days need the name of each advertiser. Add a column of "
            "names."
        )
    totals = given.read(
        market.buyers, _without_auctions(dates), with_stated_options(options, given)
    )
    amounts = totals.amounts if isinstance(totals.amounts, dict) else {}
    daily, caps = np.full((dates.size, len(amounts)), np.inf), np.array([*amounts.values()])
    if totals.schedule is not None:
        daily, caps = totals.schedule.daily, totals.schedule.caps
    elif market.daily is not None:
        notes.doubts.append(
            f"The budgets in {totals.origin} were taken as totals for all {dates.size} days. If "
            "each is for one day, name their column 'daily_budget'."
        )
    if (
        totals.may_be_cents
        and "budget_unit" not in options
        and _look_like_cents(market, amounts, dates)
    ):
        notes.doubts.append(
            f"The budgets in {totals.origin} are far above those of the log. If they are in cents, "
            'give budget_unit="cents".'
        )
    names = [totals.pool_of.get(name, name) for name in amounts]
    found, share = np.array(places(names, market.buyers), int), options.get("sampled_share", 1.0)
    if not (found >= 0).any():
        raise InputError(
            f"{totals.origin} has no budget for any advertiser of the log on the days from "
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Check its names and its dates."
        )
    if new := [
        names[column] for column in np.flatnonzero(found < 0) if not is_total(names[column])
    ]:
        notes.doubts.append(
            f"The log has no bids from {name_some(new)}, so the forecast leaves them out. Real "
            "revenue could be higher than the forecast by as much as their budgets."
        )
    # A name may have several spellings. One whose rows all lie on other days has no column.
    schedule, limits = {}, {}
    for place in sorted({*found, *places(given.names, market.buyers)} - {-1}):
        name, cap = market.buyers[place], caps[found == place].max(initial=0)
        own = daily[:, found == place]
        amounts_by_day = own.max(axis=1, initial=0)
        if ((own > 0) & (own < amounts_by_day[:, None])).any():
            raise InputError(
                f"{totals.origin} spells {name!r} in several ways, with different budgets for one "
                "day. Use one spelling."
            )
        schedule[name] = (share * amounts_by_day).tolist() if cap else [0.0] * dates.size
        limits[name] = float(share * cap or np.inf)
    _warn_of_stops(schedule, market, totals.origin, notes)
    return {"daily_budgets": schedule, "budgets": limits}


def _warn_of_stops(
    schedule: dict[str, list[float]], market: Market, origin: str, notes: ReadingNotes
) -> None:
    """Warn of campaigns that ran on the log's last day but lack a budget on some later day.

    A blank cell or a missing row stops a campaign too, which may not have been meant.
    """
    last_day = market.budgets if market.daily is None else market.daily.amounts[-1]
    running = np.array(market.buyers, dtype=object)[last_day > 0]
    if stopping := [name for name in running if 0 in schedule.get(name, ())]:
        notes.doubts.append(
            f"{origin} gives {name_some(stopping)} no budget on some of the forecast's days, so "
            "they are taken to be not running then."
        )


def _look_like_cents(market: Market, amounts: dict[str, float], dates: pd.DatetimeIndex) -> bool:
    """Whether the new budgets are typically over ten times the log's, which suggests cents.

    Ten is halfway, as a ratio, between the same unit and a unit that is 100 times smaller.
    """
    before = pd.Series(market.budgets, market.buyers).replace([0, np.inf], np.nan)
    share = 1 if market.daily is None else dates.size / len(market.daily.days)
    return bool((pd.Series(amounts) / before / share).median() > 10)


def _without_auctions(dates: pd.DatetimeIndex) -> LogDays:
    days = pd.DatetimeIndex(dates.astype("M8[s]"), name="day")
    demand = pd.DataFrame({"name": [], "day": days[:0], "total": [], "squares": []})
    last = days[-1] + pd.Timedelta(days=1, seconds=-1)
    return LogDays(pd.Series(1.0, days), demand, pd.Series(dtype=float), days[0], last)
