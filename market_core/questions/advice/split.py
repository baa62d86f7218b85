"""The question of which campaigns should get extra budget, or should bear a budget cut."""

from typing import Literal

import market_core as mc
from market_core.questions.question import Call, Resampled
from market_core.report.interval_figures import pot_plot
from market_core.report.words import unit
from market_core.workspace import Answer

Limits = dict[str, float] | float | None
TITLES = {"extra_budget": "Change", "pro_rata_extra": "Change, pro rata"}
NOTES = (
    "The split is the best that a search found, and need not be the best possible. A split looks "
    "better on the log from which it was chosen than it really is, so its gain was lowered to "
    "allow for that.",
    "A pro rata split is in proportion to the present budgets. Extra money goes to the campaigns "
    "that run out of budget, and a cut is taken from all campaigns.",
)


class Split(Resampled):
    kind: str = "split"
    amount: float
    among: str | tuple[str, ...] | None = None
    objective: Literal["revenue", "value"] = "revenue"
    lower: Limits = None
    upper: Limits = None
    locked: tuple[str, ...] = ()
    n_resamples: int = 400
    is_advice = True
    doing = "Splitting the amount"
    table_in_python = "result.table()"

    def call(self) -> Call:
        given = self.fields("among", "objective", "lower", "upper", "locked")
        return Call("split_budget", self.amount, **given, **self.draws)

    def explain(self, split: mc.BudgetSplit, at: mc.Equilibrium) -> Answer:
        table, curve, money = split.table(), split.curve(), unit(at.market.currency)
        gained = "revenue" if self.objective == "revenue" else "value won"
        axes = f"Amount to split ({money})", f"Gain in {gained}, in this log ({money})"
        first = [name for name in table if name == "buyer" or "daily" in name]
        return Answer(
            "new_budgets",
            "A split of the budget",
            table,
            [split.finding(self.confidence_level)],
            split,
            NOTES,
            table[[*first, *table.columns.drop(first)]],
            TITLES | {"budget": "Budget for the log", "new_budget": "New budget for the log"},
            {"gains": split.intervals(self.confidence_level), "gain_by_amount": curve},
            {"curve": lambda: pot_plot(curve, *axes, self.amount)},
            listed=("gains",),
        )
