"""Read the bids as one table, whether they are in one file or in many."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.common.errors import InputError, counted, name_some
from market_core.files.cells.columns import find_column
from market_core.files.cells.table import Column, LazyColumns, NoRowsError, Table, as_text
from market_core.files.formats import containers
from market_core.files.formats.containers import Wanted
from market_core.files.formats.folders import (
    folder_cells,
    name_of_log,
    named_files,
    require_plain_files,
)
from market_core.files.formats.tables import File, load, read_table
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import BidSource, ReadingOptions

_SHARD = Wanted("bid", None, None)


def load_files(bids: BidSource, budgets: object, wanted: Wanted) -> list[File]:
    """Load the name and content of each file of a log.

    ``bids`` may be a file, a table, a folder, a pattern, or a list of paths or open files.
    """
    is_path = isinstance(bids, str | os.PathLike)
    if is_path and not Path(bids).is_dir() and (Path(bids).exists() or not {*"*?["} & {*str(bids)}):
        return [containers.load(bids, wanted)]
    if not is_path and not (isinstance(bids, list | tuple) and bids):
        return [load(bids, wanted)]
    files: list[File] = []
    for file in _each_file(bids, budgets):
        files.append(file)
        require_within("The log", "bytes", sum(len(content) for _, content in files))
    require_plain_files("The log", (name for name, _ in files))
    return files


def _each_file(bids: BidSource, budgets: object) -> Iterator[File]:
    if isinstance(bids, str | os.PathLike) or isinstance(bids[0], str | os.PathLike):
        for path, name in named_files(bids, budgets).items():
            yield name, containers.load(path, _SHARD)[1]
    else:
        files = (containers.load(each, _SHARD) for each in bids)
        yield from (file for file in files if not file[0].startswith(("_", ".")))


def read_shard(
    file: File, options: ReadingOptions, notes: ReadingNotes, names: Collection[str]
) -> Table | None:
    """Read one file of a log in parts as a table, or return None if it has no rows."""
    try:
        table = read_table(file, _SHARD, options, notes, names) if file[1] else None
    except NoRowsError:
        return None
    implied = folder_cells(file[0]).items()
    return table and table.with_constants({k: v for k, v in implied if k not in table.columns})


def read_shards(
    files: Sequence[File], options: ReadingOptions, notes: ReadingNotes, names: Collection[str]
) -> Table:
    tables: list[Table] = []
    for file in files:
        own = ReadingNotes(facts=[] if tables else notes.facts, taken={} if tables else notes.taken)
        if table := read_shard(file, options, own, names):
            tables.append(table)
        notes.doubts += own.doubts[: max(0, 10 - len(notes.doubts))]
        require_within("The log", "rows", sum(map(len, tables)))
    if not tables:
        raise InputError("The log has no rows of data. Export it again.")
    if len(tables) == 1:
        return tables[0]
    first = tables[0]
    notes.facts.append(f"Joined {counted(len(tables), 'file')}, with the columns of {first.name}.")
    tables = [_headed_as(first, table) for table in tables]
    headers = dict.fromkeys(own for table in tables for own in table.columns)
    known = headers if first.omits_blanks else first.columns
    if extra := [own for own in headers if own.casefold() not in map(str.casefold, known)]:
        notes.doubts.append(
            f"These columns were not used, since the first file lacks them: {name_some(extra)}."
        )
    tables = [with_blanks(table, known) for table in tables]
    is_text = all(table.delimiter for table in tables)
    sources = pd.Categorical([table.name for table in tables])

    def head(column: str, n_rows: int) -> Column:
        return (
            tables[0].head(column, n_rows)
            if n_rows <= len(first) or column in first.repeated
            else _joined(tables[: np.searchsorted(ends, n_rows) + 1], column)[:n_rows]
        )

    ends = np.cumsum([len(table) for table in tables])
    return replace(
        first,
        name=name_of_log([name for name, _ in files]),
        columns=LazyColumns(known, lambda column: _joined(tables, column), head),
        rows=np.concatenate([table.rows for table in tables]),
        delimiter=first.delimiter if is_text else None,
        # Typed numbers may have to join text, and have a point.
        decimal=None if is_text or not any(table.delimiter for table in tables) else ".",
        files=sources.repeat([len(table) for table in tables]),
    )


def with_blanks(table: Table, headers: Collection[str]) -> Table:
    absent = [own for own in headers if table.omits_blanks and own not in table.columns]
    return table.with_constants(dict.fromkeys(absent, ""))


def _headed_as(first: Table, table: Table) -> Table:
    """Give a table without a header the headers of the ``first`` table, if it is as wide.

    A file that was split by lines has its header in the first part alone.
    """
    if table.has_header or len(table.columns) != len(first.columns):
        return table
    return replace(table, columns=dict(zip(first.columns, table.columns.values(), strict=True)))


def _joined(tables: list[Table], column: str) -> Column:
    pieces = [table.cells(find_column(table, column, "ignore_columns")) for table in tables]
    if len({piece.type for piece in pieces}) > 1:
        try:
            alone = [pa.table([piece], [column]) for piece in pieces]
            return pa.concat_tables(alone, promote_options="permissive")[0]
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            pieces = list(map(as_text, pieces))
    return pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks])
