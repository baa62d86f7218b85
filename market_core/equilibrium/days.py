"""What each buyer spends on each day, checked against its daily caps and its total cap.

With both kinds of cap, a buyer has one multiplier α for the days that only its total cap holds
back. A day that spends its daily cap may have a lower multiplier, and no day has a higher one.
Which days those are is found by an active-set method: solve, move the days that break a
condition, and solve again.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from market_core.common.errors import SolverError
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.passes.awards import Sales

MOST_ROUNDS = 200


class DayTotals(NamedTuple):
    """Each buyer's spend and wins, as days by buyers. They can be added up over a log's parts."""

    spend: np.ndarray
    wins: np.ndarray

    @classmethod
    def of(cls, columns: Columns, n_days: int, sales: Sales, payments: Any = None) -> "DayTotals":
        """Add up the money paid and the number of auctions won, for each day and buyer.

        ``sales`` says who won each auction, and at what price. ``payments`` may give other amounts
        for the same winners, as a sparse matrix of auctions by columns.
        """
        payments = sales.payments if payments is None else payments
        part, shares, n_owners = sales.part, sales.shares, columns.owners[-1] + 1
        rows = shares.cell_rows
        cells = part.days[rows].astype(np.int64) * n_owners + columns.owners[shares.columns]
        sums = (
            np.bincount(cells, part.weights[rows] * amounts, n_days * n_owners).astype(float)
            for amounts in (payments.data, shares.values)
        )
        return cls(*(columns.buyers.without_floor(own.reshape(n_days, -1)) for own in sums))

    def violations(
        self, columns: Columns, multipliers: np.ndarray, highest: np.ndarray
    ) -> dict[str, float]:
        """Return the largest relative violation of each condition on daily and total caps.

        The conditions do not depend on how the days were grouped into columns. ``multipliers`` and
        their caps, ``highest``, have a number for each column.
        """
        is_running = columns.caps > 0
        own, highest = columns.on_days(multipliers), columns.on_days(highest)
        days_left = 1 - self.spend / np.where(is_running, columns.caps, 1)
        total_left = 1 - self.spend.sum(axis=0) / np.where(
            columns.total_caps > 0, columns.total_caps, 1
        )
        with np.errstate(invalid="ignore"):  # on the days off, which are left out below
            cut, below_its_best_day = 1 - own / highest, 1 - own / own.max(axis=0)
        unexplained = np.min([cut, days_left, np.maximum(total_left, below_its_best_day)], axis=0)
        found = {
            "nobody exceeds a daily cap": np.where(is_running, -days_left, self.spend > 0),
            "nobody exceeds a total cap": -total_left,
            "a day is paced only by its own cap or by the total cap": unexplained[is_running],
        }
        return {name: float(np.max(sizes, initial=0)) for name, sizes in found.items()}


class Solved(Protocol):
    @property
    def multipliers(self) -> np.ndarray: ...

    @property
    def by_day(self) -> DayTotals: ...


State = TypeVar("State", bound=Solved)


def under_both_caps(
    solve_on: Callable[[Columns, np.ndarray | None], State],
    columns: Columns,
    tolerance: float,
    guess: np.ndarray | None = None,
) -> State:
    """Solve a market repeatedly, until it is settled which days each daily cap holds back.

    ``solve_on`` solves the market for given columns, from a guess of their multipliers.
    """
    tried: set[bytes] = set()
    is_careful = False
    for _ in range(MOST_ROUNDS):
        state = solve_on(columns, guess)
        if not columns.has_both_caps.any():
            return state
        is_held = columns.has_own_column
        is_wrong = misplaced_days(
            columns, state.multipliers, state.by_day.spend, columns.caps, tolerance
        )
        if not is_wrong.any():
            return state
        # Moving all the wrong days at once can cycle. Murty's rule then moves the first alone.
        is_careful |= is_held.tobytes() in tried
        tried.add(is_held.tobytes())
        if is_careful:
            is_wrong.flat[is_wrong.argmax() + 1 :] = False
        before, columns = columns, replace(columns, is_held=is_held ^ is_wrong)
        guess = state.multipliers[columns_before(before, columns)]
    raise SolverError(
        "The solver could not settle on which days advertisers are limited by their daily budgets, "
        "and on which by their total budgets. Give each advertiser only one kind of budget, or "
        "pool the days."
    )


def misplaced_days(
    columns: Columns,
    multipliers: np.ndarray,
    spend_by_day: np.ndarray,
    caps: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Mark, as days × buyers, the days that the columns put under the wrong kind of cap.

    A day under the total cap is wrong if it exceeds its daily cap. A day under its daily cap is
    wrong if its multiplier is above the multiplier of the days under the total cap.
    """
    is_over = spend_by_day > caps * (1 + tolerance)
    is_above = columns.on_days(multipliers) > multipliers[columns.last] * (1 + tolerance)
    return np.asarray(columns.has_both_caps & np.where(columns.has_own_column, is_above, is_over))


def columns_before(before: Columns, after: Columns, buyers: np.ndarray | None = None) -> np.ndarray:
    """For each column of ``after``, find the column in ``before`` of the same buyer and day.

    ``buyers`` has the position in ``before`` of each buyer of ``after``. A floor gets the last
    column.
    """
    buyers = np.arange(after.last.size) if buyers is None else buyers
    places = before.last[buyers][after.bidders.without_floor(after.owners)]
    if before.has_days and after.has_days:
        then = before.of_day[:, buyers]
        is_in_both = (then >= 0) & after.has_own_column
        places[after.of_day[is_in_both]] = then[is_in_both]
    return after.bidders.with_floor(places, before.owners.size - 1)
