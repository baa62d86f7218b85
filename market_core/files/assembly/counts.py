"""Read a file that says how often each auction occurs."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.common.errors import InputError, counted, name_some
from market_core.files.assembly.auctions import read_counts
from market_core.files.assembly.bids import BidLog
from market_core.files.cells.columns import candidates
from market_core.files.cells.labels import read_labels
from market_core.files.cells.numbers import Numbers
from market_core.files.cells.table import Table, flags
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions


def with_counts(bids: BidLog, table: Table, options: ReadingOptions, notes: ReadingNotes) -> BidLog:
    """Return the bids with each auction's count from ``table``, and drop auctions without one.

    ``table`` has either a line with the auction's id for each occurrence, or ids and counts.
    """
    if bids.auctions.counts is not None:
        raise InputError(f"Both {table.name} and the bids file give counts. Keep one of them.")
    columns = list(table.columns)
    id_column = (candidates(columns, "auction") or columns)[0]
    others = [column for column in columns if column != id_column]
    weights = None
    if others:
        found = candidates(others, "count") or others
        if len(found) > 1 or not (len(others) == 1 or table.has_header):
            raise InputError(
                f"{table.name} has the columns {name_some(columns)}. A counts file needs either "
                "one column of auction ids, with a line for each time that an auction occurs, or "
                "the ids and a column named 'count'."
            )
        weights = read_counts(Numbers(table, found, options.get("decimal"), notes), found[0], 0)
        table.require(~np.isnan(weights), found[0], "should be a count. Fill it in.")
        notes.facts.append(f"{table.name}: counts from {found[0]!r}.")
    codes, names = read_labels(table, id_column)
    ids = bids.auctions.ids.cast(pa.string())
    if len(ids.unique()) < len(ids):
        raise InputError(
            f"The bids file repeats auction ids, so the counts in {table.name} cannot be matched "
            "to auctions. Give each row an id of its own."
        )
    occurrences = np.append(np.bincount(codes, weights), 0)
    counts = occurrences[pc.index_in(ids, names).fill_null(-1).to_numpy()]
    if not counts.any():
        raise InputError(
            f"{table.name} names none of the auctions in the bids file: it has "
            f"{name_some(names[:3].to_pylist())}, and the bids have "
            f"{name_some(ids[:3].to_pylist())}. Use the same ids in both."
        )
    unknown = names.filter(~flags(pc.is_in(names, ids))).to_pylist()
    if unknown:
        notes.doubts.append(
            f"Left out {counted(len(unknown), 'id')} of {table.name} that the bids file lacks: "
            f"{name_some(unknown)}."
        )
    if absent := ids.filter(counts == 0).to_pylist():
        notes.doubts.append(
            f"Dropped {counted(len(absent), 'auction')} with no count in {table.name}: "
            f"{name_some(absent)}."
        )
    counted_bids = replace(bids, auctions=replace(bids.auctions, counts=counts))
    return counted_bids.of_auctions(np.flatnonzero(counts))
