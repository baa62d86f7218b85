"""Which advertisers miss the most for lack of budget, and what more would bring."""

from math import inf, isfinite

import numpy as np
import pandas as pd

import market_core as mc
from market_core.advice.gains import Gains
from market_core.common.errors import counted, name_some
from market_core.common.rounding import percent, share
from market_core.equilibrium.throttling import MODEST_RAISE
from market_core.inference.default.flags import CUT_OFF, HIDDEN_DEMAND, THROTTLED, buyer_flags
from market_core.questions.question import Call, Resampled
from market_core.report.findings import in_money
from market_core.report.words import unit
from market_core.workspace import Answer, Progress, Workspace

USUAL_SCALE = 1.2  # the factor by which a budget is raised, unless the user chooses another
HEADING = "Opportunities in the whole market"
LEADERS_DESCRIBED = 5
TITLES = {
    "estimate": "Platform gains",
    "share_lost_to_budget": "Lost to budget (%)",
    "extra_spend": "Extra spend",
    "value_gain": "Its value gain",
    "budget": "Budget",
    "unpacing_budget": "Unpaced from",
}
DAILY_TITLES = {
    "estimate": "Platform gains",
    "daily_budget": "Daily budget",
    **{name: TITLES[name] for name in ("share_lost_to_budget", "extra_spend", "value_gain")},
    "unpacing_daily_budget": "Unpaced from, a day",
    "budget": "Budget for the log",
}


class Opportunities(Resampled):
    kind: str = "opportunities"
    budget_scale: float = USUAL_SCALE
    is_advice = True
    doing = "Trying more budget for each advertiser"
    background = ("intervals",)
    table_in_python = "result.intervals({confidence_level})"

    def call(self) -> Call:
        return Call("opportunities", self.budget_scale, **self.draws)

    def preview(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at = workspace.equilibrium
        gains = Gains.of(at, self.budget_scale, None, progress)
        table = gains.table(buyer_flags(gains.observed, np.zeros(gains.observed.spend.size, bool)))
        finding, held = "No advertiser could spend more in this log.", table.extra_spend > 0
        if held.any():
            finding = (
                f"{counted(held.sum(), 'advertiser')} could spend more. The intervals will show "
                "whom to ask first, because the largest estimate tends to be too high."
            )
        rows, titles = _shown(table.assign(estimate=table.revenue_gain), at)
        return Answer("opportunities", HEADING, table, [finding], shown=rows, titles=titles)

    def explain(self, found: mc.Opportunities, at: mc.Equilibrium) -> Answer:
        level = self.confidence_level
        table, ranked = found.intervals(level), found.table().drop(columns="flag")
        leaders = ranked.buyer[ranked.extra_spend > 0].head(LEADERS_DESCRIBED)
        rows, titles = _shown(table[table.quantity == "revenue_gain"].merge(ranked, on="buyer"), at)
        note = (
            f"Money is in {unit(at.market.currency)}. The platform gains the extra spend, less "
            "what others stop spending. Lower and Upper are the ends of that gain's interval. The "
            "largest of many estimates is too high on average, so the headline shrinks it."
        ) + " Gains are for all the days of the log together." * (at.market.daily is not None)
        return Answer(
            "opportunities",
            HEADING,
            table,
            [
                opportunities_finding(found, level),
                *(found.finding(buyer, level) for buyer in leaders),
            ],
            found,
            [note],
            rows,
            titles,
            {"leaders": found.leaders(level)},
        )


def _shown(rows: pd.DataFrame, at: mc.Equilibrium) -> tuple[pd.DataFrame, dict[str, str]]:
    """The columns that a reader needs first, with their titles. A preview has no interval ends."""
    rows = rows.assign(share_lost_to_budget=100 * rows.share_lost_to_budget)
    unknown = [name for name in rows if name.startswith(("share_lost", "unpacing"))]
    rows.loc[rows.flag.isin(HIDDEN_DEMAND), unknown] = inf  # which a table shows as a dash
    # With daily budgets, the daily budget is what the user will change.
    titles = TITLES if at.market.daily is None else DAILY_TITLES
    return rows.filter(["buyer", "estimate", "lower", "upper", *list(titles)[1:], "flag"]), titles


def opportunities_finding(found: mc.Opportunities, level: float = 0.95) -> str:
    """The headline: whom to ask first, and whose gains are only lower bounds."""
    table = found.table()
    finding = _whom_to_ask(found, table.query("extra_spend > 0"), level)
    is_bound = (table.flag == CUT_OFF) | (table.flag == THROTTLED) & (
        found.budget_scale > MODEST_RAISE
    )
    if not is_bound.any():
        return finding
    return (
        f"{finding} The gains of {name_some(list(table.buyer[is_bound]), 2)} are lower bounds: the "
        "log cannot tell the rest, because it lacks the auctions that they lose to their caps."
    )


def _whom_to_ask(found: mc.Opportunities, held: pd.DataFrame, level: float) -> str:
    if held.empty and found.flags.flag.isin(HIDDEN_DEMAND).any():
        return "The log shows no auction that more budget would win."
    if held.empty:
        return "No advertiser is held back by budget, so more of it would change nothing."
    best, currency = held.iloc[0], found.equilibrium.market.currency
    start = f"{counted(len(held), 'advertiser')} could spend more."
    if best.revenue_gain <= 1e-9 * best.extra_spend:
        return f"{start} But the platform would gain nothing: others would spend that much less."
    kind = "daily budget" if isfinite(best.get("daily_budget", inf)) else "budget"
    leaders = found.leaders(level)
    estimate, ends = in_money(leaders.iloc[0], currency)
    finding = (
        f"{start} Ask {best.buyer} first: with {share(found.budget_scale - 1)} more {kind}, the "
        f"platform would gain {estimate} ({ends}, {percent(level)} confidence)."
    )
    if alike := list(leaders.buyer[1:]):
        finding += f" This log cannot tell that gain apart from the gain of {name_some(alike, 2)}."
    return finding
