"""The market: who values which auction at what, and with what budget."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from market_core.market.accounts import checked_accounts
from market_core.market.actuals import Actuals
from market_core.market.alignment import in_row_order, with_buyers
from market_core.market.amounts import (
    ONE_SLOT,
    checked_budgets,
    checked_slots,
    checked_targets,
    frozen,
)
from market_core.market.arguments import (
    check_values,
    checked_attributes,
    checked_clusters,
    checked_counts,
    checked_days,
    checked_floor,
    checked_items,
    checked_matrix,
    checked_names,
)
from market_core.market.days import (
    DailyBudgets,
    checked_time_zone,
)
from market_core.market.scores import Scores, checked_scores
from market_core.market.throttling import checked_throttled, detected_throttled


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Market:
    """An immutable log of auctions, with the buyers' budgets.

    Parameters
    ----------
    values : array, SciPy sparse matrix, or pandas, Polars or Arrow table
        What each auction is worth to each buyer, with auctions in rows and buyers in columns. 0
        means that the buyer did not bid. The values are copied, unless they are a read-only array
        of floats.
    budgets : sequence, mapping or Series
        The most that each buyer may spend on all these auctions, in the buyers' order or by name.
        ``inf`` is no limit. With ``daily_budgets``, both kinds of budget apply.
    buyers : sequence of str, optional
        The buyers' names. By default they are a table's columns, or else "0", "1" and so on. If
        they are the table's own names in another order, its columns are put in that order.
    counts : sequence of int, optional
        How many identical auctions each row stands for.
    clusters : sequence, optional
        A label for each row, such as a user's id. Rows with the same label are resampled together.
    floor : float or sequence of float, optional
        The lowest price at which an auction sells: one number, or one for each row.
    attributes : DataFrame, optional
        Facts about each auction, such as its device or placement, with a row for each auction. The
        auction's time goes in a column named "time".
    return_targets : sequence, mapping or Series, optional
        The least value that each buyer wants for a unit of money. A target of 4 caps the buyer's
        multiplier at 1/4. Buyers who are not named get 1, which is no target.
    actuals : Actuals, optional
        What the buyers really spent and bid, which `back_test` compares with the equilibrium.
        `read_market` fills it in from the files.
    currency : str, optional
        The currency's sign or code, such as "$" or "EUR", which sentences and screens show.
    slots : sequence of float
        For auctions that sell several positions, each position's share of the top position's
        clicks, such as (1, 0.6, 0.35). A buyer takes at most one position, and pays its bid times
        that share. The values and the floor are those of the top position.
    daily_budgets : mapping or DataFrame, optional
        Budgets that reset each day: an amount by name, or a table with a row for each date and
        a column for each buyer. A buyer who is not named, or has ``inf``, has no daily budget.
        0 means that the campaign is not running. The attribute "time" must hold datetimes.
    time_zone : str, optional
        The time zone in which a day begins, such as "America/New_York". Times that carry a zone
        are converted to this one. Times without a zone are taken to be in it already.
    items : sequence, optional
        A name for each row, which `Equilibrium.allocation_table` shows. By default the names are
        the index of a DataFrame of values, or else the rows' numbers.
    accounts : mapping or sequence, optional
        The account that owns each campaign. A campaign that is not named is its own account.
    throttled : sequence of str, optional
        The campaigns that are paced by skipping auctions, and not by lowering their bids. By
        default these are detected from ``actuals``: a throttled campaign's real spend reaches its
        cap while its real multiplier stays at 1. An empty list says that there are none.
    quality_scores : mapping, sequence or table, optional
        The factors by which bids are multiplied for ranking: one for each buyer, or a table like
        ``values`` with one for each bid. The winner pays its own bid, and the floor applies to
        the bid, both without the score.
    shared_budgets : mapping, optional
        For each campaign that shares a budget, the buyer that it is a part of. `read_market` fills
        this in, so that such a campaign can be found by its own name.

    Attributes
    ----------
    budgets : ndarray
        The most that each buyer may spend in the log, under its total and its daily budgets.
    total_caps : ndarray
        The ``budgets`` as they were given, without regard to the daily ones.
    daily_budgets : DataFrame or None
        The daily budgets, with a row for each day of the log and a column for each buyer.
    accounts : tuple of str or None
        The account of each buyer.
    throttled : tuple of str
        The campaigns that were named or detected as throttled.
    quality_scores : ndarray, sparse matrix or None
        An array with a score for each buyer or, if some buyer's scores differ between its bids,
        a sparse matrix with a score for each bid.

    Notes
    -----
    If ``values`` is a DataFrame, a Series or DataFrame with a row for each auction is matched to
    it by index. Everything else is matched by position.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [3, 5]], {"acme": 4, "bolt": 100}, ["acme", "bolt"])
    >>> market
    Market(2 auctions, 2 buyers)
    """

    values: Any
    budgets: np.ndarray
    buyers: tuple[str, ...]
    counts: np.ndarray | None
    clusters: np.ndarray | None
    floor: np.ndarray | None
    return_targets: np.ndarray | None
    actuals: Actuals
    currency: str | None
    slots: tuple[float, ...]
    total_caps: np.ndarray
    time_zone: str | None
    items: pd.Index | None
    accounts: tuple[str, ...] | None
    throttled: tuple[str, ...]
    quality_scores: Scores | None
    shared_budgets: Mapping[str, str]
    # For the library's own use. Both are None unless some buyer has daily budgets.
    daily: DailyBudgets | None
    day_of_row: np.ndarray | None
    _attributes: pd.DataFrame | None

    def __init__(
        self,
        values: Any,
        budgets: Any,
        buyers: Any = None,
        counts: Any = None,
        clusters: Any = None,
        *,
        floor: Any = None,
        attributes: pd.DataFrame | None = None,
        return_targets: Any = None,
        actuals: Actuals | None = None,
        currency: str | None = None,
        slots: Any = ONE_SLOT,
        daily_budgets: Any = None,
        time_zone: str | None = None,
        items: Any = None,
        accounts: Any = None,
        throttled: Any = None,
        quality_scores: Any = None,
        shared_budgets: Mapping[str, str] | None = None,
    ) -> None:
        values, buyers = with_buyers(values, buyers)
        matrix = checked_matrix(values)
        by_row = {"counts": counts, "clusters": clusters, "floor": floor, "attributes": attributes}
        counts, clusters, floor, attributes = (in_row_order(*own, values) for own in by_row.items())
        n_rows, n_buyers = matrix.shape
        if items is None and isinstance(values, pd.DataFrame):
            items = values.index
        names = checked_names(buyers, n_buyers)
        check_values(matrix, names)
        time_zone = None if time_zone is None else checked_time_zone(time_zone)
        attributes = (
            None if attributes is None else checked_attributes(attributes, n_rows, time_zone)
        )
        total_caps = checked_budgets(budgets, names)
        daily, day_of_row = checked_days(daily_budgets, names, attributes)
        self.__dict__.update(
            values=matrix,
            budgets=most_in_the_log(total_caps, daily),
            total_caps=total_caps,
            daily=daily,
            day_of_row=day_of_row,
            time_zone=time_zone,
            buyers=names,
            items=checked_items(items, n_rows),
            counts=None if counts is None else checked_counts(counts, n_rows),
            clusters=None if clusters is None else checked_clusters(clusters, n_rows),
            floor=None if floor is None else checked_floor(floor, n_rows),
            return_targets=checked_targets(return_targets, names),
            actuals=actuals or Actuals(),
            currency=str(currency) if currency else None,
            slots=checked_slots(slots),
            accounts=checked_accounts(accounts, names),
            quality_scores=checked_scores(quality_scores, values, matrix, names),
            shared_budgets=dict(shared_budgets or {}),
            _attributes=attributes,
        )
        self.__dict__["throttled"] = (
            detected_throttled(self) if throttled is None else checked_throttled(throttled, names)
        )

    @property
    def attributes(self) -> pd.DataFrame | None:
        """A table of facts about each auction, or None. Editing it does not change the market."""
        return None if self._attributes is None else self._attributes.copy(deep=False)

    @property
    def daily_budgets(self) -> pd.DataFrame | None:
        """The daily budgets as a table of days by buyers, or None if there are none."""
        return None if self.daily is None else self.daily.frame(self.buyers)

    @property
    def n_buyers(self) -> int:
        """The number of buyers."""
        return len(self.buyers)

    @property
    def has_floor(self) -> bool:
        """Whether the auctions have a floor price."""
        return self.floor is not None

    @property
    def n_rows(self) -> int:
        """The number of rows of ``values``. With counts, a row stands for several auctions."""
        return int(self.values.shape[0])

    @property
    def n_auctions(self) -> int:
        """The number of auctions, with each row counted as often as ``counts`` says."""
        return self.n_rows if self.counts is None else int(self.counts.sum())

    @property
    def supply(self) -> np.ndarray:
        """The number of auctions that each row stands for."""
        return np.ones(self.n_rows) if self.counts is None else self.counts.astype(float)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle through the constructor, so that a copy is as immutable as the original."""
        by_name = ("floor", "attributes", "return_targets", "actuals", "currency", "slots")
        of_buyers = ("accounts", "throttled", "quality_scores", "shared_budgets")
        named = {name: getattr(self, name) for name in by_name + of_buyers}
        named |= {"daily_budgets": self.daily, "time_zone": self.time_zone, "items": self.items}
        make = partial(Market, **named)
        return make, (self.values, self.total_caps, self.buyers, self.counts, self.clusters)

    def __repr__(self) -> str:
        return f"Market({self.n_auctions:,} auctions, {self.n_buyers:,} buyers)"


def derive(
    market: Market,
    *,
    rows: np.ndarray | None = None,
    columns: np.ndarray | None = None,
    **changes: Any,
) -> Market:
    """Return a market of some rows and columns, with ``changes`` to the arguments of `Market`.

    All other data is cut to the same rows and columns. Budgets are scaled with the number of
    auctions, and daily budgets with the number on their day. ``actuals`` are not carried over,
    because they describe the original market.
    """
    of_rows = "counts", "clusters", "floor", "attributes", "items"
    by_row = {name: getattr(market, name) for name in of_rows}
    values = market.values
    budgets = market.total_caps
    buyers = np.array(market.buyers, dtype=object)
    targets, daily = targets_or_ones(market), market.daily
    scores = market.quality_scores
    if rows is not None:
        scores = scores if scores is None or scores.ndim == 1 else scores[rows]
        by_row = {name: None if own is None else own.take(rows, 0) for name, own in by_row.items()}
        counts = changes.get("counts", by_row["counts"])
        share = (rows.size if counts is None else counts.sum()) / market.n_auctions
        values, budgets = values[rows], budgets * share
        if daily is not None and market.day_of_row is not None:
            kept = np.bincount(market.day_of_row[rows], counts, len(daily.days))
            daily = daily.of_traffic(kept / np.bincount(market.day_of_row, market.supply))
    if columns is not None:
        values, budgets, buyers = values[:, columns], budgets[columns], buyers[columns]
        targets, daily = targets[columns], daily and daily.of_buyers(columns)
        scores = None if scores is None else scores[..., columns]
    by_buyer: dict[str, Any] = {"budgets": budgets, "buyers": buyers, "return_targets": targets}
    by_buyer |= {"quality_scores": scores} | labels_of(market, columns)
    whole = {"values": values, "currency": market.currency, "slots": market.slots}
    by_day: dict[str, Any] = {"daily_budgets": daily, "time_zone": market.time_zone}
    return Market(**whole | by_buyer | by_row | by_day | changes)


def labels_of(market: Any, columns: np.ndarray | None) -> dict[str, Any]:
    """The arguments of `Market` that name buyers or accounts, for the buyers in these columns."""
    kept = np.arange(market.n_buyers)[slice(None) if columns is None else columns]
    names = {market.buyers[place] for place in kept}
    return {
        "accounts": market.accounts and tuple(market.accounts[place] for place in kept),
        "throttled": tuple(name for name in market.throttled if name in names),
        "shared_budgets": {
            own: buyer for own, buyer in market.shared_budgets.items() if buyer in names
        },
    }


def most_in_the_log(total_caps: np.ndarray, daily: DailyBudgets | None) -> np.ndarray:
    return total_caps if daily is None else frozen(np.minimum(total_caps, daily.totals))


def targets_or_ones(market: Any) -> np.ndarray:
    return np.ones(market.n_buyers) if market.return_targets is None else market.return_targets
