"""Guess whether a table has a row for each bid, for each auction or for each buyer."""

from collections.abc import Collection

from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import (
    is_text,
    key,
    role_of,
    words,
)
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, ReadingOptions

# Headers of a first column that lists a Fisher market's buyers.
_PEOPLE = "person people respondent household participant player consumer agents buyers student"


def names_people(header: str) -> bool:
    return not set(_PEOPLE.split()).isdisjoint(words(header))


def guess_layout(
    table: Table,
    columns: list[str],
    options: ReadingOptions,
    names: Collection[str],
    notes: ReadingNotes,
) -> str:
    roles = {role_of(column) for column in columns}
    if (
        options.get("value_column")
        or options.get("advertiser_column")
        or {"advertiser", "value"} <= roles
    ):
        return "long"
    if any(column in names for column in columns):
        return "wide"
    if columns and "value" not in roles and _lists_buyers(table, columns, names):
        note = f"The rows of {table.name} were taken as the buyers, named in {columns[0]!r}."
        notes.add(note, is_doubt=not names)
        return "buyers-in-rows"
    if "value" in roles or {"advertiser", "auction"} <= roles:
        return "long"
    if "advertiser" in roles and len(columns) != 3:
        raise _unclear_layout(table, "It names advertisers in a column, but has no value column")
    if len(columns) != 3:
        return "wide"
    first, second, _ = map(table.sample, columns)
    pairs = set(zip(first, second, strict=True))
    has_repeats = len(set(first)) < len(first) and len(set(second)) < len(second)
    if all(map(is_text, second)) or (has_repeats and set(second) <= set(names)):
        return "long"
    are_labels = all(cell.isdecimal() or is_text(cell) for cell in first + second)
    if "advertiser" in roles or (has_repeats and are_labels and len(pairs) == len(first)):
        raise _unclear_layout(table, "Its three columns may be ids and a value, or all values")
    return "wide"


def _lists_buyers(table: Table, columns: list[str], names: Collection[str]) -> bool:
    """Whether the first column has each buyer once, and the others have numbers."""
    cells, others = table.sample(columns[0]), columns[1:20]
    is_said = role_of(columns[0]) == "advertiser" and key(columns[0]) != "name"
    is_said |= names_people(columns[0])
    is_known = all(map(is_text, cells)) and 2 * len(set(cells).intersection(names)) > len(cells)
    has_ids = any(role_of(column) in ("auction", "advertiser") for column in others)
    has_text = any(is_text(table.sample(column, 1)[0]) for column in others)
    is_once = len(set(cells)) == len(cells)
    return (is_said or is_known) and len(others) > 1 and is_once and not (has_ids or has_text)


def _unclear_layout(table: Table, why: str) -> ChoiceNeededError:
    return ChoiceNeededError(
        f"The layout of {table.name} is not clear. {why}. Choose long (one row per bid), wide (one "
        "column per advertiser) or buyers in rows.",
        "layout",
    )
