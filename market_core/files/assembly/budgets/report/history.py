"""Read a report that lists changes of budget. Each budget applies until the next change."""

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.files.assembly.budgets.flights import ONE_DAY
from market_core.files.assembly.calendar import LogDays
from market_core.files.notes import ReadingNotes


def in_force(
    rows: pd.DataFrame, is_stopped: pd.Series, days: LogDays | None, notes: ReadingNotes
) -> pd.DataFrame:
    """Return the budget changes that apply at some time in the log, each with its end ``until``.

    ``is_stopped`` says of each of the report's rows whether it pauses or deletes its campaign.
    """
    order = pd.factorize(rows.name)[0]
    rows = rows.assign(order=order).sort_values(
        ["order", "since"], kind="stable", na_position="first"
    )
    rows = rows.drop(columns="order")
    changes = rows[~rows.index.duplicated()]
    by_name = changes.groupby("name")
    if days is None:
        notes.doubts.append(
            "The budgets change over time, but the log has no dates, so each advertiser's latest "
            "budget was taken. Choose the log's time column."
        )
        return rows.loc[by_name.tail(1).index].assign(since=pd.NaT, until=pd.NaT)
    since, until = changes.since, by_name.since.shift(-1).fillna(changes.until)
    owners, names = pd.factorize(changes.name)
    has_bids, dates = days.has_bids(list(names)).T[owners], days.dates.to_numpy()

    def bids_on_whole_days(begin: pd.Series, end: pd.Series) -> np.ndarray:
        begins, ends = begin.to_numpy()[:, None], (end - ONE_DAY).to_numpy()[:, None]
        return np.asarray((has_bids & ~(dates < begins) & ~(dates > ends)).any(axis=1))

    never = pd.Series(pd.NaT, changes.index, since.dtype)
    is_first = by_name.cumcount() == 0
    is_late = is_first & since.notna() & bids_on_whole_days(never, since)
    if is_late.any():
        notes.doubts.append(
            f"The budget history of {name_some(list(changes.name[is_late]))} begins after its "
            "first bids, so its earliest budget was used for the days before. Add a row with the "
            "budget that applied on those days."
        )
    # A campaign that was made during a day has all of that day's budget.
    since = since.mask(is_first, since.dt.normalize()).mask(is_late)
    is_off = is_stopped[changes.index] & ~bids_on_whole_days(since, until)
    is_off &= (by_name.name.transform("size") > 1) | ~has_bids.any(axis=1)
    meets_log = ~(until <= days.dates[0]) & ~(since >= days.dates[-1] + ONE_DAY)
    rows = rows.assign(since=since[rows.index].to_numpy(), until=until[rows.index].to_numpy())
    return rows[(meets_log & ~is_off)[rows.index].to_numpy()]
