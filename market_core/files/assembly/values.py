"""Convert the amounts of a long log into values in money for one auction."""

from typing import NamedTuple

import numpy as np

from market_core.common.errors import name_some
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import read_labels
from market_core.files.cells.numbers import DIVISORS, Numbers
from market_core.files.cells.vocabulary import bid_basis

# Bids that compete in the same auctions are of similar size. If they differ by more than this
# factor, which is halfway to 1,000, their units are taken to differ.
UNLIKE_SIZES = 1000**0.5


class Values(NamedTuple):
    amounts: np.ndarray  # one for each row
    factors: np.ndarray  # from the value column's unit to money


def in_money(numbers: Numbers, plan: LogColumns, values: np.ndarray, is_bid: np.ndarray) -> Values:
    """Convert the value column into unpaced values in money for one auction.

    The logged bids may be paced, and may be for a click or for a thousand impressions.
    """
    table, facts = numbers.table, numbers.notes.facts
    rates, divisors = np.ones(1), np.full(1, DIVISORS[plan.unit])
    for column in plan.columns("click_rate"):
        rates, bases = numbers.shares(column, "click_rate_column"), _bases(numbers, plan, is_bid)
        which = "Values are per click, and"
        if bases is not None:
            rates = np.where(bases == "click", rates, 1)
            which = f"The bids that {plan.column('bid_type')!r} says are per click"
        complaint = "is not a click rate. Give one from 0 to 1, or with a % sign, for every bid."
        table.require(~is_bid | ((rates >= 0) & (rates <= 1)), column, complaint)
        facts.append(f"{which} were multiplied by {column!r}.")
        values = values * rates
        if bases is not None:
            divisors = _divisors(numbers, plan, bases, np.where(is_bid, values, 0))
    for column in plan.columns("multiplier"):
        multipliers = numbers.shares(column, "multiplier_column")
        complaint = "is not a pacing multiplier. Give one above 0 and at most 1 for every bid."
        is_good = ~is_bid | ((multipliers > 0) & (multipliers <= 1))
        table.require(is_good, column, complaint, "multiplier_column")
        facts.append(f"Bids were divided by {column!r} to recover values.")
        values = values / np.where(is_bid, multipliers, 1)
    if (divisors != 1).any():
        values = values / divisors
    return Values(values, np.broadcast_to(rates / divisors, values.shape))


def _bases(numbers: Numbers, plan: LogColumns, is_bid: np.ndarray) -> np.ndarray | None:
    """Return what each row's bid is for, as ``bid_basis`` names it, or None if no column says."""
    if (column := plan.column("bid_type")) is None:
        return None
    codes, cells = read_labels(numbers.table, column)
    bases = np.array([bid_basis(cell) for cell in cells.to_pylist()], object)
    has_bids = np.bincount(codes, is_bid, len(cells)) > 0
    if unknown := cells.filter(has_bids & (bases == "")).to_pylist():
        numbers.notes.doubts.append(
            f"{column!r} has the bid type {name_some(sorted(unknown))}, which is neither per click "
            "nor per impression. Those bids were used unchanged. Convert them to bids per click or "
            "per impression."
        )
    return np.asarray(bases[codes])


def _divisors(
    numbers: Numbers, plan: LogColumns, bases: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Return the number that divides each row's bid, in a log with several types of bid.

    A bid for a click is never per thousand. A bid that is called CPM may have been divided already,
    which is judged from its size.
    """
    notes, divisor, column = numbers.notes, DIVISORS[plan.unit], plan.column("bid_type")
    if "cpm" in plan.unit:
        return np.where(bases == "click", divisor // 1000, divisor)
    is_cpm, is_per_thousand = bases == "thousand", plan.is_cpm_per_thousand
    if not (values[is_cpm] > 0).any():
        return np.full(1, divisor)
    if is_per_thousand is None:
        called_cpm, others = (values[rows & (values > 0)] for rows in (is_cpm, ~is_cpm))
        is_per_thousand = not others.size or np.median(called_cpm) > UNLIKE_SIZES * np.median(
            others
        )
    notes.taken["is_cpm_per_thousand"] = bool(is_per_thousand)
    if is_per_thousand:
        notes.facts.append(f"The bids that {column!r} calls CPM were divided by 1,000.")
        return np.where(is_cpm, divisor * 1000, divisor)
    notes.doubts.append(
        f"The bids that {column!r} calls CPM are about as large as the other bids are per "
        'impression, so they were not divided by 1,000. If they should be, give value_unit="cpm".'
    )
    return np.full(1, divisor)
