"""One account: its totals, its campaigns, and what more budget would bring."""

from dataclasses import replace

import pandas as pd

from market_core.common.errors import counted
from market_core.common.rounding import money
from market_core.equilibrium.result import runs_out
from market_core.market.accounts import campaigns_of
from market_core.questions.accounts.gains import TOGETHER
from market_core.questions.advice.opportunities import USUAL_SCALE
from market_core.questions.question import Call, Resampled
from market_core.workspace import Answer, Progress, Workspace


class Account(Resampled):
    kind: str = "account"
    account: str
    is_advice = True
    doing = "Trying more budget for the account"
    background = ("intervals",)

    def call(self) -> Call:
        return Call("opportunities", USUAL_SCALE, among=self.account, **self.draws)

    def preview(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, sentences = workspace.equilibrium, [self.headline(workspace)]
        campaigns = at.table().assign(state=at.states)
        campaigns = campaigns[campaigns.buyer.isin(campaigns_of(at.market, self.account))]
        totals = campaigns[["spend", "value"]].sum()
        return Answer(
            "account",
            self.account,
            pd.DataFrame({"quantity": totals.index, "estimate": totals.array}),
            sentences,
            titles={"buyer": "Account"},
            tables={"campaigns": campaigns.sort_values("spend", ascending=False)},
            listed=("campaigns",),
        )

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, known = workspace.equilibrium, self.preview(workspace, progress)
        totals = workspace.ask(self.as_kind("accounts"), progress)
        table, sentences = totals.table, list(known.sentences)
        if workspace.has_advice:
            question = self.as_kind("account-opportunities")
            gains = question.explain(self.call().result(workspace, progress), at)
            table = pd.concat([table, gains.table])
            sentences.append(question.gain_finding(gains.rows.iloc[0], at))
        return replace(
            known,
            table=table[table.buyer == self.account],
            sentences=sentences,
            result=totals.result,
            notes=[TOGETHER] * workspace.has_advice,
        )

    def python(self, workspace: Workspace) -> list[str]:
        lines = self.as_kind("accounts").python(workspace)
        if workspace.has_advice:
            gains = self.as_kind("account-opportunities").lines(self.call().python())
            lines += ["totals = table", *gains, "table = pd.concat([totals, table])"]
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
