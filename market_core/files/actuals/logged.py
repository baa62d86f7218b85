"""From a long log's own columns: who won, what was paid, and how bids were paced."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.equilibrium.passes.parts import summed
from market_core.files.actuals.reported import if_readable
from market_core.files.cells.columns import LogColumns, candidates
from market_core.files.cells.labels import Labels, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import key, unit_of
from market_core.market.actuals import AuctionRules
from market_core.market.amounts import MOST_SLOTS

_WON = re.compile(r"(bid[ _]?)?(won|win|winner|winning)|rendered|served", re.IGNORECASE)
_YES = ("true", "t", "yes", "y", "1")
_BIDS = ("bid", "bidprice", "bidamount")
NEAR = 0.1  # of the way from the runner-up's bid to the winner's, which allows for "plus a cent"


class Rows(NamedTuple):
    """The log's rows, with amounts in money for one auction."""

    auctions: np.ndarray
    advertisers: Labels
    competes: np.ndarray
    factors: np.ndarray  # from the value column's unit to money
    values: np.ndarray
    floors: np.ndarray  # an auction each
    dates: np.ndarray | None  # an auction each


class Logged(NamedTuple):
    sums: pd.DataFrame  # by name: ``spend``, and ``bids`` with their ``values``, where known
    rules: AuctionRules
    by_day: pd.DataFrame | None = None  # by name: ``day`` and ``spend``, where both are known

    @classmethod
    def merged(cls, parts: Sequence["Logged"]) -> "Logged":
        sums, rules, by_day = zip(*parts, strict=True)
        dated = [own for own in by_day if own is not None]
        return cls(pd.concat(sums), summed(rules), pd.concat(dated) if dated else None)


def read_logged(numbers: Numbers, plan: LogColumns, rows: Rows) -> Logged | None:
    paced, won = _paced_bids(numbers, plan, rows), _winners(numbers.table, plan, rows)
    bids = rows.values if paced is None else paced
    paid = _prices(numbers, plan, rows, bids)
    if paced is None and paid is None and won is None:
        return None
    sums = {} if paced is None else {"bids": paced, "values": rows.values * (paced > 0)}
    rules = AuctionRules()
    if won is not None or paid is not None:
        are_bids = paced is not None or not key(plan.roles["value"][0]).startswith("valu")
        won, rules = _rules(rows, bids, won, paid, are_bids)
        if paid is not None and np.any(paid[won] > 0):
            sums["spend"] = np.where(won, paid, 0)
        if key(column := plan.roles["value"][0]) == "price" and won[rows.competes].all():
            numbers.notes.doubts.append(
                f"Only winners have an amount in {column!r}, so it seems to be the price paid. "
                "The market needs every bid, won or lost: choose that as the value column."
            )
    weights, (codes, names) = rows.competes * _counts(numbers, plan, rows), rows.advertisers
    table = {
        name: np.bincount(codes, weights * np.nan_to_num(own), len(names))
        for name, own in sums.items()
    }
    by_day = None
    if "spend" in sums and rows.dates is not None:
        wins = np.flatnonzero(sums["spend"] > 0)
        days = rows.dates[rows.auctions[wins]].astype("M8[D]").astype("M8[s]")
        spend = pd.Series((weights * sums["spend"])[wins]).groupby([codes[wins], days]).sum()
        by_day = spend.rename_axis(["name", "day"]).rename("spend").reset_index("day")
        by_day = by_day.set_axis(names.take(by_day.index.to_numpy()).to_pylist())
    return Logged(pd.DataFrame(table, names.to_pylist()), rules, by_day)


def _counts(numbers: Numbers, plan: LogColumns, rows: Rows) -> np.ndarray | float:
    if column := plan.column("count"):
        counts = pd.Series(numbers.read(column)).groupby(rows.auctions).transform("max")
        return np.asarray(counts.fillna(1))
    return 1.0


def _paced_bids(numbers: Numbers, plan: LogColumns, rows: Rows) -> np.ndarray | None:
    """From a multiplier, or from bids beside the values."""
    spare = [column for column in plan.rest if column in numbers.table.columns]
    for column in (*plan.columns("multiplier"), *candidates(spare, "multiplier")):
        if (multipliers := if_readable(numbers, column)) is not None:
            return np.asarray(rows.values * multipliers)
    for column in spare if key(plan.roles["value"][0]).startswith("valu") else ():
        if key(column) in _BIDS and (bids := if_readable(numbers, column)) is not None:
            return _in_money(bids, column, rows, rows.values)
    return None


def _prices(numbers: Numbers, plan: LogColumns, rows: Rows, bids: np.ndarray) -> np.ndarray | None:
    column = plan.column("paid")
    amounts = if_readable(numbers, column) if column else None
    return None if column is None or amounts is None else _in_money(amounts, column, rows, bids)


def _in_money(amounts: np.ndarray, column: str, rows: Rows, bids: np.ndarray) -> np.ndarray:
    """Beside bids per thousand or per click, a bare header may mean that, or plain money."""
    if unit := unit_of(column):
        return np.asarray(amounts / DIVISORS[unit])
    known = rows.competes & (amounts > 0) & (bids > 0) & (rows.factors > 0)
    if not known.any():
        return amounts
    readings = amounts, amounts * rows.factors
    return min(readings, key=lambda own: abs(np.median(np.log(own[known] / bids[known]))))


def _winners(table: Table, plan: LogColumns, rows: Rows) -> np.ndarray | None:
    """A flag, the winner's name, or a status."""
    vague = [own for own in plan.rest if key(own) in ("outcome", "result") and own in table.columns]
    for column in (*plan.columns("won", "status"), *vague):
        codes, cells = read_labels(table, column, are_names=True)
        said = pd.Series(cells.to_pylist()).str.removesuffix(".0")
        is_win = said.str.fullmatch(_WON) | (said == "0") & key(column).startswith("loss")
        won = is_win.to_numpy(bool)[codes]
        if column in plan.columns("won"):
            named = pd.Index(rows.advertisers.names.to_pylist()).get_indexer(cells.to_pylist())
            is_flag = set(said) <= {"0", "1", ""} or named.max() < 0
            flags = said.str.lower().isin(_YES).to_numpy()[codes]
            won = won | flags if is_flag else named[codes] == rows.advertisers.codes
        if won.any():
            return np.asarray(won & rows.competes)
    return None


def _rules(
    rows: Rows, bids: np.ndarray, won: np.ndarray | None, paid: np.ndarray | None, are_bids: bool
) -> tuple[np.ndarray, AuctionRules]:
    """The winners, and what they show. Under pacing the highest value often loses, rightly."""
    order = np.flatnonzero(rows.competes & (bids > 0))
    order = order[np.lexsort((-bids[order], rows.auctions[order]))]
    auctions, bids = rows.auctions[order], bids[order]
    is_top, is_last = np.diff(auctions, prepend=-1) > 0, np.diff(auctions, append=-1) != 0
    prices = np.zeros(order.size) if paid is None else np.nan_to_num(paid[order])
    wins = prices > 0 if won is None else won[order]
    if won is None and np.all((prices == np.roll(prices, -1)) | is_last):
        wins &= is_top  # the auction's price stands on all its rows
    floors = np.nan_to_num(rows.floors[auctions])
    runner_up = np.maximum(np.where(is_last, 0, np.roll(bids, -1)), floors)
    ranks = _ranks(auctions, wins)
    is_priced = wins & (ranks == 0) & (prices > 0) & (runner_up > 0) & (runner_up < bids)
    is_second = is_priced & (np.abs(prices - runner_up) <= NEAR * (bids - runner_up))
    n_winners = np.bincount(auctions, wins, rows.floors.size)
    np.maximum.at(best := np.zeros(rows.floors.size), auctions[wins], bids[wins])
    is_judged = is_top & (n_winners[auctions] > 0) & are_bids
    found = n_winners > 0, is_judged, is_judged & (best[auctions] < bids)
    winners = np.zeros(rows.competes.size, bool)
    winners[order[wins]] = True
    counts = (int(own.sum()) for own in (*found, is_priced, is_second))
    can_win, is_paid = (bids >= floors) & (n_winners[auctions] > 0), wins & (prices > 0) & are_bids
    by_rank = (
        _by_rank(ranks, wins),
        _by_rank(_ranks(auctions, can_win), can_win),
        _by_rank(ranks, prices * is_paid),
        _by_rank(ranks, bids * is_paid),
    )
    return winners, AuctionRules._make([*counts, *by_rank])


def _ranks(auctions: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """How many counted rows of its auction stand before each row. The auctions are sorted."""
    before = np.cumsum(is_counted) - is_counted
    return np.asarray(before - np.maximum.accumulate(before * (np.diff(auctions, prepend=-1) > 0)))


def _by_rank(ranks: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    return np.bincount(ranks, amounts, MOST_SLOTS)[:MOST_SLOTS].astype(float)
