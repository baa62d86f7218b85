"""Quality scores: the factors by which a platform multiplies bids in order to rank them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError, name_some
from market_core.market.alignment import in_row_order
from market_core.market.amounts import as_numbers, by_buyer, frozen

Scores = Any  # an array with a score for each buyer, or a sparse matrix with one for each bid
RULE = "A quality score must be a finite number above 0."


def checked_scores(given: Any, values: Any, matrix: Any, buyers: tuple[str, ...]) -> Scores | None:
    """Validate quality scores, and return one for each buyer or a sparse matrix by bid.

    Scores by bid become scores by buyer if no buyer's scores differ. ``values`` are as the caller
    gave them, and ``matrix`` holds the same values once checked.
    """
    if given is None:
        return None
    if isinstance(given, pd.DataFrame):
        given = _in_column_order(in_row_order("quality_scores", given, values), buyers)
    elif not sparse.issparse(given) and not isinstance(given, Mapping | pd.Series):
        given = as_numbers("quality_scores", given)
    if getattr(given, "ndim", 1) == 2:
        return _by_bid(given, sparse.csr_array(matrix), buyers)
    scores = by_buyer("quality_scores", given, buyers, None)
    for place in np.flatnonzero(~((scores > 0) & (scores < np.inf)))[:1]:
        raise InputError(
            f"The quality score of buyer {buyers[place]!r}, in row {place} of quality_scores "
            f"(counting from 0), is {_written(scores[place])}. {RULE}"
        )
    return frozen(scores)


def _in_column_order(table: pd.DataFrame, buyers: tuple[str, ...]) -> np.ndarray:
    named = table.rename(columns=str)
    if missing := [buyer for buyer in buyers if buyer not in named]:
        if not table.columns.equals(pd.RangeIndex(len(buyers))):
            raise InputError(f"quality_scores has no column for {name_some(missing)}. Add one.")
        return as_numbers("quality_scores", table)
    return as_numbers("quality_scores", named[list(buyers)])


def _by_bid(given: Any, values: sparse.csr_array, buyers: tuple[str, ...]) -> Scores:
    if given.shape != values.shape:
        raise InputError(
            f"quality_scores has shape {given.shape} but values has shape {values.shape}. Give "
            "one score for each buyer, or a table with one score for each value."
        )
    scores = at_bids(given, values)
    for cell in np.flatnonzero(~((scores.data > 0) & (scores.data < np.inf)))[:1]:
        row = np.searchsorted(values.indptr, cell, "right") - 1
        raise InputError(
            f"The quality score of buyer {buyers[values.indices[cell]]!r} in row {row} (counting "
            f"from 0) is {_written(scores.data[cell])}. {RULE} Every bid needs one."
        )
    of_buyers = np.ones(len(buyers))
    of_buyers[scores.indices] = scores.data
    if np.array_equal(of_buyers[scores.indices], scores.data):
        return frozen(of_buyers)
    for part in (scores.data, scores.indices, scores.indptr):
        frozen(part)
    return scores


def _written(score: float) -> str:
    return "missing" if np.isnan(score) else f"{score:g}"


def at_bids(scores: Scores, values: sparse.csr_array) -> sparse.csr_array:
    """Return the quality score of each bid, as a matrix with exactly the cells of ``values``."""
    if scores.ndim == 1:
        found = scores[values.indices]
    elif values.nnz == 0:
        found = np.zeros(0)
    else:
        rows = np.repeat(np.arange(values.shape[0]), np.diff(values.indptr))
        table = sparse.csr_array(scores) if sparse.issparse(scores) else scores
        found = np.asarray(table[rows, values.indices], float)
    return sparse.csr_array((found, values.indices.copy(), values.indptr.copy()), values.shape)


def scored_values(market: Any) -> Any:
    """The values by which bids are ranked: each value times its quality score, if it has one."""
    if (scores := market.quality_scores) is None:
        return market.values
    scored = at_bids(scores, values := sparse.csr_array(market.values))
    scored.data *= values.data
    return scored


def highest_bid_wins(market: Any) -> bool:
    scores = market.quality_scores
    return scores is None or (scores.ndim == 1 and np.ptp(scores) == 0)


def mean_scores(market: Any) -> np.ndarray:
    """Each buyer's geometric mean score. A buyer without scores or without bids has 1."""
    if (scores := market.quality_scores) is None:
        return np.ones(market.n_buyers)
    if scores.ndim == 1:
        return np.asarray(scores)
    n_bids = np.bincount(scores.indices, minlength=market.n_buyers)
    logs = np.bincount(scores.indices, np.log(scores.data), market.n_buyers)
    return np.asarray(np.exp(logs / np.maximum(n_bids, 1)))


def changed_scores(market: Any, new: np.ndarray, factors: np.ndarray) -> Scores | None:
    """Return the quality scores after a change that sets them or scales them.

    Each buyer's scores are set to its entry in ``new``, unless that is NaN, and then multiplied by
    its entry in ``factors``.
    """
    scores = market.quality_scores
    if np.isnan(new).all() and np.all(factors == 1):
        return scores
    if scores is None or scores.ndim == 1:
        return np.where(np.isnan(new), mean_scores(market), new) * factors
    changed, buyers = scores.copy(), scores.indices
    changed.data = np.where(np.isnan(new[buyers]), scores.data, new[buyers]) * factors[buyers]
    return changed
