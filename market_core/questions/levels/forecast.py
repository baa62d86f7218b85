"""What the log of another period will show: the next days, or a number of auctions."""

from dataclasses import replace
from typing import Any

import pandas as pd

import market_core as mc
from market_core.common.errors import AssumptionWarning, counted, name_some
from market_core.common.rounding import money, percent
from market_core.inference import forecast
from market_core.inference.result import resamples_of
from market_core.questions.levels.intervals import Intervals
from market_core.report.day_figures import day_names, fan_chart
from market_core.report.findings import in_money
from market_core.report.words import WORDS
from market_core.workspace import Answer, Progress, Workspace

INNER_BANDS = (0.5, 0.8)  # of the fan chart


class Forecast(Intervals):
    kind: str = "forecast"
    needs_times = True
    n_auctions: int | None = None
    days: int | None = None
    daily_budgets: dict[str, list[float]] = {}
    budgets: dict[str, float] = {}
    doubts: tuple[str, ...] = ()  # about the file that those budgets were read from
    is_about_the_log = False

    @property
    def _period(self) -> dict[str, Any]:
        given = self.fields("n_auctions", "days", "daily_budgets", "budgets")
        return {name: None if own == {} else own for name, own in given.items()}

    def lines(self, call: str) -> list[str]:
        named = "".join(
            f"{name}={own!r}, " for name, own in self._period.items() if own is not None
        )
        return [
            f"result = {call}",
            f"table = result.forecast({named}confidence_level={self.confidence_level})",
        ]

    def answer(self, workspace: Workspace, progress: Progress | None) -> Answer:
        result, level = self.call().result(workspace, progress), self.confidence_level
        found = workspace.kept(
            "forecast at any level",
            self.model_dump_json(exclude={"confidence_level"}),
            lambda: forecast.forecast_of(resamples_of(result), **self._period, progress=progress),
        )
        table = found.table(level)
        answer = Answer(
            "forecast",
            "Forecast",
            table,
            [self._finding(found, table, workspace)],
            result,
            [*found.assumptions, *self.one_at_a_time],
            table[table.buyer == ""],
            warnings=(*found.warnings, *map(AssumptionWarning, self.doubts)),
        )
        if found.by_day is not None:
            answer = self._with_days(answer, found, workspace)
        return self._with_check(answer, workspace)

    def _finding(self, found: forecast.Forecast, table: pd.DataFrame, workspace: Workspace) -> str:
        revenue = table[table.quantity == "revenue"].iloc[0]
        estimate, ends = in_money(revenue, workspace.markets[0].currency)
        if found.by_day is None:
            size = counted(self.n_auctions or 0, workspace.model.auction)
            period = f"{size}, with budgets scaled in proportion,"
        else:
            days = day_names(found.by_day.rows.segment)
            period = f"{counted(len(days), 'day')}, to {days[-1]},"
        if found.allows_for_days:
            scope = "The interval is about other days, and allows for how days differ."
        elif workspace.has_days_as_clusters:
            scope = "The interval is about other days, since days are the clusters."
        else:
            why = "has fewer than three whole days" if workspace.has_dates else "has no dates"
            why = ("is processed on Dask") if workspace.is_partitioned else why
            scope = (
                f"The interval leaves out how days differ, because the log {why}. It is too "
                "narrow for other days."
            )
        if found.unseen_budgets:
            scope = (
                "That is a lower bound: the log cannot tell what all of the raise for "
                f"{name_some(found.unseen_budgets, 2)} would bring. {scope}"
            )
        return (
            f"The next {period} should bring a revenue of {estimate} ({ends}, "
            f"{percent(self.confidence_level)} confidence). {scope}"
        )

    def _with_days(self, answer: Answer, found: forecast.Forecast, workspace: Workspace) -> Answer:
        """Add each day's forecast, the assumed budgets and the fan chart to an answer."""
        assert found.by_day is not None and found.budgets is not None
        at, level = workspace.equilibrium, self.confidence_level
        levels = [*(own for own in INNER_BANDS if own < level), level]
        bands = {own: found.by_day.intervals(own) for own in levels}
        past = at.table(by="day").groupby("day").spend.sum()
        axis = WORDS[at.model].axis("revenue", at.market.currency)
        return replace(
            answer,
            tables={"forecast_by_day": bands[level], "forecast_budgets": found.budgets},
            figures={"fan": lambda: fan_chart(past, bands, axis)},
        )

    def _with_check(self, answer: Answer, workspace: Workspace) -> Answer:
        """Add a check to an answer: the log's last week, as forecast from the days before it."""
        at, sampler = workspace.equilibrium, resamples_of(answer.result).sampler
        check = workspace.kept(
            "check of forecasts",
            repr(self.draws),
            lambda: forecast.check_on_later_days(at, sampler),
        )
        if check is None:
            return answer
        table = check.table(self.confidence_level)
        finding = _check_finding(check, table, at)
        missed = AssumptionWarning(
            "As a check, this log's last week was forecast from its earlier days, and that "
            "forecast missed. Something changed that a forecast cannot know of, and that may "
            "happen again."
        )
        return replace(
            answer,
            sentences=[*answer.sentences, finding],
            tables={**answer.tables, "forecast_check": table},
            warnings=(*answer.warnings, *[missed] * (not table.held[0])),
        )


def _check_finding(check: forecast.ForecastCheck, table: pd.DataFrame, at: mc.Equilibrium) -> str:
    week, currency = table.iloc[0], at.market.currency
    estimate, ends = in_money(week, currency)
    observed = "the real spend" if check.is_real else "the model's revenue on those days"
    n_new = counted(check.n_new_campaigns, "campaign")
    new = f" The check could not know of the {n_new} that began in that week."
    return (
        f"As a check, this log's last week was forecast from its earlier days: {estimate} "
        f"({ends}). That interval {'holds' if week.held else 'misses'} {observed}, "
        f"{money(week.observed, currency, 4)}. Of the {len(table) - 1} intervals for single days, "
        f"{table.held[1:].sum()} held their day's figure."
    ) + new * bool(check.n_new_campaigns)
