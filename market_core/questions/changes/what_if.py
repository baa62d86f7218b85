"""What a scenario would change, with every advertiser's pacing responding."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from numbers import Real

import market_core as mc
from market_core.common.rounding import money
from market_core.inference.throttling import solve_changed
from market_core.market.amounts import slots_text
from market_core.questions.changes.change import Change
from market_core.questions.question import Call
from market_core.workspace import Changes, Workspace

MOST_NAMED, MOST_AMOUNTS = 3, 4


class WhatIf(Change):
    kind: str = "what-if"
    changes: Changes
    is_advice = True

    @property
    def scenario(self) -> mc.Scenario:
        return self.changes.scenario

    def call(self) -> Call:
        return Call("what_if", self.scenario, **self.draws)

    def first_estimate(self, workspace: Workspace) -> str:
        """Return a sentence on the scenario's revenue, to show until the interval is ready."""
        at = workspace.equilibrium
        changed = workspace.kept(
            "revenue of a scenario",
            self.changes.model_dump_json(),
            lambda: solve_changed(at, self.scenario.apply(at.market)).revenue,
        )
        old, new = (money(revenue, at.market.currency, 4) for revenue in (at.revenue, changed))
        return (
            f"In this log, revenue goes from {old} to {new}. The interval is still being "
            "calculated."
        )

    def describe(self) -> str:
        scenario = self.scenario
        parts = [
            *_grouped(scenario.budgets, "the budget of {} is {:,.10g}", "budgets are set"),
            *_grouped(
                scenario.daily_budgets,
                "the daily budget of {} is {:,.10g}",
                "daily budgets are set",
            ),
            *_grouped(scenario.budget_scale, "the budget of {} × {:g}", "budgets are scaled"),
            *_grouped(
                scenario.value_scale, "the values of {} × {:g}", "advertisers' values are scaled"
            ),
            *_grouped(
                scenario.return_targets, "the return target of {} is {:g}", "return targets are set"
            ),
            *_grouped(scenario.quality_scores, "the quality score of {} is {:g}", "scores are set"),
            *_grouped(scenario.score_scale, "the quality scores of {} × {:g}", "scores are scaled"),
        ]
        if leaving := scenario.remove:
            parts.append(f"{_in_short(leaving)} leave{'s' * (len(leaving) == 1)}")
        if isinstance(self.changes.floor, tuple):
            parts.append("each auction has a new floor price")
        elif scenario.floor is not None:
            parts.append(f"the floor price is {scenario.floor:,.10g}")
        if scenario.traffic_scale != 1:
            parts.append(f"traffic × {scenario.traffic_scale:g}")
        if scenario.slots is not None:
            parts.append(f"the slots are {slots_text(scenario.slots)}")
        return f"Scenario: {'; '.join(parts) or 'nothing changes'}."


def _in_short(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= MOST_NAMED else f"{len(names):,} advertisers"


def _grouped(amounts: Mapping[str, float], pattern: str, otherwise: str) -> list[str]:
    """Describe one kind of change in phrases, grouping the advertisers who get the same amount.

    ``pattern`` takes the names and the amount. Beyond a few amounts, the rest are only counted,
    followed by the words ``otherwise``.
    """
    groups = defaultdict[float, list[str]](list)
    for name, amount in amounts.items():
        if isinstance(amount, Real):  # and not an amount for each day
            groups[amount].append(name)
    by_size = sorted(groups.items(), key=lambda group: -len(group[1]))
    parts = [pattern.format(_in_short(names), amount) for amount, names in by_size[:MOST_AMOUNTS]]
    if n_others := len(amounts) - sum(len(names) for _, names in by_size[:MOST_AMOUNTS]):
        parts.append(f"{n_others:,} {'more ' * bool(parts)}{otherwise}")
    return parts
