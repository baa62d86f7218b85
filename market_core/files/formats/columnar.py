"""Read typed tables: Parquet, ORC, pandas, Polars and Arrow. A column is read when first used."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from market_core.common.errors import InputError, name_some
from market_core.files.cells.table import (
    Column,
    LazyColumns,
    NoRowsError,
    Table,
    as_text,
    clean_label,
    is_index_name,
)
from market_core.files.cells.vocabulary import role_of
from market_core.files.formats.nested import Unnested, is_list, roles_in, unnest
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes

FIRST_ROWS, BATCH_ROWS = 64, 65_536


class Stored(NamedTuple):
    """A typed table whose columns have not been read yet.

    ``batches(position, size)`` yields the column at that position, in pieces of about ``size``
    rows.
    """

    kind: str
    schema: pa.Schema
    n_rows: int
    batches: Callable[[int, int], Iterator[Any]]


@contextmanager
def soundly(name: str, kind: str) -> Iterator[None]:
    """Turn a failure to read the file ``name`` as this ``kind`` into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as {kind} ({error}). Export it again.") from None


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data[:4096]


def is_orc(data: bytes) -> bool:
    return data.startswith(b"ORC") and b"\0" in data[:4096]


def open_parquet(name: str, source: bytes | Path, groups: Sequence[int] | None = None) -> Stored:
    from pyarrow import parquet

    with soundly(name, "Parquet"):
        file = parquet.ParquetFile(pa.BufferReader(source) if isinstance(source, bytes) else source)
        groups = range(file.num_row_groups) if groups is None else groups
        about, schema = list(map(file.metadata.row_group, groups)), file.schema_arrow
        names = schema.names

    def batches(position: int, size: int) -> Iterator[Any]:
        label = names[position]
        leaves = file.reader.column_paths
        own = (
            [at for at, path in enumerate(leaves) if path[0] == label] if size > FIRST_ROWS else []
        )
        unpacked = (group.column(at).total_uncompressed_size for group in about for at in own)
        require_within(name, "bytes", sum(unpacked))
        for batch in file.iter_batches(size, groups, [label], use_threads=False):
            yield batch.column(batch.schema.names.index(label))

    return Stored("Parquet", schema, sum(group.num_rows for group in about), batches)


def open_orc(name: str, data: bytes) -> Stored:
    from pyarrow import orc

    with soundly(name, "ORC"):
        file = orc.ORCFile(pa.BufferReader(data))
        schema, n_rows = file.schema, file.nrows

    def batches(position: int, size: int) -> Iterator[Any]:
        for stripe in range(file.nstripes):
            yield file.read_stripe(stripe, [schema.names[position]]).column(0)

    return Stored("ORC", schema, n_rows, batches)


def open_frame(name: str, frame: Any, kind: str = "a table in memory") -> Stored:
    with soundly(name, "a table"):
        content = _from_pandas(frame) if isinstance(frame, pd.DataFrame) else pa.table(frame)
    return Stored(kind, content.schema, len(content), lambda at, _: iter(content[at].chunks))


def _from_pandas(frame: pd.DataFrame) -> pa.Table:
    if any(frame.index.names) or pd.api.types.is_string_dtype(frame.index):
        frame = frame.reset_index(
            names=[own or "" for own in frame.index.names], allow_duplicates=True
        )
    return pa.table([as_array(cells) for _, cells in frame.items()], list(map(str, frame.columns)))


def as_array(cells: Any) -> pa.Array:
    """Convert cells to an Arrow array.

    A mix of numbers and words, such as "no bid", becomes text.
    """
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError):
        return pa.array([None if pd.isna(cell) is True else str(cell) for cell in cells])


class _Reader:
    """Reads a stored table's columns, and holds their unpacked size to the limit on bytes."""

    def __init__(self, name: str, stored: Stored) -> None:
        self._name, self._stored, self._n_bytes = name, stored, 0

    def head(self, position: int, n_rows: int) -> Column:
        with soundly(self._name, self._stored.kind):
            pieces, kind = [], self._stored.schema.types[position]
            for piece in self._stored.batches(position, min(n_rows, FIRST_ROWS)):
                pieces.append(piece)
                if sum(map(len, pieces)) >= n_rows:
                    break
            return _plain(pa.chunked_array(pieces, kind)[:n_rows])

    def read(self, position: int) -> Column:
        first, pieces = self.head(position, FIRST_ROWS), []
        # A dictionary can make a small file unpack to any size, and the first rows give it away.
        if pa.types.is_string(first.type) and len(first):
            expected = first.nbytes // len(first) * self._stored.n_rows
            require_within(self._name, "bytes", self._n_bytes + expected)
        with soundly(self._name, self._stored.kind):
            for piece in self._stored.batches(position, BATCH_ROWS):
                pieces += (plain := _plain(pa.chunked_array([piece]))).chunks
                self._n_bytes += plain.nbytes
                require_within(self._name, "bytes", self._n_bytes)
        return pa.chunked_array(pieces)


def _plain(cells: Column) -> Column:
    """Convert a column to text, unless it holds numbers, times or nested data.

    Those keep their type, so that no rule for text is applied to them.
    """
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    checks = ("is_integer", "is_floating", "is_decimal", "is_timestamp", "is_date", "is_nested")
    if any(getattr(pa.types, check)(cells.type) for check in checks):
        return cells
    try:
        return as_text(cells)
    except pa.ArrowException:  # binary ids
        return pa.chunked_array(
            [["" if cell is None else repr(cell) for cell in cells.to_pylist()]]
        )


def as_table(name: str, stored: Stored, ignored: Sequence[str], notes: ReadingNotes) -> Table:
    if not stored.n_rows:
        raise NoRowsError(f"{name} has a header but no rows of data. Export it again.")
    require_within(name, "rows", stored.n_rows)
    require_within(name, "columns", len(stored.schema))
    require_within(name, "cells", stored.n_rows * len(stored.schema))
    reader, schema = _Reader(name, stored), stored.schema
    # pandas stores its index last; everywhere else it comes first.
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(schema)), key=lambda at: schema.field(at).name not in index)
    labels = [clean_label(schema.field(at).name, is_from_text=False) for at in order]
    times, flat, nested, unnamed = Counter(labels), dict[str, int](), dict[str, int](), set()
    for number, (label, at) in enumerate(zip(labels, order, strict=True), start=1):
        if is_index_name(label):
            unnamed.add(label := f"column {number}")
        label = f"{label} (column {number})" if label in flat else label
        (nested if pa.types.is_nested(schema.field(at).type) else flat)[label] = at
    inner = _unnested(
        name, reader, stored, flat, {k: v for k, v in nested.items() if k not in ignored}, notes
    )
    if not flat and not (inner and inner.columns):
        raise InputError(
            f"{name} has only nested columns, and no bids were found in them. Export it with one "
            "row per bid."
        )

    def read(label: str) -> Column:
        if inner is None:
            return reader.read(flat[label])
        return (
            inner.columns[label]
            if label in inner.columns
            else reader.read(flat[label]).take(inner.parents)
        )

    def head(label: str, n_rows: int) -> Column:
        if inner is None:
            return reader.head(flat[label], n_rows)
        if label in inner.columns:
            return inner.columns[label][:n_rows]
        return reader.head(flat[label], n_rows).take(inner.parents[:n_rows])

    return Table(
        name,
        LazyColumns([*flat, *(inner.columns if inner else ())], read, head),
        range(1, stored.n_rows + 1) if inner is None else inner.parents + 1,
        unnamed=frozenset(unnamed),
        repeated=frozenset(label for label in times if times[label] > 1),
        omits_blanks=stored.kind == "JSON lines",
    )


def _unnested(
    name: str,
    reader: _Reader,
    stored: Stored,
    flat: dict[str, int],
    nested: dict[str, int],
    notes: ReadingNotes,
) -> Unnested | None:
    """Unpack the nested columns that may hold the bids, and warn of those that are not read.

    Records are unpacked into columns. Lists are unpacked only if the bids are in them.
    """
    kinds = {label: stored.schema.field(at).type for label, at in nested.items()}
    has_bids = {"advertiser", "value"} <= set(map(role_of, flat))
    wanted = [
        label
        for label, kind in kinds.items()
        if not has_bids and (not is_list(kind) or roles_in(label, kind) - {None})
    ]
    inner, shut = None, [label for label in kinds if label not in wanted]
    if wanted:
        with soundly(name, "a table"):
            inner = unnest({label: reader.read(nested[label]) for label in wanted}, set(flat))
        require_within(name, "rows", inner.parents.size)
        shut += [label for label, cells in inner.columns.items() if is_list(cells.type)]
        inner = inner._replace(
            columns={k: _plain(v) for k, v in inner.columns.items() if k not in shut}
        )
        notes.facts.append(
            f"{name}: the nested data in {name_some(wanted)} was unpacked into ordinary columns."
        )
    if shut:
        notes.doubts.append(
            f"{name}: the nested column {name_some(shut)} was not read. If it holds bids, export "
            "it with one row per bid."
        )
    return inner
