"""What a scenario and an experiment share: the difference between two equilibria."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

import market_core as mc
from market_core.common.errors import name_some
from market_core.common.rounding import percent, shares_with_interval, with_interval
from market_core.questions.levels.segments import segments_answer
from market_core.questions.question import Question, Resampled
from market_core.report.interval_figures import leading_buyers_plot
from market_core.workspace import Answer, Workspace

NO_CHANGE = 1e-12  # a relative change below this is only rounding


class Change(Resampled):
    relative: bool = False  # whether each change is a share of the baseline
    by: str | None = None  # an attribute to split the changes by
    simultaneous: bool = False
    group: Literal["account"] | None = None
    table_in_python = (
        "result.intervals({confidence_level}, relative={relative}, by={by!r}, "
        "simultaneous={simultaneous}, group={group!r})"
    )

    @abstractmethod
    def describe(self) -> str:
        """Say what was changed, or what the comparison assumes."""

    def explain(self, effect: mc.Effect, at: mc.Equilibrium) -> Answer:
        options = self.fields("simultaneous", "group")
        intervals = partial(effect.intervals, self.confidence_level, **options)
        if self.group is not None:
            table, shares = intervals(by=self.by), intervals(relative=True)
            answer = Answer(
                "account_changes",
                "Changes for each account",
                table,
                [effect_finding(table, shares)],
                effect,
                titles={"estimate": "Change", "buyer": "Account"},
                tables={"relative_account_changes": shares},
            )
        elif self.by is None:
            table, shares = intervals(), intervals(relative=True)
            tables = {"relative": shares, "baseline": at.table(), "changed": effect.changed.table()}
            draw = partial(leading_buyers_plot, table, at=at, is_change=True)
            answer = Answer(
                "intervals",
                "Changes",
                table,
                [effect_finding(table, shares), affected_finding(effect, self.confidence_level)],
                effect,
                titles={"estimate": "Change"},
                tables=tables | {"flags": effect.flags},
                figures={name: partial(draw, name) for name in ("multiplier", "spend")},
            )
        else:
            answer = segments_answer(intervals(by=self.by), effect, at, self.by)
        answer = replace(answer, notes=[self.describe(), *effect.notes], equilibrium=at)
        if unseen := effect.unseen_budgets:
            first, *others = answer.sentences
            doubt = (
                "That is a lower bound: the log cannot tell what all of the raise for "
                f"{name_some(unseen, 2)} would bring."
            )
            answer = replace(answer, sentences=[f"{first} {doubt}", *others])
        if not self.relative:
            return answer
        shares = intervals(relative=True, by=self.by)
        return replace(
            answer,
            name=f"relative_{answer.name}" if self.by or self.group else "relative",
            table=shares,
            shown=shares[shares.buyer == ""] if self.by else None,
            titles={**answer.titles, "estimate": "Change, as a share of the baseline"},
            figures={},
        )

    def related(self, workspace: Workspace) -> list[Question]:
        return [self.model_copy(update={"relative": False, "by": None, "group": None})]


def effect_finding(changes: pd.DataFrame, relative: pd.DataFrame) -> str:
    """Return a headline such as "Revenue rises 3.1% (2.4% to 3.9%, 95% confidence)".

    The change is given in money instead if the baseline revenue could be 0.
    """
    shares = relative[relative.quantity == "revenue"]
    row = (changes[changes.quantity == "revenue"] if shares.empty else shares).iloc[0]
    if max(-row.lower, row.upper) <= (0 if shares.empty else NO_CHANGE):
        return "Revenue does not change."

    written = with_interval if shares.empty else shares_with_interval
    level = f"{percent(row.confidence_level)} confidence"
    if row.lower <= 0 <= row.upper:
        estimate, ends = written(row.estimate, row.lower, row.upper)
        return f"No clear change in revenue: {estimate} ({ends}, {level})."
    low, size, high = sorted(abs(row[["lower", "estimate", "upper"]]))
    estimate, ends = written(size, low, high)
    return f"Revenue {'rises' if row.estimate > 0 else 'falls'} {estimate} ({ends}, {level})."


def affected_finding(effect: mc.Effect, confidence_level: float) -> str:
    start = "After allowing for chance results among many advertisers,"
    if not (names := affected_buyers(effect, confidence_level)):
        return f"{start} none is clearly affected. The largest changes may be chance."
    verb = "is" if len(names) == 1 else "are"
    return f"{start} {len(names):,} {verb} clearly affected: {name_some(names, 3)}."


def affected_buyers(effect: mc.Effect, confidence_level: float) -> list[str]:
    """Return the buyers whose multiplier or spend clearly changes, largest change in spend first.

    The intervals hold for all buyers at once. The allowed chance of an error is divided equally
    between the two quantities.
    """
    rows = effect.intervals(1 - (1 - confidence_level) / 2, simultaneous=True)
    rows = rows[rows.quantity.isin(["multiplier", "spend"])]
    rounding = NO_CHANGE * np.where(rows.quantity == "spend", effect.baseline.revenue, 1)
    is_clear = (rows.lower > rounding) | (rows.upper < -rounding)
    spend = rows[rows.quantity == "spend"].set_index("buyer").estimate.abs()
    return list(
        spend[rows.buyer[is_clear].unique()].sort_values(ascending=False, kind="stable").index
    )
