"""Read from a long log's columns who won, what was paid, and how bids were paced."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.equilibrium.passes.parts import summed
from market_core.files.actuals.reported import if_readable, read_traits
from market_core.files.cells.columns import LogColumns, candidates
from market_core.files.cells.labels import Labels, read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import key, unit_of, with_unit_of_bids
from market_core.files.notes import Tally
from market_core.market.actuals import AuctionRules
from market_core.market.amounts import MOST_SLOTS

_WON = re.compile(r"(bid[ _]?)?(won|win|winner|winning)|rendered|served", re.IGNORECASE)
_YES = ("true", "t", "yes", "y", "1")
_BIDS = ("bid", "bidprice", "bidamount")
RESENT = Tally("The real spend leaves out", "event", "that the log has twice.")
# A price counts as second price if it is within this share of the way from the runner-up's bid to
# the winner's, which allows for "plus a cent".
NEAR = 0.1


class Rows(NamedTuple):
    """The log's rows, with amounts in money for one auction."""

    auctions: np.ndarray
    advertisers: Labels
    competes: np.ndarray
    factors: np.ndarray  # from the value column's unit to money
    values: np.ndarray
    floors: np.ndarray  # one for each auction
    dates: np.ndarray | None  # one for each auction
    has_repeats: bool  # whether some advertiser has several rows in one auction
    scores: np.ndarray | None = None


class Wins(NamedTuple):
    """The wins that have a price, with one entry for each win.

    They are listed singly so that a win which two parts of a log both hold can be found.
    """

    auctions: np.ndarray
    advertisers: np.ndarray
    spend: np.ndarray


class Logged(NamedTuple):
    """What a log's columns say really happened, summed for each advertiser's name."""

    sums: pd.DataFrame  # by name: ``spend``, and ``bids`` with their ``values``, where known
    rules: AuctionRules
    by_day: pd.DataFrame | None = None  # by name: ``day`` and ``spend``, where both are known
    wins: Wins | None = None  # kept for a single table, and dropped when parts are merged
    traits: pd.DataFrame | None = None  # by name: ``account`` and ``throttled``, where known

    @classmethod
    def merged(cls, parts: Sequence["Logged"]) -> "Logged":
        sums, rules, by_day, _, traits = zip(*parts, strict=True)
        return cls(pd.concat(sums), summed(rules), _joined(by_day), None, _joined(traits))


def _joined(tables: Sequence[pd.DataFrame | None]) -> pd.DataFrame | None:
    known = [own for own in tables if own is not None]
    return pd.concat(known) if known else None


def read_logged(numbers: Numbers, plan: LogColumns, rows: Rows) -> Logged | None:
    logged = _outcomes(numbers, plan, rows)
    columns = {role: own for role in ("account", "delivery") if (own := plan.column(role))}
    if not columns:
        return logged
    codes, names = rows.advertisers
    traits = read_traits(numbers.table, columns).assign(code=codes).drop_duplicates()
    traits = traits.set_axis(names.take(traits.pop("code").to_numpy()).to_pylist())
    return (logged or Logged(pd.DataFrame(), AuctionRules()))._replace(traits=traits)


def _outcomes(numbers: Numbers, plan: LogColumns, rows: Rows) -> Logged | None:
    paced, won = _paced_bids(numbers, plan, rows), _winners(numbers.table, plan, rows)
    bids = rows.values if paced is None else paced
    paid = _prices(numbers, plan, rows, bids)
    if paced is None and paid is None and won is None:
        return None
    if rows.has_repeats:
        rows = _without_resent(numbers, rows, bids, won, paid)
    sums = {} if paced is None else {"bids": paced, "values": rows.values * (paced > 0)}
    rules = AuctionRules()
    if won is not None or paid is not None:
        are_bids = paced is not None or not key(plan.roles["value"][0]).startswith("valu")
        won, rules = _rules(rows, bids, won, paid, are_bids)
        if paid is not None and np.any(paid[won] > 0):
            sums["spend"] = np.where(won, paid, 0)
        if key(column := plan.roles["value"][0]) == "price" and won[rows.competes].all():
            numbers.notes.doubts.append(
                f"Only winners have an amount in {column!r}, so it seems to be the price paid. The "
                "market needs every bid, won or lost: choose the column of bids as the value "
                "column."
            )
    weights, (codes, names) = rows.competes * _counts(numbers, plan, rows), rows.advertisers
    table = {
        name: np.bincount(codes, weights * np.nan_to_num(own), len(names))
        for name, own in sums.items()
    }
    logged = Logged(pd.DataFrame(table, names.to_pylist()), rules)
    if "spend" not in sums:
        return logged
    at = np.flatnonzero(sums["spend"] > 0)
    wins = Wins(rows.auctions[at], codes[at], (weights * sums["spend"])[at])
    by_day = None if rows.dates is None else spend_by_day(wins, rows.dates, names.to_pylist())
    return logged._replace(by_day=by_day, wins=wins)


def spend_by_day(wins: Wins, dates: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """Return each advertiser's spend on each day, indexed by the advertiser's name.

    ``dates`` has the date of each auction, and ``names`` the name of each advertiser.
    """
    days = dates[wins.auctions].astype("M8[D]").astype("M8[s]")
    spend = pd.Series(wins.spend).groupby([wins.advertisers, days], dropna=False).sum()
    table = spend.rename_axis(["name", "day"]).rename("spend").reset_index("day")
    return table.set_axis([names[place] for place in table.index])


def _without_resent(
    numbers: Numbers, rows: Rows, bids: np.ndarray, won: np.ndarray | None, paid: np.ndarray | None
) -> Rows:
    """Mark events that were logged twice as not competing, so that their spend counts once.

    A row is such a copy if an earlier row has the same auction, advertiser, bid and outcome.
    """
    parts = (rows.auctions, rows.advertisers.codes, rows.competes, bids, won, paid)
    events = pd.DataFrame(dict(enumerate(part for part in parts if part is not None)))
    is_resent = events.duplicated().to_numpy() & rows.competes
    numbers.notes.tallies[RESENT] += int(is_resent.sum())
    return rows._replace(competes=rows.competes & ~is_resent)


def _counts(numbers: Numbers, plan: LogColumns, rows: Rows) -> np.ndarray | float:
    if column := plan.column("count"):
        counts = pd.Series(numbers.read(column)).groupby(rows.auctions).transform("max")
        return np.asarray(counts.fillna(1))
    return 1.0


def _paced_bids(numbers: Numbers, plan: LogColumns, rows: Rows) -> np.ndarray | None:
    """Return each row's bid after pacing, or None if the log does not show it.

    The bid comes from a column of multipliers, or from a column of bids beside the values.
    """
    spare = [column for column in plan.rest if column in numbers.table.columns]
    for column in (*plan.columns("multiplier"), *candidates(spare, "multiplier")):
        if (multipliers := if_readable(numbers, column)) is not None:
            return np.asarray(rows.values * multipliers)
    for column in spare if key(plan.roles["value"][0]).startswith("valu") else ():
        if key(column) in _BIDS and (bids := if_readable(numbers, column)) is not None:
            return _in_money(bids, column, plan, rows, rows.values)
    return None


def _prices(numbers: Numbers, plan: LogColumns, rows: Rows, bids: np.ndarray) -> np.ndarray | None:
    column = plan.column("paid")
    amounts = if_readable(numbers, column) if column else None
    return (
        None if column is None or amounts is None else _in_money(amounts, column, plan, rows, bids)
    )


def _in_money(
    amounts: np.ndarray, column: str, plan: LogColumns, rows: Rows, bids: np.ndarray
) -> np.ndarray:
    """Convert a column of bids or prices to money for one auction.

    Where the bids are per thousand or per click, this column may be too, without its header saying
    so. The reading that brings its amounts nearer to ``bids`` is taken.
    """
    readings = amounts, amounts * rows.factors
    if unit := unit_of(column):
        readings = amounts / DIVISORS[unit], amounts / DIVISORS[with_unit_of_bids(unit, plan.unit)]
    known = rows.competes & (amounts > 0) & (bids > 0) & (rows.factors > 0)
    if not known.any():
        return readings[0]
    return min(readings, key=lambda own: abs(np.median(np.log(own[known] / bids[known]))))


def _winners(table: Table, plan: LogColumns, rows: Rows) -> np.ndarray | None:
    """Return whether each row won its auction, or None if no column says so.

    The column may hold a flag, the winner's name, or a status.
    """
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
    """Return which rows won, and the counts that show what kind of auction was run.

    Whether the highest bid won is judged only if ``are_bids``, because under pacing the highest
    value often loses.
    """
    order = np.flatnonzero(rows.competes & (bids > 0))
    ranked = bids
    if rows.scores is not None:  # a high score does not help a bid that is under the floor
        ranked = bids * rows.scores * ~(bids < rows.floors[rows.auctions])
    order = order[np.lexsort((-ranked[order], rows.auctions[order]))]
    auctions, bids, ranked = rows.auctions[order], bids[order], ranked[order]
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
    np.maximum.at(best := np.zeros(rows.floors.size), auctions[wins], ranked[wins])
    is_judged = is_top & (n_winners[auctions] > 0) & are_bids
    found = n_winners > 0, is_judged, is_judged & (best[auctions] < ranked)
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
    """For each row, count the earlier rows of its auction for which ``is_counted`` is true.

    ``auctions`` must be sorted.
    """
    before = np.cumsum(is_counted) - is_counted
    return np.asarray(before - np.maximum.accumulate(before * (np.diff(auctions, prepend=-1) > 0)))


def _by_rank(ranks: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    return np.bincount(ranks, amounts, MOST_SLOTS)[:MOST_SLOTS].astype(float)
