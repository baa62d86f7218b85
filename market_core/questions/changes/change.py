"""What a scenario and an experiment share: the difference between two equilibria."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial

import pandas as pd

import market_core as mc
from market_core.common.rounding import number, percent, share
from market_core.questions.levels.segments import segments_answer
from market_core.questions.question import Question, Resampled
from market_core.report.interval_figures import leading_buyers_plot
from market_core.workspace import Answer, Workspace


class Change(Resampled):
    relative: bool = False  # whether each change is a share of the baseline
    by: str | None = None  # an attribute to split the changes by
    table_in_python = "result.intervals({confidence_level}, relative={relative}, by={by!r})"

    @abstractmethod
    def describe(self) -> str:
        """Say what was changed, or what the comparison assumes."""

    def explain(self, effect: mc.Effect, at: mc.Equilibrium) -> Answer:
        intervals = partial(effect.intervals, self.confidence_level)
        if self.by is None:
            table, shares = intervals(), intervals(relative=True)
            tables = {"relative": shares, "baseline": at.table(), "changed": effect.changed.table()}
            draw = partial(leading_buyers_plot, table, at=at, is_change=True)
            answer = Answer(
                "intervals",
                "Changes",
                table,
                [effect_finding(table, shares)],
                effect,
                titles={"estimate": "Change"},
                tables=tables | {"flags": effect.flags},
                figures={name: partial(draw, name) for name in ("multiplier", "spend")},
            )
        else:
            answer = segments_answer(intervals(by=self.by), effect, at, self.by)
        answer = replace(answer, notes=[self.describe(), *effect.notes], equilibrium=at)
        if not self.relative:
            return answer
        shares = intervals(relative=True, by=self.by)
        return replace(
            answer,
            name="relative_segments" if self.by else "relative",
            table=shares,
            shown=shares[shares.buyer == ""] if self.by else None,
            titles={**answer.titles, "estimate": "Change, as a share of the baseline"},
            figures={},
        )

    def related(self, workspace: Workspace) -> list[Question]:
        return [self.model_copy(update={"relative": False, "by": None})]


def effect_finding(changes: pd.DataFrame, relative: pd.DataFrame) -> str:
    """Such as "Revenue rises 3.1% (2.4% to 3.9%)". In money if the baseline could be 0."""
    shares = relative[relative.quantity == "revenue"]
    row = (changes[changes.quantity == "revenue"] if shares.empty else shares).iloc[0]
    if max(-row.lower, row.upper) <= (0 if shares.empty else 1e-12):
        return "Revenue does not change."

    def shown(amount: float) -> str:
        return number(amount) if shares.empty else share(amount)

    level = f"{percent(row.confidence_level)} confidence"
    if row.lower <= 0 <= row.upper:
        ends = f"{shown(row.lower)} to {shown(row.upper)}"
        return f"No clear change in revenue: {shown(row.estimate)} ({ends}, {level})."
    low, size, high = map(shown, sorted(abs(row[["lower", "estimate", "upper"]])))
    return f"Revenue {'rises' if row.estimate > 0 else 'falls'} {size} ({low} to {high}, {level})."
