"""Decide which columns identify an auction.

If an advertiser has several rows under one id, the id alone may not identify an auction.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import name_some
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import Labels, paired, read_ids, read_labels
from market_core.files.cells.table import Table
from market_core.files.cells.times.of_log import times_of_log
from market_core.files.cells.vocabulary import OF_ONE_BID, SCOPE, key, role_of

SAMPLED_IDS = 2000
LONGEST_AUCTION = pd.Timedelta(minutes=10)
LONGEST_CELL = 200  # characters; a column of longer ones is content, and no id
# If splitting auctions by a column leaves less than this share of the bids with a rival, the column
# describes single bids, and is no part of the auction's id.
LEAST_MEETING = 0.1
_WITHIN_REQUEST = ("impid", "imp", "impressionid")
_REQUESTS = ("id", "requestid", "bidrequestid", "reqid", "responseid", "bidresponseid")
_DAY, _TIME = 0, 1  # columns of a sample that no header can be mistaken for


def auction_ids(table: Table, plan: LogColumns) -> Labels:
    ids = read_ids(table, plan.roles["auction"])
    if not plan.ids_restart_daily:
        return ids
    dates = times_of_log(table, plan).dates
    days = (dates.values if dates else pd.Series([], dtype="M8[s]")).reindex(range(len(table)))
    column = plan.columns("time", "date")[0]
    table.require(
        days.notna().to_numpy(),
        column,
        "should be the auction's date, which is needed because auction ids restart daily.",
    )
    codes, names = pd.factorize(days.dt.normalize())
    return paired(ids, Labels.of(codes, names.strftime("%Y-%m-%d")))


def has_other_columns(plan: LogColumns) -> bool:
    return bool(plan.rest or plan.attributes or plan.columns("time", "date", "cluster"))


def repeated_ids(table: Table, plan: LogColumns) -> list[str]:
    """Return a sample of the auction ids under which some advertiser has several rows."""
    ids = auction_ids(table, plan)
    advertisers = read_labels(table, plan.columns("advertiser")[0], are_names=True)
    times = sparse.coo_array(
        (np.ones(len(table), np.int32), (ids.codes, advertisers.codes))
    ).tocsr()
    found = np.unique(np.searchsorted(times.indptr, np.flatnonzero(times.data > 1), "right") - 1)
    return list(ids.names.take(found[:: 1 + found.size // SAMPLED_IDS]).to_pylist())


def sample_of(table: Table, plan: LogColumns, wanted: list[str]) -> pd.DataFrame:
    """Return the rows of these ids, in the columns that might split them into several auctions.

    The index is the auction's id and the advertiser.
    """
    ids = auction_ids(table, plan)
    is_wanted = ids.rows_of(ids.names.to_pandas().isin(wanted).to_numpy())
    if not is_wanted.any():
        return pd.DataFrame()
    rows = table.only(is_wanted)
    others = [*plan.rest, *plan.attributes, *plan.columns("time", "date", "cluster")]
    cells: dict[str | int, object] = {
        column: rows.text(column).to_pylist()
        for column in others
        if column in table.columns
        and column not in (*table.repeated, *plan.roles["auction"])
        and max(map(len, table.sample(column, 20))) <= LONGEST_CELL
    }
    if dates := times_of_log(table, plan).dates:
        cells[_TIME] = dates.values.reindex(np.flatnonzero(is_wanted)).to_numpy()
    advertisers = read_labels(rows, plan.columns("advertiser")[0], are_names=True).cells()
    own_ids = ids.names.take(ids.codes[is_wanted]).to_pylist()
    return pd.DataFrame(cells, pd.MultiIndex.from_arrays([own_ids, advertisers]))


def widened(plan: LogColumns, sample: pd.DataFrame, may_widen: bool) -> LogColumns:
    """Return the plan with more columns in the auction's id, where that explains repeated bids.

    A column is added if it separates an advertiser's repeated bids, and ids are known to be unique
    only within such a column, as within a day or a slot. Any other column that separates them is
    named in ``repeats_hint``, for the user to judge.
    """
    auctions, advertisers = (pd.factorize(sample.index.get_level_values(n))[0] for n in (0, 1))
    times = sample.pop(_TIME).reset_index(drop=True) if _TIME in sample else None
    codes = {name: pd.factorize(cells)[0] for name, cells in sample.items()}
    clocks = plan.columns("time", "date") if times is not None else []
    if times is not None:
        codes[_DAY] = pd.factorize(times.dt.normalize())[0]

    def is_scope(column: str | int) -> bool:
        if column != _DAY and column not in clocks:
            return bool(SCOPE.fullmatch(key(str(column)))) or role_of(str(column)) == "auction"
        gaps = _gaps(times, auctions)
        is_long = gaps > LONGEST_AUCTION
        return bool(is_long.any() if column == _DAY else is_long.all())

    while True:
        n_repeats = _n_repeats(auctions, advertisers)
        split = {column: _joined(auctions, own) for column, own in codes.items()}
        left = {column: _n_repeats(own, advertisers) for column, own in split.items()}
        parting = [
            column for column in sorted(left, key=left.__getitem__) if left[column] < n_repeats
        ]
        least = LEAST_MEETING * _meeting(auctions, advertisers)
        shared = [column for column in parting if _meeting(split[column], advertisers) >= least]
        scopes = sorted(filter(is_scope, shared), key=lambda column: column != _DAY)
        if all(key(column) in _WITHIN_REQUEST for column in plan.roles["auction"]):
            # OpenRTB numbers a request's impressions from 1, however few bids meet in them.
            is_reused = n_repeats > len(sample) / 2
            scopes += [own for own in parting if is_reused and key(str(own)) in _REQUESTS]
        if not (may_widen and scopes):
            break
        auctions, column = split[scopes[0]], scopes[0]
        if isinstance(column, str):
            roles = plan.roles | {"auction": (*plan.roles["auction"], column)}
            plan = replace(plan, roles=roles, rest=[own for own in plan.rest if own != column])
        else:
            plan = replace(plan, ids_restart_daily=True)
    if times is not None and not (_gaps(times, auctions) > LONGEST_AUCTION).any():
        parting = [column for column in parting if column not in clocks]
    suspects = [
        column
        for column in sorted(parting, key=lambda column: column not in shared)
        if isinstance(column, str) and not OF_ONE_BID.fullmatch(key(column))
    ]
    hint = (
        f"Such bids differ in {name_some(suspects, 3)}. If a difference there means a different "
        "auction, choose that column as an auction column too."
    )
    return replace(plan, repeats_hint=hint * bool(suspects))


def _joined(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.asarray(pd.factorize(left * (right.max() + 2) + right + 1)[0])


def _n_repeats(auctions: np.ndarray, advertisers: np.ndarray) -> int:
    return int(auctions.size - 1 - _joined(auctions, advertisers).max())


def _meeting(auctions: np.ndarray, advertisers: np.ndarray) -> float:
    """The share of rows whose auction has another advertiser."""
    return float(np.mean(pd.Series(advertisers).groupby(auctions).transform("nunique") > 1))


def _gaps(times: pd.Series, auctions: np.ndarray) -> pd.Series:
    """Return the gaps between the successive distinct times within each auction."""
    gaps = times.dropna().sort_values().groupby(pd.Series(auctions)).diff()
    return gaps[gaps > pd.Timedelta(0)]
