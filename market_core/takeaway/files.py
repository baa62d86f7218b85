"""A question's answer as an HTML report, a workbook, a zip that reproduces it, and Python."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text, xlsx_bytes
from market_core.inference.views.levels import OF_TIME
from market_core.questions import Question
from market_core.report.findings import equilibrium_finding, scope
from market_core.settings.digests import digest
from market_core.settings.file import FILE_NAME, Settings
from market_core.takeaway.job import job_text
from market_core.takeaway.page import html_page
from market_core.workspace import Answer, Workspace

FORMATS = ("html", "xlsx", "zip")
_IMPORTS = {r"\binf\b": "from math import inf", r"\bpd\.": "import pandas as pd"}


@dataclass(frozen=True, eq=False)
class Takeaway:
    """The files that a user can download for one question, such as a report or a workbook.

    They hold the answer to ``question``, followed by the answers to the ``further`` questions and
    to the related ones.
    """

    workspace: Workspace
    question: Question
    further: Sequence[Question] = ()

    def file(self, ending: str) -> bytes:
        return {"html": self._html, "xlsx": self._workbook, "zip": self._zip}[ending]()

    @cached_property
    def answers(self) -> list[Answer]:
        questions = self.question, *self.further, *self.question.related(self.workspace)
        by_name: dict[str, Answer] = {}
        for answer in map(self.workspace.ask, questions):
            by_name.setdefault(answer.name, answer)
        return list(by_name.values())

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by its name, with the main table first."""
        tables = {answer.name: answer.table for answer in self.answers}
        for answer in self.answers:
            tables |= {name: own for name, own in answer.tables.items() if name not in tables}
        if (fit := self.answers[0].fit) and fit.is_checked:
            tables.setdefault("back_test", fit.table())
        return tables

    @property
    def _caveats(self) -> list[str]:
        """The back-test's verdict, followed by each distinct warning.

        A report answers one main question, and some related questions after it. A warning about a
        related question starts with that question's heading.
        """
        first, warnings = self.answers[0], dict[str, str]()
        for answer in self.answers:
            start = "Warning" if answer is first else f"Warning, for “{answer.heading}”"
            for warning in map(str, answer.warnings):
                warnings.setdefault(warning, f"{start}: {warning}")
        return [*([first.fit.verdict] if first.fit else []), *warnings.values()]

    @property
    def _about_the_data(self) -> str:
        at, is_change = self.answers[0].equilibrium, hasattr(self.question, "relative")
        about = (
            f"{'Baseline' if is_change else 'The market'}: {equilibrium_finding(at)} {scope(at)}"
        )
        return self.workspace.worded(about)

    @property
    def _slots(self) -> dict[str, Any]:
        """The slots as a reading option, if there are several. The data files cannot hold them."""
        return {"slots": slots} if len(slots := self.workspace.markets[0].slots) > 1 else {}

    @cached_property
    def settings(self) -> Settings:
        workspace, reading = self.workspace, self.workspace.reading
        return Settings(
            pacebound_version=mc.__version__,
            data_digests=tuple(map(digest, workspace.markets)),
            # An upload's report may be reproduced from the copies, which need no options.
            reading=dict(reading.options if reading.python else {}) | self._slots,
            model=workspace.model,
            real=workspace.real,
            question=self.question,
            further=tuple(self.further),
        )

    @property
    def _named_markets(self) -> list[tuple[str, str, Any]]:
        """For each market: its variable's name in Python, its files' prefix, and the market."""
        if len(markets := self.workspace.markets) == 1:
            return [("market", "", markets[0])]
        named = zip(self.question.logs, markets, strict=True)
        return [(name, f"{name}_", market) for name, market in named]

    @property
    def copies(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """Functions that make clean copies of the bids and budgets, by file name.

        The script in `python` reads files with these names.
        """
        is_split = bool(getattr(self.question, "by", None)) or self.question.needs_times
        bids = partial(
            bids_table, with_attributes=is_split, with_items=self.question.kind == "allocation"
        )
        budgets = partial(budgets_table, with_spend=True)
        return {
            prefix + name: partial(table, market)
            for _, prefix, market in self._named_markets
            for name, table in (("bids.csv", bids), ("budgets.csv", budgets))
        }

    @property
    def python(self) -> str:
        """A Python script that reproduces the main table."""
        workspace, by = self.workspace, getattr(self.question, "by", None)
        if not (lines := list(workspace.reading.python)):
            named = self._slots | ({} if by in (None, *OF_TIME) else {"attribute_columns": [by]})
            options = "".join(f", {name}={value!r}" for name, value in named.items())
            lines = ["# The dashboard offers these files under 'The same in Python'."]
            for name, prefix, _ in self._named_markets:
                files = f'"{prefix}bids.csv", "{prefix}budgets.csv"'
                lines.append(f"{name} = mc.read_market({files}{options})")
        if len(workspace.markets) == 1:
            lines.append(f"equilibrium = mc.solve(market, model={workspace.model!r})")
        script = "\n".join([*lines, *self.question.python(workspace)])
        imports = [line for name, line in _IMPORTS.items() if re.search(name, script)]
        return "\n".join([*imports, "import market_core as mc", "", script])

    @property
    def job(self) -> str:
        """A job file that asks the same question of each new period."""
        return job_text(self.workspace, self.question)

    def _zip(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(FILE_NAME, self.settings.model_dump_json(indent=2))
            for name, table in self.tables.items():
                archive.writestr(f"{name}.csv", csv_text(table))
        return buffer.getvalue()

    def _workbook(self) -> bytes:
        headline, *said = (line for own in self.answers for line in (*own.sentences, *own.notes))
        summary = [self.workspace.lead + headline, *self._caveats, self._about_the_data, *said]
        settings = [(name, str(own)) for name, own in self.settings.model_dump(mode="json").items()]
        return xlsx_bytes(
            {"summary": pd.DataFrame({"summary": list(dict.fromkeys(summary))})}
            | self.tables
            | {"settings": pd.DataFrame(settings, columns=["setting", "value"])}
        )

    def _html(self) -> bytes:
        code = {"Settings": self.settings.model_dump_json(indent=2)}
        code["The same in Python"] = self.python
        lead, about = self.workspace.lead, self._about_the_data
        return html_page(self.answers, lead, about, self._caveats, code).encode()


def market_files(market: Any) -> dict[str, Callable[[], pd.DataFrame]]:
    """Return functions that make a market's bids.csv and budgets.csv tables, by file name."""
    return {
        "bids.csv": partial(bids_table, market, with_attributes=True, with_items=True),
        "budgets.csv": partial(budgets_table, market),
    }
