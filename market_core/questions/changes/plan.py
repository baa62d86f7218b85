"""How long a budget-split test of a scenario must run."""

from typing import Any

import market_core as mc
from market_core.questions.changes.what_if import WhatIf
from market_core.questions.question import Call, Question
from market_core.report.interval_figures import power_plot
from market_core.workspace import Answer, Workspace


class Plan(WhatIf):
    kind: str = "plan"
    power: float = 0.8
    treatment_share: float = 0.5
    is_about_the_log = False
    doing = "Trying shorter logs"
    table_in_python = "result.table()"

    def call(self) -> Call:
        design = self.fields("power", "treatment_share", "confidence_level")
        return Call("plan_experiment", self.scenario, **design, **self.draws)

    def explain(self, plan: Any, at: mc.Equilibrium) -> Answer:
        table = plan.table()
        return Answer(
            "plan",
            "A test of the scenario",
            table,
            [plan.finding],
            plan,
            [self.describe(), "The plan is for traffic like that of these days."],
            table.iloc[::4],
            {"n_auctions": f"{at.model.auction.capitalize()}s", "n_days": "Days"},
            figures={"power": lambda: power_plot(plan)},
        )

    def related(self, workspace: Workspace) -> list[Question]:
        change = self.as_kind("what-if")
        return [change, *change.related(workspace)]
