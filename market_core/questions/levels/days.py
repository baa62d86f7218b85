"""Which campaigns run out of budget, and on which days."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from market_core.common.errors import counted
from market_core.questions.question import Question
from market_core.report.bars import MOST_ROWS
from market_core.report.day_figures import day_names, ran_out_map
from market_core.workspace import Answer, Progress, Workspace


class Days(Question):
    kind: str = "days"
    doing = "Adding up each day"

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        table = workspace.equilibrium.table(by="day")
        buyers = self.held_back_first(table)[:MOST_ROWS]
        note = (
            "A campaign “runs out” on a day if its bids must be lowered for its budget to last "
            "that day. A campaign with only a total budget has the same multiplier on all of its "
            "days."
        )
        return Answer(
            "days",
            "Who runs out, day by day",
            table,
            [days_finding(table)],
            notes=[note],
            shown=table[table.buyer.isin(buyers)],
            figures={"days": lambda: self.plot(table, buyers)},
        )

    def python(self, workspace: Workspace) -> list[str]:
        return ["table = equilibrium.table(by='day')"]

    def held_back_first(self, table: pd.DataFrame) -> list[str]:
        """Return the buyers' names, sorted by whether they ever run out and then by spend."""
        buyers = table.groupby("buyer").agg({"paced": "any", "spend": "sum"})
        return list(buyers.sort_values(["paced", "spend"], ascending=False).index)

    def plot(self, table: pd.DataFrame, buyers: list[str]) -> go.Figure:
        return ran_out_map(table, buyers, sorted(table.day.unique()))


def days_finding(table: pd.DataFrame) -> str:
    by_buyer, by_day = table.groupby("buyer").paced.mean(), table.groupby("day").paced.sum()
    if not table.paced.any():
        return "No advertiser runs out of budget on any day."
    always, sometimes = int(np.sum(by_buyer == 1)), int(np.sum((by_buyer > 0) & (by_buyer < 1)))
    verb = "runs" if always == 1 else "run"
    finding = (
        f"{counted(always, 'advertiser')} {verb} out of budget every day, and {sometimes:,} on "
        "some days."
    )
    if by_day.nunique() == 1:
        return finding
    return (
        f"{finding} The tightest day is {day_names([by_day.idxmax()])[0]}, with "
        f"{counted(int(by_day.max()), 'advertiser')} out of budget."
    )
