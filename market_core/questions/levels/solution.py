"""Who is held back by budget, and by how much."""

from functools import cache, partial

import market_core as mc
from market_core.equilibrium.solve import Solver
from market_core.questions.question import Question
from market_core.report import equilibrium_figures as charts
from market_core.report.findings import equilibrium_finding
from market_core.workspace import Answer, Progress, Workspace


class Solution(Question):
    kind: str = "equilibrium"
    solver: Solver = "native"

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at = workspace.equilibrium
        if self.solver != "native":
            at = mc.solve(at.market, at.model, self.solver)
        figures = {
            "market": charts.multiplier_against_spend,
            "multipliers": charts.multiplier_histogram,
            "spend": charts.spend_against_budget,
        }
        if not workspace.is_partitioned:  # a partitioned log's prices are not in memory
            figures["prices"] = charts.price_histogram
        note = (
            f"{'Certified: checked' if self.solver == 'native' else 'Checked'} against every "
            f"{at.model.auction} and budget, this solution has a relative error of "
            f"{abs(at.residual):.1e}."
        )
        return Answer(
            "equilibrium",
            "The equilibrium",
            at.table(),
            [equilibrium_finding(at)],
            notes=[note],
            figures={name: cache(partial(draw, at)) for name, draw in figures.items()},
        )

    def python(self, workspace: Workspace) -> list[str]:
        solved = f"mc.solve(market, {workspace.model!r}, {self.solver!r})"
        return [f"table = {'equilibrium' if self.solver == 'native' else solved}.table()"]
