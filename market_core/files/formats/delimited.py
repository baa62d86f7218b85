"""Read CSV and other delimited text.

Arrow reads a regular file quickly. The csv module reads any other, and locates its faults.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from market_core.common.errors import InputError
from market_core.files.cells.header import SAMPLE_ROWS, Row, Start, extent
from market_core.files.cells.table import Column, columns_of
from market_core.files.limits import LIMITS, require_within

# The comma comes last: where it ties with another, it is the decimal mark.
DELIMITERS = {"\x01": "Ctrl-A", "\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma"}
ONE_COLUMN = "\x1f"  # a delimiter that no file has
_DECLARATION = re.compile(rb'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_BYTES = 2**22
_ESCAPING_LINE = re.compile(rb"(?m)^[^\\\r\n]*+\\.*")
# A line in which every quoted cell is whole, with its inner quotes doubled or after a backslash.
_LINE = rb'(?:[^"]|(?<![^,;|\t\x01])"(?:%s)*+"(?![^,;|\t\x01\r]))*+'
_DOUBLED, _ESCAPED = (re.compile(_LINE % inner) for inner in (rb'[^"]|""', rb'[^"\\]|\\.'))
_QUOTED = re.compile(rb'"((?:[^"\\]|\\.)*+)"')


def _with_doubled_quotes(data: bytes) -> bytes:
    """Rewrite quotes that are escaped with a backslash, as Spark writes them, as doubled quotes."""
    # One byte is found many times faster than two.
    if b"\\" not in data or (first := data.find(b'\\"')) < 0:
        return data
    found = _ESCAPING_LINE.finditer(data, data.rfind(b"\n", 0, first) + 1)
    lines = [match[0] for match in islice(found, SAMPLE_ROWS) if b'\\"' in match[0]]
    if all(map(_DOUBLED.fullmatch, lines)) or not all(map(_ESCAPED.fullmatch, lines)):
        return data

    def doubled(cell: re.Match[bytes]) -> bytes:
        parts = (part.replace(b'\\"', b'""') for part in cell[1].split(b"\\\\"))
        return b'"' + b"\\".join(parts) + b'"'

    return _ESCAPING_LINE.sub(lambda line: _QUOTED.sub(doubled, line[0]), data)


class DelimitedText:
    def __init__(self, name: str, data: bytes, delimiter: str | None, header_row: int) -> None:
        self.name, self.data = name, (data := _with_doubled_quotes(data))
        if len(data) > LIMITS["rows"]:
            require_within(name, "rows", self._count_lines(0) - 1)
        lines = data[:_SAMPLE_BYTES].splitlines(keepends=True)
        if len(data) > _SAMPLE_BYTES and len(lines) > 1:
            lines.pop()  # cut in two
        self._lines = lines[: header_row + SAMPLE_ROWS]
        declared = _DECLARATION.match(data)
        self._is_declared = declared is not None
        self.delimiter = delimiter or (declared[1].decode() if declared else self._sniff())
        self.sample, self._line_ends = self._parse_sample(self.delimiter)
        require_within(name, "columns", max(map(len, self.sample), default=0))

    def _parse_sample(self, delimiter: str) -> tuple[list[Row], list[int]]:
        lines = [line.decode(errors="replace") for line in self._lines]
        if self._is_declared:
            lines[0] = "\n"
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows: list[Row] = []
        ends = [0]
        try:
            for row in reader:
                rows.append(row)
                ends.append(reader.line_num)
        except csv.Error:
            pass  # an overlong cell: the wrong delimiter, or a fault that the full reading names
        return rows, ends

    def _sniff(self) -> str:
        """Guess the delimiter, as the one that splits the most rows into equally many cells."""
        agreeing = {ONE_COLUMN: 0}
        for delimiter in DELIMITERS:
            lengths = [len(row) for row in self._parse_sample(delimiter)[0] if extent(row)]
            for _, times in Counter(length for length in lengths if length > 1).most_common(1):
                if 2 * times >= len(lengths) or (times > 1 and len(lengths) < 20):
                    agreeing[delimiter] = times
        return max(agreeing, key=agreeing.__getitem__)

    def columns(self, start: Start) -> list[Column]:
        offset = sum(map(len, self._lines[: self._line_ends[start.body]]))
        first = next((row for row in self.sample[start.body :] if extent(row)), [])
        width = len(start.header or first)
        regular = self._regular_columns(offset, max(width, len(first)))
        return regular or columns_of(self.name, self._rows(offset, start.body), start, width)

    def _regular_columns(self, offset: int, width: int) -> list[Column] | None:
        has_quotes = self.data.find(b'"', offset) >= 0
        if self.delimiter == " " or (has_quotes and f'{self.delimiter} "'.encode() in self.data):
            return None
        names = [str(position) for position in range(width)]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.data)[offset:]),
                arrow_csv.ReadOptions(column_names=names, block_size=max(2**22, 2**12 * width)),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        # Arrow lets a quote that is never closed swallow the rows after it.
        if has_quotes and (table.num_rows != self._count_lines(offset) or self._ends_in_quote()):
            return None
        return list(table.columns)

    def _count_lines(self, offset: int) -> int:
        end = b"\n" if b"\n" in self.data else b"\r"
        codes = np.frombuffer(self.data, np.uint8)[offset:]
        # Several times faster than bytes.count, in blocks that stay in the cache.
        blocks = np.array_split(codes, 1 + codes.size // 2**19)
        n_ends = sum(int(np.count_nonzero(block == end[0])) for block in blocks)
        return n_ends + (not self.data.endswith(end))

    def _ends_in_quote(self) -> bool:
        return self.data[-_SAMPLE_BYTES:].splitlines()[-1].count(b'"') % 2 == 1

    def _rows(self, offset: int, skipped: int) -> Iterator[Row]:
        stream = io.BytesIO(self.data)
        stream.seek(offset)
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        number, lines_read = skipped + 1, 0
        try:
            for row in reader:
                yield row
                number, lines_read = number + 1, reader.line_num
        except csv.Error:
            text.seek(offset)
            line = next(islice(text, lines_read, None), "").strip()
            raise InputError(
                f"{self.name}, row {number:,}: {line[:80]!r} has a quote that is not closed at the "
                'end of its cell, or a cell too long to be data. Close the quote, and write " '
                'inside a quoted cell as "".'
            ) from None
