"""Read JSON with one record on each line."""

import json
import re

import pyarrow as pa
from pyarrow import json as arrow_json

from market_core.common.errors import InputError
from market_core.files.formats.columnar import Stored, as_array, open_frame

_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"')


def is_json_lines(data: bytes) -> bool:
    return _START.match(data) is not None


def open_json_lines(name: str, data: bytes) -> Stored:
    data = data.removeprefix(b"\xef\xbb\xbf")
    try:
        content = _by_arrow(data)
    except pa.ArrowInvalid:  # a field changes its type, or there is a fault to place
        records = [
            _record(name, *line) for line in enumerate(data.splitlines(), 1) if line[1].strip()
        ]
        fields = dict.fromkeys(field for record in records for field in record)
        content = pa.table({own: as_array([each.get(own) for each in records]) for own in fields})
    return open_frame(name, content, "JSON lines")


def _by_arrow(data: bytes) -> pa.Table:
    """Parse JSON lines with Arrow, keeping times as text.

    Arrow would otherwise convert the times to UTC, which could move auctions to another day.
    """
    reading = arrow_json.ReadOptions(block_size=2**24)
    first = arrow_json.read_json(
        pa.BufferReader(data[: data.find(b"\n", 2**16) + 1 or None]), reading
    )
    times = [
        (own.name, kind) for own in first.schema if (kind := _times_as_text(own.type)) is not None
    ]
    parsing = arrow_json.ParseOptions(explicit_schema=pa.schema(times))
    content = arrow_json.read_json(pa.BufferReader(data), reading, parsing)
    return content.select(list(dict.fromkeys([*first.column_names, *content.column_names])))


def _times_as_text(kind: pa.DataType) -> pa.DataType | None:
    """Return the part of a type that holds times, with text in place of each time.

    Fields at any depth count. The result is None if the type has no times.
    """
    if pa.types.is_struct(kind):
        inner = [(own.name, _times_as_text(own.type)) for own in kind]
        times = [(name, own) for name, own in inner if own is not None]
        return pa.struct(times) if times else None
    if pa.types.is_list(kind):
        item = _times_as_text(kind.value_type)
        return None if item is None else pa.list_(item)
    return pa.string() if pa.types.is_timestamp(kind) else None


def _record(name: str, number: int, line: bytes) -> dict[str, object]:
    try:
        if isinstance(record := json.loads(line), dict):
            return record
    except (RecursionError, ValueError):
        pass
    start = line[:60].decode(errors="replace")
    raise InputError(
        f"{name}, row {number:,}, is not a JSON record: {start!r}. Write one record per line."
    )
