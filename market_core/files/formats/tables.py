"""One table from any kind of file, less the rows that are not data."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.errors import InputError, counted
from market_core.files.cells.header import SAMPLE_ROWS, Row, Start, find_start
from market_core.files.cells.table import (
    Table,
    as_text,
    assemble,
    at_rows,
    columns_of,
    flags,
    is_blank,
    is_remark,
)
from market_core.files.cells.vocabulary import TOTAL
from market_core.files.formats import containers
from market_core.files.formats.containers import Wanted
from market_core.files.formats.delimited import DELIMITERS, DelimitedText
from market_core.files.formats.encoding import as_utf8
from market_core.files.formats.workbook import read_sheet
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions


def read_table(
    file: tuple[str, bytes],
    wanted: Wanted,
    options: ReadingOptions,
    notes: ReadingNotes,
    names: Collection[str] = (),
) -> Table:
    """``names`` are the advertisers, as far as they are known already."""
    is_bids = wanted.word == "bid"
    if not is_bids:
        options = options | {"header_row": None, "delimiter": None}
    name, data, is_workbook = containers.unpack(*file, wanted, notes)
    if data.startswith(b"PAR1") and b"\0" in data[:4096]:
        table, start, kind = _read_parquet(name, data), None, "Parquet"
    elif is_workbook:
        if name.endswith(f"/{wanted.given}"):  # it named the workbook, in an archive
            wanted = wanted._replace(given=None, option=None)
        name, rows, has_fractions = read_sheet(name, data, wanted, notes)
        width = max(map(len, rows), default=0)
        sample: list[Row] = [
            [*row, *[""] * (width - len(row))]
            for row in rows[: (options.get("header_row") or 0) + SAMPLE_ROWS]
        ]
        start = find_start(name, sample, options.get("header_row"), names)
        columns = columns_of(name, rows[start.body :], start, width, pad=True)
        table, kind = assemble(name, start, columns, decimal="." if has_fractions else None), "xlsx"
    else:
        data, encoding = as_utf8(name, data, options.get("encoding"), names, notes)
        text = DelimitedText(name, data, options.get("delimiter"), options.get("header_row") or 0)
        start = find_start(name, text.sample, options.get("header_row"), names)
        table = assemble(name, start, text.columns(start), text.delimiter)
        kind = f"{encoding} text"
        if len(table.columns) > 1:
            kind += f", {DELIMITERS.get(text.delimiter, repr(text.delimiter))}-separated"
    notes.facts.append(f"{name}: {counted(len(table), 'row')} of {kind}{_describe(start)}.")
    if start and start.doubt:
        notes.doubts.append(start.doubt)
    if is_bids and start:
        notes.taken["header_row"] = start.body if start.header else 0
        notes.taken["delimiter"] = table.delimiter
    return _without_filler(table, notes)


def _describe(start: Start | None) -> str:
    if start is None:
        return ""
    header = f"header in row {start.body}" if start.header else "no header"
    return f", {header}" + (f", {counted(start.titles, 'title row')} skipped" * (start.titles > 0))


def _read_parquet(name: str, data: bytes) -> Table:
    from pyarrow import parquet

    with sound_parquet(name):
        file = parquet.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        require_within(name, "rows", about.num_rows)
        require_within(name, "cells", about.num_rows * about.num_columns)
        require_within(name, "bytes", sum(group.total_byte_size for group in groups))
        return from_arrow(name, file.read())


@contextmanager
def sound_parquet(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is not sound Parquet ({error}). Export it again.") from None


def from_arrow(name: str, content: pa.Table) -> Table:
    # pandas stores its index last; everywhere else it comes first.
    index = (content.schema.pandas_metadata or {}).get("index_columns", [])
    pairs = zip(content.column_names, content.columns, strict=True)
    flat = [(label, cells) for label, cells in pairs if not pa.types.is_nested(cells.type)]
    flat.sort(key=lambda pair: pair[0] not in index)
    start = Start(header=[label for label, _ in flat], body=0, titles=0)
    return assemble(name, start, [_plain(cells) for _, cells in flat])


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    try:
        return as_text(cells)
    except pa.ArrowException:  # binary ids
        return pa.chunked_array(
            [["" if cell is None else repr(cell) for cell in cells.to_pylist()]]
        )


def _without_filler(table: Table, notes: ReadingNotes) -> Table:
    """Drop blank rows, comments, footers, and the header where joined files repeat it."""
    first, *others = table.columns
    cells = as_text(table.columns[first])
    # Only white space, "!", quotes and "#" sort before "$", so few rows need a closer look.
    lone = np.flatnonzero(flags(pc.less(cells, "$")))
    tail = np.arange(max(len(table) - 20, 0), len(table))
    lone = np.union1d(lone, tail)
    for column in others:
        if len(lone):
            lone = lone[is_blank(at_rows(table.columns[column], lone))]
    texts = [cell.strip() for cell in at_rows(cells, lone).to_pylist()]
    blank = [row for row, text in zip(lone, texts, strict=True) if not text]
    remarks = []
    if others:
        remarks = _remarks(dict(zip(lone, texts, strict=True)), len(table), table.sample(first))
    headers = np.empty(0, int)
    if table.has_header and others and table.delimiter:
        headers = np.flatnonzero(flags(pc.equal(table.columns[others[-1]], others[-1])))
        headers = headers[flags(pc.ends_with(at_rows(cells, headers), first))]
    dropped = {"blank row": blank, "comment or footer": remarks, "repeated header": headers}
    return table.without(dropped, notes)


def _remarks(lone: dict[int, str], n_rows: int, first_cells: list[str]) -> list[int]:
    """Of the rows with nothing past their first cell, those that are not auctions without bids."""
    usual = [cell for row, cell in enumerate(first_cells) if row not in lone]
    ids_have_marks = any(cell.startswith("#") for cell in usual)
    ids_are_wordy = any(map(is_remark, usual))
    remarks = {row for row, text in lone.items() if text.startswith("#") and not ids_have_marks}
    end = n_rows
    while end - 1 in lone:
        end -= 1
    is_set_off = False
    for row in range(end, n_rows):
        is_set_off = is_set_off or not lone[row]
        if is_remark(lone[row]) and (is_set_off or not ids_are_wordy):
            remarks.add(row)
    return sorted(remarks)


def without_totals(table: Table, column: str, notes: ReadingNotes) -> Table:
    """Drop the rows that say "Total" in ``column``, or elsewhere while that one is blank."""
    cells = table.cells(column)
    if not pa.types.is_string(cells.type):
        return table
    runs = pc.run_end_encode(cells).chunks  # a log repeats each id, and a pattern is slow
    if not any(
        pc.any(pc.match_substring_regex(run.values, TOTAL + r"|^\s*$")).as_py() for run in runs
    ):
        return table
    is_total = flags(pc.match_substring_regex(cells, TOTAL))
    blank = np.flatnonzero(is_blank(cells))
    for other in list(table.columns.values())[:20]:
        is_total[blank] |= flags(pc.match_substring_regex(as_text(at_rows(other, blank)), TOTAL))
    return table.without({"total row": np.flatnonzero(is_total)}, notes)
