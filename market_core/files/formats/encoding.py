"""Convert text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Collection
from itertools import islice

from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In order of preference, since a few names are often too little to tell the pages apart.
CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
]
_FOREIGN_CELL = re.compile(rb'[^\r\n,;|\t"]{0,30}[\x80-\xff][^\r\n,;|\t"]{0,60}')
_AMOUNT = re.compile(rb"[\d.,'eE+\s\x80\x96\x97\xa0\xa3\xa5-]+")
_FOREIGN_BYTE = re.compile(rb"[\x80-\xff]")


def as_utf8(
    name: str, data: bytes, given: str | None, names: Collection[str], notes: ReadingNotes
) -> tuple[bytes, str]:
    """Return the text as UTF-8 without a byte-order mark, and the encoding that it was in."""
    encoding = _evident(data, is_strict=given is not None)
    if encoding is None:
        notes.offered["encoding"] = CODE_PAGES
        encoding = given or _guess(name, data, names, notes)
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            reason = f"{name}, row {row:,}, is not {encoding} text. Save the file as UTF-8."
            raise ChoiceNeededError(reason, "encoding") from None
    if b"\0" in data:
        raise _not_text(name)
    return data.removesuffix(b"\x1a"), encoding  # the end-of-file mark of DOS


def _evident(data: bytes, *, is_strict: bool) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if start.count(0) > len(start) / 4:  # digits and delimiters have a zero byte in UTF-16
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    # UTF-8 with a stray byte is still UTF-8: as a code page, all its accents would be garbled.
    text = data.decode(errors="replace")
    n_strays = text.count("\ufffd") - data.count("\ufffd".encode())
    n_sound = len(text) - len(text.encode("ascii", "ignore")) - n_strays
    return "utf-8" if not n_strays or (n_sound > 2 * n_strays and not is_strict) else None


def _guess(name: str, data: bytes, names: Collection[str], notes: ReadingNotes) -> str:
    """Guess the encoding of text that is not UTF-8, and warn of the guess.

    ``names`` are the advertisers from another file. An encoding that spells them the same way is
    preferred.
    """
    from charset_normalizer import from_bytes

    first = _FOREIGN_BYTE.search(data)
    start = max(first.start() - 30, 0) if first else 0
    found = islice(_FOREIGN_CELL.finditer(data, start, start + 2**20), 2000)
    cells = list(dict.fromkeys(match.group() for match in found))
    # Currency signs and hard spaces in amounts say nothing of the language, and mislead.
    sample = b" ".join(cell for cell in cells if not _AMOUNT.fullmatch(cell)) or b"\xe9"
    matches = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=1.0)
    if not matches or b"\0" in data:
        raise _not_text(name)
    least_chaos = min(match.chaos for match in matches)
    scores = {
        page: (
            sum(cell.decode(page, "replace").strip() in names for cell in cells),
            match.chaos <= least_chaos + 0.12,
            round(match.coherence, 1) if len(sample) > 200 else 0,
        )
        for match in matches
        for page in match.could_be_from_charset
    }
    encoding = max(CODE_PAGES, key=lambda page: scores.get(page, ()))
    notes.taken["encoding"] = encoding
    notes.doubts.append(
        f"{name} is not UTF-8 and was read as {encoding}, which gives "
        f"{cells[0].decode(encoding, 'replace')!r}. If that looks wrong, set the encoding."
    )
    return encoding


def _not_text(name: str) -> ChoiceNeededError:
    return ChoiceNeededError(
        f"{name} is not a table in text, xlsx, Parquet or ORC. Save it as CSV in UTF-8.", "encoding"
    )
