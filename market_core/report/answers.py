"""Each further question of an analysis, answered in sentences, a table and perhaps a chart."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
import plotly.graph_objects as go

from market_core.advice.goals import budget_for
from market_core.advice.opportunities import opportunities
from market_core.advice.rivals import rivals, rivals_finding
from market_core.common.errors import InputError
from market_core.equilibrium.result import Equilibrium
from market_core.inference.result import BootstrapResult
from market_core.report import findings
from market_core.report.interval_figures import power_plot, segment_plot
from market_core.report.words import WORDS
from market_core.scenarios.effect import Effect
from market_core.scenarios.experiments.planning import plan_experiment
from market_core.settings.analysis import Analysis

LEADING_OPPORTUNITIES = 5


class Answer(NamedTuple):
    name: str
    heading: str
    sentences: list[str]
    table: pd.DataFrame
    shown: pd.DataFrame  # the part of it that a reader needs first
    figure: go.Figure | None = None


@dataclass(frozen=True, eq=False)
class Answers:
    analysis: Analysis
    result: BootstrapResult | Effect
    known: Mapping[str, Any] = field(default_factory=dict)  # results that need no work, by name

    @property
    def equilibrium(self) -> Equilibrium:
        return self.result.baseline if isinstance(self.result, Effect) else self.result.equilibrium

    def __iter__(self) -> Iterator[Answer]:
        asked = self.analysis.questions
        for is_asked, answer in (
            (asked.budget_scale, self._opportunities),
            (asked.budget_scale and asked.buyer, self._rivals),
            (asked.goal, self._goal),
            (asked.by, self._segments),
            (asked.forecast_auctions, self._forecast),
            (asked.power, self._plan),
        ):
            if is_asked is not None:
                yield answer()

    def _found(self, name: str, work: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if name in self.known:
            return self.known[name]
        draws = {"n_resamples": self.analysis.n_resamples, "rng": self.analysis.seed}
        return work(self.equilibrium, *arguments, **options, **draws)

    def _opportunities(self) -> Answer:
        level, scale = self.analysis.confidence_level, self.analysis.questions.budget_scale
        found = self._found("opportunities", opportunities, scale)
        shown = found.table().query("extra_spend > 0")
        named = [*shown.buyer[:LEADING_OPPORTUNITIES], self.analysis.questions.buyer]
        sentences = [found.finding(buyer, level) for buyer in dict.fromkeys(named) if buyer]
        sentences.insert(0, findings.opportunities_finding(found))
        return Answer("opportunities", "Opportunities", sentences, found.intervals(level), shown)

    def _rivals(self) -> Answer:
        asked: Any = self.analysis.questions
        if (table := self.known.get("rivals")) is None:
            table = rivals(self.equilibrium, asked.buyer, budget_scale=asked.budget_scale)
        finding = rivals_finding(asked.buyer, table, self.equilibrium.market.currency)
        return Answer("rivals", f"Rivals of {asked.buyer}", [finding], table, table)

    def _goal(self) -> Answer:
        asked, level = self.analysis.questions, self.analysis.confidence_level
        assert asked.goal
        found = self._found("goal", budget_for, asked.buyer, **dict([asked.goal]))
        table = found.intervals(level)
        return Answer("goal", "A budget for a goal", [found.finding(level)], table, table)

    def _segments(self) -> Answer:
        by, words = self.analysis.questions.by, WORDS[self.equilibrium.model]
        if (table := self.known.get("segments")) is None:
            table = self.result.intervals(self.analysis.confidence_level, by=by)
        totals, is_change = table[table.buyer == ""], isinstance(self.result, Effect)
        revenue, currency = totals[totals.quantity == "revenue"], self.equilibrium.market.currency
        axis = (words.change_axis if is_change else words.axis)("revenue", currency)
        finding = findings.segments_finding(revenue, currency, is_change=is_change)
        return Answer("segments", f"By {by}", [finding], table, totals, segment_plot(revenue, axis))

    def _forecast(self) -> Answer:
        n_auctions = self.analysis.questions.forecast_auctions
        if isinstance(self.result, Effect) or n_auctions is None:
            raise InputError("A forecast is for the intervals of one market, not for a change.")
        if (table := self.known.get("forecast")) is None:
            table = self.result.forecast(n_auctions, self.analysis.confidence_level)
        finding = findings.forecast_finding(self.equilibrium, table, n_auctions)
        return Answer("forecast", "Forecast", [finding], table, table[table.buyer == ""])

    def _plan(self) -> Answer:
        analysis = self.analysis
        design = analysis.scenario, analysis.questions.power, analysis.treatment_share or 0.5
        plan = self._found(
            "plan", plan_experiment, *design, confidence_level=analysis.confidence_level
        )
        table = plan.table()
        return Answer(
            "plan", "A test of it", [plan.finding], table, table.iloc[::4], power_plot(plan)
        )
