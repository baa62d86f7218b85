"""Find where a table starts among a file's first rows, and whether it has a header."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from market_core.common.errors import InputError
from market_core.files.cells.vocabulary import is_number, is_text, role_of
from market_core.files.options import ChoiceNeededError

SAMPLE_ROWS = 100
Row = Sequence[str]


class Start(NamedTuple):
    header: list[str] | None
    body: int  # how many rows come before the data
    titles: int  # how many of those are neither blank nor the header
    doubt: str = ""


def extent(row: Row) -> int:
    """The row's length without the blank cells at its end."""
    return next((end for end in range(len(row), 0, -1) if row[end - 1].strip()), 0)


def find_start(name: str, sample: list[Row], given: int | None, names: Collection[str]) -> Start:
    """Find the header and the first row of data in a sample of a file's rows.

    ``given`` is the header row that the user chose. ``names`` are the advertisers known from the
    budgets, which help to recognise a header of numeric ids.
    """
    rows = {at: [cell.strip() for cell in row] for at, row in enumerate(sample) if extent(row)}
    if not rows:
        raise InputError(f"{name} is empty. Export it again, or start from a template.")
    if given and given - 1 not in rows:
        raise ChoiceNeededError(f"{name} has no header in row {given}: it is blank.", "header_row")
    if given is None:
        first = _first_row(rows, names)
        is_header = _is_header(first, rows, names)
    else:
        first, is_header = (given - 1, True) if given else (_below_lone_cells(rows), False)
    row = rows[first]
    doubt = ""
    if given is None and len(rows) > 1 and not role_of(row[0]) and row[0]:
        is_sure = set(row) == set(names) and _has_fractions_below(first, rows)
        if is_header and is_number(row[0]) and not is_sure:
            doubt = "was taken as the header, though it has numbers. If it is data, set the "
            doubt += "header row to 0."
        elif not is_header and _may_be_ids(first, rows):
            doubt = "was taken as data. If its numbers are the advertisers' ids, set it as the "
            doubt += "header row."
    return Start(
        header=row[: extent(row)] if is_header else None,
        body=first + is_header,
        titles=sum(at < first for at in rows),
        doubt=doubt and f"{name}, row {first + 1}, {doubt}",
    )


def _first_row(rows: dict[int, list[str]], names: Collection[str]) -> int:
    lengths: Counter[int] = Counter()
    for row in rows.values():
        lengths[len(row)] += extent(row)
    width = min(lengths.most_common(1)[0][0], max(map(extent, rows.values())))
    above_data = []
    for at, row in rows.items():
        is_full = extent(row) >= width
        roles = {role_of(cell) for cell in row} - {None}
        has_numbers = any(map(is_number, row))
        if (len(roles) > 1 and not has_numbers) or (is_full and role_of(row[0]) == "auction"):
            return at
        above_data.append(at)
        # A title may be as wide as the table, but then a blank row or a known header follows.
        is_title = is_text(row[0]) and (at + 1 not in rows or role_of(rows[at + 1][0]))
        if is_number(row[0]) or (is_full and has_numbers and not is_title):
            break
    full = [at for at in above_data if extent(rows[at]) >= width]
    headers = [at for at in full if _is_header(at, rows, names)]
    after_gap = [at for at in headers if at - 1 not in rows]
    return (after_gap[-1:] or headers or [_below_lone_cells(rows)])[0]


def _below_lone_cells(rows: dict[int, list[str]]) -> int:
    """Return the first row that is more than one cell of text, or else the very first row."""
    is_title = {at: extent(row) == 1 and is_text(row[0]) for at, row in rows.items()}
    return min(is_title, key=is_title.__getitem__)


def _is_header(at: int, rows: dict[int, list[str]], names: Collection[str]) -> bool:
    row = rows[at][: extent(rows[at])]
    below = list(zip_longest(*(rows[later] for later in rows if later > at), fillvalue=""))
    numbers = [cell for cell in row if is_number(cell)]
    if set(row) == set(_positions(row)) and not _has_fractions_below(at, rows):
        return len(row) > 2 and row == _positions(row)  # a first row of 0,1 may well be bids
    if len(names) > 1 and sorted(names) in (sorted(row), sorted(row[1:])):
        return True
    if not all(cell.isdecimal() or cell in names for cell in numbers):
        return False
    if role_of(row[0]) in ("auction", "advertiser") or (len(row) == 1 and role_of(row[0])):
        return True
    is_numeric = [sum(map(is_number, cells)) > sum(map(is_text, cells)) for cells in below]
    if any(is_text(cell) and numeric for cell, numeric in zip(row, is_numeric, strict=False)):
        return True
    if not numbers:
        return len(row) > 1 and all(map(is_text, row[1:]))
    if not row[0]:  # as pandas heads an index
        return bool(below) and _are_ids(row[1:]) and _is_index(below[0])
    return row == _positions(row)


def _positions(row: Row) -> list[str]:
    """Return the header 0, 1, 2 and so on, which pandas writes for an array of this width."""
    return [str(position) for position in range(len(row))]


def _are_ids(cells: Row) -> bool:
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _may_be_ids(at: int, rows: dict[int, list[str]]) -> bool:
    row = rows[at]
    return row == _positions(row) or (_are_ids(row) and _has_fractions_below(at, rows))


def _is_index(cells: Row) -> bool:
    if _are_ids(cells):
        return all(float(before) < float(after) for before, after in pairwise(cells))
    return all(map(is_text, cells))


def _has_fractions_below(at: int, rows: dict[int, list[str]]) -> bool:
    """Whether nearly every cell below row ``at`` is a number with a fraction."""
    cells = [cell for later in rows if later > at for cell in rows[later] if cell not in ("", "0")]
    return sum(is_number(cell) and not cell.isdecimal() for cell in cells) > 0.9 * len(cells)
