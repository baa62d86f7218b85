"""Work out a log's days, how much of each day it covers, and who bid on each day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import counted
from market_core.files.cells.labels import Labels, places
from market_core.files.cells.table import Table
from market_core.files.cells.times.parsing import Times
from market_core.files.cells.times.zones import on_clock_of
from market_core.files.notes import ReadingNotes

DAY, HOUR = 24 * 60, 60  # minutes
ROUNDING = 60  # minutes; as much as a change of the clocks
# A day's auctions are strays if they are few compared with a usual day and with the whole log, and
# a gap sets them apart from the rest.
THIN_DAY, MOST_STRAYS, LEAST_GAP = 0.2, 0.05, 3 * HOUR
REAL_DAYS = np.array(["1990-01-01", "2100-01-01"], "M8[D]").astype(np.int64)
NAMED_ROWS = 3
BUSY_HOUR = 10  # auctions; at this rate, an hour is not empty by chance


class LogDays(NamedTuple):
    """The days that a whole log covers. An earlier or later time counts for the nearest day."""

    shares: pd.Series  # by day: how much of that day the log covers
    demand: pd.DataFrame  # as in ``Calendar.demand``
    top_values: pd.Series  # each advertiser's highest value, by name
    first: pd.Timestamp
    last: pd.Timestamp

    @property
    def dates(self) -> pd.DatetimeIndex:
        return self.shares.index

    @property
    def has_part_days(self) -> bool:
        return not np.allclose(self.shares, 1)

    def within(self, times: pd.Series) -> pd.Series:
        end = self.dates[-1] + pd.Timedelta(days=1)
        return times.mask(times < self.dates[0], self.first).mask(times >= end, self.last)

    def has_bids(self, names: Sequence[str]) -> np.ndarray:
        """Return an array of days by ``names`` that says who has a bid on each day.

        A name may differ from the log's spelling in capitals, spaces or a final ".0".
        """
        codes, spellings = pd.factorize(self.demand.name)
        found = np.zeros((len(self.dates), len(names) + 1), bool)
        columns = np.array(places(spellings, names), int)[codes]
        found[self.dates.get_indexer(self.demand.day), columns] = True
        return found[:, :-1]


class Calendar(NamedTuple):
    """A summary of when one table's auctions ran. The calendars of a log's parts can be merged."""

    minutes: np.ndarray  # in which some auction ran, counted from 1970 on the account's clock
    demand: pd.DataFrame  # by ``name`` and ``day``: the ``total`` of the values, and ``squares``
    n_auctions: pd.Series  # by day, counted from 1970
    first_rows: pd.Series  # by day: a few of its rows, in words for a message
    top_values: pd.Series  # by name
    step: int  # minutes between two times that the log can tell apart, if that is known
    is_zoned: bool  # whether the times say which zone they are in

    @classmethod
    def of(
        cls,
        table: Table,
        dates: Times,
        times: pd.Series,
        ids: Labels,
        values: sparse.csr_array,
        names: list[str],
    ) -> "Calendar":
        """Summarise the times of one table's auctions.

        ``dates`` has the time of each row of the table. ``times`` has the time of each auction,
        indexed by the auction's row in ``values``.
        """
        minutes = times.to_numpy().astype("M8[m]").astype(np.int64)
        codes, days = pd.factorize(minutes // DAY)
        on_day = sparse.csr_array(
            (np.ones(codes.size), (codes, times.index)), (days.size, values.shape[0])
        )
        total, squares = (on_day @ own for own in (values, values.power(2)))
        cells = total.tocoo()
        demand = {
            "name": np.array(names, dtype=object)[cells.col],
            "day": _as_dates(days[cells.row]),
            "total": cells.data,
            "squares": squares[cells.row, cells.col] if cells.nnz else [],
        }
        np.maximum.at(top_values := np.zeros(len(names)), values.indices, values.data)
        n_auctions = np.diff(on_day.indptr)
        is_named = np.arange(codes.size) - np.repeat(on_day.indptr[:-1], n_auctions) < NAMED_ROWS
        named_days = np.repeat(days, n_auctions)[is_named]
        return cls(
            np.sort(pd.unique(minutes)),
            pd.DataFrame(demand),
            pd.Series(n_auctions, days).sort_index(),
            pd.Series(_in_words(table, ids, on_day.indices[is_named]), named_days),
            pd.Series(top_values, names),
            dates.step,
            dates.utc is not None,
        )

    @classmethod
    def merged(cls, parts: Sequence["Calendar"]) -> "Calendar":
        minutes, demand, n_auctions, first_rows, top_values, steps, zoned = zip(*parts, strict=True)
        return cls(
            np.unique(np.concatenate(minutes)),
            pd.concat(demand, ignore_index=True),
            pd.concat(n_auctions).groupby(level=0).sum(),
            pd.concat(first_rows).drop_duplicates(),
            pd.concat(top_values).groupby(level=0).max(),
            min(steps),
            any(zoned),
        )

    def seems_to_be_utc(self, zone: str | None) -> bool:
        """Whether times that name no zone seem to be in UTC, and not in ``zone``.

        They do if they cover whole days in ``zone`` only after a conversion from UTC.
        """
        if zone is None or self.is_zoned:
            return False
        minutes = self._without_strays()
        local = on_clock_of(zone, pd.Series(minutes.astype("M8[m]").astype("M8[s]")))
        moved = np.unique(local.to_numpy().astype("M8[m]").astype(np.int64))
        as_given, as_utc = (np.allclose(_day_shares(own, self.step), 1) for own in (minutes, moved))
        return as_utc and not as_given

    def days(self, stated_shares: pd.Series | None, notes: ReadingNotes) -> LogDays:
        """Return the log's days, with the share of each day that the log covers.

        The shares are judged from the auctions' times, unless a budgets file gives them as
        ``stated_shares``.
        """
        dates, minutes = _as_dates(self.n_auctions.index.to_numpy()), self.minutes
        if stated_shares is not None and dates.isin(stated_shares.index).all():
            shares = stated_shares.reindex(dates)
        else:
            minutes = self._without_strays()
            shares = _day_shares(minutes, self.step)
            self._note_strays(minutes, shares, notes)
            self._note_missing_hours(minutes, shares, notes)
        times = pd.DatetimeIndex(minutes.astype("M8[m]").astype("M8[s]"))
        first, last = times[times.normalize().isin(shares.index)][[0, -1]]
        demand = self.demand.assign(day=self.demand.day.clip(shares.index[0], shares.index[-1]))
        return LogDays(shares, demand, self.top_values, first, last)

    def _without_strays(self) -> np.ndarray:
        """Return the minutes with auctions, without the few that lie far from all the others."""
        counts, day_of = self.n_auctions, self.minutes // DAY
        if (is_real := (counts.index >= REAL_DAYS[0]) & (counts.index < REAL_DAYS[1])).any():
            counts = counts[is_real]
        usual = np.quantile(counts, 0.5, weights=counts, method="inverted_cdf")
        busy = counts.index[counts > THIN_DAY * usual]

        def between(first: int, last: int) -> np.ndarray:
            return np.asarray(self.minutes[(day_of >= first) & (day_of <= last)])

        longest_lull = np.diff(between(busy[0], busy[-1])).max(initial=0)
        too_long = min(max(2 * longest_lull, LEAST_GAP), 2 * DAY)
        ends = []
        for end, outwards in (
            (busy[0], counts[counts.index < busy[0]][::-1]),
            (busy[-1], counts[counts.index > busy[-1]]),
        ):
            for place, day in enumerate(outwards.index):
                is_few = outwards.iloc[place:].sum() <= MOST_STRAYS * counts.sum()
                if is_few and np.diff(between(*sorted((day, end)))).max() >= too_long:
                    break
                end = day
            ends.append(end)
        return between(*ends)

    def _note_strays(self, minutes: np.ndarray, shares: pd.Series, notes: ReadingNotes) -> None:
        counts = self.n_auctions
        is_stray = ~counts.index.isin(minutes // DAY)
        if is_stray.any():
            rows = self.first_rows[self.first_rows.index.isin(counts.index[is_stray])]
            named = [f"{row} on {np.datetime64(int(day), 'D')}" for day, row in rows[:5].items()]
            notes.doubts.append(
                f"Stray times, far from the rest of the log ({span_in_words(shares)}), were found "
                f"in {counted(counts[is_stray].sum(), 'auction')}: see {', '.join(named)}. Each "
                "such auction was counted on the nearest day of the log, and adds no day of "
                "budget. Correct these times, or delete the rows."
            )
        if n_late := counts[
            ~is_stray & ~_as_dates(counts.index.to_numpy()).isin(shares.index)
        ].sum():
            notes.facts.append(
                f"The log runs just past midnight, with {counted(n_late, 'auction')} that count "
                "for the day before."
            )

    def _note_missing_hours(
        self, minutes: np.ndarray, shares: pd.Series, notes: ReadingNotes
    ) -> None:
        n_hours = round(24 * shares.sum())
        is_busy = self.n_auctions.sum() >= BUSY_HOUR * minutes.size
        if self.step == HOUR and is_busy and 2 * minutes.size <= n_hours:
            notes.doubts.append(
                f"The log has auctions in only {minutes.size} of the {n_hours} hours that it was "
                "taken to cover. If the other hours were left out of the export, give the sampled "
                "share."
            )


def span_in_words(shares: pd.Series) -> str:
    ends = dict.fromkeys(f"{day:%Y-%m-%d}" for day in (shares.index.min(), shares.index.max()))
    return f"{shares.sum():.3g} day{'' if shares.sum() == 1 else 's'} ({' to '.join(ends)})"


def _as_dates(days: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("M8[D]").astype("M8[s]"), name="day")


def _in_words(table: Table, ids: Labels, auctions: np.ndarray) -> list[str]:
    """Describe where each of these auctions is, for a message, by naming its first row.

    One part of a log does not know its rows' numbers in the file, and names the auction's id.
    """
    if table.is_part:
        return [
            f"auction {name!r} of {table.name}" for name in ids.names.take(auctions).to_pylist()
        ]
    is_wanted = np.zeros(len(ids.names), bool)
    is_wanted[auctions] = True
    rows = np.flatnonzero(ids.rows_of(is_wanted))[::-1]
    first_row = dict(zip(ids.codes[rows], rows, strict=True))
    return [table.row_name(first_row[auction]) for auction in auctions]


def _day_shares(minutes: np.ndarray, step: int) -> pd.Series:
    """Return the share of each day that the log covers, for the days that have auctions.

    The first and the last day count as whole if the time missing from them could be an ordinary gap
    between auctions, to judge by the longest gap inside the log.
    """
    days, order = np.unique(minutes // DAY, return_inverse=True)
    times, shares = minutes % DAY + DAY * order, np.ones(days.size)
    gaps = np.diff(times) if times.size > 1 else np.array([step or DAY])
    lulls, span = step if gaps.max() == step else max(2 * gaps.max(), ROUNDING), np.ptp(times)
    if days.size * DAY - span > lulls:
        whole_days = DAY * max(round(span / DAY), 1)
        is_whole = abs(span - whole_days) <= lulls and gaps.max() != step
        span = whole_days if is_whole else span + np.median(gaps)
        shares[0] = 1 - times[0] / DAY
        shares[-1] = span / DAY - shares[:-1].sum()
    return pd.Series(shares, _as_dates(days))[shares > 1e-9]
