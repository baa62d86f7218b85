"""The intervals split by an attribute of the auctions, for the market or for one buyer."""

from dataclasses import replace

import pandas as pd

import market_core as mc
from market_core.common.rounding import share
from market_core.questions.levels.intervals import Intervals
from market_core.report.findings import in_money
from market_core.report.interval_figures import segment_plot
from market_core.report.words import WORDS
from market_core.workspace import Answer, Progress, Workspace


class Segments(Intervals):
    kind: str = "segments"
    by: str
    buyer: str = ""  # empty for the whole market
    table_in_python = "result.intervals({confidence_level}, by={by!r})"

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        result, level = self.call().result(workspace, progress), self.confidence_level
        if self.buyer not in ("", *workspace.markets[0].buyers):
            raise mc.InputError(f"No {workspace.model.buyer} is named {self.buyer!r}.")
        key = self.model_dump_json(exclude={"buyer"})  # one table serves every buyer
        table = workspace.kept("table by segment", key, lambda: result.intervals(level, by=self.by))
        answer = segments_answer(table, result, result.equilibrium, self.by, self.buyer)
        return replace(answer, notes=self.one_at_a_time)

    def python(self, workspace: Workspace) -> list[str]:
        own_rows = [f"table = table[table.buyer == {self.buyer!r}]"] if self.buyer else []
        return [*super().python(workspace), *own_rows]


def segments_answer(
    table: pd.DataFrame, result: object, at: mc.Equilibrium, by: str, buyer: str = ""
) -> Answer:
    """Build the answer from a table of intervals by segment, which may hold levels or changes."""
    own, quantity = table[table.buyer == buyer], "spend" if buyer else "revenue"
    leading, is_change = own[own.quantity == quantity], isinstance(result, mc.Effect)
    words, currency = WORDS[at.model], at.market.currency
    axis = (words.change_axis if is_change else words.axis)(quantity, currency)
    return Answer(
        "campaign_segments" if buyer else "segments",
        f"{buyer or ('The change' if is_change else 'The whole market')} by {by}",
        own if buyer else table,
        [segments_finding(leading, currency, is_change=is_change)],
        result,
        shown=own[["segment", *own.columns.drop("segment")]],
        titles={"segment": by.capitalize()},
        tables={"segments": table},
        figures={"segments": lambda: segment_plot(leading, axis)},
        equilibrium=at,
    )


def segments_finding(rows: pd.DataFrame, currency: str | None, *, is_change: bool = False) -> str:
    """Return a sentence that names the segment with the most revenue or spend, or most change."""
    if rows.empty:
        return "This advertiser is not running on any day of this log."
    if not rows.estimate.any():
        return f"There is no {'change in ' * is_change}{rows.quantity.iloc[0]} in any segment."
    row = rows.loc[rows.estimate.abs().idxmax()]
    estimate, ends = in_money(row, currency)
    if is_change:
        return f"{row.quantity.capitalize()} changes most in {row.segment}: by {estimate} ({ends})."
    part = share(row.estimate / rows.estimate.sum())
    return f"{row.segment} has the most {row.quantity}, {part} of it: {estimate} ({ends})."
