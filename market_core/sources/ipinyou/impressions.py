"""Gather logs into one table of impressions, each marked as clicked or not."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.sources.ipinyou.chunks import read_chunks
from market_core.sources.ipinyou.events import Kind, Vocabulary, pack_events
from market_core.sources.ipinyou.storage import File, file_name, open_binary

N_TAGS = 10


@dataclass(frozen=True)
class Impressions:
    """The impressions of iPinYou logs, with a row for each.

    ``rows`` has the columns advertiser, exchange and region (as categories), tag_set, clicked and
    weight. Bit k of ``tag_set`` says that the user has ``tags[k]``, the k-th most frequent tag.
    """

    rows: pd.DataFrame
    tags: tuple[str, ...]
    notes: tuple[str, ...]


def read_impressions(files: Sequence[File], progress: Callable[[int, int], None]) -> Impressions:
    """Read iPinYou logs into one table of impressions, each marked as clicked or not.

    ``progress`` is called with the number of bytes read and the total number of bytes.
    """
    vocabularies: dict[str, Vocabulary] = defaultdict(Vocabulary)
    events, tags = _read_events(files, vocabularies, progress)
    is_shown, notes = _join_clicks(events)
    events, tags = events[is_shown], tags[is_shown]
    rows = events[["clicked", "weight"]].reset_index(drop=True)
    for column in ("advertiser", "exchange", "region"):
        rows[column] = _categories(events[column].to_numpy(), vocabularies[column])
    names = list(vocabularies["tag"].codes)
    frequent = _most_frequent(tags, rows.weight.to_numpy(), names)
    rows["tag_set"] = tags[:, frequent] @ 2 ** np.arange(len(frequent), dtype=np.int16)
    return Impressions(rows, tuple(names[code] for code in frequent), tuple(notes))


def _read_events(
    files: Sequence[File], vocabularies: dict[str, Vocabulary], progress: Callable[[int, int], None]
) -> tuple[pd.DataFrame, sparse.csr_array]:
    if not files:
        raise InputError("No log was given. Give at least one file of impressions.")
    paths = [Path(file).resolve() for file in files if isinstance(file, str | os.PathLike)]
    if repeated := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"{repeated[0].name} is given twice. Give each log once.")
    packed = []
    with ExitStack() as stack:
        streams: list[BinaryIO] = [stack.enter_context(open_binary(file)) for file in files]
        sizes = [stream.seek(0, os.SEEK_END) for stream in streams]
        for position, stream in enumerate(streams):
            try:
                for chunk in read_chunks(stream):
                    packed.append(pack_events(chunk, vocabularies))
                    progress(sum(sizes[:position]) + stream.tell(), sum(sizes))
            except InputError as error:
                raise InputError(f"{file_name(stream)}: {error}") from None
    events, tags = zip(*packed, strict=True)
    return pd.concat(events, ignore_index=True), sparse.vstack(tags, format="csr")


def _join_clicks(events: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Mark clicked rows in place. Return which rows count as impressions, and notes on the rest."""
    notes = []
    n_rows = np.bincount(events.kind, minlength=len(Kind))
    joined_kind = Kind.IMPRESSION
    if n_rows[Kind.IMPRESSION] or n_rows[Kind.LABELLED]:
        if n_rows[Kind.BID]:
            notes.append(
                f"{n_rows[Kind.BID]:,} bid row(s) were left out, because the logs of impressions "
                "were used instead."
            )
    elif n_rows[Kind.BID]:
        joined_kind = Kind.BID
        notes.append("No impression log was given, so rates are clicks per bid, won or lost.")
    else:
        raise InputError(
            "The files hold clicks or conversions but no impressions. Add the imp file of each day."
        )
    if n_rows[joined_kind] and not n_rows[Kind.CLICK]:
        raise InputError(
            f"The raw logs hold {n_rows[joined_kind]:,} {joined_kind.name.lower()}s and 0 clicks. "
            "Add the clk file of each day."
        )
    if n_rows[Kind.CONVERSION]:
        notes.append(f"{n_rows[Kind.CONVERSION]:,} conversion row(s) were left out.")

    clicks = events.key[events.kind == Kind.CLICK].unique()
    # Bid ids repeat, on both sides. One id is one click, and it goes to one impression.
    matched = events.key[(events.kind == joined_kind) & events.key.isin(clicks)].drop_duplicates()
    events.loc[matched.index, "clicked"] = True
    if unmatched := len(clicks) - len(matched):
        notes.append(
            f"{unmatched:,} of {len(clicks):,} clicked bid ids match no impression and were left "
            "out. Check that the files cover the same days."
        )
    return events.kind.isin((joined_kind, Kind.LABELLED)).to_numpy(), notes


def _categories(codes: np.ndarray, vocabulary: Vocabulary) -> pd.Categorical:
    column = pd.Categorical.from_codes(codes, list(vocabulary.codes)).remove_unused_categories()
    # Shorter first puts digits in numerical order.
    return column.reorder_categories(sorted(column.categories, key=lambda id_: (len(id_), id_)))


def _most_frequent(tags: sparse.csr_array, weights: np.ndarray, names: list[str]) -> list[int]:
    totals = weights @ tags
    present = np.flatnonzero(totals).tolist()
    return sorted(present, key=lambda code: (-totals[code], names[code]))[:N_TAGS]
