"""Whom an advertiser meets, who outbids it, and what its budget does to them."""

from market_core.advice.rivals import Rivalries, rivals_finding
from market_core.common.rounding import share
from market_core.questions.advice.opportunities import USUAL_SCALE
from market_core.questions.question import Call, Resampled
from market_core.scenarios.what_if import baseline_of
from market_core.workspace import Answer, Progress, Workspace


class Rivals(Resampled):
    """The table is exact for the log. The resamples are for the rest of its report."""

    kind: str = "rivals"
    buyer: str
    budget_scale: float = USUAL_SCALE
    is_advice = True
    is_about_the_log = False
    background = ("opportunities", "intervals")

    def call(self) -> Call:
        return Call("rivals", self.buyer, budget_scale=self.budget_scale)

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, scale = workspace.equilibrium, self.budget_scale
        everyone = workspace.find("rivalries", scale)
        table = everyone.table(self.buyer) if everyone else self.call().result(workspace, progress)
        note = "The last columns are changes for the rival. A paced rival spends its budget anyway."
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


def find_everyones_rivals(workspace: Workspace) -> None:
    """Do every advertiser's solves at once, so that going from one to the next takes none."""
    at = workspace.equilibrium
    everyone = range(at.market.n_buyers)
    workspace.kept(
        "rivalries", USUAL_SCALE, lambda: Rivalries(baseline_of(at), everyone, USUAL_SCALE)
    )
