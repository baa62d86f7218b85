"""Both arms of an experiment from one log."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from market_core.errors import InputError, name_some
from market_core.files import ReadingWarning, read_log
from market_core.files.log import Log
from market_core.files.options import ChoiceNeededError, Source
from market_core.files.reader import Budgets
from market_core.market import Market

CONTROL_NAMES = ("control", "a", "0", "false")


def read_arms(
    bids: Source,
    budgets: Budgets = None,
    *,
    arm_column: str,
    control: str | None = None,
    **options: Any,
) -> tuple[Market, Market]:
    """The control and the treatment. ``budgets`` are for both arms, and split as traffic is.

    control: its label in ``arm_column``; by default "control", "a", "0" or "false".
    options: as for ``read_market``.
    """
    arms, log = read_arm_log(bids, budgets, arm_column, control, options)
    for doubt in log.doubts:
        warnings.warn(ReadingWarning(doubt), stacklevel=2)
    return arms


def read_arm_log(
    bids: Source, budgets: Budgets, arm_column: str, control: str | None, options: dict[str, Any]
) -> tuple[tuple[Market, Market], Log]:
    if not arm_column:
        raise InputError(
            "Name the arm column: the header of the one that says control or treatment."
        )
    ignored = options.get("ignore_columns") or []
    ignored = [ignored] if isinstance(ignored, str) else list(ignored)
    without_arm: dict[str, Any] = {**options, "ignore_columns": [*ignored, arm_column]}
    context = f"With {arm_column!r} as the arm column"
    try:
        log = read_log(bids, budgets, **without_arm)
    except ChoiceNeededError as error:
        raise ChoiceNeededError(f"{context}: {error.reason}", *error.options) from None
    except InputError as error:
        raise InputError(f"{context}: {error}") from None
    # An arm is read as a cluster is: one label an auction, on which its rows agree.
    ignored += log.taken.get("cluster_column") or []
    as_clusters: dict[str, Any] = {
        **options,
        "cluster_column": arm_column,
        "ignore_columns": ignored,
    }
    arms = np.asarray(read_log(bids, budgets, **as_clusters).market.clusters).astype(str)
    labels = [str(label) for label in pd.unique(arms)]
    if len(labels) != 2:
        raise InputError(f"Column {arm_column!r} must name two arms; it has {name_some(labels)}.")
    if control is None:
        control = next((label for label in labels if label.casefold() in CONTROL_NAMES), None)
    if (control := str(control)) not in labels:
        raise InputError(f"Say which arm is the control: {labels[0]!r} or {labels[1]!r}.")
    rows = np.flatnonzero(arms == control), np.flatnonzero(arms != control)
    return (log.market._rows(rows[0]), log.market._rows(rows[1])), log
