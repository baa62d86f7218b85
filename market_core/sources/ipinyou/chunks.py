"""Read one log, plain or compressed, as tables of text a chunk at a time."""

import bz2
import csv
import gzip
import io
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from market_core.common.errors import InputError
from market_core.sources.ipinyou.layouts import Layout, recognise_layout

CHUNK_CHARACTERS = 2**24


def read_chunks(file: BinaryIO) -> Iterator[pd.DataFrame]:
    """Yield a log in chunks, as tables of text with only the columns that the fit uses.

    The index is the row's number, counted from 1 without the header.
    """
    layout, next_row = None, 1
    try:
        for lines in _line_batches(file):
            if layout is None:
                layout = recognise_layout(lines[0].rstrip("\n"))
                lines = lines[layout.has_header :]
            if lines:
                chunk = _parse(lines, layout, next_row)
                next_row += len(chunk)
                yield chunk
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"The file is damaged or cut short ({error}). Copy or download it again."
        ) from None
    except (csv.Error, pa.ArrowInvalid):
        raise InputError(
            "This is not a table of text. Give an iPinYou log as text, .gz or .bz2."
        ) from None
    if next_row == 1:
        raise InputError("The file has no rows. Leave it out.")


def _line_batches(file: BinaryIO) -> Iterator[list[str]]:
    # User agents hold bytes of every encoding, and the fit never looks at them.
    text = io.TextIOWrapper(_decompressed(file), encoding="utf-8-sig", errors="replace")
    try:
        while batch := text.readlines(CHUNK_CHARACTERS):
            if lines := [line for line in batch if not line.isspace()]:
                yield lines
    finally:
        if not text.closed:
            text.detach()  # or the wrapper would close the caller's file


def _decompressed(file: BinaryIO) -> Any:
    file.seek(0)
    signature = file.read(4)
    file.seek(0)
    if signature.startswith(b"\x1f\x8b"):
        return gzip.open(file)
    if signature.startswith(b"BZh"):
        return bz2.open(file)
    if signature == b"PK\x03\x04":
        raise InputError(
            "This is a zip archive or a workbook. Unpack it, or save it as CSV, and give the logs."
        )
    return file


def _parse(lines: list[str], layout: Layout, first_row: int) -> pd.DataFrame:
    ragged = []

    def note_ragged(row: Any) -> str:
        ragged.append(row)
        return "skip"

    table = arrow_csv.read_csv(
        pa.BufferReader("".join(lines).encode()),
        arrow_csv.ReadOptions(column_names=layout.columns, use_threads=False),
        arrow_csv.ParseOptions(
            delimiter=layout.delimiter,
            # The tab layouts quote nothing, and a user agent may open a quote it never closes.
            quote_char='"' if layout.delimiter == "," else False,
            invalid_row_handler=note_ragged,
        ),
        arrow_csv.ConvertOptions(
            include_columns=layout.used, column_types=dict.fromkeys(layout.used, pa.string())
        ),
    )
    if ragged:
        raise InputError(
            f"Row {first_row + ragged[0].number - 1:,} has {ragged[0].actual_columns} field(s) "
            f"where the first line has {len(layout.columns)}. Correct or remove that row."
        )
    chunk = table.to_pandas()
    chunk.index += first_row
    return chunk
