"""Long names, shortened to the parts that tell them apart."""

import re
from collections.abc import Iterable
from itertools import groupby

LONG = 24  # characters
_WORD = re.compile(r"([^\W_]+)")


def short_names(names: Iterable[str]) -> dict[str, str]:
    """If any name is long, the words that all of them share give way to "…"."""
    whole = {name: name for name in names}
    if len(whole) < 2 or max(map(len, whole)) <= LONG:
        return whole
    shared = set.intersection(*(set(_WORD.findall(name)) for name in whole))
    short = {name: _without(shared, name) for name in whole}
    return short if len(set(short.values()) - {"…"}) == len(whole) else whole


def _without(shared: set[str], name: str) -> str:
    parts = []
    pieces = _WORD.split(name)
    for is_own, run in groupby(pieces, lambda piece: piece.isalnum() and piece not in shared):
        text = "".join(run)
        parts.append(
            text if is_own or len(text) < 6 or shared.isdisjoint(_WORD.findall(text)) else "…"
        )
    return "".join(parts)


def cut(name: str, most: int) -> str:
    """The end is kept, since it often holds an id."""
    tail = most // 3
    return name if len(name) <= most else f"{name[: most - tail - 1]}…{name[-tail:]}"
