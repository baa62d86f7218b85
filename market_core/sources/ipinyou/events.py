"""Validate a chunk of an iPinYou log, and pack each row into a few bytes."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from scipy import sparse

from market_core.common.errors import InputError

UNKNOWN = "unknown"
MOST_TAGS = 2**20
# iPinYou's tags have five digits, from 10006 up. Taken for a number, a list is rounded, loses its
# commas, or gets them back between thousands.
_TAGS_AS_A_NUMBER = r"\d([.,]\d+)?[eE]\+?\d+|\d{10,}(\.0+)?|1\d{0,2}(,\d{3}){3,}|1\d,\d{3}"
_MISSING = ("", "null", "na")


class Kind(IntEnum):
    """What a row records. 1 to 3 are iPinYou's own log types."""

    BID = 0
    IMPRESSION = 1
    CLICK = 2
    CONVERSION = 3
    LABELLED = 4  # an impression whose own row says whether it was clicked


@dataclass
class Vocabulary:
    """Numbers the ids of one column in the order they are met, across chunks and files."""

    codes: dict[str, int] = field(default_factory=dict)

    def encode(self, ids: pd.Series) -> np.ndarray:
        positions, distinct = pd.factorize(ids)
        codes = [self.codes.setdefault(name, len(self.codes)) for name in distinct]
        return np.array(codes, dtype=np.int32)[positions]


def pack_events(
    chunk: pd.DataFrame, vocabularies: dict[str, Vocabulary]
) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The chunk's rows as codes and numbers, and their tags as a rows-by-tags matrix."""
    chunk = chunk.apply(lambda column: column.str.strip())
    _require(chunk.advertiser, ~_is_missing(chunk.advertiser), "Name every row's advertiser.")
    events = pd.DataFrame(
        {
            "advertiser": vocabularies["advertiser"].encode(chunk.advertiser),
            "exchange": vocabularies["exchange"].encode(_ids(chunk.adexchange)),
            "region": vocabularies["region"].encode(_ids(chunk.region)),
            "weight": _weights(chunk.weight) if "weight" in chunk else 1.0,
            **_outcomes(chunk),
        }
    )
    return events, _tags(chunk.usertag, vocabularies["tag"])


def _require(column: pd.Series, is_good: pd.Series, rule: str) -> None:
    if not is_good.all():
        row = is_good.idxmin()
        raise InputError(f"{column.name} is {column[row][:40]!r} in row {row:,}. {rule}")


def _is_missing(column: pd.Series) -> pd.Series:
    return column.str.lower().isin(_MISSING)


def _ids(column: pd.Series) -> pd.Series:
    # pandas writes 2 as 2.0 in a column with gaps.
    ids, is_missing = column.str.removesuffix(".0"), _is_missing(column)
    _require(column, is_missing | ids.str.isdigit(), "Give a whole-number id, or null.")
    return ids.mask(is_missing, UNKNOWN)


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column, errors="coerce").astype(float)


def _weights(column: pd.Series) -> np.ndarray:
    weights = _numbers(column)
    rule = "A weight is the number of impressions a row stands for, from 1e-6 to 1e6."
    _require(column, weights.between(1e-6, 1e6), rule)
    return weights.to_numpy()


def _outcomes(chunk: pd.DataFrame) -> dict[str, object]:
    if "bidid" not in chunk:
        column = chunk.click if "click" in chunk else chunk.nclick
        clicks = _numbers(column)
        _require(column, (clicks >= 0) & (clicks % 1 == 0), "Give 0, or the number of clicks.")
        return {"kind": np.int8(Kind.LABELLED), "clicked": clicks.to_numpy() > 0, "key": 0}
    _require(
        chunk.bidid,
        ~_is_missing(chunk.bidid),
        "Clicks are matched to impressions by this id, so every row needs one.",
    )
    kind = np.full(len(chunk), Kind.BID, dtype=np.int8)
    if "logtype" in chunk:
        rule = "It must be 1 (impression), 2 (click) or 3 (conversion)."
        _require(chunk.logtype, chunk.logtype.isin(("1", "2", "3")), rule)
        kind[:] = chunk.logtype.astype(int)
    # A 64-bit digest is a fifth of the id's size; a day's chance of one false match is 1e-10.
    key = pd.util.hash_pandas_object(chunk[["bidid", "advertiser"]], index=False)
    return {"kind": kind, "clicked": False, "key": key.to_numpy().view(np.int64)}


def _tags(column: pd.Series, vocabulary: Vocabulary) -> sparse.csr_array:
    text = column.mask(_is_missing(column), "").str.replace(" ", "")
    rule = (
        "A spreadsheet has turned this list of tags into a number. Export the column again as text."
    )
    _require(column, ~text.str.fullmatch(_TAGS_AS_A_NUMBER), rule)
    _require(column, text.str.fullmatch("[0-9,]*"), "Give tag ids joined by commas, or null.")
    lists = compute.split_pattern(pa.array(text), ",")
    tags = compute.list_flatten(lists).to_pandas()
    is_tag = (tags != "").to_numpy()
    rows = compute.list_parent_indices(lists).to_numpy()[is_tag].astype(np.int32)
    codes = vocabulary.encode(tags[is_tag])
    if len(vocabulary.codes) > MOST_TAGS:
        raise InputError(f"usertag holds over {MOST_TAGS:,} different ids. Check that column.")
    # A fixed width lets chunks be stacked before all the tags have been met.
    return sparse.csr_array(
        (np.ones(len(rows), dtype=bool), (rows, codes)), shape=(len(column), MOST_TAGS)
    )
