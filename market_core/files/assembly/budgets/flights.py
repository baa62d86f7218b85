"""Compare each campaign's flight, from its start date to its end date, with the log's days."""

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.files.assembly.calendar import LogDays, span_in_words
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

ONE_DAY = pd.Timedelta(days=1)


def has_flights(rows: pd.DataFrame) -> bool:
    return bool(rows.start.count() or rows.end.count())


def with_flights_that_apply(
    rows: pd.DataFrame, days: LogDays, options: ReadingOptions, notes: ReadingNotes
) -> pd.DataFrame:
    """Handle the campaigns whose start and end dates lie wholly outside the log.

    If such a campaign has bids, its dates are ignored with a warning. Otherwise its rows are
    dropped, unless the days are pooled.
    """
    if not has_flights(rows):
        return rows
    meets_log = _share_of_days(rows, days) > 0
    if not (is_outside := ~meets_log.groupby(rows.name.to_numpy()).transform("any")).any():
        return rows
    names = list(rows.name.unique())
    is_bidder = rows.name.map(pd.Series(days.has_bids(names).any(axis=0), names))
    if bidders := list(rows.name[is_outside & is_bidder].unique()):
        notes.doubts.append(
            f"According to its start and end dates, {name_some(bidders)} was not running at any "
            f"time in the log's {span_in_words(days.shares)}, but it has bids. So those dates were "
            "not used. Check that the budgets are those of the log's days."
        )
    # With the days pooled, a campaign without bids stays in the market, where it changes nothing.
    is_kept = is_bidder | bool(options.get("pool_days"))
    if idle := list(rows.name[is_outside & ~is_kept].unique()):
        notes.facts.append(f"Left out {name_some(idle)}, not running on any of the log's days.")
    rows = rows.assign(start=rows.start.mask(is_outside), end=rows.end.mask(is_outside))
    return rows[~is_outside | is_kept]


def _share_of_days(rows: pd.DataFrame, days: LogDays) -> pd.Series:
    """For each row, count the days of its flight that the log covers, part days as fractions."""
    before = np.append(0, days.shares.cumsum())
    first = days.dates.searchsorted(rows.start.fillna(days.dates[0]))
    after = days.dates.searchsorted(rows.end.fillna(days.dates[-1]), "right")
    return pd.Series(before[after] - before[first], rows.index).clip(lower=0)


def caps_for_log(
    rows: pd.DataFrame, days: LogDays | None, options: ReadingOptions, notes: ReadingNotes
) -> pd.Series:
    """Return each advertiser's cap for the whole log, from the budgets that do not reset.

    If a lifetime budget's flight reaches beyond the log, the log gets its share of that budget.
    """
    if not has_flights(rows):
        return rows.groupby("name").amount.last()
    # A campaign may have several flights, each with a budget. Of other rows, the last one counts.
    flight = rows.start.where(rows[["day", "since", "until"]].isna().all(axis=1))
    rows = rows[~pd.concat([rows.name, flight], axis=1).duplicated(keep="last")]
    has_flight = (rows.start.notna() | rows.end.notna()) & np.isfinite(rows.amount)
    if "budget_period" in options:
        return rows.groupby("name").amount.sum()
    columns = " and ".join(map(repr, notes.taken["flight_columns"]))
    shares, is_in_full = pd.Series(1.0, rows.index), has_flight
    if days is not None:
        covered = _share_of_days(rows, days)
        shares = covered / ((rows.end - rows.start) / ONE_DAY + 1)
        is_shared_out = has_flight & (rows.period == "total") & (shares < 1 - 1e-9)
        is_in_full = has_flight & (covered > 0) & ~is_shared_out & ~(shares >= 1 - 1e-9)
        shares = shares.where(is_shared_out, 1.0).where(covered > 0, 0.0)
        if (is_part := is_shared_out & (covered > 0)).any():
            name, share = rows.name[is_part].iloc[0], shares[is_part].iloc[0]
            notes.doubts.append(
                f"According to {columns}, the lifetime budgets of "
                f"{name_some(rows.name[is_part].unique())} also cover days outside the log. Each "
                "was spread evenly from its start date to its end date, which gives this log "
                f"{share:.0%} of the budget of {name!r}. If the budgets are meant for the log's "
                'days alone, give budget_period="total".'
            )
    if is_in_full.any():
        notes.doubts.append(
            f"The budgets of {name_some(rows.name[is_in_full].unique())} were given to this log in "
            f"full, though according to {columns} these campaigns may run for longer. If they do, "
            "give the part that was meant for these days, or a lifetime budget with start and end "
            "dates."
        )
    return (rows.amount * shares).groupby(rows.name).sum()
