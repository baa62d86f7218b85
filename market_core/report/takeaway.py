"""One analysis as files to hand on: an HTML report, a workbook, and a zip that reproduces it."""

import html
import io
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any

import pandas as pd

from market_core.common.rounding import number
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium
from market_core.files.export import csv_text, xlsx_bytes
from market_core.inference.result import BootstrapResult
from market_core.report import findings
from market_core.report.answers import Answer, Answers
from market_core.report.bars import MOST_ROWS
from market_core.report.equilibrium_figures import spend_against_budget
from market_core.report.interval_figures import change_plot, forest_plot
from market_core.report.words import WORDS
from market_core.scenarios.effect import Effect
from market_core.scenarios.experiments.compare import OWN_BUDGETS
from market_core.settings.analysis import FILE_NAME, Analysis
from market_core.settings.digests import digest
from market_core.studies.back_test import BackTest, back_test

FORMATS = ("html", "xlsx", "zip")

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Pacebound report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: auto; padding: 1rem }}
table {{ border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto }}
td, th {{ padding: .2rem .7rem; border-bottom: 1px solid #ddd; text-align: left }}
.verdict {{ border-left: 4px solid #8C8C8C; padding-left: 1rem }}
pre {{ background: #f4f4f4; padding: 1rem; overflow-x: auto; font-size: 13px }}
</style></head><body><h1>Pacebound report</h1>{body}</body></html>"""


@dataclass(frozen=True, eq=False)
class Takeaway:
    analysis: Analysis
    markets: Sequence[AnyMarket]
    result: BootstrapResult | Effect
    reading: Sequence[str] = ()  # Python lines that read the markets
    given_back_test: BackTest | None = None  # by default, from what the files say
    known: Mapping[str, Any] = field(default_factory=dict)  # answers that need no work again
    lead: str = ""  # before the headline, if the data are not the reader's own

    def file(self, kind: str) -> bytes:
        return {"html": self._html, "xlsx": self._workbook, "zip": self._zip}[kind]()

    @property
    def _equilibrium(self) -> Equilibrium:
        return self.result.baseline if isinstance(self.result, Effect) else self.result.equilibrium

    @cached_property
    def fit(self) -> BackTest | None:
        if not self._equilibrium.model.has_pacing:
            return None
        return self.given_back_test or back_test(self._equilibrium)

    @cached_property
    def answers(self) -> dict[str, Answer]:
        return {own.name: own for own in Answers(self.analysis, self.result, self.known)}

    @property
    def _all_tables(self) -> dict[str, pd.DataFrame]:
        return self.tables | {name: answer.table for name, answer in self.answers.items()}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        result, tables = self.result, {"intervals": self.analysis.table(self.result)}
        if isinstance(result, Effect):
            tables["relative"] = result.intervals(self.analysis.confidence_level, relative=True)
            tables |= {"baseline": result.baseline.table(), "changed": result.changed.table()}
        else:
            tables["equilibrium"] = result.equilibrium.table()
        if self.fit and self.fit.is_checked:
            tables["back_test"] = self.fit.table()
        return tables | {"flags": result.flags}

    @property
    def finding(self) -> str:
        if isinstance(self.result, Effect):
            return findings.effect_finding(self.tables["intervals"], self.tables["relative"])
        return findings.interval_finding(self._equilibrium, self.tables["intervals"])

    @property
    def _summary(self) -> list[str]:
        about = [
            f"{findings.equilibrium_finding(self._equilibrium)} {findings.scope(self._equilibrium)}"
        ]
        if isinstance(self.result, Effect):
            about = [f"Baseline: {about[0]}", *self.result.notes]
            is_experiment = self.analysis.kind == "compare"
            about.append(
                OWN_BUDGETS if is_experiment else findings.describe(self.analysis.scenario)
            )
        fit = [self.fit.verdict] if self.fit else []
        return [self.lead + self.finding, *fit, *about, *map(str, self.result.warnings)]

    @property
    def python(self) -> str:
        return self._with_slots.python(self.reading)

    @property
    def _with_slots(self) -> Analysis:
        """No file holds them, so they are saved as an option for reading."""
        slots, analysis = self.markets[0].slots, self.analysis
        reading = analysis.reading | {"slots": slots} if len(slots) > 1 else analysis.reading
        return analysis.model_copy(update={"reading": reading})

    @cached_property
    def _settings(self) -> Analysis:
        digests = tuple(map(digest, self.markets))
        stamp = {"pacebound_version": version("pacebound"), "data_digests": digests}
        return self._with_slots.model_copy(update=stamp)

    def _zip(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(FILE_NAME, self._settings.model_dump_json(indent=2))
            for name, table in self._all_tables.items():
                archive.writestr(f"{name}.csv", csv_text(table))
        return buffer.getvalue()

    def _workbook(self) -> bytes:
        answered = [sentence for own in self.answers.values() for sentence in own.sentences]
        settings = [(name, str(value)) for name, value in self._settings.model_dump().items()]
        return xlsx_bytes(
            {"summary": pd.DataFrame({"summary": [*self._summary, *answered]})}
            | self._all_tables
            | {"settings": pd.DataFrame(settings, columns=["setting", "value"])}
        )

    def _html(self) -> bytes:
        """The verdict on fit, the headline, the answers, and then the tables."""
        headline, *about = self._summary
        fit = [_paragraph(about.pop(0), "verdict")] if self.fit else []
        parts: list[Any] = [*fit, _heading(headline), *map(_paragraph, about)]
        for answer in self.answers.values():
            parts += [_heading(answer.heading), *map(_paragraph, answer.sentences)]
            parts += [answer.figure] * (answer.figure is not None) + [_table(answer.shown)]
        title = "Changes" if isinstance(self.result, Effect) else "Intervals"
        parts += [_heading(title), *self._charts(), _table(self.tables["intervals"])]
        parts += [_heading("Flags"), _table(self.tables["flags"])]
        figures = [place for place, part in enumerate(parts) if not isinstance(part, str)]
        for place in figures:
            parts[place] = _chart(parts[place], is_first=place == figures[0])
        for heading, code in (
            ("Settings", self._settings.model_dump_json(indent=2)),
            ("The same in Python", self.python),
        ):
            parts.append(f"<h2>{heading}</h2><pre>{html.escape(code)}</pre>")
        return _PAGE.format(body="\n".join(parts)).encode()

    def _charts(self) -> list[Any]:
        words, table = WORDS[self._equilibrium.model], self.tables["intervals"]
        by_need = self._equilibrium.table().sort_values(["paced", "spend"], ascending=False)
        shown = table[table.buyer.isin(by_need.buyer[:MOST_ROWS])]
        if isinstance(self.result, Effect):
            figures = [
                change_plot(
                    shown[shown.quantity == name],
                    words.change_axis(name, self._equilibrium.market.currency),
                )
                for name in ("multiplier", "spend")
            ]
        else:
            multipliers = forest_plot(
                shown[shown.quantity == "multiplier"], words.axis("multiplier")
            )
            figures = [multipliers, spend_against_budget(self._equilibrium)]
        is_cut = self._equilibrium.market.n_buyers > MOST_ROWS
        return [
            f"<p>Each chart shows {MOST_ROWS} of the largest. The table has everyone.</p>"
        ] * is_cut + figures


def _heading(text: str) -> str:
    return f"<h2>{html.escape(text)}</h2>"


def _paragraph(text: str, style: str = "") -> str:
    return f"<p{f' class={style}' * bool(style)}>{html.escape(text)}</p>"


def _table(table: pd.DataFrame) -> str:
    if table.empty:
        return _paragraph("None.")
    return str(table.to_html(index=False, border=0, float_format=_rounded))


def _chart(figure: Any, *, is_first: bool) -> str:
    return str(
        figure.update_layout(template="plotly_white").to_html(
            full_html=False, include_plotlyjs=is_first, config={"displayModeBar": False}
        )
    )


def _rounded(amount: float) -> str:
    return number(amount, 4)
