"""Long names, shortened to the parts that tell them apart."""

import re
from collections.abc import Iterable
from itertools import accumulate, groupby

LONG = 24  # characters
_WITH_ITS_GAP = re.compile(r"[\W_]*[^\W_]+[\W_]*|[\W_]+")
_WORD = re.compile(r"([^\W_]+)")


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a short form, in which the words that all names share become "…".

    The names stay whole if none is long, or if the short forms would not tell them apart.
    """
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
    """Shorten a name to about ``most`` characters, by replacing words in its middle with "…".

    The end is kept because it often holds an id.
    """
    if len(name) <= most:
        return name
    words = _WITH_ITS_GAP.findall(name)
    tail = "".join(reversed(_as_many_as_fit(words[:0:-1], most // 3))) or "".join(words[1:][-1:])
    head = "".join(_as_many_as_fit(words, most - len(tail) - 1)) or words[0]
    if len(head + tail) > 2 * most:  # its words are too long to keep whole
        return f"{name[: most - most // 3 - 1]}…{name[-(most // 3) :]}"
    return name if len(head + tail) >= len(name) else f"{head.rstrip()}…{tail}"


def wrapped(name: str, width: int) -> list[str]:
    """Break a name into lines of about ``width`` characters, between words where possible."""
    lines, words = [], []
    for word in _WITH_ITS_GAP.findall(name):
        step = width if len(word) > 1.5 * width else len(word)
        words += [word[start : start + step] for start in range(0, len(word), step)]
    while words:
        line = _as_many_as_fit(words, width + 1) or words[:1]
        words = words[len(line) :]
        lines.append("".join(line).rstrip())
    return lines


def _as_many_as_fit(words: list[str], width: int) -> list[str]:
    return words[: sum(end <= width for end in accumulate(map(len, words)))]
