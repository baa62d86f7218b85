"""Where a partitioned log comes from: files, or a Dask DataFrame."""

import os
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from market_core.distributed.cluster import results
from market_core.distributed.fragments import SCHEMA, Reader, as_frame, frame_table
from market_core.errors import InputError, counted
from market_core.files.account import Account
from market_core.files.chunks import Chunk, chunks_of, files_of
from market_core.files.options import Options
from market_core.files.table import Table

FIRST_ROWS = 10_000
_NO_ROWS = "The log has no rows. Export it again."


class Files:
    def __init__(self, bids: Any, budgets: object) -> None:
        skipped = Path(budgets).resolve() if isinstance(budgets, str | os.PathLike) else None
        self._paths = [path for path in files_of(bids) if path.resolve() != skipped]
        if not self._paths:
            raise InputError(f"There is no file of bids at {bids}. Check the path.")
        self._chunks = chunks_of(self._paths, bids)

    def first_table(self, options: Options, account: Account, names: Collection[str]) -> Table:
        for chunk in self._chunks:
            if (table := chunk.table(options, own := Account(), names)) is not None:
                account.taken |= own.taken
                account.doubts += own.doubts
                files = counted(len(self._paths), "file")
                account.facts.append(f"{files} of bids, all read as {chunk.name} is.")
                return table
        raise InputError(_NO_ROWS)

    def fragments(self, reader: Reader, topic: str) -> Any:
        import dask.dataframe as dd

        read = partial(_of_chunk, reader, topic)
        return dd.from_map(read, self._chunks, meta=_no_fragments(), enforce_metadata=False)


class Frame:
    def __init__(self, client: Any, frame: Any) -> None:
        self._client, self._frame = client, frame

    def first_table(self, options: Options, account: Account, names: Collection[str]) -> Table:
        for number in range(self._frame.npartitions):
            head = self._frame.partitions[number].head(FIRST_ROWS, compute=False)
            found = results(self._client, [self._client.compute(head)], lambda: None)[0]
            if (table := frame_table(found, number)) is not None:
                return table
        raise InputError(_NO_ROWS)

    def fragments(self, reader: Reader, topic: str) -> Any:
        options = {"meta": _no_fragments(), "enforce_metadata": False, "clear_divisions": True}
        return self._frame.map_partitions(_of_frame, reader, topic, **options)


Source = Files | Frame


def source_of(bids: Any, budgets: object, client: Any) -> Source:
    import dask.dataframe as dd

    if isinstance(bids, dd.DataFrame):
        return Frame(client, bids)
    paths = bids if isinstance(bids, Sequence) and not isinstance(bids, str) else [bids]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            "bids must be a folder, a pattern, paths or a Dask DataFrame; "
            f"got {type(bids).__name__}."
        )
    return Files(bids, budgets)


@contextmanager
def reads_counted(client: Any) -> Iterator[tuple[str, list[object]]]:
    """A topic on which workers announce each chunk, since the shuffle hides those tasks."""
    topic, events = f"pacebound-{uuid.uuid4().hex}", list[object]()
    client.subscribe_topic(topic, events.append)
    try:
        yield topic, events
    finally:
        if client.status == "running":
            client.unsubscribe_topic(topic)


def _no_fragments() -> pd.DataFrame:
    return as_frame(SCHEMA.empty_table())


def _announced(fragments: pd.DataFrame, topic: str) -> pd.DataFrame:
    from distributed import get_worker

    get_worker().log_event(topic, 1)
    return fragments


def _of_chunk(reader: Reader, topic: str, chunk: Chunk) -> pd.DataFrame:
    return _announced(reader.of_chunk(chunk), topic)


def _of_frame(
    frame: pd.DataFrame, reader: Reader, topic: str, partition_info: Any = None
) -> pd.DataFrame:
    return _announced(reader.of_frame(frame, partition_info["number"]), topic)
