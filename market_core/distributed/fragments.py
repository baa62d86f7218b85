"""Gather each auction's bids from all the chunks of a log.

What one chunk holds of an auction is a fragment. Fragments are sent between the workers by the
auction's id, and then joined into whole auctions.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from market_core.files.actuals.logged import Wins
from market_core.files.assembly.auctions import Auctions, settle_floors
from market_core.files.assembly.bids import BidLog, highest_bids
from market_core.files.notes import ReadingNotes

REPORTED_IDS = 50
NO_DAY = np.iinfo(np.int32).max
BID = np.dtype([("buyer", "<i4"), ("value", "<f8")])
SCHEMA = pa.schema(
    {
        "key": pa.int64(),  # a hash of the id, which decides where the fragment is sent
        "id": pa.large_string(),
        "bids": pa.large_binary(),  # of ``BID``s, because Dask cannot shuffle a column of lists
        "wins": pa.large_binary(),  # of ``BID``s whose values are the prices paid
        "count": pa.float64(),
        "floor": pa.float64(),
        "cluster": pa.int64(),  # 0 for a blank
        "day": pa.int32(),  # counted from 1970
    }
)


def _as_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(
        types_mapper=lambda kind: None if pa.types.is_primitive(kind) else pd.ArrowDtype(kind)
    )


def no_fragments() -> pd.DataFrame:
    return _as_frame(SCHEMA.empty_table())


def _keys(labels: np.ndarray) -> np.ndarray:
    return np.where(labels == "", 0, pd.util.hash_array(labels, categorize=False).view(np.int64))


def day_numbers(dates: np.ndarray) -> np.ndarray:
    return np.where(np.isnat(dates), NO_DAY, dates.astype("M8[D]").astype(np.int64))


def _as_binary(matrix: sparse.csr_array) -> pa.Array:
    bids = np.empty(matrix.nnz, BID)
    bids["buyer"], bids["value"] = matrix.indices, matrix.data
    starts = matrix.indptr.astype(np.int64) * BID.itemsize
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(bids.view(np.uint8))]
    return pa.Array.from_buffers(pa.large_binary(), matrix.shape[0], buffers)


def _from_binary(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Unpack a binary column into ``BID`` records, and the fragment that each record is in."""
    column = pa.chunked_array(cells).combine_chunks()
    starts = np.frombuffer(column.buffers()[1], np.int64)[column.offset :][: len(cells) + 1]
    bids = np.frombuffer(column.buffers()[2] or b"", np.uint8)[starts[0] : starts[-1]].view(BID)
    return bids, np.repeat(np.arange(len(cells)), np.diff(starts) // BID.itemsize)


def packed(log: BidLog, wins: Wins | None) -> pd.DataFrame:
    """Pack a chunk's bids and wins into a table of fragments, with a row for each auction.

    ``wins`` must number the advertisers as ``log`` does. A win whose advertiser is -1 is dropped.
    """
    auctions, size, prices = log.auctions, len(log.auctions.ids), sparse.csr_array(log.values.shape)
    if wins is not None:
        rows, buyers, spend = (own[wins.advertisers >= 0] for own in wins)
        prices = sparse.csr_array((spend, (rows, buyers)), log.values.shape)
    columns = [
        _keys(auctions.ids.to_numpy(zero_copy_only=False)),
        auctions.ids,
        _as_binary(log.values),
        _as_binary(prices),
        np.ones(size) if auctions.counts is None else auctions.counts,
        np.zeros(size) if auctions.floor is None else auctions.floor,
        np.ones(size, np.int64) if auctions.clusters is None else _keys(auctions.clusters),
        np.full(size, NO_DAY) if auctions.dates is None else day_numbers(auctions.dates),
    ]
    return _as_frame(pa.table(columns, SCHEMA.names).cast(SCHEMA))


class Assembled(NamedTuple):
    values: sparse.csr_array
    auctions: Auctions  # with hashes in place of ids and cluster labels
    repeated_ids: list[str]  # some in which an advertiser has several bids
    fault: str  # an error message, which may go away once the auction's id is settled
    days: np.ndarray  # counted from 1970
    undated_ids: list[str]  # a few of the auctions that have no date
    resent: Wins  # wins that another chunk has too, so that their spend was counted twice


def assembled(frame: pd.DataFrame, n_buyers: int, notes: ReadingNotes) -> Assembled:
    """Join fragments into whole auctions. The result does not depend on their order of arrival."""
    frame, faults = frame.sort_values("key", kind="stable"), [""]
    rows, ids = pd.factorize(frame["id"])
    (bids, fragments), floor = _from_binary(frame.bids), np.zeros(len(ids))
    if frame.floor.any():  # a fragment without bids states its floor too
        stating = np.append(fragments, np.arange(len(frame)))
        amounts = np.append(bids["value"], np.zeros(len(frame)))
        kept, floor = settle_floors(rows[stating], amounts, frame.floor.to_numpy()[stating], notes)
        fragments, bids = fragments[kept[: bids.size]], bids[kept[: bids.size]]
    cells = rows[fragments], bids["buyer"].copy()
    values = highest_bids(*cells, bids["value"].copy(), (len(ids), n_buyers), notes)
    has_repeats = np.bincount(cells[0], minlength=len(ids)) > np.diff(values.indptr)

    def agreed(name: str, is_stated: Any) -> np.ndarray:
        given, found = frame[name].to_numpy()[is_stated], np.zeros(len(ids), frame[name].dtype)
        found[own := rows[is_stated]] = given
        if (differs := found[own] != given).any():
            faults.append(
                f"The auction {ids[own[differs.argmax()]]!r} has a different {name} in another "
                f"file or part of the log. Give all rows of an auction the same {name}."
            )
        elif not found.all():
            faults.append(f"The auction {ids[np.argmin(found != 0)]!r} has no {name}. Fill it in.")
        return found

    keys, counts = agreed("key", slice(None)), agreed("count", frame["count"].notna())
    auctions = Auctions(
        pa.array(keys), counts, agreed("cluster", frame.cluster != 0), np.nan_to_num(floor)
    )
    np.minimum.at(days := np.full(len(ids), NO_DAY, np.int32), rows, frame.day.to_numpy())
    repeated, undated = (list(ids[own][:REPORTED_IDS]) for own in (has_repeats, days == NO_DAY))
    prices, fragments = _from_binary(frame.wins)
    wins = Wins(rows[fragments], prices["buyer"].copy(), prices["value"].copy())
    is_resent = pd.DataFrame(wins._asdict()).duplicated().to_numpy()
    resent = Wins(*(own[is_resent] for own in wins))
    return Assembled(values, auctions, repeated, faults[-1], days, undated, resent)
