"""From budgets for a day, a week or a month to totals for the time that a log spans."""

import numpy as np
import pandas as pd
from scipy import special

from market_core.common.errors import InputError, name_some
from market_core.files.assembly.calendar import Calendar
from market_core.files.cells.labels import places
from market_core.files.notes import ReadingNotes

ADJECTIVES = {"day": "daily", "week": "weekly", "month": "monthly"}
MATERIAL_SHARE = 0.1  # of a budget, that pooling would move to other days
FALSE_ALARM_RATE = 0.05


def totals(rows: pd.DataFrame, calendar: Calendar | None, notes: ReadingNotes) -> pd.Series:
    """By name, from rows of ``name``, ``amount``, ``period`` and ``day`` (NaT for every day).

    Of an advertiser's budgets for different periods, the tightest counts.
    """
    is_periodic, shares = rows.period.isin(ADJECTIVES), calendar.day_shares() if calendar else None
    periodic, whole = rows[is_periodic], rows[~is_periodic].groupby("name").amount.last()
    kinds = " and ".join(ADJECTIVES[period] for period in periodic.period.unique())
    notes.taken["budget_period"] = "day" if "daily" in kinds else rows.period.iloc[0] or "total"
    if shares is not None and not whole.empty and (kinds or len(shares) > 1):
        which = "Lifetime budgets" if kinds else "Budgets"
        notes.facts.append(f"{which} were taken as totals for {_span(shares)}.")
    if shares is None and periodic.day.notna().any():
        shares = pd.Series(1.0, pd.DatetimeIndex(periodic.day.dropna().unique(), name="day"))
        notes.doubts.append(
            f"The log has no dates, so the budgets of {_span(shares)} were added up."
        )
    elif shares is None and kinds:
        notes.doubts.append(
            f"Budgets are {kinds}, but the log has no time column with dates, so one period was "
            "assumed. If it spans more, choose the time column, or give totals."
        )
    if shares is None or not kinds:
        found = whole.combine_first(periodic.groupby("name").amount.min())
    else:
        by_day = _by_day(periodic, shares, notes)
        scaled = by_day.groupby(["name", "period"]).amount.sum().groupby("name").min()
        found = pd.concat([whole, scaled[scaled > 0]]).groupby(level=0).min()
        _note_scaling(kinds, shares, periodic.day.notna().all(), notes)
        if calendar:
            _warn_of_uneven_days(
                by_day[by_day.name.map(scaled) == by_day.name.map(found)], calendar, notes
            )
    return found.reindex(rows.name.unique()).dropna()


def _span(shares: pd.Series) -> str:
    ends = dict.fromkeys(f"{day:%Y-%m-%d}" for day in (shares.index.min(), shares.index.max()))
    return f"{shares.sum():.3g} day{'' if shares.sum() == 1 else 's'} ({' to '.join(ends)})"


def _by_day(rows: pd.DataFrame, shares: pd.Series, notes: ReadingNotes) -> pd.DataFrame:
    days, dated = shares.rename("share").reset_index(), rows.dropna(subset="day")
    if not dated.empty and (absent := shares.index.difference(dated.day)).size:
        raise InputError(
            f"The budgets have a row a day, but none for {name_some(absent.strftime('%Y-%m-%d'))}, "
            "when the log has auctions. Add those days, or give one budget an advertiser."
        )
    if n_outside := (~dated.day.isin(shares.index)).sum():
        notes.facts.append(
            f"Rows of budgets for days outside the log were left out: {n_outside:,}."
        )
    every_day = rows[rows.day.isna()].drop(columns="day").merge(days, how="cross")
    table = pd.concat([dated.merge(days, on="day"), every_day], ignore_index=True)
    lengths = np.select(
        [table.period == "week", table.period == "month"], [7, table.day.dt.days_in_month], 1
    )
    return table.assign(amount=table.amount * table.share / lengths)


def _note_scaling(kinds: str, shares: pd.Series, is_dated: bool, notes: ReadingNotes) -> None:
    how = "added up over" if is_dated else "scaled to"
    note = f"{kinds.capitalize()} budgets were {how} the {_span(shares)} that the log spans."
    is_partial = not np.isclose(shares.sum(), round(shares.sum()))
    remedy = " A part of a day gets that part of its budget. If these are whole days, give totals."
    notes.add(note + remedy * is_partial, is_doubt=is_partial)


def _warn_of_uneven_days(budgets: pd.DataFrame, calendar: Calendar, notes: ReadingNotes) -> None:
    """Pooling matters where bids are spread over the days otherwise than budgets, beyond chance."""
    money = budgets[np.isfinite(budgets.amount)].pivot_table("amount", "name", "day", "sum", 0)
    if money.shape[1] < 2:
        return
    codes, spellings = pd.factorize(calendar.demand.name)
    demand = calendar.demand.assign(place=np.array(places(spellings, money.index), int)[codes])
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
            f"The days differ for {name_some(uneven.sort_values(ascending=False).index)}: up to "
            f"{uneven.max():.0%} of a budget would go to other days than it is meant for. Pooling "
            "the days allows that, so they look less paced than they were. Analyse days apart."
        )
