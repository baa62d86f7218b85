"""The market: who values which auction at what, and with what budget."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.alignment import in_row_order, with_buyers
from market_core.errors import InputError, name_some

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
    ) -> None:
        values, buyers = with_buyers(values, buyers)
        matrix = _matrix(values)
        by_row = {"counts": counts, "clusters": clusters, "floor": floor, "attributes": attributes}
        counts, clusters, floor, attributes = (in_row_order(*own, values) for own in by_row.items())
        n_rows, n_buyers = matrix.shape
        names = _names(buyers, n_buyers)
        _check_values(matrix, names)
        self.__dict__.update(
            values=matrix,
            budgets=checked_budgets(budgets, names),
            buyers=names,
            counts=None if counts is None else _counts(counts, n_rows),
            clusters=None if clusters is None else _clusters(clusters, n_rows),
            floor=None if floor is None else _floor(floor, n_rows),
            _attributes=None if attributes is None else _attributes(attributes, n_rows),
        )

    @property
    def attributes(self) -> pd.DataFrame | None:
        """A row an auction. Editing it leaves the market as it is."""
        return None if self._attributes is None else self._attributes.copy(deep=False)

    @property
    def n_buyers(self) -> int:
        return len(self.buyers)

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
        make = partial(Market, floor=self.floor, attributes=self._attributes)
        return make, (self.values, self.budgets, self.buyers, self.counts, self.clusters)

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

    All else follows the rows and columns, and budgets keep their size an auction.
    """
    by_row = {name: getattr(market, name) for name in ("counts", "clusters", "floor", "attributes")}
    values, budgets, buyers = market.values, market.budgets, np.array(market.buyers, dtype=object)
    if rows is not None:
        by_row = {name: None if own is None else own.take(rows, 0) for name, own in by_row.items()}
        counts = changes.get("counts", by_row["counts"])
        share = (rows.size if counts is None else counts.sum()) / market.n_auctions
        values, budgets = values[rows], budgets * share
    if columns is not None:
        values, budgets, buyers = values[:, columns], budgets[columns], buyers[columns]
    return Market(**{"values": values, "budgets": budgets, "buyers": buyers} | by_row | changes)


def _frozen(array: np.ndarray) -> np.ndarray:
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
        return _frozen(matrix)
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for part in (matrix.data, matrix.indices, matrix.indptr):
        _frozen(part)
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


def numbers_by_buyer(
    name: str, data: Any, buyers: tuple[str, ...], default: float | None = None
) -> np.ndarray:
    """A number a buyer, given in column order or keyed by name."""
    amounts = _by_buyer(name, data, buyers, default)
    if np.isnan(amounts).any():
        raise InputError(f"{name} has no number for {buyers[np.isnan(amounts).argmax()]!r}.")
    return amounts


def _by_buyer(name: str, data: Any, buyers: tuple[str, ...], default: float | None) -> np.ndarray:
    if isinstance(data, Mapping) or _is_keyed_by_name(data, buyers):
        data = _in_column_order(name, data, buyers, default)
    amounts = as_numbers(name, data)
    if amounts.ndim > 1 or amounts.size != len(buyers):
        raise InputError(
            f"{name} must be {len(buyers)} numbers, one a buyer; got shape {amounts.shape}."
        )
    return amounts.reshape(-1)


def checked_budgets(budgets: Any, names: tuple[str, ...]) -> np.ndarray:
    amounts = _by_buyer("budgets", budgets, names, None)
    for name, amount in zip(names, amounts, strict=True):
        if not amount > 0:
            raise InputError(
                f"The budget of buyer {name!r} is {'missing' if np.isnan(amount) else amount}. "
                "Give a positive amount (inf for no limit), or leave the buyer out."
            )
    return _frozen(amounts)


def _is_keyed_by_name(data: Any, buyers: tuple[str, ...]) -> bool:
    if not isinstance(data, pd.Series):
        return False
    is_unlabelled = data.index.equals(pd.RangeIndex(len(data)))
    return not is_unlabelled or set(data.index.map(str)) == set(buyers)


def _in_column_order(
    name: str, data: Any, buyers: tuple[str, ...], default: float | None
) -> list[Any]:
    by_name = {str(buyer): amount for buyer, amount in data.items()}
    if len(by_name) < len(data):
        raise InputError(f"{name} names a buyer twice. Keep one number a buyer.")
    missing = [buyer for buyer in buyers if buyer not in by_name]
    if missing and default is None:
        raise InputError(f"{name} has nothing for {name_some(missing)}. Give a number for each.")
    if unknown := sorted(by_name.keys() - set(buyers)):
        raise InputError(
            f"{name} names {name_some(unknown)}, who is not in the market. "
            "Check the spelling, or remove them."
        )
    return [by_name.get(buyer, default) for buyer in buyers]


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
    return _frozen(column.astype(np.int64))


def _clusters(clusters: Any, n_rows: int) -> np.ndarray:
    column = np.array(pd.Series(clusters) if isinstance(clusters, list | tuple) else clusters)
    _check_rows("clusters", column, ~np.asarray(pd.isna(column)), n_rows, "Label every row.")
    return _frozen(column)


def _floor(floor: Any, n_rows: int) -> np.ndarray:
    column = as_numbers("floor", floor)
    if column.ndim == 0:
        column = np.full(n_rows, column)
    is_good = np.isfinite(column) & (column >= 0)
    _check_rows("floor", column, is_good, n_rows, "A floor price is finite and not negative.")
    return _frozen(column)


def _attributes(attributes: pd.DataFrame, n_rows: int) -> pd.DataFrame:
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
    return frame
