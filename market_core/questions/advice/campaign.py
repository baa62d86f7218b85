"""One advertiser: its state, its intervals, and what its budget costs it."""

import numpy as np
import pandas as pd

import market_core as mc
from market_core.advice.gains import Gains
from market_core.common.rounding import money, number, share
from market_core.equilibrium.result import runs_out
from market_core.inference.default.flags import HIDDEN_DEMAND
from market_core.market import as_daily_budget
from market_core.questions.advice.opportunities import USUAL_SCALE
from market_core.questions.changes.sweep import budget_axis
from market_core.questions.question import Call, Resampled
from market_core.report.interval_figures import shares_plot, sweep_plot
from market_core.report.words import WORDS, unit
from market_core.workspace import Answer, Progress, Workspace


class Campaign(Resampled):
    kind: str = "campaign"
    buyer: str
    is_advice = True
    doing = "Trying other budgets"
    background = ("rivals", "opportunities", "intervals")

    def call(self) -> Call:
        return Call("opportunities", USUAL_SCALE, among=[self.buyer], **self.draws)

    def preview(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, buyer, sentences = workspace.equilibrium, self.buyer, [self.headline(workspace)]
        if workspace.has_advice:
            sentences.append(Gains.of(at, USUAL_SCALE, [buyer], progress).finding(buyer))
        own = at.table().query("buyer == @buyer")
        table = own.melt("buyer", ["multiplier", "spend", "value"], "quantity", "estimate")
        return Answer("campaign", buyer, table, sentences)

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, buyer, level = workspace.equilibrium, self.buyer, self.confidence_level
        sentences = [self.headline(workspace)]
        whole = workspace.ask(self.as_kind("intervals"), progress)
        table = whole.table[whole.table.buyer == buyer]
        flags = whole.flags[whole.flags.buyer == buyer]
        notes = [f"{buyer} is {row.flag}. {row.explanation}" for row in flags.itertuples()]
        tables, figures = {}, {}
        if workspace.has_advice:
            advice = self.call().result(workspace, progress)
            table = pd.concat([table, advice.intervals(level)])
            sentences.append(advice.finding(buyer, level))
            tables["budget_curve"] = curve = advice.curve(buyer, level)
            shares = table[table.quantity.str.startswith("share")]
            if not shares.empty and not shares.flag.isin(HIDDEN_DEMAND).any():
                figures["shares"] = lambda: shares_plot(shares)
            if not curve.empty:
                levels, kind, today = budget_axis(curve, at, buyer)
                axes = (
                    f"{kind.capitalize()} ({unit(at.market.currency)})",
                    WORDS[at.model].quantity("value"),
                )
                figures["curve"] = lambda: sweep_plot(levels, *axes, today).update_layout(
                    height=270
                )
        return Answer(
            "campaign", buyer, table, sentences, whole.result, notes, tables=tables, figures=figures
        )

    def python(self, workspace: Workspace) -> list[str]:
        lines = self.as_kind("intervals").python(workspace)
        if workspace.has_advice:
            lines.append(f"found = {self.call().python()}")
            lines.append(f"table = pd.concat([table, found.intervals({self.confidence_level})])")
        return [*lines, f"table = table[table.buyer == {self.buyer!r}]"]

    def headline(self, workspace: Workspace) -> str:
        """Say what holds the buyer back, if anything does, and what it spends."""
        equilibrium, buyer = workspace.equilibrium, self.buyer
        if buyer not in equilibrium.market.buyers:
            raise mc.InputError(f"No {equilibrium.model.buyer} is named {buyer!r}.")
        market, place = equilibrium.market, equilibrium.market.buyers.index(buyer)
        multiplier, budget = equilibrium.multipliers[place], market.budgets[place]
        spend = money(equilibrium.spend[place], market.currency)
        if not equilibrium.model.has_pacing:
            return f"{buyer} spends {spend}, and pays {number(multiplier)} for a unit of value."
        bids = f"it bids {share(multiplier)} of what an auction is worth to it"
        limit = f" of {money(budget, market.currency)}" if np.isfinite(budget) else ""
        if equilibrium.state.hidden_demand.is_throttled[place]:
            return (
                f"{buyer} is held back by budget through throttling: it bids in full but skips "
                f"auctions, and spends {spend}{limit}."
            )
        if equilibrium.state.hidden_demand.stops_early[place]:
            return f"{buyer} hits its cap and then stops bidding: it spends {spend}{limit}."
        if equilibrium.paced[place] and np.isfinite(
            daily := as_daily_budget(market, place, budget)
        ):
            return (
                f"{buyer} is held back by a daily budget of {money(daily.item(), market.currency)}."
                f" Over all its days {bids}, and spends {spend}{limit}."
            )
        if equilibrium.paced[place]:
            spent = f"all of its {spend}" if equilibrium.leftover[place] == 0 else spend + limit
            return f"{buyer} is held back by budget: {bids}, and spends {spent}."
        if runs_out(equilibrium)[place]:
            return f"{buyer} bids in full, but its budget runs out: it spends {spend}{limit}."
        if not budget:
            return f"{buyer} is not running on any day of this log."
        if equilibrium.states[place] == "held by target":
            return f"{buyer} is held by its return target: {bids}, and spends {spend}{limit}."
        return f"{buyer} is not held back: it bids its full value, and spends {spend}{limit}."
