"""Read each advertiser's real spend, multiplier and other figures from the budgets file."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some
from market_core.files.cells.columns import candidates, find_column
from market_core.files.cells.labels import read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import NO_BID, is_number, says_throttled, unit_of, words
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, named_columns

NEGLIGIBLE_TIME = 1 / 96  # of a day


def if_readable(numbers: Numbers, column: str) -> np.ndarray | None:
    """Read a column of amounts. If a cell is bad, note a warning and return None."""
    try:
        amounts = numbers.shares(column)
        is_amount = ~(amounts < 0) & ~np.isinf(amounts)
        numbers.table.require(
            is_amount, column, "is negative or infinite. Correct it, or leave it blank."
        )
    except InputError as error:
        numbers.notes.doubts.append(f"{error} So that column is not used for a back-test.")
        return None
    return amounts


def chosen_column(
    numbers: Numbers, free: list[str], role: str, option: str, options: ReadingOptions
) -> str | None:
    given = named_columns(options, option)
    found = [find_column(numbers.table, name, option) for name in given or ()]
    chosen = tuple((candidates(free, role) if given is None else found)[:1])
    numbers.notes.taken[option], numbers.notes.offered[option] = chosen, free
    return chosen[0] if chosen else None


def money_divisor(column: str, options: ReadingOptions) -> int:
    """Return the number by which a column of the budgets file is divided to give money.

    The budgets' unit carries over to this column only if it is micros, because Meta gives budgets
    in cents but spend in money.
    """
    in_cents, in_micros = "cents" in words(column), options.get("budget_unit") == "micros"
    return DIVISORS[
        unit_of(column) or ("cents" if in_cents else "micros" if in_micros else "plain")
    ]


def read_reported(numbers: Numbers, free: list[str], options: ReadingOptions) -> pd.DataFrame:
    """Read those of ``spend``, ``multiplier`` and ``skipped`` that the budgets file has.

    The result has a row for each row of the file. ``free`` lists the columns that are not yet used.
    """
    found = pd.DataFrame(index=range(len(numbers.table)))
    spend = chosen_column(numbers, free, "paid", "spend_column", options)
    multiplier = next(iter(candidates(free, "multiplier")), None)
    for name, column in (("spend", spend), ("multiplier", multiplier)):
        if column and (amounts := if_readable(numbers, column)) is not None:
            found[name] = amounts / (money_divisor(column, options) if name == "spend" else 1)
            numbers.notes.facts.append(
                f"{numbers.table.name}: the real {name} was read from {column!r}."
            )
    for column in candidates(free, "skipped")[:1]:
        # Google Ads writes bounds such as "> 90%", which are left unknown.
        cells = numbers.table.sample(column, len(numbers.table))
        is_stated = np.array([is_number(cell) for cell in cells])
        shares = np.full(is_stated.size, np.nan)
        if is_stated.any():
            shares[is_stated] = numbers.of(numbers.table.only(is_stated)).shares(column)
        found["skipped"] = np.where((shares >= 0) & (shares <= 1), shares, np.nan)
        numbers.notes.facts.append(
            f"{numbers.table.name}: the share of auctions that throttling skips was read from "
            f"{column!r}."
        )
    return found


def read_scores(numbers: Numbers, column: str, is_needed: np.ndarray) -> np.ndarray:
    """Read a quality score for each row. A row that needs no score may get NaN."""
    scores, option = numbers.shares(column, "quality_score_column"), "quality_score_column"
    is_good = (scores > 0) & (scores < np.inf)
    complaint = "is not a quality score. Give a number above 0 for every bidder, or use no scores."
    numbers.table.require(is_good | ~is_needed, column, complaint, option)
    numbers.notes.facts.append(f"Bids are ranked by bid × {column!r}, and a winner pays its bid.")
    return np.where(is_good, scores, np.nan)


def read_traits(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """Read each row's ``account`` and whether it is ``throttled``, where the table says so."""
    found = {}
    if column := columns.get("account"):
        codes, cells = read_labels(table, column, are_names=True)
        accounts = pd.Series(cells.to_pylist(), dtype="str")
        found["account"] = accounts.mask(accounts.str.lower().isin(NO_BID)).array.take(codes)
    if column := columns.get("delivery"):
        codes, cells = read_labels(table, column)
        found["throttled"] = np.array([says_throttled(column, own) for own in cells.to_pylist()])[
            codes
        ]
    return pd.DataFrame(found, range(len(table)))


def spend_in_log(
    figures: pd.DataFrame,
    windows: pd.DataFrame,
    shares: pd.Series | None,
    columns: tuple[str, ...],
    notes: ReadingNotes,
) -> pd.DataFrame:
    """Keep a report's figures for the log's days, and scale spend to the hours that it covers.

    ``windows`` has the ``first`` and the ``last`` day that each row reports on, which were read
    from ``columns``. Spend for more or fewer days than the log's cannot test the model, and is
    dropped.
    """
    if shares is None or (first := windows["first"]).isna().all():
        return figures
    dates, last = shares.index, windows["last"]
    meets_log = ~(first > dates[-1]) & ~(last < dates[0])
    # A budget's flight may reach beyond the log, and its return target holds all the same.
    kept = figures[meets_log] if windows.day.notna().any() else figures
    if "skipped" in figures:
        kept = kept.assign(skipped_on=first.where(first == last))
    if "spend" not in figures:
        return kept
    begins, ends = dates.searchsorted(first.fillna(dates[0])), dates.searchsorted(last, "right")
    is_covered = np.zeros(len(dates), bool)
    for begin, end in set(zip(begins[meets_log], ends[meets_log], strict=True)):
        is_covered[begin:end] = True
    is_inside = (first >= dates[0]) & (last <= dates[-1])
    if not (is_inside | ~meets_log).all() or shares[~is_covered].sum() > NEGLIGIBLE_TIME:
        reported = f"{first.min():%Y-%m-%d}" + (
            f" to {last.max():%Y-%m-%d}" if last.count() else ""
        )
        notes.doubts.append(
            f"According to {name_some(columns)}, the spend in {notes.taken['spend_column'][0]!r} "
            f"is for {reported}, and the log is for {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. "
            "Spend for a different period cannot test the model, so it is not used for a "
            "back-test. Export the report for the log's days, or with a row for each day."
        )
        return kept.drop(columns="spend")
    before = np.append(0, shares.cumsum())
    weights = (before[ends] - before[begins]) / ((last - first).dt.days + 1)
    if (weights[meets_log] < 1 - 1e-9).any():
        notes.facts.append(
            "Real spend was scaled to the part of each day that the log covers, as budgets were."
        )
    kept = kept.assign(spend=(figures.spend * weights.round(12)).where(meets_log))
    return kept.assign(day=first) if (first == last)[meets_log].all() else kept
