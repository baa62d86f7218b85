"""Convert daily, weekly, monthly and lifetime budgets into budgets for the days of a log."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from market_core.common.errors import InputError, name_some
from market_core.files.assembly.budgets.flights import (
    ONE_DAY,
    caps_for_log,
    has_flights,
    with_flights_that_apply,
)
from market_core.files.assembly.calendar import LogDays, span_in_words
from market_core.files.cells.labels import places
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

ADJECTIVES = {"day": "daily", "week": "weekly", "month": "monthly"}
MATERIAL_SHARE = 0.1  # pooling gets a warning if it moves this share of a budget to other days
FALSE_ALARM_RATE = 0.05
SLIVER = 1 / 96  # of a day; an export may run over midnight by this much
_PART_DAYS = (
    " A day that the log covers only in part gets that part of its budget. If the log really "
    "covers whole days, give total budgets instead."
)


class Spread(NamedTuple):
    """Each advertiser's budgets for the log, indexed by name.

    If an advertiser has budgets for several periods, the tightest one counts.
    """

    totals: pd.Series  # the most that each may spend in the log
    caps: pd.Series  # the same without the daily budgets
    daily: pd.DataFrame | None  # a row for each day; None without daily budgets or without dates


def spread_over_log(
    rows: pd.DataFrame, days: LogDays | None, options: ReadingOptions, notes: ReadingNotes
) -> Spread:
    """Work out each advertiser's budget for the whole log, and for each of its days.

    ``rows`` are as ``plain_rows`` describes them, and each has an amount.
    """
    rows = rows.reset_index(drop=True)
    if days is not None:
        rows = with_flights_that_apply(rows, days, options, notes)
    is_periodic, shares = rows.period.isin(ADJECTIVES), days.shares if days else None
    periodic, whole = rows[is_periodic], caps_for_log(rows[~is_periodic], days, options, notes)
    kinds = " and ".join(ADJECTIVES[period] for period in periodic.period.unique())
    first_period = next(iter(rows.period), "")
    notes.taken["budget_period"] = "day" if "daily" in kinds else first_period or "total"
    if shares is not None and not whole.empty and (kinds or len(shares) > 1):
        which = "Lifetime budgets" if kinds else "Budgets"
        notes.facts.append(f"{which} were taken as totals for {span_in_words(shares)}.")
    if shares is None and periodic.day.notna().any():
        shares = pd.Series(1.0, pd.DatetimeIndex(periodic.day.dropna().unique(), name="day"))
        notes.doubts.append(
            f"The log has no dates, so the budgets of {span_in_words(shares)} were added up."
        )
    elif shares is None and kinds:
        notes.doubts.append(
            f"Budgets are {kinds}, but the log has no time column with dates, so the log was taken "
            "to span one period of each budget. If it spans more, choose the time column, or give "
            "total budgets."
        )
    if shares is None or not kinds:
        found = whole.combine_first(periodic.groupby("name").amount.min()) if kinds else whole
        found = found.reindex(rows.name.unique()).dropna()
        if days is not None and has_flights(rows):
            _warn_of_bids_when_not_running(_running(rows, days, list(found.index)), days, notes)
        return Spread(found, found, None)
    by_day = _by_day(periodic, shares, notes)
    by_period = by_day.groupby(["name", "period"]).in_log.sum()
    scaled = by_period.groupby("name").min()
    found = pd.concat([whole, scaled[scaled > 0]]).groupby(level=0).min()
    found = found.reindex(rows.name.unique()).dropna()
    if days is None:
        _note_scaling(kinds, shares, True, notes)
        return Spread(found, found, None)
    names = list(found.index)
    _require_budgets_in_log([name for name in rows.name.unique() if name not in found], days)
    longer = by_period.drop("day", level="period", errors="ignore").droplevel("period")
    caps = pd.concat([whole, longer]).groupby(level=0).min().reindex(names, fill_value=np.inf)
    amounts = by_day[by_day.period == "day"].groupby(["day", "name"]).amount.sum().unstack()
    is_running = _running(
        pd.concat([rows[~is_periodic], by_day[by_day.period != "day"]]), days, names
    )
    daily = amounts.reindex(index=days.dates, columns=names).astype(float)
    daily = daily.where(daily.notna(), np.where(is_running, np.inf, 0))
    _warn_of_bids_when_not_running(daily > 0, days, notes)
    if "daily" in kinds and not options.get("pool_days"):
        _note_days_apart(kinds, days, options, notes)
        most = (daily.to_numpy() * shares.to_numpy()[:, None]).sum(axis=0)
        return Spread(caps.clip(upper=most), caps, daily)
    _note_scaling(kinds, shares, periodic.day.notna().all(), notes)
    if "daily" in kinds:
        is_binding = (by_day.name.map(scaled) == by_day.name.map(found)) & (by_day.period == "day")
        _warn_of_uneven_days(by_day[is_binding], days, notes)
    return Spread(found, caps, daily if "daily" in kinds else None)


def _by_day(rows: pd.DataFrame, shares: pd.Series, notes: ReadingNotes) -> pd.DataFrame:
    """Expand periodic budgets into a row for each day of the log on which a budget applies.

    The column ``in_log`` has the part of the budget that falls in the logged hours of that day.
    """
    days, dated = shares.rename("share").reset_index(), rows.dropna(subset="day")
    if not dated.empty:
        dated = _for_every_day(dated, shares)
    if n_outside := (~dated.day.isin(shares.index)).sum():
        notes.facts.append(
            f"Rows of budgets for days outside the log were left out: {n_outside:,}."
        )
    every_day = rows[rows.day.isna()].drop(columns="day").merge(days, how="cross")
    table = pd.concat([dated.merge(days, on="day"), every_day], ignore_index=True)
    # A budget that changes during a day counts for the part of the day for which it held.
    begins = ((table.since - table.day) / ONE_DAY).fillna(0).clip(0, 1)
    held = ((table.until - table.day) / ONE_DAY).fillna(1).clip(0, 1) - begins
    table = table[(held > 0) & ~(table.day < table.start) & ~(table.day > table.end)]
    lengths = np.select(
        [table.period == "week", table.period == "month"], [7, table.day.dt.days_in_month], 1
    )
    amounts = table.amount * held[table.index]
    return table.assign(
        amount=amounts, in_log=amounts * table.share / lengths, start=table.day, end=table.day
    )


def _for_every_day(dated: pd.DataFrame, shares: pd.Series) -> pd.DataFrame:
    """Check that budgets given by day cover every day of the log, and return them.

    If the log runs a few minutes into a day without budgets, that day borrows the budgets of the
    day beside it.
    """
    for end, beside in ((0, 1), (-1, -2)) if len(shares) > 1 else ():
        if shares.iloc[end] <= SLIVER and not (dated.day == shares.index[end]).any():
            borrowed = dated[dated.day == shares.index[beside]].assign(day=shares.index[end])
            dated = pd.concat([dated, borrowed.astype({"day": dated.day.dtype})])
    if (absent := shares.index.difference(dated.day)).size:
        zone = (
            " The log begins or ends in the middle of a day. If the budgets' days begin at "
            "midnight in another time zone, give that time_zone."
        )
        raise InputError(
            "The budgets have a row for each day, but none for "
            f"{name_some(absent.strftime('%Y-%m-%d'))}, when the log has auctions. Add those days, "
            "or give one budget for each advertiser." + zone * bool((shares[absent] < 1).any())
        )
    return dated


def _running(rows: pd.DataFrame, days: LogDays, names: list[str]) -> pd.DataFrame:
    """Return a table of days by ``names`` that says whether each advertiser is running.

    An advertiser runs on the days from the start to the end of any of its rows with a budget.
    """
    flights = rows[rows.amount > 0].drop_duplicates(["name", "start", "end"])
    dates, is_running = days.dates.to_numpy(), np.zeros((len(names) + 1, len(days.dates)), bool)
    starts, ends = (flights[column].to_numpy()[:, None] for column in ("start", "end"))
    owners = pd.Index(names).get_indexer(flights.name)
    np.logical_or.at(is_running, owners, ~(dates < starts) & ~(dates > ends))
    return pd.DataFrame(is_running[:-1].T, days.dates, names)


def _require_budgets_in_log(names: list[str], days: LogDays) -> None:
    if bidders := [names[at] for at in np.flatnonzero(days.has_bids(names).any(axis=0))]:
        raise InputError(
            f"{name_some(bidders)} has bids, but its budgets are all for other days than the "
            f"log's {span_in_words(days.shares)}. Add a budget for those days."
        )


def _warn_of_bids_when_not_running(
    is_running: pd.DataFrame, days: LogDays, notes: ReadingNotes
) -> None:
    names = list(is_running.columns)
    if (found := np.argwhere((days.has_bids(names) & ~is_running.to_numpy()).T)).size:
        named = [f"{names[at]!r} on {days.dates[day]:%Y-%m-%d}" for at, day in found[:3]]
        others = f" and {len(found) - 3:,} more" * (len(found) > 3)
        notes.doubts.append(
            f"Some campaigns bid on days when they are not running: {', '.join(named)}{others}. "
            "Such a day is outside the campaign's start and end dates, or has no budget or a "
            "budget of 0, so it adds nothing to what the campaign may spend. Check those dates "
            "and budgets, and the time_zone in which a day begins."
        )


def _note_days_apart(
    kinds: str, days: LogDays, options: ReadingOptions, notes: ReadingNotes
) -> None:
    shares, zone = days.shares, options.get("time_zone")
    others = " Budgets for longer periods were scaled to that time." * (kinds != "daily")
    notes.facts.append(
        f"Daily budgets apply separately on each of the {span_in_words(shares)} that the log "
        "spans. A day begins at midnight "
        f"{f'in {zone}' if zone else 'on the clock of the log'}.{others}"
    )
    if not days.has_part_days or notes.taken.get("day_share_column"):
        return
    note = f"The log runs from {days.first:%Y-%m-%d %H:%M} to {days.last:%Y-%m-%d %H:%M}"
    if not np.isclose(shares.sum(), round(shares.sum())):
        notes.doubts.append(f"{note}.{_PART_DAYS}")
    elif shares.min() > SLIVER:
        remedy = " If these are whole days in the account's own time zone, give that time_zone."
        note += ", so its first and last day each get a part of their budgets."
        notes.add(note + remedy * (not zone), is_doubt=not zone)


def _note_scaling(kinds: str, shares: pd.Series, is_dated: bool, notes: ReadingNotes) -> None:
    how = "added up over" if is_dated else "scaled to"
    note = (
        f"{kinds.capitalize()} budgets were {how} the {span_in_words(shares)} that the log spans."
    )
    is_partial = not np.isclose(shares.sum(), round(shares.sum()))
    notes.add(note + _PART_DAYS * is_partial, is_doubt=is_partial)


def _warn_of_uneven_days(budgets: pd.DataFrame, days: LogDays, notes: ReadingNotes) -> None:
    """Warn if pooling the days would let budgets be spent on other days than intended.

    That happens where an advertiser's bids are spread over the days differently from its budgets,
    by more than chance explains.
    """
    money = budgets[np.isfinite(budgets.in_log)].pivot_table("in_log", "name", "day", "sum", 0)
    if money.shape[1] < 2:
        return
    codes, spellings = pd.factorize(days.demand.name)
    demand = days.demand.assign(place=np.array(places(spellings, money.index), int)[codes])
    values, squares = (
        demand.pivot_table(column, "place", "day", "sum", 0)
        .reindex(index=range(len(money)), columns=money.columns, fill_value=0)
        .to_numpy()
        for column in ("total", "squares")
    )
    budget, worth = money.to_numpy().sum(axis=1, keepdims=True), values.sum(axis=1, keepdims=True)
    may_be_paced = (budget < worth)[:, 0] & (budget > 0)[:, 0]
    planned = (money.to_numpy()[may_be_paced] / budget[may_be_paced]).clip(1e-9)
    excess = values[may_be_paced] - planned * worth[may_be_paced]
    moved = np.abs(excess).sum(axis=1) / 2 / worth[may_be_paced, 0]
    # Pearson's statistic, for sums of values that arrive as in a Poisson process.
    statistic = (excess**2 / planned).sum(axis=1) / squares[may_be_paced].sum(axis=1)
    is_sure = special.chdtrc(money.shape[1] - 1, statistic) * moved.size < FALSE_ALARM_RATE
    uneven = pd.Series(moved, money.index[may_be_paced])[is_sure & (moved >= MATERIAL_SHARE)]
    if not uneven.empty:
        notes.doubts.append(
            f"The bids of {name_some(uneven.sort_values(ascending=False).index)} are spread over "
            "the days differently from their budgets. With the days pooled, up to "
            f"{uneven.max():.0%} of a budget can be spent on other days than it is meant for, so "
            "these advertisers look less paced than they were. Leave out pool_days (--pool-days), "
            "so that each day keeps its own budget."
        )
