"""A log in many files, cut into chunks that can each be read alone."""

import glob
import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
from pyarrow import parquet

from market_core.errors import InputError
from market_core.files.cells.table import NoRowsError, Table
from market_core.files.formats import containers
from market_core.files.formats.containers import ZIP_MARK, Wanted
from market_core.files.formats.tables import from_arrow, read_table, sound_parquet
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

CHUNK_ROWS, CHUNK_BYTES = 1_000_000, 32 * 2**20
HEAD_BYTES = 2**16
_NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__"
_BIDS = Wanted("bid", None, None)

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def _each(source: Paths) -> list[Path]:
    sources = [source] if isinstance(source, str | os.PathLike) else source
    return [Path(each).absolute() for each in sources]


def _top(path: Path) -> Path:
    """The folder itself, a file's folder, or what a pattern has before its first wildcard."""
    return next(folder for folder in (path, *path.parents) if folder.is_dir())


def files_of(source: Paths) -> list[Path]:
    """Of a file, a folder and those below it, a pattern, or several of these."""
    return list(dict.fromkeys(file for path in _each(source) for file in _files_at(path)))


def _files_at(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    top = _top(path)
    pattern = "*" if path == top else str(path.relative_to(top))
    names = glob.glob(pattern, root_dir=top, recursive=True)  # noqa: PTH207
    # Names such as _SUCCESS, _temporary and .crc are a writer's bookkeeping.
    found = [top / name for name in sorted(names) if f"{os.sep}_" not in os.sep + name]
    if broken := [each for each in found if not each.exists()]:
        raise InputError(f"{broken[0]} is a link to nothing. Mend or remove it.")
    return files_of(found)


@dataclass(frozen=True)
class Chunk:
    """A whole file; or from ``first`` to ``end`` of its row groups, or of its bytes."""

    path: Path
    name: str  # its path below the folder that was given
    kind: str = "whole"
    first: int = 0
    end: int = 0
    rows_before: int = 0

    def table(
        self, options: ReadingOptions, notes: ReadingNotes, names: Collection[str]
    ) -> Table | None:
        """None if it has no rows."""
        try:
            table = self._read(options, notes, names)
        except NoRowsError:
            return None
        # A folder such as hour=07 stands for a column that its files leave out.
        folders = (part.partition("=") for part in Path(self.name).parent.parts if "=" in part)
        implied = {
            column: pa.chunked_array(
                [pa.repeat(unquote(cell) * (cell != _NULL_FOLDER), len(table))]
            )
            for column, _, cell in folders
            if column not in table.columns
        }
        return replace(table, columns=table.columns | implied, is_part=True)

    def _read(self, options: ReadingOptions, notes: ReadingNotes, names: Collection[str]) -> Table:
        if self.kind == "parquet":
            return self._row_groups()
        if self.kind == "whole":
            data = containers.load(self.path, _BIDS)[1]
        elif not (data := self._lines(options.get("header_row"))):
            raise NoRowsError
        return read_table((self.name, data), _BIDS, options, notes, names)

    def _row_groups(self) -> Table:
        with sound_parquet(self.name), parquet.ParquetFile(self.path) as file:
            content = file.read_row_groups(range(self.first, self.end), use_threads=False)
        table = from_arrow(self.name, content)
        return replace(table, rows=range(self.rows_before + 1, self.rows_before + 1 + len(table)))

    def _lines(self, header_row: int | None) -> bytes:
        """The lines that begin in this chunk, below the file's header."""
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
        """Lines are counted from the file's start only if there is a fault to report."""
        try:
            yield
        except InputError as error:
            if self.kind != "text" or not self.first:
                raise
            with self.path.open("rb") as file:
                sizes = (
                    min(CHUNK_BYTES, self.first - 1 - at)
                    for at in range(0, self.first, CHUNK_BYTES)
                )
                skipped = (
                    1 + sum(file.read(size).count(b"\n") for size in sizes) - (header_row or 0)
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


def chunks_of(files: Sequence[Path], source: Paths) -> list[Chunk]:
    top = os.path.commonpath([_top(path) for path in _each(source)])
    return [chunk for path in files for chunk in _cut(path, str(path.relative_to(top)))]


def _cut(path: Path, name: str) -> list[Chunk]:
    with _readable(path), path.open("rb") as file:
        head, size = file.read(HEAD_BYTES), path.stat().st_size
    if head.startswith(b"PAR1") or path.suffix in (".parquet", ".pq"):
        return _by_row_groups(path, name)
    if head.startswith((b"\x1f\x8b", ZIP_MARK)) or b"\0" in head or b"\n" not in head:
        return [Chunk(path, name)]
    starts = range(0, size, CHUNK_BYTES)
    return [Chunk(path, name, "text", first, first + CHUNK_BYTES) for first in starts]


def _by_row_groups(path: Path, name: str) -> list[Chunk]:
    with sound_parquet(name):
        about = parquet.read_metadata(path)
    chunks, first, before, n_rows = [], 0, 0, 0
    for group in range(about.num_row_groups):
        n_rows += about.row_group(group).num_rows
        if n_rows >= CHUNK_ROWS or (n_rows and group == about.num_row_groups - 1):
            chunks.append(Chunk(path, name, "parquet", first, group + 1, before))
            first, before, n_rows = group + 1, before + n_rows, 0
    return chunks
