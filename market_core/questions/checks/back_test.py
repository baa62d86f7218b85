"""Whether the equilibrium reproduces what really happened."""

from functools import partial
from typing import Literal

import market_core as mc
from market_core.questions.question import Call, Question
from market_core.report.study_figures import back_test_plot
from market_core.report.words import unit
from market_core.workspace import Answer, RealFigures


class BackTest(Question):
    kind: str = "back-test"
    real: RealFigures = RealFigures()
    by: Literal["day"] | None = None
    table_in_python = "result.table(by={by!r})"

    def call(self) -> Call:
        return Call("back_test", **dict(self.real))

    def explain(self, check: mc.BackTest, at: mc.Equilibrium) -> Answer:
        table = check.table()
        units = {"spend": unit(at.market.currency), "multiplier": "bid ÷ value"}
        known = [name for name in units if f"observed_{name}" in table]
        figures = {name: partial(back_test_plot, table, name, units[name]) for name in known}
        tables = {"back_test": table}
        if self.by or check.daily_error is not None:
            tables["back_test_by_day"] = days = check.table(by="day")
            states = days.buyer.map(dict(zip(at.market.buyers, at.states, strict=True)))
            dots = days.assign(state=states, buyer=days.buyer + ", " + days.day)
            figures["spend by day"] = partial(
                back_test_plot, dots, "spend", f"{units['spend']}, by day"
            )
        name = "back_test_by_day" if self.by else "back_test"
        return Answer(
            name,
            "Back-test",
            tables[name],
            [check.verdict],
            check,
            tables=tables,
            figures=figures,
            fit=check,
        )
