"""Build a market's daily budgets, for a log in memory and for one on Dask alike."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from market_core.common.errors import InputError, counted, name_some
from market_core.files.actuals.by_buyer import Figures
from market_core.files.assembly.advertisers import Roster
from market_core.files.assembly.budgets.totals import Schedule
from market_core.files.assembly.calendar import LogDays
from market_core.files.notes import ReadingNotes
from market_core.market.days import DailyBudgets

LATE_WINS = 2  # that a platform with a hard cap may still let through
ROUNDING = 0.01  # of a budget
OVERSPEND_STEP = 0.05


class Caps(NamedTuple):
    total: np.ndarray
    daily: DailyBudgets | None  # None if no buyer is left with a daily budget


def caps_by_day(
    roster: Roster,
    schedule: Schedule,
    days: LogDays,
    buyers: list[str],
    sampled_share: float,
    typed: Mapping[str, float],
    typed_daily: Mapping[str, float],
    notes: ReadingNotes,
) -> Caps:
    """Return each buyer's total cap and daily budgets, with any that the user typed applied.

    ``typed`` has totals and ``typed_daily`` has daily amounts, and both replace what was read. A
    typed daily budget applies on each day on which the campaign runs.
    """
    shares = days.shares
    # A buyer whom the files give no budget has only the one that was typed.
    columns = [roster.budget_places.get(name, -1) for name in buyers]
    amounts = np.c_[schedule.daily, np.full(len(shares), np.inf)][:, columns]
    caps, scaled = np.append(schedule.caps, np.inf)[columns], []
    for place, name in enumerate(buyers):
        own = amounts[:, place]
        if name in typed_daily:
            own[own > 0] = typed_daily[name]
        if (total := typed.get(name)) in (None, (roster.budgets or {}).get(name)):
            continue
        assert total is not None
        if name in typed_daily:
            caps[place] = total
        elif np.isfinite(as_read := own @ shares.to_numpy()) and total > 0:
            own[own > 0] *= total / as_read
            caps[place] = np.inf
            scaled.append(name)
        else:
            own[own > 0] = np.inf if total == np.inf else own[own > 0]
            caps[place] = total
    if scaled:
        notes.facts.append(
            f"The daily budgets of {name_some(scaled)} were scaled to add up to the totals in the "
            "budget table."
        )
    dates = tuple(shares.index.strftime("%Y-%m-%d"))
    daily = DailyBudgets(
        dates, amounts * sampled_share, shares.to_numpy(), schedule.overspend or 0.0
    )
    return Caps(caps * sampled_share, None if np.isinf(amounts).all() else daily)


def undated_error(auctions: list[str], log_name: str) -> InputError:
    return InputError(
        f"Budgets are daily, but {log_name} gives no date for the auction {name_some(auctions)}. "
        "Fill it in, or add the days up with pool_days (--pool-days)."
    )


def warn_of_overspend(
    roster: Roster,
    schedule: Schedule,
    days: LogDays,
    figures: Figures,
    sampled_share: float,
    notes: ReadingNotes,
) -> None:
    """Warn if real spend exceeds the daily budgets, which the model treats as hard caps."""
    if schedule.overspend is not None or (figures.has_logged_spend and sampled_share < 1):
        return  # a sample's own spend runs over by chance
    buyers, dates = list(roster.budget_places), tuple(days.dates.strftime("%Y-%m-%d"))
    spend = figures.actuals(buyers, 1.0, dates).daily_spend if figures.has_daily_spend else None
    if spend is None:
        return
    # A log's own payments may all fall in the part of a day that it covers.
    shares = 1.0 if figures.has_logged_spend else days.shares.to_numpy()[:, None]
    budgets = schedule.daily[:, list(roster.budget_places.values())] * shares
    top_values = (
        figures.by_buyer(days.top_values.to_frame("top"), buyers).top.groupby(level=0).max()
    )
    allowance = LATE_WINS * top_values.reindex(range(len(buyers)), fill_value=0).to_numpy() * shares
    is_over = (budgets > 0) & (spend > budgets * (1 + ROUNDING) + allowance)
    if not is_over.any():
        return
    excess = np.where(is_over, spend / np.where(is_over, budgets, 1) - 1, 0)
    day, buyer = np.unravel_index(excess.argmax(), excess.shape)
    suggested = OVERSPEND_STEP * math.ceil(excess.max() / OVERSPEND_STEP - 1e-6)
    notes.doubts.append(
        f"Real spend runs over the daily budget on {counted(int(is_over.sum()), 'campaign day')}, "
        f"by up to {excess.max():.0%} ({buyers[buyer]!r} on {dates[day]}). The model never lets a "
        "day's spend exceed its budget. If the platform lets a day run over, give "
        f"daily_overspend={suggested:.4g} (--daily-overspend)."
    )
