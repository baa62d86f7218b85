"""Unpack nested columns, so that a list of bids in each row becomes a row for each bid."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.files.cells.table import Column
from market_core.files.cells.vocabulary import role_of


class Unnested(NamedTuple):
    columns: dict[str, Column]
    parents: np.ndarray  # for each new row, the stored row that it comes from


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_nested(kind)) and not pa.types.is_struct(kind)


def roles_in(name: str, kind: pa.DataType) -> set[str | None]:
    """Return the roles, such as "value", that a nested column's fields suggest at any depth."""
    if pa.types.is_struct(kind):
        return set().union(*(roles_in(each.name, each.type) for each in kind))
    if pa.types.is_map(kind):
        return {"advertiser", "value"} if _singular_role(name) == "value" else set()
    if is_list(kind):
        return roles_in(name, kind.value_type)
    return {_singular_role(name)}


def _singular_role(name: str) -> str | None:
    return role_of(name) or role_of(name.removesuffix("s"))


def unnest(columns: dict[str, Column], taken: set[str]) -> Unnested:
    """Expand the lists that hold bids into a row for each bid.

    An empty list leaves one blank row, which is an auction without bids.
    """
    parents = np.arange(len(next(iter(columns.values()))))
    while opened := _holding_bids(columns := _flattened(columns, taken)):
        lengths = [_lengths(columns[name]) for name in opened]
        if any((own != lengths[0]).any() for own in lengths):
            raise ValueError(f"the lists in {' and '.join(map(repr, opened))} differ in length")
        rows = np.repeat(np.arange(parents.size), np.maximum(lengths[0], 1))
        is_filled = lengths[0][rows] > 0
        items = pa.array(np.cumsum(is_filled) - 1, mask=~is_filled)
        columns = dict(
            _items(name, cells, items) if name in opened else (name, cells.take(rows))
            for name, cells in columns.items()
        )
        parents = parents[rows]
    return Unnested(columns, parents)


def _holding_bids(columns: dict[str, Column]) -> list[str]:
    """Name the columns that hold the bids: one list of records, or plain lists side by side."""
    lists = {name: roles_in(name, own.type) for name, own in columns.items() if is_list(own.type)}
    values = [name for name, roles in lists.items() if "value" in roles]
    if not values:
        return []
    best = max(values, key=lambda name: len(lists[name]))
    if len(lists[best]) > 1:
        return [best]
    return [name for name, roles in lists.items() if len(roles) == 1 and None not in roles]


def _as_lists(cells: Column) -> Column:
    if not pa.types.is_map(cells.type):
        return cells
    key, item = cells.type.key_field, cells.type.item_field
    return cells.cast(pa.list_(pa.struct([key, item])))


def _lengths(cells: Column) -> np.ndarray:
    return np.asarray(pc.list_value_length(_as_lists(cells)).fill_null(0).to_numpy())


def _items(name: str, cells: Column, items: pa.Array) -> tuple[str, Column]:
    flat = pc.list_flatten(_as_lists(cells)).take(items)
    if pa.types.is_map(cells.type):
        parts = [own.combine_chunks() for own in flat.flatten()]
        flat = pa.chunked_array([pa.StructArray.from_arrays(parts, ["advertiser", "value"])])
    return name if role_of(name) or pa.types.is_struct(flat.type) else name.removesuffix("s"), flat


def _flattened(columns: dict[str, Column], taken: set[str]) -> dict[str, Column]:
    """Replace each column of records with a column for each of its fields.

    A field of a bid keeps its own name if that is free. Any other field is named "record.field".
    """
    flat: dict[str, Column] = {}
    for name, cells in columns.items():
        if not pa.types.is_struct(cells.type):
            flat[name] = cells
            continue
        used = taken | columns.keys() | flat.keys()
        is_bid = "value" in {*roles_in(name, cells.type), _singular_role(name)}
        fields = {
            each.name if is_bid and each.name not in used else f"{name}.{each.name}": own
            for each, own in zip(cells.type, cells.flatten(), strict=True)
        }
        flat |= _flattened(fields, used)
    return flat
