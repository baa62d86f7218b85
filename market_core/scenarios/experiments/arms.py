"""Both arms of an experiment from one log."""

from typing import Any

import numpy as np

from market_core.common.errors import InputError, name_some
from market_core.files.api import read_log, warn_of
from market_core.files.assembly.budgets import Budgets
from market_core.files.assembly.log import Log
from market_core.files.options import ChoiceNeededError, Source, named_columns
from market_core.market import Market, derive

CONTROL_NAMES = ("control", "a", "0", "false")


def read_arms(
    bids: Source,
    budgets: Budgets = None,
    *,
    arm_column: str,
    control: str | None = None,
    **options: Any,
) -> tuple[Market, Market]:
    """Read both arms of an experiment from one log.

    Parameters
    ----------
    bids : path or binary file
    budgets : path, binary file, mapping or sequence, optional
        For both arms together. They are split as the traffic is.
    arm_column : str
        The column that says which arm an auction was in.
    control : str, optional
        The control's label; by default "control", "a", "0" or "false".
    **options
        As for `read_market`.

    Returns
    -------
    control, treatment : Market

    Examples
    --------
    >>> import io
    >>> log = io.BytesIO(b"auction,advertiser,value,arm\\n1,acme,2,a\\n2,acme,3,b\\n3,acme,1,a\\n")
    >>> control, treatment = mc.read_arms(log, {"acme": 3}, arm_column="arm")
    >>> control.budgets, treatment.budgets
    (array([2.]), array([1.]))
    """
    log = read_arm_log(bids, budgets, arm_column, options)
    warn_of(log.doubts)
    return split_arms(log.market, arm_column, control)


def with_arm_column(options: dict[str, Any], arm_column: str) -> dict[str, Any]:
    """The arm is an attribute, and plays no other part."""
    lists = ("ignore_columns", "attribute_columns")
    return options | {name: (*(named_columns(options, name) or ()), arm_column) for name in lists}


def read_arm_log(bids: Source, budgets: Budgets, arm_column: str, options: dict[str, Any]) -> Log:
    if not arm_column:
        raise InputError("Name the arm column: the header of the one that says which arm.")
    context = f"With {arm_column!r} as the arm column"
    try:
        return read_log(bids, budgets, **with_arm_column(options, arm_column))
    except ChoiceNeededError as error:
        raise ChoiceNeededError(f"{context}: {error.reason}", *error.options) from None
    except InputError as error:
        raise InputError(f"{context}: {error}") from None


def split_arms(market: Market, arm_column: str, control: str | None) -> tuple[Market, Market]:
    assert market.attributes is not None
    arms = market.attributes.rename(columns=str.casefold)[arm_column.strip().casefold()]
    labels = list(arms.unique())
    if len(labels) != 2 or "" in labels:
        raise InputError(f"Column {arm_column!r} must name two arms; it has {name_some(labels)}.")
    if control is None:
        control = next((label for label in labels if label.casefold() in CONTROL_NAMES), None)
    if (control := str(control)) not in labels:
        raise InputError(f"Say which arm is the control: {labels[0]!r} or {labels[1]!r}.")
    rows = np.flatnonzero(arms == control), np.flatnonzero(arms != control)
    return derive(market, rows=rows[0]), derive(market, rows=rows[1])
