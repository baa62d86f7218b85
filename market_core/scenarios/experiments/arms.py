"""Reads one log that holds both arms of an experiment, and splits it into two markets."""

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
        The bid log of both arms, in any format that `read_market` takes.
    budgets : path, binary file, mapping or sequence, optional
        The budgets of both arms together. Each arm gets a share of them equal to its share of the
        traffic.
    arm_column : str
        The column that says which arm an auction was in.
    control : str, optional
        The control arm's label in that column. It is needed unless the label is "control", "a", "0"
        or "false".
    **options
        Options for reading the files, as for `read_market`.

    Returns
    -------
    control, treatment : Market
        The market of each arm.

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
    """Return reading options that keep the arm column as an attribute of the auctions.

    The reader then cannot mistake that column for another, such as an advertiser's values.
    """
    lists = ("ignore_columns", "attribute_columns")
    return options | {name: (*(named_columns(options, name) or ()), arm_column) for name in lists}


def read_arm_log(bids: Source, budgets: Budgets, arm_column: str, options: dict[str, Any]) -> Log:
    """Read a log that has an arm column. Any error says which column was taken as that one."""
    if not arm_column:
        raise InputError(
            "Give arm_column, which is the name of the column that says whether an auction was in "
            "the control or the treatment."
        )
    context = f"With {arm_column!r} as the arm column"
    try:
        return read_log(bids, budgets, **with_arm_column(options, arm_column))
    except ChoiceNeededError as error:
        raise ChoiceNeededError(f"{context}: {error.reason}", *error.options) from None
    except InputError as error:
        raise InputError(f"{context}: {error}") from None


def split_arms(market: Market, arm_column: str, control: str | None) -> tuple[Market, Market]:
    """Return the control and the treatment markets, split by the attribute ``arm_column``."""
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
