"""The levels of an attribute of the auctions: its distinct values, such as each device or day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.equilibrium.passes.partitioned import AnyMarket, in_memory
from market_core.market import TIME, Market, datetimes_in

MOST_LEVELS = 200
OF_TIME = ("day", "hour")


class Levels(NamedTuple):
    """The segments into which one attribute divides a log."""

    codes: np.ndarray  # for each row of the log, the position of its level in ``names``
    names: list[str]

    @classmethod
    def of(cls, market: AnyMarket, by: str) -> "Levels":
        attributes, offered = in_memory(market).attributes, ways_to_split(market)
        if attributes is None or not isinstance(by, str) or by not in [*offered, *attributes]:
            raise InputError(
                f"The auctions have no attribute {by!r}. "
                + (f"They can be split by {name_some(offered, 12)}. " if offered else "")
                + "To split by another column of the log, name it in attribute_columns when you "
                "read the files. Splitting by 'day' or 'hour' needs a column of dates and times."
            )
        if by in attributes:
            cells = attributes[by]
        else:
            times = attributes[TIME].dt
            cells = times.normalize() if by == "day" else times.hour
        codes, levels = pd.factorize(cells, sort=True)
        if len(levels) > MOST_LEVELS:
            raise InputError(
                f"{by!r} has {len(levels):,} levels (different values), but the auctions can be "
                f"split into at most {MOST_LEVELS} segments. Merge the rare values."
            )
        written = "{}" if by in attributes else {"day": "{:%Y-%m-%d}", "hour": "{:02}:00"}[by]
        return cls(codes, [written.format(level) or "(blank)" for level in levels])

    @classmethod
    def of_budget_days(cls, market: AnyMarket) -> "Levels":
        """The days of a market with daily budgets, as segments."""
        market = in_memory(market)
        assert market.daily is not None and market.day_of_row is not None
        return cls(market.day_of_row, list(market.daily.days))


def times_of(market: AnyMarket) -> pd.Series | None:
    """When each row's auctions ran, if that is known as a date."""
    return datetimes_in(market.attributes) if isinstance(market, Market) else None


def ways_to_split(market: AnyMarket) -> list[str]:
    """The names that ``by`` can take: attributes with few enough levels, "day" and "hour"."""
    if not isinstance(market, Market) or (attributes := market.attributes) is None:
        return []
    own = [
        name for name in attributes if name != TIME and attributes[name].nunique() <= MOST_LEVELS
    ]
    return list(dict.fromkeys([*own, *(OF_TIME if times_of(market) is not None else ())]))
