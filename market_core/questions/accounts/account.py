"""One account: its totals, its campaigns, and what more budget would bring."""

import pandas as pd

from market_core.common.errors import counted
from market_core.common.rounding import money
from market_core.equilibrium.result import runs_out
from market_core.market.accounts import campaigns_of
from market_core.questions.accounts.gains import TOGETHER
from market_core.questions.question import Resampled
from market_core.workspace import Answer, Progress, Workspace


class Account(Resampled):
    kind: str = "account"
    account: str
    doing = "Trying more budget for each account"
    background = ("intervals",)

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, sentences = workspace.equilibrium, [self.headline(workspace)]
        totals = workspace.ask(self.as_kind("accounts"), progress)
        table = totals.table
        if workspace.has_advice:
            gains = workspace.ask(question := self.as_kind("account-opportunities"), progress)
            table = pd.concat([table, gains.table])
            own = gains.rows[gains.rows.buyer == self.account].iloc[0]
            sentences.append(question.gain_finding(own, at))
        campaigns = at.table().assign(state=at.states)
        campaigns = campaigns[campaigns.buyer.isin(campaigns_of(at.market, self.account))]
        return Answer(
            "account",
            self.account,
            table[table.buyer == self.account],
            sentences,
            totals.result,
            [TOGETHER] * workspace.has_advice,
            titles={"buyer": "Account"},
            tables={"campaigns": campaigns.sort_values("spend", ascending=False)},
            listed=("campaigns",),
        )

    def python(self, workspace: Workspace) -> list[str]:
        lines = self.as_kind("accounts").python(workspace)
        if workspace.has_advice:
            lines += ["totals = table", *self.as_kind("account-opportunities").python(workspace)]
            lines.append("table = pd.concat([totals, table])")
        return [*lines, f"table = table[table.buyer == {self.account!r}]"]

    def headline(self, workspace: Workspace) -> str:
        """Return the account's headline, which needs no resampling and so can be shown at once."""
        at = workspace.equilibrium
        owns = pd.Index(at.market.buyers).isin(campaigns_of(at.market, self.account))
        spend = money(at.spend[owns].sum(), at.market.currency)
        finding = f"{self.account} spends {spend} through {counted(owns.sum(), 'campaign')}"
        if not at.model.has_pacing:
            return f"{finding}."
        n_held = int(runs_out(at)[owns].sum())
        return f"{finding}, and budget holds back {n_held or 'none'} of them."
