"""What one chunk holds of each auction is a fragment. Fragments travel, and are put together."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from market_core.equilibrium.parts import Part
from market_core.equilibrium.program import with_floor
from market_core.errors import InputError, name_some
from market_core.files.account import Account
from market_core.files.bids import LONE_BIDS, Bids, highest_bids, read_bids
from market_core.files.budgets import with_near_matches
from market_core.files.chunks import Chunk
from market_core.files.columns import plan_columns
from market_core.files.options import Options
from market_core.files.table import Table
from market_core.files.tables import from_arrow
from market_core.files.vocabulary import is_total

BID = np.dtype([("buyer", "<i4"), ("value", "<f8")])
SCHEMA = pa.schema(
    {
        "key": pa.int64(),  # of the id: where the fragment goes
        "id": pa.large_string(),
        "bids": pa.large_binary(),  # of ``BID``s, because Dask cannot shuffle a column of lists
        "count": pa.float64(),
        "floor": pa.float64(),
        "cluster": pa.int64(),
        "notes": pa.large_string(),  # a chunk's doubts ride with its first fragment
    }
)


def as_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(
        types_mapper=lambda kind: None if pa.types.is_primitive(kind) else pd.ArrowDtype(kind)
    )


def _alike(labels: Any) -> pa.Array:
    """One file may write the id 7 as 7.0, as pandas does in a column with gaps."""
    labels = pa.array(labels)
    if not pc.any(pc.match_substring(labels, ".0")).as_py():
        return labels
    return pc.replace_substring_regex(labels, r"^(\d+)\.0$", r"\1")


def _keys(labels: pa.Array) -> np.ndarray:
    texts = labels.to_numpy(zero_copy_only=False)
    return pd.util.hash_array(texts, categorize=False).view(np.int64)


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads every chunk as the first was understood."""

    options: Options
    buyers: tuple[str, ...]
    budgets_origin: str
    columns: frozenset[str]

    def of_chunk(self, chunk: Chunk) -> pd.DataFrame:
        account = Account()
        with chunk.errors_placed(self.options.header_row):
            return self._fragments(chunk.table(self.options, account, self.buyers), account)

    def of_frame(self, frame: pd.DataFrame, number: int) -> pd.DataFrame:
        return self._fragments(frame_table(frame, number), Account())

    @cached_property
    def _places(self) -> dict[str, int]:
        """Capitals may differ from the budgets', where that leaves no doubt."""
        folded = pd.Series(self.buyers).str.casefold().drop_duplicates(keep=False)
        exact = {name: place for place, name in enumerate(self.buyers)}
        return dict(zip(folded, folded.index, strict=True)) | exact

    def _fragments(self, table: Table | None, account: Account) -> pd.DataFrame:
        if table is None:
            return as_frame(SCHEMA.empty_table())
        if extra := [column for column in table.columns if column not in self.columns]:
            account.doubts.append(f"Not used, since the first file lacks them: {name_some(extra)}.")
        plan = plan_columns(table, self.options, self.buyers, Account(), wants_budgets=False)
        bids = read_bids(table, plan, self.options, account)
        doubts = [doubt for doubt in account.doubts if doubt != LONE_BIDS]
        notes = json.dumps([doubts, account.currencies]) if doubts or account.currencies else ""
        return self._frame(bids, self._codes(bids.advertisers, table.name), notes)

    def _codes(self, advertisers: list[str], file: str) -> np.ndarray:
        places = self._places
        codes = [places.get(name, places.get(name.casefold(), -1)) for name in advertisers]
        if missing := [name for name, code in zip(advertisers, codes, strict=True) if code < 0]:
            if is_total(missing[0]):
                raise InputError(
                    f"{file} has bids of {missing[0]!r}, whose budget is missing or is the sum of "
                    "the others. If it is an advertiser, rename it; else delete its rows."
                )
            names = with_near_matches(missing, self.buyers)
            raise InputError(
                f"No budget in {self.budgets_origin} for {names}, found in {file}. "
                "Add one (inf for no limit), or spell the name the same way in both."
            )
        return np.array(codes, np.int32)

    def _frame(self, bids: Bids, codes: np.ndarray, notes: str) -> pd.DataFrame:
        values, auctions, size = bids.values, bids.auctions, len(bids.auctions.ids)
        packed = np.empty(values.nnz, BID)
        packed["buyer"], packed["value"] = codes[values.indices], values.data
        starts = values.indptr.astype(np.int64) * BID.itemsize
        buffers = [None, pa.py_buffer(starts), pa.py_buffer(packed.view(np.uint8))]
        columns = [
            _keys(ids := _alike(auctions.ids)),
            ids,
            pa.Array.from_buffers(pa.large_binary(), size, buffers),
            np.ones(size) if auctions.counts is None else auctions.counts,
            np.zeros(size) if auctions.floor is None else auctions.floor,
            np.zeros(size, np.int64)
            if auctions.clusters is None
            else _keys(_alike(auctions.clusters)),
            pa.concat_arrays([pa.array([notes]), pa.repeat("", size - 1)]),
        ]
        return as_frame(pa.table(columns, SCHEMA.names).cast(SCHEMA))


def frame_table(frame: pd.DataFrame, number: int) -> Table | None:
    name = f"partition {number} of the DataFrame"
    try:
        content = pa.Table.from_pandas(frame, preserve_index=any(frame.index.names))
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"Cannot read {name} ({error}). Give each column one type.") from None
    return from_arrow(name, content) if len(frame) else None


class Assembled(NamedTuple):
    part: Part | None
    notes: list[str]


def assemble(n_buyers: int, has_floor: bool, is_clustered: bool, frame: pd.DataFrame) -> Assembled:
    """Whole auctions, from all their fragments. The order of arrival does not show."""
    if frame.empty:
        return Assembled(None, [])
    frame = frame.sort_values("key", kind="stable")
    rows, ids = pd.factorize(frame["id"])
    column, account = pa.chunked_array(frame.bids).combine_chunks(), Account()
    starts = np.frombuffer(column.buffers()[1], np.int64)[column.offset :][: len(frame) + 1]
    packed = np.frombuffer(column.buffers()[2], np.uint8)[starts[0] : starts[-1]].view(BID)
    cells = np.repeat(rows, np.diff(starts) // BID.itemsize), packed["buyer"].copy()
    matrix = highest_bids(*cells, packed["value"].copy(), (len(ids), n_buyers), account)

    def agreed(name: str) -> np.ndarray:
        given, found = frame[name].to_numpy(), np.zeros(len(ids), frame[name].dtype)
        stated = np.flatnonzero(given)
        found[rows[stated]] = given[stated]
        if (differs := found[rows[stated]] != given[stated]).any():
            raise InputError(
                f"The auction {ids[rows[stated[differs.argmax()]]]!r} has another {name} in "
                "another file or chunk. Give each auction one."
            )
        return found

    keys = agreed("key")
    bids = with_floor(sparse.csr_array(matrix), agreed("floor") if has_floor else None)
    part = Part(bids, agreed("count"), keys, agreed("cluster") if is_clustered else keys)
    notes = list(frame.notes[frame.notes != ""])
    return Assembled(part, notes + [json.dumps([account.doubts, {}])] * bool(account.doubts))
