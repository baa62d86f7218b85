"""Read what a log says about its auctions: their counts, clusters, floors and attributes."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.common.errors import InputError
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import Labels, one_per_group, read_ids, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.table import Table
from market_core.files.cells.times.parsing import Times
from market_core.files.cells.vocabulary import role_of, unit_of, with_unit_of_bids
from market_core.files.notes import ReadingNotes, Tally
from market_core.market import TIME


@dataclass(frozen=True)
class Auctions:
    """The ids, counts, clusters, floors, attributes and dates of a log's auctions.

    NaN, or "" for a label, is a blank that another part of the log may fill.
    """

    ids: pa.Array
    counts: np.ndarray | None = None
    clusters: np.ndarray | None = None
    floor: np.ndarray | None = None
    attributes: pd.DataFrame | None = None
    dates: np.ndarray | None = None  # with the time of day, in the account's time zone

    def take(self, rows: np.ndarray) -> "Auctions":
        parts = (getattr(self, part.name) for part in fields(self))
        return Auctions(*(None if part is None else part.take(rows) for part in parts))

    def dated(self) -> "Auctions":
        """Return these auctions with ``dates`` as the column "time" of the table ``attributes``."""
        others = {} if self.attributes is None else self.attributes.reset_index(drop=True).items()
        columns = {name: cells for name, cells in dict(others).items() if name != TIME}
        return replace(self, attributes=pd.DataFrame({TIME: self.dates} | columns))


MOST_LEVELS, LEAST_AUCTIONS_A_LEVEL, SAMPLED_CELLS = 50, 5, 500

_UNDER_OWN_FLOOR = Tally(
    "Floors differ by bidder: left out", "bid", "below the bidder's own floor.", True
)
_OVER_LOWEST_FLOOR = Tally(
    "Floors differ by bidder, but the model uses the lowest floor of each auction. So",
    "bid",
    "may win in the model even when pacing takes the bid below its bidder's own floor.",
    True,
)


def read_floors(numbers: Numbers, plan: LogColumns, values: np.ndarray) -> np.ndarray | None:
    """Read each row's floor price in money, or return None if the log has no floor column.

    ``values`` are the bids in money. Their size settles the floors' unit if the header does not.
    """
    if (column := plan.column("floor")) is None:
        return None
    floors, said = numbers.money(column, "floor_column"), unit_of(column)
    unit = with_unit_of_bids(said, plan.unit) if said else plan.unit
    if said and unit != said and (floors > 0).any() and (values > 0).any():
        # Floors lie among the bids or below them, and the two readings are at least 1,000 apart.
        usual_floor = np.median(floors[floors > 0]) / DIVISORS[said]
        if usual_floor <= np.quantile(values[values > 0], 0.9):
            numbers.notes.doubts.append(
                f"The floors in {column!r} were taken to be in {said}, as their header and their "
                f"size suggest, though the bids are in {plan.unit}. If they are in {unit}, say "
                "so in the header."
            )
            unit = said
    if unit != plan.unit or unit != "plain":
        numbers.notes.facts.append(f"Floors are in {unit}: divided by {DIVISORS[unit]:,}.")
    return floors / DIVISORS[unit]


def settle_floors(
    auctions: np.ndarray, values: np.ndarray, floors: np.ndarray, notes: ReadingNotes
) -> tuple[np.ndarray, np.ndarray]:
    """Return which rows may compete, and one floor for each auction, from a floor on each row.

    The model has one floor for each auction. Where an auction's rows have different floors, a bid
    below its own floor is left out, and the other bids face the lowest floor that remains.
    """
    n_auctions = auctions.max() + 1

    def extreme(pick: np.ufunc, rows: np.ndarray | slice) -> np.ndarray:
        pick.at(found := np.full(n_auctions, np.nan), auctions[rows], floors[rows])
        return found

    lowest = extreme(np.fmin, slice(None))
    if not (differs := (floors > lowest[auctions])).any():
        return np.full(values.size, True), lowest
    is_mixed = (np.bincount(auctions, differs) > 0)[auctions]
    floors = np.where(np.isnan(floors), lowest[auctions], floors)
    is_under = is_mixed & (values > 0) & (values < floors)
    competing = np.flatnonzero((values > 0) & ~is_under)
    floor = np.fmax(extreme(np.fmin, competing), lowest)
    notes.tallies[_UNDER_OWN_FLOOR] += int(is_under.sum())
    notes.tallies[_OVER_LOWEST_FLOOR] += int(np.sum((floors > floor[auctions])[competing]))
    return ~is_under, floor


def earliest(times: Times, ids: Labels) -> pd.Series:
    """Return the earliest time among each auction's rows, for the auctions that have a time."""
    return times.values.groupby(ids.codes[times.values.index]).min()


def read_auctions(
    numbers: Numbers, plan: LogColumns, ids: Labels, floor: np.ndarray | None, times: Times | None
) -> Auctions:
    """Read each auction's count, cluster, time and attributes from its rows.

    The rows of one auction must agree on each of these, but all except one row may leave it blank.
    """
    table = numbers.table
    counts = clusters = None

    def require(is_stated: np.ndarray, column: str, role: str) -> None:
        complaint = f"should be the auction's {role}. Fill it in."
        if not table.is_part:
            table.require(ids.rows_of(is_stated), column, complaint, f"{role}_column")

    if column := plan.column("count"):
        counts = one_per_group(table, column, read_counts(numbers, column, 1), ids, "auction")
        require(~np.isnan(counts), column, "count")
    if column := plan.column("cluster"):
        clusters = _labels(table, column, ids)
        require(clusters != "", column, "cluster")
    column = plan.column("time")
    attributes = {
        name: pd.Categorical(_labels(table, name, ids))
        for name in plan.attributes
        if name != column
    }
    if TIME in attributes:
        raise InputError(
            f"An attribute column is named {TIME!r}, but that name is reserved for the time "
            "column. Rename the column, or choose it as the time column."
        )
    if column and times and not times.can_sort:
        numbers.notes.doubts.append(
            f"Dates in {column!r} such as {table.sample(column, 1)[0]!r} may have the day or the "
            "month first, so auctions keep the file's order. Write dates as 2026-03-31."
        )
    elif column and times:
        attributes = {TIME: earliest(times, ids).reindex(range(len(ids.names)))} | attributes
        require(attributes[TIME].notna().to_numpy(), column, "time")
    return Auctions(
        ids.names, counts, clusters, floor, pd.DataFrame(attributes) if attributes else None
    )


def likely_attributes(table: Table, plan: LogColumns) -> tuple[str, ...]:
    """Return the unused columns that sort auctions into a few categories, such as the device."""
    spare = [column for column in plan.rest if plan.layout == "long" and not role_of(column)]
    few = [own for own in spare if len(set(table.sample(own, SAMPLED_CELLS))) <= MOST_LEVELS]
    return tuple(column for column in few if _describes_auctions(table, plan, column))


def _describes_auctions(table: Table, plan: LogColumns, column: str) -> bool:
    try:
        ids, labels = read_ids(table, plan.columns("auction")), read_labels(table, column)
        if not 1 < len(labels.names) <= min(MOST_LEVELS, len(ids.names) / LEAST_AUCTIONS_A_LEVEL):
            return False
        one_per_group(table, column, np.where(labels.is_blank(), np.nan, labels.codes), ids, "")
    except InputError:  # it varies by bid, or is unreadable; the user did not ask for it
        return False
    return True


def _labels(table: Table, column: str, ids: Labels) -> np.ndarray:
    labels = read_labels(table, column)
    cells = np.where(labels.is_blank(), np.nan, labels.codes)
    codes = np.nan_to_num(one_per_group(table, column, cells, ids, "auction"), nan=-1)
    return np.asarray(np.append(labels.names.to_numpy(zero_copy_only=False), "")[codes.astype(int)])


def read_counts(numbers: Numbers, column: str, least: int) -> np.ndarray:
    counts = numbers.read(column, "count_column")
    is_whole = (counts >= least) & (counts < 2**53) & (counts == np.floor(counts))
    complaint = f"is not a count. Give a whole number from {least} up."
    numbers.table.require(is_whole | np.isnan(counts), column, complaint, "count_column")
    return counts
