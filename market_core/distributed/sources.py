"""Split the source of a partitioned log, which is files or a Dask DataFrame, into chunks."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from market_core.common.errors import InputError
from market_core.distributed.cluster import results
from market_core.files.cells.table import Table
from market_core.files.formats.chunks import Chunk, chunks_of
from market_core.files.formats.columnar import open_frame
from market_core.files.formats.folders import is_aside, name_of_log, named_files, note_skipped
from market_core.files.formats.shards import read_shard
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

FIRST_ROWS = 10_000  # of a DataFrame, from which its columns are understood


@dataclass(frozen=True)
class FrameChunk(Chunk):
    """A partition of a DataFrame, read as a chunk of a file is."""

    frame: pd.DataFrame = None

    def table(
        self, options: ReadingOptions, notes: ReadingNotes, names: Collection[str]
    ) -> Table | None:
        table = read_shard((self.name, open_frame(self.name, self.frame)), options, notes, names)
        return table and replace(table, is_part=True)


def chunks_from(bids: Any, budgets: object, notes: ReadingNotes) -> tuple[str, list[Any]]:
    """Return a name for the log, and its chunks. A DataFrame's chunks are delayed objects."""
    import dask
    import dask.dataframe as dd

    if isinstance(bids, dd.DataFrame):
        return "the DataFrame", [
            dask.delayed(FrameChunk)(Path(), f"partition {number} of the DataFrame", frame=frame)
            for number, frame in enumerate(bids.to_delayed())
        ]
    paths = bids if isinstance(bids, Sequence) and not isinstance(bids, str) else [bids]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            "bids must be a folder, a pattern, paths or a Dask DataFrame; "
            f"got {type(bids).__name__}."
        )
    files = named_files(bids, budgets)
    if with_bids := {path: name for path, name in files.items() if not is_aside(name)}:
        note_skipped(bids, files.values(), notes)
        files = with_bids
    return name_of_log(list(files.values())), chunks_of(files)


def first_table(
    client: Any,
    chunks: list[Any],
    options: ReadingOptions,
    notes: ReadingNotes,
    names: Collection[str],
) -> Table:
    for chunk in chunks:
        if not isinstance(chunk, Chunk):
            (chunk,) = results(client, [client.submit(_head, client.compute(chunk))], lambda: None)
        if (table := chunk.table(options, own := ReadingNotes(), names)) is not None:
            notes.taken |= own.taken
            notes.doubts += own.doubts
            notes.facts.append(
                f"The format and the columns of the whole log were worked out from {chunk.name}."
            )
            return table
    raise InputError("The log has no rows of data. Export it again.")


def _head(chunk: FrameChunk) -> FrameChunk:
    return replace(chunk, frame=chunk.frame.head(FIRST_ROWS))
