"""Whom an advertiser meets, who outbids it, and what its budget does to them."""

import pandas as pd

import market_core as mc
from market_core.advice.rivals import rivals_finding
from market_core.common.rounding import share
from market_core.questions.advice.opportunities import USUAL_SCALE
from market_core.questions.question import Call, Resampled
from market_core.workspace import Answer


class Rivals(Resampled):
    """The table is exact for the log. The resamples serve only the other parts of a report."""

    kind: str = "rivals"
    buyer: str
    budget_scale: float = USUAL_SCALE
    is_advice = True
    is_about_the_log = False
    background = ("opportunities", "intervals")

    def call(self) -> Call:
        return Call("rivals", self.buyer, budget_scale=self.budget_scale)

    def explain(self, table: pd.DataFrame, at: mc.Equilibrium) -> Answer:
        scale = self.budget_scale
        note = (
            "The last four columns are changes for the rival. A paced rival spends its whole budget "
            "either way, so only its value changes."
        )
        return Answer(
            "rivals",
            f"Rivals of {self.buyer}",
            table,
            [rivals_finding(self.buyer, table, at.market.currency)],
            notes=[note],
            shown=table.assign(**{own: 100 * table[own] for own in ("share_met", "share_outbid")}),
            titles={
                "share_met": "Met (%)",
                "share_outbid": "Outbids it (%)",
                "spend_change": f"Spend, with {share(scale - 1)} more",
                "value_change": f"Value, with {share(scale - 1)} more",
                "spend_change_without": "Spend, if it left",
                "value_change_without": "Value, if it left",
            },
        )
