"""The table of intervals, with one more row for a weighted sum of multipliers."""

import pandas as pd

from market_core.common.rounding import percent
from market_core.questions.levels.intervals import Intervals
from market_core.report.findings import in_money
from market_core.workspace import Answer, Progress, Workspace


class Combination(Intervals):
    kind: str = "combination"
    coefficients: dict[str, float]
    table_in_python = (
        f"pd.concat([{Intervals.table_in_python}, "
        "result.linear_combination({coefficients}, {confidence_level})], ignore_index=True)"
    )

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        whole = workspace.ask(self.as_kind("intervals"), progress)
        row = whole.result.linear_combination(self.coefficients, self.confidence_level)
        estimate, ends = in_money(row.iloc[0], None)
        terms = ", ".join(f"{weight:g} for {name}" for name, weight in self.coefficients.items())
        finding = (
            f"With the weights {terms}, the weighted sum is {estimate} ({ends}, "
            f"{percent(self.confidence_level)} confidence)."
        )
        table = pd.concat([whole.table, row], ignore_index=True)
        return Answer(
            "combination", "A weighted sum", table, [finding], whole.result, whole.notes, row
        )
