"""Read one table from any kind of file, and drop the rows that are not data."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.common.errors import counted
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.header import SAMPLE_ROWS, Row, Start, find_start
from market_core.files.cells.table import (
    LazyColumns,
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
from market_core.files.formats import columnar, containers
from market_core.files.formats.containers import Wanted
from market_core.files.formats.delimited import DELIMITERS, DelimitedText
from market_core.files.formats.encoding import as_utf8
from market_core.files.formats.json_lines import is_json_lines, open_json_lines
from market_core.files.formats.workbook import read_sheet
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, named_columns
from market_core.market.alignment import is_frame

_TYPED = (
    (columnar.is_parquet, columnar.open_parquet),
    (columnar.is_orc, columnar.open_orc),
    (is_json_lines, open_json_lines),
)
File = tuple[str, Any]  # a name for messages, and bytes or a ``Stored`` table


def load(source: Any, wanted: Wanted) -> File:
    if is_frame(source):
        return (name := f"the {wanted.word}s table"), columnar.open_frame(name, source)
    return containers.load(source, wanted)


def read_table(
    file: File,
    wanted: Wanted,
    options: ReadingOptions,
    notes: ReadingNotes,
    names: Collection[str] = (),
) -> Table:
    """Read a file of any supported format as a table of cells.

    ``names`` are the advertisers known so far, which help to find the header and the encoding.
    """
    is_bids = wanted.word == "bid"
    if not is_bids:
        options = options | {"header_row": None, "delimiter": None}
    if isinstance(file[1], columnar.Stored):
        return _typed_table(*file, is_bids, options, notes)
    name, data, is_workbook = containers.unpack(*file, wanted, notes)
    for is_kind, open_kind in _TYPED:
        if is_kind(data):
            return _typed_table(name, open_kind(name, data), is_bids, options, notes)
    if is_workbook:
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
        sample = text.sample
        start = find_start(name, sample, options.get("header_row"), names)
        table = assemble(name, start, text.columns(start), text.delimiter)
        kind = f"{encoding} text"
        if len(table.columns) > 1:
            kind += f", {DELIMITERS.get(text.delimiter, repr(text.delimiter))}-separated"
    notes.facts.append(f"{name}: {counted(len(table), 'row')} of {kind}{_describe(start)}.")
    if start.doubt:
        notes.doubts.append(start.doubt)
    if is_bids:
        notes.taken["header_row"] = start.body if start.header else 0
        notes.taken["delimiter"] = table.delimiter
    above = sample[: start.body - bool(start.header)]
    table = replace(table, titles=tuple(cell for row in above for cell in row if cell.strip()))
    return _without_filler(table, notes)


def _describe(start: Start) -> str:
    header = f"header in row {start.body}" if start.header else "no header"
    return f", {header}" + (f", {counted(start.titles, 'title row')} skipped" * (start.titles > 0))


def _typed_table(
    name: str, stored: columnar.Stored, is_bids: bool, options: ReadingOptions, notes: ReadingNotes
) -> Table:
    notes.facts.append(f"{name}: {counted(stored.n_rows, 'row')} of {stored.kind}.")
    table = columnar.as_table(name, stored, named_columns(options, "ignore_columns") or (), notes)
    # Filler among bids waits for ``data_rows``, which knows the columns that are used.
    return table if is_bids else _without_filler(replace(table, columns=dict(table.columns)), notes)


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
    """Return the rows that are comments or footers, among those with only a first cell.

    ``lone`` maps each such row to that cell. The other rows in it are blank, or are auctions
    without bids.
    """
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


def data_rows(table: Table, plan: LogColumns, notes: ReadingNotes) -> Table:
    """Return the bids file without its rows of totals, and without a typed table's blank rows."""
    used = list(table.columns)
    if isinstance(table.columns, LazyColumns) and table.delimiter is None:
        used = plan.columns(*plan.roles) + plan.rest * (plan.layout != "long")
        blank = np.arange(len(table))
        for cells in map(table.cells, used):
            if len(blank) < len(table) or cells.null_count or pa.types.is_string(cells.type):
                blank = blank[is_blank(at_rows(cells, blank))]
            else:
                blank = blank[:0]
            if not len(blank):
                break
        table = table.without({"blank row": blank}, notes)
    if plan.layout == "buyers-in-rows":
        return table
    return _without_totals(table, plan.column("auction") or used[0], used, notes)


def _without_totals(table: Table, column: str, others: list[str], notes: ReadingNotes) -> Table:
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
    for other in (table.columns[name] for name in others[:20]):
        is_total[blank] |= flags(pc.match_substring_regex(as_text(at_rows(other, blank)), TOTAL))
    return table.without({"total row": np.flatnonzero(is_total)}, notes)
