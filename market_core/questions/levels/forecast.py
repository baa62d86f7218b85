"""What the log of another period will show."""

from market_core.common.errors import counted
from market_core.common.rounding import percent
from market_core.questions.levels.intervals import Intervals
from market_core.report.findings import in_money
from market_core.workspace import Answer, Progress, Workspace


class Forecast(Intervals):
    kind: str = "forecast"
    n_auctions: int
    table_in_python = "result.forecast({n_auctions}, {confidence_level})"

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        result = self.call().result(workspace, progress)
        table = result.forecast(self.n_auctions, self.confidence_level, progress=progress)
        revenue = table[table.quantity == "revenue"].iloc[0]
        estimate, ends = in_money(revenue, workspace.markets[0].currency)
        finding = (
            f"The next {counted(self.n_auctions, workspace.model.auction)}, on budgets in "
            f"proportion, should bring a revenue of {estimate} ({ends}, "
            f"{percent(self.confidence_level)} confidence). That is for one period, with its own "
            "luck; the long-run level is surer."
        )
        totals = table[table.buyer == ""]
        return Answer("forecast", "Forecast", table, [finding], result, shown=totals)
