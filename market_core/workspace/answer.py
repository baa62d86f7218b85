"""The answer to one question. Pages, downloads, reports and commands all show this object."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

import market_core as mc
from market_core.common.errors import BorderlineWarning, HiddenDemandWarning, ThinWarning


@dataclass(frozen=True, eq=False)
class Answer:
    """The answer to one question: its tables, its sentences, its figures and its warnings."""

    name: str  # of the main table, in a zip or a workbook
    heading: str  # of its part of a report
    table: pd.DataFrame  # the main table, which the command writes and the page's download gives
    sentences: Sequence[str]  # the findings, with the headline first
    result: Any = None  # the library's result, whose warnings and flags become the answer's
    notes: Sequence[str] = ()  # how the answer was made, and what it assumes
    shown: pd.DataFrame | None = None  # the rows that a reader needs first, if not all of them
    titles: Mapping[str, str] = field(default_factory=dict)  # for columns that need their own
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # further ones, by name
    figures: Mapping[str, Callable[[], go.Figure]] = field(default_factory=dict)  # drawn on demand
    listed: Sequence[str] = ()  # the further tables that a report shows too
    # `Workspace.ask` fills in the rest.
    equilibrium: Any = None  # the one that the answer is about
    fit: mc.BackTest | None = None
    warnings: Sequence[Warning] = ()  # every one, including the reader's

    @property
    def rows(self) -> pd.DataFrame:
        """The rows that a page or a report shows."""
        return self.table if self.shown is None else self.shown

    @property
    def flags(self) -> pd.DataFrame:
        """A row for each flagged buyer, with an explanation."""
        return getattr(self.result, "flags", pd.DataFrame(columns=["buyer", "flag", "explanation"]))

    @property
    def allows_for_flags(self) -> bool:
        """Whether flagged buyers get wider intervals, as they do only in the default method."""
        return getattr(self.result, "method", "auto") == "auto"

    @property
    def statistical_doubts(self) -> list[str]:
        """The texts of the warnings, except those about reading and those already corrected for."""
        of_flags = (BorderlineWarning, HiddenDemandWarning, ThinWarning) * self.allows_for_flags
        left_out = (mc.ReadingWarning, *of_flags)
        return [str(warning) for warning in self.warnings if not isinstance(warning, left_out)]
