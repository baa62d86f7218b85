"""Recognise a log's layout from its first line."""

import csv
from collections import Counter
from dataclasses import dataclass

from market_core.common.errors import InputError, name_some

_RAW = (
    "bidid", "timestamp", "logtype", "ipinyouid", "useragent", "ip", "region", "city",
    "adexchange", "domain", "url", "urlid", "slotid", "slotwidth", "slotheight",
    "slotvisibility", "slotformat", "slotprice", "creative", "bidprice", "payprice", "keypage",
    "advertiser", "usertag",
)  # fmt: skip
_BID = tuple(name for name in _RAW if name not in ("logtype", "payprice", "keypage"))
_TRAIN = ("click", "weekday", "hour", *_RAW)
_OUTCOMES = ("nclick", "nconversation")
_BY_WIDTH = {
    len(columns): columns
    for columns in (_BID, _RAW, (*_RAW, *_OUTCOMES), _TRAIN, (*_TRAIN, *_OUTCOMES))
}

_NEEDED = ("advertiser", "adexchange", "region", "usertag")
# What says whether a row was clicked, in order of preference.
_CLICK_EVIDENCE = (("click",), ("nclick",), ("bidid", "logtype"))


@dataclass(frozen=True)
class Layout:
    columns: tuple[str, ...]
    used: tuple[str, ...]
    delimiter: str
    has_header: bool


def recognise_layout(first_line: str) -> Layout:
    delimiter = "\t" if "\t" in first_line else ","
    fields = first_line.split("\t") if delimiter == "\t" else next(csv.reader([first_line]))
    columns = tuple(field.strip().lower() for field in fields)
    has_header = any(name in _NEEDED for name in columns)
    if not has_header:
        if len(columns) not in _BY_WIDTH:
            raise InputError(
                f"This is not an iPinYou log: its first line has {len(columns):,} field(s) and "
                f"is not a header. Give a log of {', '.join(map(str, _BY_WIDTH))} columns, or a "
                f"table with the columns click, {', '.join(_NEEDED)}."
            )
        columns = _BY_WIDTH[len(columns)]
    return Layout(columns, _used_columns(columns), delimiter, has_header)


def _used_columns(columns: tuple[str, ...]) -> tuple[str, ...]:
    if missing := [name for name in _NEEDED if name not in columns]:
        raise InputError(f"The header lacks {name_some(missing)}. Add or rename the column.")
    evidence: tuple[str, ...] | None = next(
        (names for names in _CLICK_EVIDENCE if set(names) <= set(columns)),
        ("bidid",) if columns == _BID else None,
    )
    if evidence is None:
        raise InputError(
            "Nothing says which impressions were clicked. Add a column 'click' of 0 and 1."
        )
    used = (*_NEEDED, *evidence, *(["weight"] if "weight" in columns else []))
    if repeated := [name for name, n in Counter(columns).items() if n > 1 and name in used]:
        raise InputError(
            f"The header repeats {name_some(repeated)}. Give each column a different name."
        )
    return used
