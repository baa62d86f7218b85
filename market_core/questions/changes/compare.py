"""The treatment minus the control of a budget-split experiment."""

from typing import ClassVar

import market_core as mc
from market_core.questions.changes.change import Change
from market_core.questions.question import Call
from market_core.scenarios.experiments.compare import OWN_BUDGETS
from market_core.workspace import Answer, Model, Progress, Workspace


class Compare(Change):
    kind: str = "compare"
    treatment_share: float | None = None
    assumption: ClassVar[str] = OWN_BUDGETS

    def _call(self, model: Model) -> Call:
        return Call("compare", **self.draws, model=model, treatment_share=self.treatment_share)

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        if len(workspace.markets) != 2:
            raise mc.InputError("A comparison needs two markets: the control and the treatment.")
        effect = self._call(workspace.model).result(workspace, progress, *workspace.markets)
        return self.explain(effect, effect.baseline)

    def python(self, workspace: Workspace) -> list[str]:
        return self.lines(self._call(workspace.model).python("control, treatment"))

    def describe(self) -> str:
        return self.assumption
