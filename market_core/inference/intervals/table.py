"""The one table of intervals."""

from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import require_between
from market_core.inference.intervals.rules import PercentileRule, spread


def interval_table(
    rows: pd.DataFrame,
    estimate: np.ndarray,
    ends: Any,
    std_error: np.ndarray,
    confidence_level: float,
    flag: Any,
    method: str = "auto",
) -> pd.DataFrame:
    """``rows`` has the columns ``quantity`` and ``buyer``."""
    return rows.assign(
        estimate=estimate,
        lower=ends[0],
        upper=ends[1],
        std_error=std_error,
        confidence_level=float(confidence_level),
        method=method,
        flag=flag,
    )


def table_by_rule(
    rows: pd.DataFrame,
    estimate: np.ndarray,
    rule: PercentileRule,
    feasible: tuple[Any, Any],
    confidence_level: float,
    flag: Any,
) -> pd.DataFrame:
    """The rule's first set is the plain draws. The ends are feasible, and hold the estimate."""
    require_between("confidence_level", confidence_level, 0, 1)
    lower, upper = np.clip(rule.bounds(np.full(len(rows), (1 - confidence_level) / 2)), *feasible)
    ends = np.minimum(lower, estimate), np.maximum(upper, estimate)
    return interval_table(rows, estimate, ends, spread(rule.plausible[0]), confidence_level, flag)
