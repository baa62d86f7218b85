"""One analysis as files to hand on: an HTML report, a workbook, and a zip that reproduces it."""

import html
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version

import pandas as pd

from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium
from market_core.files.export import csv_text, xlsx_bytes
from market_core.inference.result import BootstrapResult
from market_core.report import findings
from market_core.report.bars import MOST_ROWS
from market_core.report.equilibrium_figures import spend_against_budget
from market_core.report.interval_figures import change_plot, forest_plot
from market_core.report.words import WORDS, number
from market_core.scenarios.analysis import FILE_NAME, Analysis
from market_core.scenarios.compare import OWN_BUDGETS
from market_core.scenarios.digests import digest
from market_core.scenarios.effect import Effect
from market_core.studies.back_test import BackTest, back_test

FORMATS = ("html", "xlsx", "zip")

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>Pacebound report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: auto; padding: 1rem }}
table {{ border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto }}
td, th {{ padding: .2rem .7rem; border-bottom: 1px solid #ddd; text-align: left }}
pre {{ background: #f4f4f4; padding: 1rem; overflow-x: auto; font-size: 13px }}
</style></head><body><h1>Pacebound report</h1>{body}</body></html>"""


@dataclass(frozen=True, eq=False)
class Takeaway:
    analysis: Analysis
    markets: Sequence[AnyMarket]
    result: BootstrapResult | Effect
    reading: Sequence[str] = ()  # Python lines that read the markets
    given_back_test: BackTest | None = None  # by default, from what the files say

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
        about = [findings.equilibrium_finding(self._equilibrium)]
        if isinstance(self.result, Effect):
            about = [f"Baseline: {about[0]}", *self.result.notes]
            is_experiment = self.analysis.kind == "compare"
            about.append(
                OWN_BUDGETS if is_experiment else findings.describe(self.analysis.scenario)
            )
        fit = [self.fit.verdict] if self.fit else []
        return [self.finding, *fit, *about, *map(str, self.result.warnings)]

    @cached_property
    def _settings(self) -> Analysis:
        digests = tuple(map(digest, self.markets))
        stamp = {"pacebound_version": version("pacebound"), "data_digests": digests}
        return self.analysis.model_copy(update=stamp)

    def _zip(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(FILE_NAME, self._settings.model_dump_json(indent=2))
            for name, table in self.tables.items():
                archive.writestr(f"{name}.csv", csv_text(table))
        return buffer.getvalue()

    def _workbook(self) -> bytes:
        settings = [(name, str(value)) for name, value in self._settings.model_dump().items()]
        return xlsx_bytes(
            {"summary": pd.DataFrame({"summary": self._summary})}
            | self.tables
            | {"settings": pd.DataFrame(settings, columns=["setting", "value"])}
        )

    def _html(self) -> bytes:
        headline, *about = map(html.escape, self._summary)
        parts = [f"<h2>{headline}</h2>", *(f"<p>{sentence}</p>" for sentence in about)]
        parts += self._charts()
        title = "Changes" if isinstance(self.result, Effect) else "Intervals"
        for heading, name in (("Flags", "flags"), (title, "intervals")):
            table = self.tables[name].to_html(index=False, border=0, float_format=_rounded)
            parts += [f"<h2>{heading}</h2>", "<p>None.</p>" if self.tables[name].empty else table]
        for heading, code in (
            ("Settings", self._settings.model_dump_json(indent=2)),
            ("The same in Python", self.analysis.python(self.reading)),
        ):
            parts.append(f"<h2>{heading}</h2><pre>{html.escape(code)}</pre>")
        return _PAGE.format(body="\n".join(parts)).encode()

    def _charts(self) -> list[str]:
        words, table = WORDS[self._equilibrium.model], self.tables["intervals"]
        shown = table[
            table.buyer.isin(self._equilibrium.table().nlargest(MOST_ROWS, "spend").buyer)
        ]
        if isinstance(self.result, Effect):
            figures = [
                change_plot(shown[shown.quantity == name], words.change_axis(name))
                for name in ("multiplier", "spend")
            ]
        else:
            multipliers = forest_plot(
                shown[shown.quantity == "multiplier"], words.axis("multiplier")
            )
            figures = [multipliers, spend_against_budget(self._equilibrium)]
        charts = [
            figure.update_layout(template="plotly_white").to_html(
                full_html=False, include_plotlyjs=place == 0, config={"displayModeBar": False}
            )
            for place, figure in enumerate(figures)
        ]
        is_cut = self._equilibrium.market.n_buyers > MOST_ROWS
        return [f"<p>The charts show the {MOST_ROWS} largest spenders.</p>"] * is_cut + charts


def _rounded(amount: float) -> str:
    return number(amount, 4)
