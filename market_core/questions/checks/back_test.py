"""Whether the equilibrium reproduces what really happened."""

from functools import partial

import market_core as mc
from market_core.questions.question import Call, Question
from market_core.report.study_figures import back_test_plot
from market_core.report.words import unit
from market_core.workspace import Answer, RealFigures


class BackTest(Question):
    kind: str = "back-test"
    real: RealFigures = RealFigures()
    table_in_python = "result.table()"

    def call(self) -> Call:
        return Call("back_test", **dict(self.real))

    def explain(self, check: mc.BackTest, at: mc.Equilibrium) -> Answer:
        table = check.table()
        units = {"spend": unit(at.market.currency), "multiplier": "bid ÷ value"}
        known = [name for name in units if f"observed_{name}" in table]
        figures = {name: partial(back_test_plot, table, name, units[name]) for name in known}
        return Answer(
            "back_test", "Back-test", table, [check.verdict], check, figures=figures, fit=check
        )
