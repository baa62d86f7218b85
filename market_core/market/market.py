"""The market: who values which auction at what, and with what budget."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError, name_some
from market_core.market.actuals import Actuals
from market_core.market.alignment import in_row_order, with_buyers
from market_core.market.amounts import (
    ONE_SLOT,
    as_numbers,
    checked_budgets,
    checked_slots,
    checked_targets,
    frozen,
)
from market_core.market.days import (
    NEEDS_DATES,
    DailyBudgets,
    checked_daily_budgets,
    checked_time_zone,
    days_of,
)

TIME = "time"  # the attribute that says when an auction ran


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Market:
    """An immutable log of auctions, with the buyers' budgets.

    Parameters
    ----------
    values : array, SciPy sparse matrix, or pandas, Polars or Arrow table
        Auctions in rows, buyers in columns. 0 means "did not bid". They are copied, unless
        they are a read-only array of floats.
    budgets : sequence, mapping or Series
        Totals in money for these auctions, in the buyers' order or by name. ``inf`` is no limit.
        With ``daily_budgets``, these are caps on the whole log, which hold as well.
    buyers : sequence of str, optional
        Names; by default a table's columns, else "0", "1", ... If they are the table's own names
        in another order, its columns are put in that order.
    counts : sequence of int, optional
        How many identical auctions each row stands for.
    clusters : sequence, optional
        A label a row. Rows with one label are resampled together.
    floor : float or sequence of float, optional
        The lowest price at which an auction sells: one number, or one a row.
    attributes : DataFrame, optional
        A row an auction, such as its device or placement. Its time goes in a column "time".
    return_targets : sequence, mapping or Series, optional
        The least value that a buyer wants for a unit of money: 4 caps its multiplier at 1/4.
        Those who are not named get 1.
    actuals : Actuals, optional
        What really happened, for `back_test`. The reader fills it in from the files.
    currency : str, optional
        A sign or a code, such as "$" or "EUR", for sentences and screens.
    slots : sequence of float
        Each position's share of the top position's clicks, such as (1, 0.6, 0.35). A buyer takes
        one at most, and pays its bid times that share. Values and the floor are for the top one.
    daily_budgets : mapping or DataFrame, optional
        Budgets that reset each day: an amount by name, or a table with a row for each date and
        a column for each buyer. ``inf`` is no daily budget, and so is a buyer who is not named.
        0 means that the campaign is not running. They need datetimes in the attribute "time".
    time_zone : str, optional
        Where a day begins, such as "America/New_York". Times that carry a zone are converted to
        this one. Times without a zone are taken to be on its clock already.

    Attributes
    ----------
    budgets : ndarray
        The most that each buyer may spend in the log, under its total and its daily budgets.
    total_caps : ndarray
        The ``budgets`` as they were given, without regard to the daily ones.
    daily_budgets : DataFrame or None
        A row for each day of the log, and a column for each buyer.

    Notes
    -----
    If ``values`` is a DataFrame, a Series or DataFrame with a row an auction is matched to it by
    index. Everything else goes by position.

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
    ) -> None:
        values, buyers = with_buyers(values, buyers)
        matrix = _matrix(values)
        by_row = {"counts": counts, "clusters": clusters, "floor": floor, "attributes": attributes}
        counts, clusters, floor, attributes = (in_row_order(*own, values) for own in by_row.items())
        n_rows, n_buyers = matrix.shape
        names = _names(buyers, n_buyers)
        _check_values(matrix, names)
        time_zone = None if time_zone is None else checked_time_zone(time_zone)
        attributes = None if attributes is None else _attributes(attributes, n_rows, time_zone)
        total_caps = checked_budgets(budgets, names)
        daily, day_of_row = _days(daily_budgets, names, attributes)
        self.__dict__.update(
            values=matrix,
            budgets=most_in_the_log(total_caps, daily),
            total_caps=total_caps,
            daily=daily,
            day_of_row=day_of_row,
            time_zone=time_zone,
            buyers=names,
            counts=None if counts is None else _counts(counts, n_rows),
            clusters=None if clusters is None else _clusters(clusters, n_rows),
            floor=None if floor is None else _floor(floor, n_rows),
            return_targets=checked_targets(return_targets, names),
            actuals=actuals or Actuals(),
            currency=str(currency) if currency else None,
            slots=checked_slots(slots),
            _attributes=attributes,
        )

    @property
    def attributes(self) -> pd.DataFrame | None:
        """A row an auction. Editing it leaves the market as it is."""
        return None if self._attributes is None else self._attributes.copy(deep=False)

    @property
    def daily_budgets(self) -> pd.DataFrame | None:
        return None if self.daily is None else self.daily.frame(self.buyers)

    @property
    def n_buyers(self) -> int:
        return len(self.buyers)

    @property
    def has_floor(self) -> bool:
        return self.floor is not None

    @property
    def n_rows(self) -> int:
        return int(self.values.shape[0])

    @property
    def n_auctions(self) -> int:
        return self.n_rows if self.counts is None else int(self.counts.sum())

    @property
    def supply(self) -> np.ndarray:
        """The number of auctions that each row stands for."""
        return np.ones(self.n_rows) if self.counts is None else self.counts.astype(float)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is as immutable as the original."""
        by_name = ("floor", "attributes", "return_targets", "actuals", "currency", "slots")
        named = {name: getattr(self, name) for name in by_name}
        make = partial(Market, **named, daily_budgets=self.daily, time_zone=self.time_zone)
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
    """The market on some rows and columns, with ``changes`` to ``Market``'s arguments.

    All else follows the rows and columns. Budgets are scaled with the number of auctions, and
    daily budgets with the number on their day. What really happened was in the market as it
    stood, and stays behind.
    """
    by_row = {name: getattr(market, name) for name in ("counts", "clusters", "floor", "attributes")}
    values = market.values
    budgets = market.total_caps
    buyers = np.array(market.buyers, dtype=object)
    targets, daily = targets_or_ones(market), market.daily
    if rows is not None:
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
    by_buyer: dict[str, Any] = {"budgets": budgets, "buyers": buyers, "return_targets": targets}
    whole = {"values": values, "currency": market.currency, "slots": market.slots}
    by_day: dict[str, Any] = {"daily_budgets": daily, "time_zone": market.time_zone}
    return Market(**whole | by_buyer | by_row | by_day | changes)


def most_in_the_log(total_caps: np.ndarray, daily: DailyBudgets | None) -> np.ndarray:
    return total_caps if daily is None else frozen(np.minimum(total_caps, daily.totals))


def datetimes_in(attributes: pd.DataFrame | None) -> pd.Series | None:
    """The time of each auction, or None if the attributes do not give it as a date."""
    if attributes is None or TIME not in attributes or attributes[TIME].dtype.kind != "M":
        return None
    return attributes[TIME]


def targets_or_ones(market: Any) -> np.ndarray:
    return np.ones(market.n_buyers) if market.return_targets is None else market.return_targets


def _is_frozen_already(values: Any) -> bool:
    """Such an array is kept without a copy, which for a large log halves the memory."""
    if type(values) is not np.ndarray or values.dtype != float:
        return False
    return values.flags.owndata and values.flags.c_contiguous and not values.flags.writeable


def _matrix(values: Any) -> Any:
    is_ready = sparse.issparse(values) or _is_frozen_already(values)
    matrix = values if is_ready else as_numbers("values", values)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(
            "values must be a table with a row an auction and a column a buyer, and at least "
            f"one of each; got shape {matrix.shape}."
        )
    if not sparse.issparse(matrix):
        return frozen(matrix)
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for part in (matrix.data, matrix.indices, matrix.indptr):
        frozen(part)
    return matrix


def _names(buyers: Any, n_buyers: int) -> tuple[str, ...]:
    if buyers is not None and (isinstance(buyers, str) or not np.iterable(buyers)):
        raise InputError(f"buyers must be a list of names, one a column; got {buyers!r}.")
    names = tuple(str(name) for name in (range(n_buyers) if buyers is None else buyers))
    if len(names) != n_buyers:
        raise InputError(
            f"buyers has {len(names)} names but values has {n_buyers} columns. "
            "Give one name a column."
        )
    for column, name in enumerate(names):
        if not name.strip():
            raise InputError(f"The buyer in column {column} has an empty name. Give it one.")
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise InputError(
            f"Duplicate buyer names: {name_some(repeated)}. Rename or merge those columns."
        )
    return names


def _check_values(matrix: Any, names: tuple[str, ...]) -> None:
    cells = matrix.data if sparse.issparse(matrix) else matrix.ravel()
    if cells.size == 0 or (cells.min() >= 0 and cells.max() < np.inf):
        return
    first = int(np.argmax(~(np.isfinite(cells) & (cells >= 0))))
    if sparse.issparse(matrix):
        row, column = np.searchsorted(matrix.indptr, first, "right") - 1, matrix.indices[first]
    else:
        row, column = np.unravel_index(first, matrix.shape)
    raise InputError(
        f"The value of buyer {names[column]!r} in row {row} (counting from 0) is {cells[first]}. "
        "Values must be finite and not negative; use 0 where a buyer did not bid."
    )


def _check_rows(name: str, column: np.ndarray, is_good: Any, n_rows: int, rule: str) -> None:
    if column.shape != (n_rows,):
        raise InputError(
            f"{name} has shape {column.shape} but values has {n_rows} rows. Give one a row."
        )
    if not np.all(is_good):
        row = int(np.argmin(is_good))
        raise InputError(f"{name} is {column[row]} in row {row} (counting from 0). {rule}")


def _counts(counts: Any, n_rows: int) -> np.ndarray:
    column = as_numbers("counts", counts)
    is_good = (column >= 1) & (column < 2**53) & (column == np.floor(column))
    _check_rows("counts", column, is_good, n_rows, "Counts are whole numbers from 1 up.")
    return frozen(column.astype(np.int64))


def _clusters(clusters: Any, n_rows: int) -> np.ndarray:
    column = np.array(pd.Series(clusters) if isinstance(clusters, list | tuple) else clusters)
    _check_rows("clusters", column, ~np.asarray(pd.isna(column)), n_rows, "Label every row.")
    return frozen(column)


def _floor(floor: Any, n_rows: int) -> np.ndarray:
    column = as_numbers("floor", floor)
    if column.ndim == 0:
        column = np.full(n_rows, column)
    is_good = np.isfinite(column) & (column >= 0)
    _check_rows("floor", column, is_good, n_rows, "A floor price is finite and not negative.")
    return frozen(column)


def _days(
    daily_budgets: Any, buyers: tuple[str, ...], attributes: pd.DataFrame | None
) -> tuple[DailyBudgets | None, np.ndarray | None]:
    if daily_budgets is None:
        return None, None
    if (times := datetimes_in(attributes)) is None:
        raise InputError(NEEDS_DATES)
    day_of_row, days = days_of(times)
    daily = checked_daily_budgets(daily_budgets, buyers, days)
    return (None, None) if np.isinf(daily.amounts).all() else (daily, frozen(day_of_row))


def _attributes(attributes: pd.DataFrame, n_rows: int, time_zone: str | None) -> pd.DataFrame:
    if not isinstance(attributes, pd.DataFrame):
        raise InputError(f"attributes must be a DataFrame; got {type(attributes).__name__}.")
    frame = attributes.rename(columns=str).reset_index(drop=True)
    if repeated := list(frame.columns[frame.columns.duplicated()]):
        raise InputError(f"attributes has {name_some(repeated)} twice. Keep one column a name.")
    if len(frame) != n_rows:
        raise InputError(f"attributes has {len(frame)} rows but values has {n_rows}. Match them.")
    for name, column in frame.items():
        if column.hasnans:
            rule = "Give every auction one, if only 'unknown'."
            _check_rows(f"The attribute {name!r}", column.array, column.notna(), n_rows, rule)
    if TIME in frame and frame[TIME].dtype.kind not in "Miuf":
        raise InputError(
            f"The attribute {TIME!r} must hold datetimes or numbers; got {frame[TIME].dtype}. "
            "Convert it with pandas.to_datetime."
        )
    if time_zone and TIME in frame and isinstance(frame[TIME].dtype, pd.DatetimeTZDtype):
        frame[TIME] = frame[TIME].dt.tz_convert(time_zone)
    return frame
