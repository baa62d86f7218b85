"""What more budget would bring each account, with all of its campaigns raised together."""

import pandas as pd

import market_core as mc
from market_core.advice.accounts import account_gains
from market_core.advice.gains import Gains
from market_core.common.errors import counted
from market_core.common.rounding import money, percent, share
from market_core.questions.advice.opportunities import Opportunities
from market_core.report.findings import in_money
from market_core.workspace import Answer, Progress, Workspace

TITLES = {
    "buyer": "Account",
    "estimate": "Platform gains",
    "n_campaigns": "Campaigns",
    "n_held_by_budget": "Held by budget",
    "spend": "Spend now",
    "extra_spend": "Extra spend",
    "value_gain": "Its value gain",
}
TOGETHER = (
    "All of an account's budgets are raised together. Its campaigns may outbid each other, so the "
    "account's gain can differ from the sum of their separate gains."
)


class AccountOpportunities(Opportunities):
    kind: str = "account-opportunities"
    table_in_python = 'result.intervals({confidence_level}, group="account")'

    def preview(self, workspace: Workspace, progress: Progress | None) -> Answer:
        table = account_gains(Gains.of(workspace.equilibrium, self.budget_scale, None, progress))
        finding = f"{counted((table.extra_spend > 0).sum(), 'account')} could spend more."
        rows = table.assign(estimate=table.revenue_gain)[list(TITLES)]
        return Answer("account_opportunities", "", table, [finding], shown=rows, titles=TITLES)

    def explain(self, found: mc.Opportunities, at: mc.Equilibrium) -> Answer:
        table = found.intervals(self.confidence_level, group="account")
        rows = table[table.quantity == "revenue_gain"].merge(found.table(group="account"))
        finding = "No account could spend more, so more budget would change nothing."
        if not (held := rows[rows.extra_spend > 0]).empty:
            finding = (
                f"{self.gain_finding(held.iloc[0], at)} That is the largest gain in this log, and "
                "the largest of many estimates tends to be too high."
            )
        return Answer(
            "account_opportunities",
            "Opportunities for each account",
            table,
            [finding],
            found,
            [TOGETHER],
            rows[["buyer", "estimate", "lower", "upper", *list(TITLES)[2:], "flag"]],
            TITLES,
        )

    def gain_finding(self, row: pd.Series, at: mc.Equilibrium) -> str:
        """Describe one account's gain from more budget, from its row in the answer."""
        if row.extra_spend <= 0:
            return f"More budget would not make {row.buyer} spend more."
        estimate, ends = in_money(row, currency := at.market.currency)
        return (
            f"With {share(self.budget_scale - 1)} more on all of its budgets, {row.buyer} would "
            f"spend {money(row.extra_spend, currency)} more, and the platform would gain "
            f"{estimate} ({ends}, {percent(self.confidence_level)} confidence)."
        )
