"""Each account's spend and value won, with intervals."""

import market_core as mc
from market_core.common.rounding import percent, share
from market_core.questions.levels.intervals import Intervals
from market_core.report.bars import MOST_ROWS
from market_core.report.findings import in_money
from market_core.report.interval_figures import forest_plot
from market_core.report.words import WORDS
from market_core.workspace import Answer


class Accounts(Intervals):
    kind: str = "accounts"
    table_in_python = 'result.intervals({confidence_level}, {simultaneous}, group="account")'

    def explain(self, result: mc.BootstrapResult, at: mc.Equilibrium) -> Answer:
        table = result.intervals(self.confidence_level, self.simultaneous, group="account")
        spend = table[table.quantity == "spend"].sort_values("estimate", ascending=False)
        first, axis = spend.iloc[0], WORDS[at.model].axis("spend", at.market.currency)
        estimate, ends = in_money(first, at.market.currency)
        finding = (
            f"The largest account is {first.buyer}, with "
            f"{share(first.estimate / (at.revenue or 1))} of the spend: {estimate} ({ends}, "
            f"{percent(self.confidence_level)} confidence)."
        )
        return Answer(
            "accounts",
            "Intervals for each account",
            table,
            [finding],
            result,
            titles={"buyer": "Account"},
            figures={"spend": lambda: forest_plot(spend.head(MOST_ROWS), axis)},
        )
