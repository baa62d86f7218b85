"""Cut the files of a log into chunks that can each be read alone."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyarrow import parquet

from market_core.common.errors import InputError
from market_core.files.cells.table import Table
from market_core.files.formats import containers
from market_core.files.formats.columnar import open_parquet, soundly
from market_core.files.formats.containers import PACKED_MARKS, Wanted
from market_core.files.formats.json_lines import is_json_lines
from market_core.files.formats.shards import read_shard
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

CHUNK_ROWS, CHUNK_BYTES = 1_000_000, 32 * 2**20
HEAD_BYTES = 2**16
_BIDS = Wanted("bid", None, None)


@dataclass(frozen=True)
class Chunk:
    """A piece of a log: a whole file, or its row groups or bytes from ``first`` to ``end``."""

    path: Path
    name: str  # its path below the folder that was given
    kind: str = "whole"
    first: int = 0
    end: int = 0
    rows_before: int = 0

    def table(
        self, options: ReadingOptions, notes: ReadingNotes, names: Collection[str]
    ) -> Table | None:
        """Read the chunk as a table, or return None if it has no rows."""
        if self.kind == "parquet":
            content: Any = open_parquet(self.name, self.path, range(self.first, self.end))
        elif self.kind == "whole":
            content = containers.load(self.path, _BIDS)[1]
        elif not (content := self._lines(self._header_row(options.get("header_row")))):
            return None
        if (table := read_shard((self.name, content), options, notes, names)) is None:
            return None
        rows = np.add(table.rows, self.rows_before) if self.rows_before else table.rows
        return replace(table, rows=rows, is_part=True)

    def _header_row(self, given: int | None) -> int | None:
        return 0 if self.kind == "json" else given

    def _lines(self, header_row: int | None) -> bytes:
        """Return the file's header followed by the lines that begin in this chunk."""
        with _readable(self.path), self.path.open("rb") as file:
            header = b"".join(
                file.readline() for _ in range(1 if header_row is None else header_row)
            )
            if self.first > len(header):
                file.seek(self.first - 1)
                file.readline()
            if file.tell() >= self.end:
                return b""
            body = file.read(self.end - file.tell() - 1) + file.readline()
        return header + body if body.strip() else b""

    @contextmanager
    def errors_placed(self, header_row: int | None) -> Iterator[None]:
        """Correct the row numbers in an error, so that they count from the start of the file.

        The lines before this chunk are counted only if there is an error to report.
        """
        try:
            yield
        except InputError as error:
            if self.kind not in ("text", "json") or not self.first:
                raise
            with self.path.open("rb") as file:
                sizes = (
                    min(CHUNK_BYTES, self.first - 1 - at)
                    for at in range(0, self.first, CHUNK_BYTES)
                )
                skipped = (
                    1
                    + sum(file.read(size).count(b"\n") for size in sizes)
                    - (self._header_row(header_row) or 0)
                )

            def renumbered(found: re.Match[str]) -> str:
                return f"row {int(found[1].replace(',', '')) + skipped:,}"

            raise InputError(re.sub(r"\brow (\d+(?:,\d{3})*)", renumbered, str(error))) from None


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Every worker must see it at this path."
        ) from None


def chunks_of(files: Mapping[Path, str]) -> list[Chunk]:
    return [chunk for path, name in files.items() for chunk in _cut(path, name)]


def _cut(path: Path, name: str) -> list[Chunk]:
    with _readable(path), path.open("rb") as file:
        head, size = file.read(HEAD_BYTES), path.stat().st_size
    if head.startswith(b"PAR1") or path.suffix in (".parquet", ".pq"):
        return _by_row_groups(path, name)
    if head.startswith(PACKED_MARKS) or b"\0" in head or b"\n" not in head:
        return [Chunk(path, name)]
    starts, kind = range(0, size, CHUNK_BYTES), "json" if is_json_lines(head) else "text"
    return [Chunk(path, name, kind, first, first + CHUNK_BYTES) for first in starts]


def _by_row_groups(path: Path, name: str) -> list[Chunk]:
    with soundly(name, "Parquet"):
        about = parquet.read_metadata(path)
    chunks, first, before, n_rows = [], 0, 0, 0
    for group in range(about.num_row_groups):
        n_rows += about.row_group(group).num_rows
        if n_rows >= CHUNK_ROWS or (n_rows and group == about.num_row_groups - 1):
            chunks.append(Chunk(path, name, "parquet", first, group + 1, before))
            first, before, n_rows = group + 1, before + n_rows, 0
    return chunks
