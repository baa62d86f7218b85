"""Sentences about a market that several pages and answers share."""

from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import counted
from market_core.common.rounding import in_currency, money, number, share, with_interval
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.result import runs_out as runs_out
from market_core.inference.views.levels import times_of


def market_size(equilibrium: Equilibrium) -> str:
    market, model = equilibrium.market, equilibrium.model
    sizes = counted(market.n_auctions, model.auction), counted(market.n_buyers, model.buyer)
    return " and ".join(sizes)


def scope(equilibrium: Equilibrium) -> str:
    """Return a sentence that says which auctions, dates and currency the totals are for."""
    market, period = equilibrium.market, ""
    if (times := times_of(market)) is not None:
        first, last = (f"{time.day} {time:%b %Y}" for time in (times.min(), times.max()))
        period = f", on {first}" if first == last else f", from {first} to {last}"
    currency = f", in {market.currency}" * bool(market.currency)
    if market.daily is not None:
        period += ", with daily budgets"
    period = f" of {len(market.slots)} slots" * (len(market.slots) > 1) + period
    return (
        f"Totals{currency} for the log's "
        f"{counted(market.n_auctions, equilibrium.model.auction)}{period}."
    )


def flags_finding(equilibrium: Equilibrium, flags: pd.DataFrame) -> str:
    """Return a sentence that counts the flagged buyers, and gives their share of the spend."""
    counts = " and ".join(f"{count:,} {flag}" for flag, count in flags.flag.value_counts().items())
    spend = equilibrium.spend[np.isin(equilibrium.market.buyers, flags.buyer)].sum()
    who = counted(len(flags), equilibrium.model.buyer)
    verb = "is" if len(flags) == 1 else "are"
    return (
        f"{who} {verb} flagged ({counts}), with {share(spend / (equilibrium.revenue or 1))} of "
        "the spend."
    )


def equilibrium_finding(equilibrium: Equilibrium) -> str:
    """Return the headline for an equilibrium: who is held back by budget, and by how much."""
    multipliers, n_buyers = equilibrium.multipliers, equilibrium.market.n_buyers
    if not equilibrium.model.has_pacing:
        return (
            f"Every budget is spent. A unit of value costs a buyer {number(multipliers.min())} to "
            f"{number(multipliers.max())}, typically {number(np.median(multipliers))}."
        )
    revenue = f"Revenue is {money(equilibrium.revenue, equilibrium.market.currency, 4)}."
    is_throttled = equilibrium.state.hidden_demand.is_throttled
    paced = multipliers[equilibrium.paced & ~is_throttled]
    if n_throttled := int(is_throttled.sum()):
        verb = "is" if n_throttled == 1 else "are"
        if paced.size == 0:
            who = counted(n_throttled, "advertiser")
            return f"{who} {verb} held back by budget through throttling. {revenue}"
        skip = "skips" if n_throttled == 1 else "skip"
        revenue = (
            f"Another {n_throttled:,} {verb} throttled, and so {skip} auctions instead. {revenue}"
        )
    if n_targeted := int(np.sum(equilibrium.states == "held by target")):
        held = "is held by its" if n_targeted == 1 else "are held by their"
        revenue = f"{n_targeted:,} {held} return target. {revenue}"
    if n_spent := int(np.sum(runs_out(equilibrium) & ~equilibrium.paced)):
        verb = "spends a whole budget" if n_spent == 1 else "spend whole budgets"
        revenue = f"{n_spent:,} {verb} without being paced. {revenue}"
    if paced.size == 0:
        reason = "" if n_targeted else ": all bid their full value"
        return (
            f"No advertiser is {'paced' if n_spent else 'held back by budget'}{reason}. {revenue}"
        )
    when = " on at least one day" * (equilibrium.market.daily is not None)
    verb, whose = ("is", "It bids") if paced.size == 1 else ("are", "They typically bid")
    typical, them = np.median(paced), "it" if paced.size == 1 else "them"
    digits = int(np.clip(np.ceil(-np.log10(max(abs(1 - typical), 1e-6))), 2, 6))  # never "100%"
    return (
        f"{paced.size:,} of {counted(n_buyers, 'advertiser')} {verb} held back by budget{when}. "
        f"{whose} {number(100 * typical, digits)}% of what an auction is worth to {them}. "
        f"{revenue}"
    )


def in_money(row: Any, currency: str | None) -> tuple[str, str]:
    """Return the estimate and the interval of one row of a table of intervals, as two texts."""
    estimate, ends = with_interval(row.estimate, row.lower, row.upper)
    return in_currency(estimate, currency), in_currency(ends, currency)
