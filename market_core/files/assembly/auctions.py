"""What a log says of its auctions besides the bids: counts, clusters, floors and attributes."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.errors import InputError
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import Labels, one_per_group, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.table import Table
from market_core.files.cells.times import read_times
from market_core.files.cells.vocabulary import unit_of
from market_core.market import TIME


@dataclass(frozen=True)
class Auctions:
    """NaN, or "" for a label, is a blank that another part of the log may fill."""

    ids: pa.Array
    counts: np.ndarray | None = None
    clusters: np.ndarray | None = None
    floor: np.ndarray | None = None
    attributes: pd.DataFrame | None = None

    def take(self, rows: np.ndarray) -> "Auctions":
        parts = (getattr(self, part.name) for part in fields(self))
        return Auctions(*(None if part is None else part.take(rows) for part in parts))


def read_auctions(numbers: Numbers, plan: LogColumns, ids: Labels) -> Auctions:
    """An auction's rows must agree on each of these, but all except one may be blank."""
    table = numbers.table
    counts = clusters = floor = None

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
    if column := plan.column("floor"):
        unit = unit_of(column) or plan.unit
        floor = one_per_group(table, column, numbers.money(column, "floor_column"), ids, "auction")
        floor = floor / DIVISORS[unit]
        if unit != plan.unit or unit != "plain":
            numbers.notes.facts.append(f"Floors are in {unit}: divided by {DIVISORS[unit]:,}.")
    column = plan.column("time")
    attributes = {
        name: pd.Categorical(_labels(table, name, ids))
        for name in plan.attributes
        if name != column
    }
    if TIME in attributes:
        raise InputError(f"An attribute named {TIME!r} must be the time column. Rename it.")
    if column and (times := read_times(table, column, numbers.notes)) is not None:
        earliest = times.groupby(ids.codes[times.index]).min().reindex(range(len(ids.names)))
        require(earliest.notna().to_numpy(), column, "time")
        attributes = {TIME: earliest} | attributes
    return Auctions(
        ids.names, counts, clusters, floor, pd.DataFrame(attributes) if attributes else None
    )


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
