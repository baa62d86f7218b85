"""Each page's finding, in a sentence."""

from typing import Any

import numpy as np
import pandas as pd

from market_core.advice.opportunities import Opportunities
from market_core.common.errors import counted
from market_core.common.rounding import in_currency, money, number, percent, share, with_interval
from market_core.equilibrium.result import Equilibrium
from market_core.inference.views.levels import times_of
from market_core.market.amounts import slots_text
from market_core.scenarios.scenario import Scenario

MOST_DESCRIBED = 6


def market_size(equilibrium: Equilibrium) -> str:
    market, model = equilibrium.market, equilibrium.model
    sizes = counted(market.n_auctions, model.auction), counted(market.n_buyers, model.buyer)
    return " and ".join(sizes)


def scope(equilibrium: Equilibrium) -> str:
    """What the figures are totals of."""
    market, period = equilibrium.market, ""
    if (times := times_of(market)) is not None:
        first, last = (f"{time.day} {time:%b %Y}" for time in (times.min(), times.max()))
        period = f", on {first}" if first == last else f", from {first} to {last}"
    currency = f", in {market.currency}" * bool(market.currency)
    period = f" of {len(market.slots)} slots" * (len(market.slots) > 1) + period
    return (
        f"Totals{currency} for the log's "
        f"{counted(market.n_auctions, equilibrium.model.auction)}{period}."
    )


def buyer_finding(equilibrium: Equilibrium, buyer: str) -> str:
    market, place = equilibrium.market, equilibrium.market.buyers.index(buyer)
    multiplier, budget = equilibrium.multipliers[place], market.budgets[place]
    spend = money(equilibrium.spend[place], market.currency)
    if not equilibrium.model.has_pacing:
        return f"{buyer} spends {spend}, and pays {number(multiplier)} for a unit of value."
    bids = f"it bids {share(multiplier)} of what an auction is worth to it"
    if equilibrium.paced[place]:
        return f"{buyer} is held back by budget: {bids}, and spends all of its {spend}."
    spends = f"spends {spend}" + f" of {money(budget, market.currency)}" * bool(np.isfinite(budget))
    if equilibrium.states[place] == "held by target":
        return f"{buyer} is held by its return target: {bids}, and {spends}."
    return f"{buyer} is not held back: it bids its full value, and {spends}."


def flags_finding(equilibrium: Equilibrium, flags: pd.DataFrame) -> str:
    counts = " and ".join(f"{count:,} {flag}" for flag, count in flags.flag.value_counts().items())
    spend = equilibrium.spend[np.isin(equilibrium.market.buyers, flags.buyer)].sum()
    who = counted(len(flags), equilibrium.model.buyer)
    verb = "is" if len(flags) == 1 else "are"
    return (
        f"{who} {verb} flagged ({counts}), with {share(spend / (equilibrium.revenue or 1))} of "
        "the spend."
    )


def first_estimate(before: Equilibrium, after: Equilibrium) -> str:
    currency = before.market.currency
    old, new = (money(own.revenue, currency, 4) for own in (before, after))
    return f"In this log, revenue goes from {old} to {new}. The interval is on its way."


def equilibrium_finding(equilibrium: Equilibrium) -> str:
    multipliers, n_buyers = equilibrium.multipliers, equilibrium.market.n_buyers
    if not equilibrium.model.has_pacing:
        return (
            f"Every budget is spent. A unit of value costs a buyer {number(multipliers.min())} to "
            f"{number(multipliers.max())}, typically {number(np.median(multipliers))}."
        )
    revenue, paced = (
        f"Revenue is {money(equilibrium.revenue, equilibrium.market.currency, 4)}.",
        multipliers[equilibrium.paced],
    )
    if n_targeted := int(np.sum(equilibrium.states == "held by target")):
        held = "is held by its" if n_targeted == 1 else "are held by their"
        revenue = f"{n_targeted:,} {held} return target. {revenue}"
    if paced.size == 0:
        reason = "" if n_targeted else ": all bid their full value"
        return f"No advertiser is held back by budget{reason}. {revenue}"
    verb, whose = ("is", "It bids") if paced.size == 1 else ("are", "They typically bid")
    typical = np.median(paced)
    digits = int(np.clip(np.ceil(-np.log10(max(abs(1 - typical), 1e-6))), 2, 6))  # never "100%"
    return (
        f"{paced.size:,} of {counted(n_buyers, 'advertiser')} {verb} held back by budget. "
        f"{whose} {number(100 * typical, digits)}% of what an auction is worth to them. "
        f"{revenue}"
    )


def interval_finding(equilibrium: Equilibrium, intervals: pd.DataFrame) -> str:
    totals = intervals[intervals.buyer == ""].set_index("quantity")
    is_pinned = totals.lower["revenue"] == totals.upper["revenue"]
    row = totals.loc["total_value" if is_pinned else "revenue"]
    currency = equilibrium.market.currency
    estimate, ends = _in_money(row, currency)
    lead, name = "", "Revenue"
    if is_pinned:
        revenue = money(equilibrium.revenue, currency, 4)
        reason = ", since every budget is spent" if equilibrium.paced.all() else ""
        lead, name = f"Revenue is {revenue} in every draw{reason}. ", "Total value won"
    if row.lower == row.upper:
        return f"{lead}{name} is {estimate}, and does not vary either."
    return (
        f"{lead}{name} is {estimate} in this log. For traffic like this, its long-run level is "
        f"{ends} ({percent(row.confidence_level)} confidence)."
    )


def _in_money(row: Any, currency: str | None) -> tuple[str, str]:
    estimate, ends = with_interval(row.estimate, row.lower, row.upper)
    return in_currency(estimate, currency), in_currency(ends, currency)


def forecast_finding(equilibrium: Equilibrium, forecast: pd.DataFrame, n_auctions: int) -> str:
    row = forecast[forecast.quantity == "revenue"].iloc[0]
    estimate, ends = _in_money(row, equilibrium.market.currency)
    return (
        f"The next {counted(n_auctions, equilibrium.model.auction)}, on budgets in proportion, "
        "should "
        f"bring a revenue of {estimate} ({ends}, {percent(row.confidence_level)} confidence). "
        "That is "
        "for one period, with its own luck; the long-run level is surer."
    )


def segments_finding(rows: pd.DataFrame, currency: str | None, *, is_change: bool = False) -> str:
    """From the rows of revenue, or of one buyer's spend."""
    if not rows.estimate.any():
        return f"There is no {'change in ' * is_change}{rows.quantity.iloc[0]} in any segment."
    row = rows.loc[rows.estimate.abs().idxmax()]
    estimate, ends = _in_money(row, currency)
    if is_change:
        return f"{row.quantity.capitalize()} changes most in {row.segment}: by {estimate} ({ends})."
    part = share(row.estimate / rows.estimate.sum())
    return f"{row.segment} has the most {row.quantity}, {part} of it: {estimate} ({ends})."


def opportunities_finding(found: Opportunities) -> str:
    held = found.table().query("extra_spend > 0")
    if held.empty:
        return "No advertiser is held back by budget, so more of it would change nothing."
    best, currency = held.iloc[0], found.equilibrium.market.currency
    start = f"{counted(len(held), 'advertiser')} could spend more."
    if best.revenue_gain <= 1e-9 * best.extra_spend:
        return f"{start} But the platform would gain nothing: others would spend that much less."
    return (
        f"{start} Ask {best.buyer} first: with {share(found.budget_scale - 1)} more budget, the "
        "platform "
        f"would gain {money(best.revenue_gain, currency)}."
    )


def effect_finding(changes: pd.DataFrame, relative: pd.DataFrame) -> str:
    """Such as "Revenue rises 3.1% (2.4% to 3.9%)". In money if the baseline could be 0."""
    shares = relative[relative.quantity == "revenue"]
    row = (changes[changes.quantity == "revenue"] if shares.empty else shares).iloc[0]
    if max(-row.lower, row.upper) <= (0 if shares.empty else 1e-12):
        return "Revenue does not change."

    def shown(amount: float) -> str:
        return number(amount) if shares.empty else share(amount)

    level = f"{percent(row.confidence_level)} confidence"
    if row.lower <= 0 <= row.upper:
        ends = f"{shown(row.lower)} to {shown(row.upper)}"
        return f"No clear change in revenue: {shown(row.estimate)} ({ends}, {level})."
    low, size, high = map(shown, sorted(abs(row[["lower", "estimate", "upper"]])))
    return f"Revenue {'rises' if row.estimate > 0 else 'falls'} {size} ({low} to {high}, {level})."


def sweep_finding(sweep: pd.DataFrame, varied: str, currency: str | None = None) -> str:
    rows = sweep[sweep.quantity == "revenue"]
    first, last, best = rows.iloc[0], rows.iloc[-1], rows.loc[rows.estimate.idxmax()]
    start, end, peak = (money(row.estimate, currency, 4) for row in (first, last, best))
    course = f"stays at {start}" if start == end == peak else f"goes from {start} to {end}"
    finding = (
        f"As {varied} goes from {number(first.level)} to {number(last.level)}, revenue {course}."
    )
    if peak in (start, end):
        return finding
    return f"{finding} In this log it peaks at {peak}, near {number(best.level)}."


def describe(scenario: Scenario) -> str:
    parts = [f"the budget of {name} is {size:,.10g}" for name, size in scenario.budgets.items()]
    parts += [f"the budget of {name} × {size:g}" for name, size in scenario.budget_scale.items()]
    parts += [f"the values of {name} × {size:g}" for name, size in scenario.value_scale.items()]
    parts += [
        f"{name} wants a return of {size:g}" for name, size in scenario.return_targets.items()
    ]
    parts += [f"{name} leaves" for name in scenario.remove]
    if scenario.floor is not None:
        parts.append(f"the floor price is {scenario.floor:,.10g}")
    if scenario.traffic_scale != 1:
        parts.append(f"traffic × {scenario.traffic_scale:g}")
    if scenario.slots is not None:
        parts.append(f"the slots are {slots_text(scenario.slots)}")
    if len(parts) > MOST_DESCRIBED:
        parts[MOST_DESCRIBED - 1 :] = [f"and {len(parts) - MOST_DESCRIBED + 1:,} more changes"]
    return f"Scenario: {'; '.join(parts) or 'nothing changes'}."
