"""The least budget with which an advertiser reaches a goal."""

from typing import Literal

import market_core as mc
from market_core.questions.question import Call, Resampled
from market_core.workspace import Answer


class Goal(Resampled):
    kind: str = "goal"
    buyer: str
    measure: Literal["value", "wins"]
    amount: float
    is_advice = True
    doing = "Finding the budget"
    background = ("intervals",)
    table_in_python = "result.intervals({confidence_level})"

    def call(self) -> Call:
        return Call("budget_for", self.buyer, **{self.measure: self.amount}, **self.draws)

    def explain(self, goal: mc.BudgetGoal, at: mc.Equilibrium) -> Answer:
        table, finding = goal.intervals(self.confidence_level), goal.finding(self.confidence_level)
        return Answer("goal", "A budget for a goal", table, [finding], goal)
