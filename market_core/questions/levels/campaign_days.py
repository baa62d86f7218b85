"""One campaign's budget, spend and multiplier on each day, with intervals."""

from functools import partial

import numpy as np
import pandas as pd

import market_core as mc
from market_core.common.errors import counted
from market_core.common.rounding import share
from market_core.questions.question import Resampled
from market_core.report.day_figures import day_names, days_plot
from market_core.report.words import WORDS
from market_core.workspace import Answer, Progress, Workspace


class CampaignDays(Resampled):
    kind: str = "campaign-days"
    buyer: str
    doing = "Resampling each day"

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        at, words = workspace.equilibrium, WORDS[workspace.model]
        if at.market.daily is None:
            raise mc.InputError("This market has no daily budgets. Ask for its segments by day.")
        split = workspace.ask(self.as_kind("segments", by="day"), progress)
        days = workspace.ask(self.as_kind("days")).table.query("buyer == @self.buyer")
        table, caps = split.table, {"spend": days.set_index("day").budget, "multiplier": None}
        titles = {
            "spend": words.axis("spend", at.market.currency),
            "multiplier": "Pacing multiplier",
        }
        figures = {
            name: partial(
                days_plot, table[table.quantity == name], at.market.daily.days, title, caps[name]
            )
            for name, title in titles.items()
            if len(days)
        }
        heading, finding = f"{self.buyer}, day by day", _finding(days)
        return Answer(
            "campaign_days",
            heading,
            table,
            [finding],
            split.result,
            titles={"segment": "Day"},
            figures=figures,
        )

    def python(self, workspace: Workspace) -> list[str]:
        lines: list[str] = self.as_kind("segments", by="day").python(workspace)
        return lines


def _finding(days: pd.DataFrame) -> str:
    """Return a sentence on when one campaign runs out, from its rows of the table by day."""
    running = f"the {counted(len(days), 'day')} on which it runs"
    if days.empty:
        return "This campaign is not running on any day of this log."
    if np.isinf(days.budget).all():
        return f"It has no daily budget, so it keeps one multiplier over {running}."
    if not days.paced.any():
        return f"Its budget lasts on each of {running}."
    lowest = days.loc[days.multiplier.idxmin()]
    return (
        f"It runs out of budget on {days.paced.sum()} of {running}. It bids the least on "
        f"{day_names([lowest.day])[0]}: {share(lowest.multiplier)} of what an auction is worth."
    )
