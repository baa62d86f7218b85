"""Load the bytes of a path or an open file, and undo any compression or archive around them."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import pyarrow as pa

from market_core.common.errors import InputError, name_some
from market_core.files.formats.folders import is_aside, require_local, require_plain_files
from market_core.files.limits import require_within
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, Source

ZIP_MARK = b"PK\x03\x04"
_BLOCK = 2**24
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7z archive",
    b"Obj\x01": "an Avro file",
    b"ARROW1": "an Arrow file",
    b"[{": "JSON, but not with one record per line",
}
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": partial(pa.CompressedInputStream, compression="zstd"),
}
PACKED_MARKS = (ZIP_MARK, *_DECOMPRESSORS)
_UNCHECKED_BYTES, _USUAL_RATIO = 2**27, 20


class Wanted(NamedTuple):
    """Which table to take from a file that holds several."""

    word: str  # "bid", "budget" or "count": looked for in the names of sheets and members
    option: str | None
    given: str | None

    def pick(self, file: str, parts: list[str], notes: ReadingNotes) -> str:
        if not parts:
            raise InputError(f"{file} is empty. Export it again.")
        if self.option and len(parts) > 1:
            notes.offered[self.option] = parts
        if self.given in parts:
            return self.given
        likely = [part for part in parts if self.word in PurePosixPath(part).name.lower()]
        if not likely and self.word == "bid":
            likely = [part for part in parts if not is_aside(part)]
        if self.given is None and (len(parts) == 1 or len(likely) == 1):
            part = (likely or parts)[0]
            if self.option:
                notes.taken[self.option] = part
            return part
        problem = (
            f"has no {self.given!r}"
            if self.given
            else f"has several tables that could be the {self.word}s"
        )
        reason = f"{file} {problem}: it holds {name_some(parts, 10)}."
        if self.option is None:
            raise InputError(f"{reason} Save the one you mean as a file of its own.")
        raise ChoiceNeededError(f"{reason} Choose one.", self.option)


def is_source(thing: object) -> bool:
    return isinstance(thing, str | os.PathLike) or callable(getattr(type(thing), "read", None))


def load(source: Source, wanted: Wanted) -> tuple[str, bytes]:
    """Read a path or an open file, and return its name for messages and its bytes."""
    if isinstance(source, str | os.PathLike):
        require_local(source)
        path = Path(source)
        try:
            require_within(path.name, "bytes", path.stat().st_size)
            with path.open("rb") as stream:
                return path.name, stream.read() if path.is_file() else _drain(path.name, stream)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not hasattr(source, "read") or isinstance(source, io.TextIOBase):
        raise InputError(
            f"The {wanted.word}s must be a path or a file opened in binary mode ('rb'); "
            f"got {type(source).__name__}."
        )
    name = getattr(source, "name", None)
    name = Path(name).name if isinstance(name, str) and name else f"the {wanted.word}s file"
    if getattr(source, "seekable", bool)():
        source.seek(0)
    return name, _drain(name, source)


def unpack(name: str, data: bytes, wanted: Wanted, notes: ReadingNotes) -> tuple[str, bytes, bool]:
    """Decompress a file, or take the wanted member out of an archive.

    Return the name and the bytes of what was inside, and whether that is a workbook.
    """
    is_archive = False
    try:
        for _ in range(3):  # a workbook in a zip, or a gzip in a zip, but no endless nest
            if openers := [own for mark, own in _DECOMPRESSORS.items() if data.startswith(mark)]:
                data = _decompressed(name, data, openers[0])
            elif data.startswith((ZIP_MARK, b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "xl/workbook.xml" in archive.namelist():
                    require_within(name, "bytes", sum(part.file_size for part in archive.filelist))
                    return name, data, True
                is_archive = True
                member = _member(name, archive, wanted, notes)
                require_within(name, "bytes", archive.getinfo(member).file_size)
                name, data = f"{name}/{member}", _drain(name, archive.open(member))
    except (InputError, MemoryError):
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged, cut short or locked ({error}). Download or compress it again."
        ) from None
    kinds = [kind for mark, kind in _FOREIGN.items() if data.startswith(mark)]
    if kinds or data[257:262] == b"ustar":
        raise _foreign(name, kinds[0] if kinds else "a tar archive")
    if wanted.given and wanted.option and not is_archive:
        reason = f"{name} is a single table, with no sheet or file {wanted.given!r} in it."
        raise ChoiceNeededError(reason, wanted.option)
    return name, data, False


def shards_in(name: str, data: bytes, wanted: Wanted) -> list[tuple[str, bytes]]:
    """Return the names and bytes of a zip's files, if they are the parts of one log.

    They count as parts if their names differ only in numbers. Otherwise the list is empty.
    """
    if wanted.given or not data.startswith(ZIP_MARK):
        return []
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = _members(name, archive)
        bids = [member for member in members if not is_aside(member)]
        if (
            len(bids) < 2
            or len({re.sub(r"[0-9a-f-]{32,}|\d+|=[^/]*", "", own) for own in bids}) > 1
        ):
            return []
        require_within(name, "bytes", sum(archive.getinfo(own).file_size for own in members))
        return [(member, _drain(name, archive.open(member))) for member in sorted(members)]
    except (InputError, MemoryError):
        raise
    except _DAMAGE:
        return []  # ``unpack`` says what is wrong


def _members(name: str, archive: zipfile.ZipFile) -> list[str]:
    require_plain_files(name, (part for own in archive.namelist() for part in own.split("/")))
    return [
        member
        for member in archive.namelist()
        if not member.endswith("/")
        and not member.startswith("__MACOSX")
        and not PurePosixPath(member).name.startswith((".", "_SUCCESS", "_committed", "_started"))
    ]


def _member(name: str, archive: zipfile.ZipFile, wanted: Wanted, notes: ReadingNotes) -> str:
    members = _members(name, archive)
    if {"mimetype", "[Content_Types].xml"} & set(members):
        raise _foreign(name, "an office document other than xlsx")
    if len(members) == 1 and members[0].lower().endswith(".xlsx"):
        return members[0]  # a sheet that was asked for is inside it
    return wanted.pick(name, members, notes)


def _foreign(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}. Save the table as CSV, xlsx, Parquet or JSON lines.")


def _decompressed(name: str, data: bytes, opener: Callable[[IO[bytes]], Any]) -> bytes:
    """Decompress ``data`` within the reader's size limits.

    Data that expands unusually far is first measured without being kept, so that a file over the
    limit never fills the memory.
    """
    stream, content = opener(io.BytesIO(data)), io.BytesIO()
    while content.tell() < max(_UNCHECKED_BYTES, _USUAL_RATIO * len(data)):
        if not (block := stream.read(_BLOCK)):
            return content.getvalue()
        require_within(name, "bytes", content.tell() + len(block))
        content.write(block)
    size, n_lines = content.tell(), 0
    content.close()
    while block := stream.read(_BLOCK):
        require_within(name, "bytes", size := size + len(block))
        require_within(name, "rows", n_lines := n_lines + block.count(b"\n"))
    return _drain(name, opener(io.BytesIO(data)))


def _drain(name: str, stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        require_within(name, "bytes", content.tell() + len(block))
        content.write(block)
    return content.getvalue()
