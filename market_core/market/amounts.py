"""Validate the numbers that a caller gives, and put them in the buyers' order."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some

MOST_RETURN = 1e12
ONE_SLOT, MOST_SLOTS = (1.0,), 30


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def as_numbers(name: str, data: Any) -> np.ndarray:
    if isinstance(data, pd.DataFrame | pd.Series):
        data = data.to_numpy(na_value=np.nan) if data.isna().any(axis=None) else data.to_numpy()
    if getattr(data, "dtype", np.dtype(float)).kind in "cmM":
        raise InputError(f"{name} must hold real numbers; got {data.dtype}.")
    try:
        return np.array(data, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold only numbers, in rows of equal length ({error})."
        ) from None


def numbers_by_buyer(
    name: str, data: Any, buyers: tuple[str, ...], default: float | None = None
) -> np.ndarray:
    """Return one number for each buyer, from ``data`` in column order or keyed by name.

    A missing number is an error, unless the buyer is not named and there is a ``default``.
    """
    amounts = by_buyer(name, data, buyers, default)
    if np.isnan(amounts).any():
        raise InputError(f"{name} has no number for {buyers[np.isnan(amounts).argmax()]!r}.")
    return amounts


def by_buyer(name: str, data: Any, buyers: tuple[str, ...], default: float | None) -> np.ndarray:
    """Return one number for each buyer, as ``numbers_by_buyer`` does, but allow NaN."""
    if isinstance(data, Mapping) or is_keyed_by_name(data, buyers):
        data = _in_column_order(name, data, buyers, default)
    amounts = as_numbers(name, data)
    if amounts.ndim > 1 or amounts.size != len(buyers):
        raise InputError(
            f"{name} must be {len(buyers)} numbers, one for each buyer; got shape {amounts.shape}."
        )
    return amounts.reshape(-1)


def checked_budgets(budgets: Any, names: tuple[str, ...]) -> np.ndarray:
    amounts = by_buyer("budgets", budgets, names, None)
    for name, amount in zip(names, amounts, strict=True):
        if not amount > 0:
            raise InputError(
                f"The budget of buyer {name!r} is {'missing' if np.isnan(amount) else amount}. "
                "Give a positive amount (inf for no limit), or leave the buyer out."
            )
    return frozen(amounts)


def checked_targets(targets: Any, names: tuple[str, ...]) -> np.ndarray | None:
    """Validate return targets, and return one for each buyer, or None if nobody has a target."""
    if targets is None:
        return None
    amounts = numbers_by_buyer("return_targets", targets, names, 1)
    for name, amount in zip(names, amounts, strict=True):
        if not 1 / MOST_RETURN <= amount <= MOST_RETURN:
            raise InputError(
                f"The return target of buyer {name!r} is {amount:g}. Give value ÷ spend, such as "
                "4 for 400%, or 1 for no target."
            )
    return None if np.all(amounts == 1) else frozen(amounts)


def checked_slots(slots: Any) -> tuple[float, ...]:
    """Validate the slots' shares of clicks, given as numbers or as text such as "1, 0.6, 0.35"."""
    example = "Give each slot's share of the top slot's clicks, such as 1, 0.6, 0.35."
    try:
        cells = re.findall(r"[^\s,;()\[\]]+", slots) if isinstance(slots, str) else slots
        shares = tuple(float(share) for share in cells)
    except (TypeError, ValueError):
        raise InputError(f"slots is {slots!r}, which is not a list of numbers. {example}") from None
    if not 1 <= len(shares) <= MOST_SLOTS:
        raise InputError(
            f"slots has {len(shares)} numbers, but an auction can have only 1 to {MOST_SLOTS} "
            f"slots. {example}"
        )
    for fault, is_there in (
        ("must be above 0", not all(share > 0 for share in shares)),
        ("must start with 1", shares[0] != 1),
        (
            "must not rise from one slot to the next",
            any(upper < lower for upper, lower in pairwise(shares)),
        ),
    ):
        if is_there:
            raise InputError(f"slots {fault}; got {slots_text(shares)}. {example}")
    return shares


def slots_text(slots: tuple[float, ...]) -> str:
    return ", ".join(f"{share:.10g}" for share in slots)


def require_one_slot(slots: tuple[float, ...], subject: str, remedy: str) -> None:
    if len(slots) > 1:
        raise InputError(
            f"{subject} works with only one slot, and this market has {len(slots)}. {remedy}"
        )


def is_keyed_by_name(data: Any, buyers: tuple[str, ...]) -> bool:
    if not isinstance(data, pd.Series):
        return False
    is_unlabelled = data.index.equals(pd.RangeIndex(len(data)))
    return not is_unlabelled or set(data.index.map(str)) == set(buyers)


def _in_column_order(
    name: str, data: Any, buyers: tuple[str, ...], default: float | None
) -> list[Any]:
    by_name = {str(buyer): amount for buyer, amount in data.items()}
    if len(by_name) < len(data):
        raise InputError(f"{name} names a buyer twice. Keep one number for each buyer.")
    missing = [buyer for buyer in buyers if buyer not in by_name]
    if missing and default is None:
        raise InputError(f"{name} has nothing for {name_some(missing)}. Give a number for each.")
    if unknown := sorted(by_name.keys() - set(buyers)):
        raise InputError(
            f"{name} names {name_some(unknown)}, who is not in the market. "
            "Check the spelling, or remove them."
        )
    return [by_name.get(buyer, default) for buyer in buyers]
