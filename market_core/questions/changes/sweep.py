"""The intervals over a range of one budget, or of the floor price."""

import pandas as pd
import plotly.graph_objects as go

import market_core as mc
from market_core.common.rounding import money, number
from market_core.market import as_daily_budget
from market_core.questions.question import Call, Resampled
from market_core.report.interval_figures import sweep_plot
from market_core.report.style import label
from market_core.report.tables import buyer_names
from market_core.report.words import WORDS, unit
from market_core.scenarios.signs import HIGHER_FLOOR
from market_core.workspace import Answer


class Sweep(Resampled):
    kind: str = "sweep"
    buyer: str | None = None  # None varies the floor price
    levels: tuple[float, ...] | None = None
    n_resamples: int = 400
    is_advice = True
    doing = "Sweeping"

    def call(self) -> Call:
        return Call("sweep", **self.fields("buyer", "levels", "confidence_level"), **self.draws)

    def explain(self, table: pd.DataFrame, at: mc.Equilibrium) -> Answer:
        levels, kind, _ = budget_axis(table, at, self.buyer)
        varied = f"the {kind} of {self.buyer}" if self.buyer else "the floor price"
        return Answer(
            "sweep",
            f"A sweep of {varied}",
            table,
            [sweep_finding(levels, varied, at.market.currency)],
            notes=[HIGHER_FLOOR] * (not self.buyer and at.market.quality_scores is None),
            shown=table[table.quantity == "revenue"],
            figures={"sweep": lambda: self.plot(table, at, "revenue", "")},
        )

    def plot(self, table: pd.DataFrame, at: mc.Equilibrium, quantity: str, buyer: str) -> go.Figure:
        """Plot one buyer's quantity over the sweep. For a market total, ``buyer`` is empty."""
        rows = table[(table.quantity == quantity) & (table.buyer == buyer)]
        (rows, kind, today), currency = budget_axis(rows, at, self.buyer), at.market.currency
        varied = "Floor price"
        if self.buyer:
            varied = f"{kind.capitalize()} of {label(buyer_names(at)(self.buyer))}"
        axes = f"{varied} ({unit(currency)})", WORDS[at.model].axis(quantity, currency)
        return sweep_plot(rows, *axes, today)


def budget_axis(
    table: pd.DataFrame, at: mc.Equilibrium, buyer: str | None
) -> tuple[pd.DataFrame, str, float | None]:
    """Return a sweep's horizontal axis: the table, the axis's name and the present budget.

    For a buyer with daily budgets, the table's levels and the present budget are converted to daily
    amounts. A sweep of the floor price has no present budget.
    """
    if buyer is None:
        return table, "floor price", None
    today = at.market.budgets[place := at.market.buyers.index(buyer)]
    if "daily_budget" not in table:
        return table, "budget", today
    today = float(as_daily_budget(at.market, place, today))
    return table.assign(level=table.daily_budget), "daily budget", today


def sweep_finding(sweep: pd.DataFrame, varied: str, currency: str | None = None) -> str:
    rows = sweep[sweep.quantity == "revenue"]
    first, last, best = rows.iloc[0], rows.iloc[-1], rows.loc[rows.estimate.idxmax()]
    start, end, peak = (money(row.estimate, currency, 4) for row in (first, last, best))
    course = f"stays at {start}" if start == end == peak else f"goes from {start} to {end}"
    finding = (
        f"As {varied} goes from {number(first.level)} to {number(last.level)}, revenue {course}."
    )
    if peak in (start, end):
        return finding
    return f"{finding} In this log it peaks at {peak}, near {number(best.level)}."
