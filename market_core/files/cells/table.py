"""A file's cells, stored by column, with row numbers as the user sees them in the file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.common.errors import InputError, counted
from market_core.files.cells.header import Start, extent
from market_core.files.cells.vocabulary import is_total
from market_core.files.export import without_guards
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError

Column: TypeAlias = pa.ChunkedArray
NAMED_ROWS = 4


class NoRowsError(InputError):
    """A file has no rows of data. That is an error for a single file, but not for a log's part."""


class LazyColumns(Mapping[str, Column]):
    """Columns that are read when they are first used, so that unused ones take no memory."""

    def __init__(
        self,
        names: Iterable[str],
        read: Callable[[str], Column],
        head: Callable[[str, int], Column],
    ) -> None:
        self._cells: dict[str, Column | None] = dict.fromkeys(names)
        self._read, self.head = read, head

    def __getitem__(self, name: str) -> Column:
        if self._cells[name] is None:
            self._cells[name] = self._read(name)
        return self._cells[name]

    def __contains__(self, name: object) -> bool:
        return name in self._cells

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)


@dataclass(frozen=True)
class Table:
    """The cells of one file, or of several joined files, by column."""

    name: str
    columns: Mapping[str, Column]  # text, except numbers and times that were stored as such
    rows: range | np.ndarray
    has_header: bool = True
    delimiter: str | None = None  # None unless the file is text
    decimal: str | None = None  # known from the kind of file
    unnamed: frozenset[str] = field(default_factory=frozenset)
    repeated: frozenset[str] = field(default_factory=frozenset)
    omits_blanks: bool = False  # as in JSON, where a column that is blank throughout is absent
    # Whether this is one part of a log, whose auctions may continue in others.
    is_part: bool = False
    titles: tuple[str, ...] = ()  # the cells above the header
    files: pd.Categorical | None = None  # the file of each row, where several are joined
    labels: dict[tuple[str, bool], Any] = field(default_factory=dict, init=False)  # read so far

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, column: str) -> Column:
        if column in self.repeated:
            raise InputError(
                f"{self.name} has more than one column named {column!r}. Rename or merge them."
            )
        return self.columns[column]

    def text(self, column: str) -> Column:
        return as_text(self.cells(column))

    def head(self, column: str, n_rows: int) -> Column:
        if isinstance(self.columns, LazyColumns):
            return self.columns.head(column, n_rows)
        return self.columns[column][:n_rows]

    def sample(self, column: str, n_rows: int = 1000) -> list[str]:
        return [cell.strip() for cell in as_text(self.head(column, n_rows)).to_pylist()]

    def row_name(self, row: int) -> str:
        return f"row {self.rows[row]:,}" + ("" if self.files is None else f" of {self.files[row]}")

    def some_rows(self, rows: np.ndarray) -> str:
        """Name the first few of these rows for a message, and say how many more there are."""
        named = ", ".join(map(self.row_name, rows[:NAMED_ROWS]))
        return named + f" and {len(rows) - NAMED_ROWS:,} more" * (len(rows) > NAMED_ROWS)

    def place(self, row: int, column: str) -> str:
        where = column if column in self.unnamed else f"column {column!r}"
        file = self.name if self.files is None else self.files[row]
        return f"{file}, row {self.rows[row]:,}, {where}"

    def error(self, rows: Any, column: str, complaint: str, *options: str) -> InputError:
        """Return an error that names the file, row, column and content of a bad cell.

        ``rows`` is one row, or all the rows that have this fault. ``complaint`` continues the
        sentence after the cell's content, and ends with the remedy.
        """
        first, *others = map(int, np.atleast_1d(rows)[:NAMED_ROWS])
        reason = f"{self.place(first, column)}: {self._shown(first, column)} {complaint}"
        if others:
            named = ", ".join(
                f"{self.row_name(row)} ({self._shown(row, column)})" for row in others
            )
            count = f"{'At least ' * self.is_part}{len(rows):,}"  # other parts are not counted
            reason += f" {count} cells of this column have this fault. The next ones: {named}"
            reason += " and more." if len(rows) > NAMED_ROWS else "."
        error = ChoiceNeededError(reason, *options) if options else InputError(reason)
        vars(error)["cells"] = np.size(rows), f"{self.row_name(first)} of {column!r}"
        return error

    def _shown(self, row: int, column: str) -> str:
        cell = as_text(self.columns[column][row : row + 1])[0].as_py().strip()
        return repr(cell if len(cell) <= 60 else f"{cell[:60]}…") if cell else "the blank cell"

    def require(self, is_good: np.ndarray, column: str, complaint: str, *options: str) -> None:
        if not is_good.all():
            raise self.error(np.flatnonzero(~np.asarray(is_good)), column, complaint, *options)

    def without(self, dropped: Mapping[str, Any], notes: ReadingNotes) -> "Table":
        """Return the table without some rows, and note how many of each kind were dropped."""
        keep = np.ones(len(self), bool)
        for kind, rows in dropped.items():
            if len(rows):
                keep[rows] = False
                shown = ", ".join(str(self.rows[row]) for row in rows[:5]) + ", …" * (len(rows) > 5)
                notes.facts.append(
                    f"{self.name}: dropped {counted(len(rows), kind)} (row {shown})."
                )
        if keep.all():
            return self
        if not keep.any():
            raise NoRowsError(f"{self.name} has no rows of data. Export it again.")
        return self.only(keep)

    def only(self, is_kept: np.ndarray) -> "Table":
        mask, numbers, whole = pa.array(is_kept), self.rows, self.columns
        if isinstance(numbers, range):
            numbers = np.arange(numbers.start, numbers.stop)
        columns: Mapping[str, Column]

        def head(name: str, n_rows: int) -> Column:
            end = int(np.flatnonzero(is_kept)[:n_rows].max(initial=-1)) + 1
            return self.head(name, end).filter(mask[:end])

        if isinstance(whole, LazyColumns):
            columns = LazyColumns(whole, lambda name: whole[name].filter(mask), head)
        else:
            columns = {name: cells.filter(mask) for name, cells in whole.items()}
        files = None if self.files is None else self.files[is_kept]
        return replace(self, columns=columns, rows=numbers[is_kept], files=files)

    def with_constants(self, cells: Mapping[str, str]) -> "Table":
        """Return the table with more columns, each of which has the same text on every row."""

        def head(name: str, n_rows: int) -> Column:
            if name not in cells:
                return self.head(name, n_rows)
            return pa.chunked_array([pa.repeat(cells[name], min(n_rows, len(self)))])

        def read(name: str) -> Column:
            return head(name, len(self)) if name in cells else self.columns[name]

        return (
            replace(self, columns=LazyColumns([*self.columns, *cells], read, head))
            if cells
            else self
        )

    def preview(self, n_rows: int = 8, n_columns: int = 60) -> pd.DataFrame:
        cells = {
            name: as_text(self.head(name, n_rows)).to_pylist()
            for name in islice(self.columns, n_columns)
        }
        return pd.DataFrame(cells, index=pd.Index(self.rows[:n_rows], name="row"))


def joined_error(errors: Sequence[InputError]) -> InputError:
    """Return the first of several columns' errors, with a count of the bad cells in all of them."""
    first, found = errors[0], [vars(error)["cells"] for error in errors if "cells" in vars(error)]
    if len(found) < 2 or "cells" not in vars(first):
        return first
    counts, places = zip(*found, strict=True)
    more = (
        f" In all, {sum(counts):,} cells in {len(found):,} columns have a fault. See also "
        f"{', '.join(places[1:NAMED_ROWS])}."
    )
    if isinstance(first, ChoiceNeededError):
        return ChoiceNeededError(first.reason + more, *first.options)
    return InputError(f"{first}{more}")


def as_text(cells: Column) -> Column:
    cells = cells.cast(pa.string())
    return cells.fill_null("") if cells.null_count else cells


def flags(mask: Column) -> np.ndarray:
    return np.asarray(mask.to_numpy(zero_copy_only=False), bool)


def at_rows(cells: Column, rows: np.ndarray) -> Column:
    """Return the cells at these ascending rows. Arrow's ``take`` would copy the whole column."""
    if not len(rows):
        return cells[:0]
    is_wanted = np.zeros(rows[-1] - rows[0] + 1, bool)
    is_wanted[rows - rows[0]] = True
    return cells[rows[0] : rows[-1] + 1].filter(pa.array(is_wanted))


def is_blank(cells: Column) -> np.ndarray:
    return flags(pc.equal(pc.utf8_trim_whitespace(as_text(cells)), ""))


def clean_label(text: str, is_from_text: bool) -> str:
    """Tidy an id or a name: trim it, and remove any escaping that was added for a spreadsheet."""
    text = text.replace("\r\n", "\n").replace("\u00a0", " ").strip().strip("\ufeff\u200b")
    if is_from_text:
        formula = re.fullmatch(r'(?s)="(.*)"', text)
        text = (formula[1] if formula else without_guards(text)).strip()
    return unicodedata.normalize("NFC", text)


def columns_of(
    name: str, rows: Iterable[Sequence[str]], start: Start, width: int, *, pad: bool = False
) -> list[Column]:
    """Convert rows of text into columns.

    A row of the wrong length is an error. With ``pad``, short rows are filled with blanks instead.
    """
    chunks: list[list[pa.Array]] = []
    batch: list[Sequence[str]] = []
    for number, row in enumerate(rows, start.body + 1):
        if len(row) != width:
            is_short = len(row) < width and not (pad or _is_no_data(row))
            if is_short or extent(row) > width:
                raise ragged_error(name, number, row, width)
            row = [*row[:width], *[""] * (width - len(row))]
        batch.append(row)
        if len(batch) * width >= 500_000:
            require_within(name, "rows", number)
            require_within(name, "cells", number * width)
            chunks.append([pa.array(cells, pa.string()) for cells in zip(*batch, strict=True)])
            batch = []
    if batch:
        chunks.append([pa.array(cells, pa.string()) for cells in zip(*batch, strict=True)])
    return [pa.chunked_array(parts) for parts in zip(*chunks, strict=True)]


def _is_no_data(row: Sequence[str]) -> bool:
    return not extent(row) or is_total(row[0]) or (extent(row) == 1 and is_remark(row[0]))


def is_remark(cell: str) -> bool:
    """Whether a cell reads like a comment or a sentence, and not like an id."""
    return cell.lstrip().startswith("#") or len(cell.split()) > 2 or ": " in cell


def ragged_error(name: str, number: int, row: Sequence[str], width: int) -> InputError:
    remedy = (
        "Give every row the same number of cells, with blanks for no bid, and check that the file "
        "was not cut short."
        if len(row) < width
        else "Name every column, and put quotes around cells that contain the delimiter."
    )
    shown = " | ".join(row)
    return ChoiceNeededError(
        f"{name}, row {number:,}, has {counted(len(row), 'cell')} where the table has {width}: "
        f"{shown[:80]!r}. {remedy}",
        "delimiter",
        "header_row",
    )


def is_index_name(label: str) -> bool:
    """Whether a header is blank, or is one that pandas writes for an index without a name."""
    return not label or re.fullmatch(r"Unnamed: \d+|__index_level_\d+__", label) is not None


def assemble(
    name: str,
    start: Start,
    columns: list[Column],
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Make a table from columns and their header. A column that is wholly blank is left out."""
    if not columns or not len(columns[0]):
        raise NoRowsError(f"{name} has a header but no rows of data. Export it again.")
    require_within(name, "rows", len(columns[0]))
    require_within(name, "columns", len(columns))
    header = [clean_label(cell, delimiter is not None) for cell in start.header or ()]
    times = Counter(header)
    named: dict[str, Column] = {}
    unnamed = set()
    for position, cells in enumerate(columns):
        label = header[position] if position < len(header) else ""
        if is_index_name(label):
            # Without a header, an empty column between others is an advertiser without bids.
            may_go = bool(header) or position in (0, len(columns) - 1)
            if may_go and is_blank(cells[:1]).all() and is_blank(cells).all():
                continue
            if header and position >= len(header):
                row = int(np.argmin(is_blank(cells)))
                cells_there = [column[row].as_py() for column in columns]
                raise ragged_error(name, start.body + row + 1, cells_there, len(header))
            unnamed.add(label := f"column {position + 1}")
        named[f"{label} (column {position + 1})" if label in named else label] = cells
    return Table(
        name,
        named,
        rows=range(start.body + 1, start.body + 1 + len(columns[0])),
        has_header=bool(header),
        delimiter=delimiter,
        decimal=decimal,
        unnamed=frozenset(unnamed),
        repeated=frozenset(label for label in times if times[label] > 1),
    )
