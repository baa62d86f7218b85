"""Each advertiser's budget for the whole log, and for each of its days."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.files.assembly.budgets.periods import Spread, spread_over_log
from market_core.files.assembly.calendar import LogDays
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions

Amounts = dict[str, float] | list[float]
_NAMED_MEMBERS = 3


class Schedule(NamedTuple):
    """Budgets that apply day by day, with advertisers in the order of ``Totals.amounts``."""

    daily: np.ndarray  # days by advertisers: inf is no daily budget, and 0 is not running
    caps: np.ndarray  # on the whole log, besides the daily budgets
    overspend: float | None  # None if neither the user nor the file has stated one


class Totals(NamedTuple):
    """Each advertiser's budget for the whole log.

    Campaigns that share a budget each show the whole amount of it.
    """

    amounts: Amounts | None
    pool_of: dict[str, str]  # the buyer that each member of a shared budget becomes
    origin: str
    schedule: Schedule | None = None  # None unless budgets are daily, and the days are kept apart
    # By name: real spend in the log's time, its ``day`` if known, multipliers and return targets.
    reported: pd.DataFrame | None = None
    may_be_cents: bool = False  # whether all amounts were written as whole numbers from 100 up


def totals_of(
    rows: pd.DataFrame | None,
    origin: str,
    days: LogDays | None,
    options: ReadingOptions,
    notes: ReadingNotes,
    is_named: bool = True,
) -> Totals:
    if rows is None:
        return Totals(None, {}, origin)
    if (stated := rows.dropna(subset="amount")).empty:
        return Totals({} if is_named else [], {}, origin)
    spread = spread_over_log(stated, days, options, notes)
    amounts, pool_of = spread.totals.to_dict(), dict[str, str]()
    source_of = {name: name for name in amounts}
    for pool, own in rows[rows.pool != ""].drop_duplicates("name").groupby("pool", sort=False).name:
        members, with_amounts = list(own), [name for name in own if name in source_of]
        if len(members) < 2 or not with_amounts:
            continue
        if (amount := _shared_amount(spread, with_amounts, days)) is None:
            notes.doubts.append(
                f"{name_some(members)} have the budget id {pool!r} but different amounts, so each "
                "keeps its own budget. If they share one budget, write the whole amount on each "
                "row."
            )
            continue
        others = f" + {len(members) - 1} others" if members[_NAMED_MEMBERS:] else ""
        pool_of |= dict.fromkeys(members, members[0] + others if others else " + ".join(members))
        amounts |= dict.fromkeys(members, amount)
        source_of |= dict.fromkeys(members, with_amounts[0])
    schedule = None
    if spread.daily is not None and not options.get("pool_days"):
        sources = [source_of[name] for name in amounts]
        daily, caps = spread.daily[sources].to_numpy(), spread.caps[sources].to_numpy()
        schedule = Schedule(daily, caps, options.get("daily_overspend"))
    if schedule is None and options.get("daily_overspend"):
        notes.doubts.append(
            "daily_overspend was not used. It needs daily budgets and a log with dates, and cannot "
            "be combined with pool_days."
        )
    written = stated.amount[stated.amount.between(0, np.inf, "neither")].to_numpy()
    may_be_cents = bool(written.size and np.all((written >= 100) & (written % 1 == 0)))
    found = amounts if is_named else list(amounts.values())
    return Totals(found, pool_of, origin, schedule, may_be_cents=may_be_cents)


def _shared_amount(spread: Spread, members: list[str], days: LogDays | None) -> float | None:
    """The total of a budget that these campaigns share, or None if they disagree on it.

    A shared daily budget is there on each day on which one of its campaigns runs. Those days are
    written into the first member's daily budgets.
    """
    totals = spread.totals[members]
    if spread.daily is None or days is None:
        return float(totals.iloc[0]) if totals.nunique() == 1 else None
    daily, caps = spread.daily[members], spread.caps[members]
    is_agreed = (daily.where(daily > 0).nunique(axis=1) <= 1).all() and caps.nunique() == 1
    if not is_agreed:
        return float(totals.iloc[0]) if totals.nunique() == 1 else None
    spread.daily[members[0]] = together = daily.max(axis=1)
    if (daily.nunique(axis=1) == 1).all():
        return float(totals.iloc[0])
    return float(min(caps.iloc[0], together @ days.shares))
