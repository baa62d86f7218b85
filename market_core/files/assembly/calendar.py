"""When a log's auctions ran: the time that it spans, and each advertiser's bids by day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

DAY = 24 * 60  # minutes
ROUNDING = 60  # minutes; as much as a change of the clocks


class Calendar(NamedTuple):
    minutes: np.ndarray  # in which some auction ran, counted from 1970
    demand: pd.DataFrame  # by ``name`` and ``day``: the ``total`` of the values, and ``squares``

    @classmethod
    def of(cls, times: pd.Series, values: sparse.csr_array, names: list[str]) -> "Calendar":
        """``times`` are indexed by the rows of ``values`` that have one."""
        minutes = times.to_numpy().astype("M8[m]").astype(np.int64)
        codes, days = pd.factorize(minutes // DAY)
        on_day = sparse.csr_array(
            (np.ones(codes.size), (codes, times.index)), (days.size, values.shape[0])
        )
        total, squares = (on_day @ own for own in (values, values.power(2)))
        cells = total.tocoo()
        demand = {
            "name": np.array(names, dtype=object)[cells.col],
            "day": days[cells.row].astype("M8[D]").astype("M8[s]"),
            "total": cells.data,
            "squares": squares[cells.row, cells.col] if cells.nnz else [],
        }
        return cls(np.sort(pd.unique(minutes)), pd.DataFrame(demand))

    @classmethod
    def merged(cls, parts: Sequence["Calendar"]) -> "Calendar":
        minutes, demand = zip(*parts, strict=True)
        return cls(np.unique(np.concatenate(minutes)), pd.concat(demand, ignore_index=True))

    def day_shares(self) -> pd.Series:
        """How much of each day the log covers. A day without auctions is not in the log.

        The first and the last day are whole if no more is missing from them than could be a lull,
        to judge by the longest one inside the log.
        """
        days, order = np.unique(self.minutes // DAY, return_inverse=True)
        times, shares = self.minutes % DAY + DAY * order, np.ones(days.size)
        gaps = np.diff(times) if times.size > 1 else np.array([DAY])
        lulls, span = max(2 * gaps.max(), ROUNDING), np.ptp(times)
        if days.size * DAY - span > lulls:
            whole_days = DAY * max(round(span / DAY), 1)
            span = whole_days if abs(span - whole_days) <= lulls else span + np.median(gaps)
            shares[0] = 1 - times[0] / DAY
            shares[-1] = span / DAY - shares[:-1].sum()
        return pd.Series(
            shares, pd.DatetimeIndex(days.astype("M8[D]").astype("M8[s]"), name="day")
        )[shares > 0]
