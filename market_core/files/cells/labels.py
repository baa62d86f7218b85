"""Read ids and names, which stay text and are numbered in order of first appearance."""

import contextlib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.files.cells.table import Column, Table, as_text, clean_label, flags

_UNTIDY = r"^[\s'=]|;'|\s$|[^ -~]"
_AS_FLOAT = r"^(\d+)\.0+$"  # as pandas writes whole numbers in a column with gaps
_ROUNDED = r"^\d(?:[.,]\d+)?[eE]\+\d\d$"


class Labels(NamedTuple):
    """A column of labels, stored as a code for each row and a name for each code."""

    codes: np.ndarray  # one for each row
    names: pa.Array  # one for each code

    @classmethod
    def of(cls, codes: np.ndarray, names: Iterable[str]) -> "Labels":
        return cls(codes, pa.array(list(names), pa.string()))

    def rows_of(self, is_named: np.ndarray) -> np.ndarray:
        return is_named[self.codes]

    def cells(self) -> list[str]:
        return list(self.names.take(self.codes).to_pylist())

    def is_blank(self) -> np.ndarray:
        """Return whether each row's label is blank."""
        return self.rows_of(flags(pc.equal(self.names, "")))


def read_labels(table: Table, column: str, *, are_names: bool = False) -> Labels:
    """Read a column as tidied labels, and cache the result on the table.

    The ids 7 and 7.0 are the same. With ``are_names``, both spellings are kept, to be matched with
    the budgets later.
    """
    if (column, are_names) not in table.labels:
        table.labels[column, are_names] = _tidy_labels(table, column, are_names)
    labels: Labels = table.labels[column, are_names]
    return labels


def _tidy_labels(table: Table, column: str, are_names: bool) -> Labels:
    codes, names = _encode(as_text(_whole_if_exact(table.cells(column))))
    if not are_names and pc.any(pc.match_substring(names, ".0")).as_py():
        codes, names = _renamed(codes, pc.replace_substring_regex(names, _AS_FLOAT, r"\1"))
    is_odd = flags(pc.match_substring_regex(names, f"{_UNTIDY}|{_ROUNDED}"))
    if not is_odd.any():
        return Labels(codes, names)
    is_from_text = table.delimiter is not None
    tidy = [clean_label(name, is_from_text) for name in names.filter(is_odd).to_pylist()]
    tidy = tidy if are_names else list(map(without_fraction, tidy))
    labels = _renamed(codes, pc.replace_with_mask(names, is_odd, pa.array(tidy)))
    table.require(
        ~labels.rows_of(flags(pc.match_substring_regex(labels.names, _ROUNDED))),
        column,
        "is a long id that was stored as a number and has lost digits, so different ids may now "
        "be the same. Export the column again as text.",
    )
    return labels


def _renamed(codes: np.ndarray, names: pa.Array) -> Labels:
    merged = names.dictionary_encode()
    return Labels(merged.indices.to_numpy()[codes], merged.dictionary)


def _whole_if_exact(cells: Column) -> Column:
    """Cast a column of floats or decimals to whole numbers, if that loses nothing.

    In a column with gaps, pandas stores whole numbers as floats, which Arrow would write as 1e+10.
    """
    if pa.types.is_float64(cells.type) and (pc.max(pc.abs(cells)).as_py() or 0) < 2**53:
        with contextlib.suppress(pa.ArrowInvalid):
            return cells.cast(pa.int64())
    if pa.types.is_decimal(cells.type):
        with contextlib.suppress(pa.ArrowInvalid):
            return cells.cast(pa.decimal256(76, 0))
    return cells


def _encode(cells: Column) -> Labels:
    runs = pc.run_end_encode(cells[:1000].combine_chunks())
    if len(runs.values) > 500:
        encoded = cells.dictionary_encode().chunks
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded])
        return Labels(codes, encoded[-1].dictionary)
    # An auction's bids mostly stand together, so it is enough to look up the first of each run.
    chunks = pc.run_end_encode(cells).chunks
    encoded = pa.chunked_array([chunk.values for chunk in chunks]).dictionary_encode().chunks
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded])
    lengths = np.concatenate([np.diff(chunk.run_ends.to_numpy(), prepend=0) for chunk in chunks])
    return Labels(np.repeat(codes, lengths), encoded[-1].dictionary)


def read_ids(table: Table, columns: Sequence[str]) -> Labels:
    """Read the auction ids from one column, or from several together. A blank id is an error."""
    ids = None
    for column in columns:
        part = read_labels(table, column)
        complaint = "should be the auction's id. Fill it in, or delete the row."
        table.require(~part.is_blank(), column, complaint, "auction_column")
        if len(columns) > 1:  # so that a/b and c stay apart from a and b/c
            part = part._replace(names=pc.replace_substring_regex(part.names, r"[/\\]", r"\\\0"))
        ids = part if ids is None else paired(ids, part)
    assert ids is not None
    return ids


def paired(left: Labels, right: Labels) -> Labels:
    codes, pairs = pd.factorize(left.codes.astype(np.int64) * len(right.names) + right.codes)
    first, second = np.divmod(pairs, len(right.names))
    return Labels(
        codes, pc.binary_join_element_wise(left.names.take(first), right.names.take(second), "/")
    )


def without_fraction(name: str) -> str:
    return re.sub(_AS_FLOAT, r"\1", name)


def plain_spelling(name: str) -> str:
    return " ".join(without_fraction(name).casefold().split())


def places(spellings: Iterable[str], names: Collection[str]) -> list[int]:
    """Return each spelling's position among ``names``, or -1 if it matches none.

    Capitals, spaces and a final ".0" may differ, as long as only one name then matches.
    """
    exact = {name: place for place, name in enumerate(names)}
    times = Counter(map(plain_spelling, exact))
    alike = {
        plain_spelling(name): at for name, at in exact.items() if times[plain_spelling(name)] == 1
    }
    spellings = list(spellings)
    others = {name: alike.get(plain_spelling(name), -1) for name in set(spellings) - exact.keys()}
    return list(map((exact | others).__getitem__, spellings))


def one_per_group(
    table: Table, column: str, cells: np.ndarray, groups: Labels, noun: str
) -> np.ndarray:
    """Return for each group the number that its rows agree on, or NaN if all are blank.

    Any row may be blank (NaN). Rows that disagree raise an error, which calls the group a ``noun``.
    """
    rows = np.flatnonzero(~np.isnan(cells))
    first = np.full(len(groups.names), len(cells))
    np.minimum.at(first, groups.codes[rows], rows)
    agreed = np.append(cells, np.nan)[first]
    differing = rows[cells[rows] != agreed[groups.codes[rows]]]
    if len(differing):
        row = int(differing[0])
        group = groups.codes[row]
        raise table.error(
            differing,
            column,
            f"differs from {table.row_name(first[group])} for the same {noun}, "
            f"{groups.names[group].as_py()!r}. Write the same entry on all rows for one {noun}.",
        )
    return agreed
