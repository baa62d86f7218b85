"""What one more unit of budget would bring, for each paced advertiser."""

import pandas as pd

import market_core as mc
from market_core.questions.question import Call, Question
from market_core.workspace import Answer


class Margins(Question):
    kind: str = "margins"
    is_advice = True
    doing = "Sweeping"

    def call(self) -> Call:
        return Call("budget_margins")

    def explain(self, table: pd.DataFrame, at: mc.Equilibrium) -> Answer:
        finding = "The marginal revenue is what the platform gains from one more unit of a budget."
        return Answer("margins", "What more budget would do", table, [finding])
