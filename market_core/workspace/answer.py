"""The answer to one question. Pages, downloads, reports and commands all show this object."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

import market_core as mc
from market_core.common.errors import BorderlineWarning, ThinWarning


@dataclass(frozen=True, eq=False)
class Answer:
    """What a question found.

    Attributes
    ----------
    name, heading : str
        The name of the main table in a zip or a workbook, and the title of its part of a report.
    table : DataFrame
        The main table, which the command writes and the page's download gives.
    sentences : sequence of str
        The findings, with the headline first.
    result : object
        The library's result behind the table. Its warnings and flags become the answer's.
    notes : sequence of str
        How the answer was made, and what it assumes.
    shown : DataFrame, optional
        The rows that a reader needs first, where the main table has more.
    titles : mapping
        Plain titles for columns whose usual title would not do.
    tables, figures : mapping
        Further tables, and functions that draw the figures, by name.
    equilibrium, fit, warnings
        The equilibrium that the answer is about, the back-test, and every warning, including the
        reader's. `Workspace.ask` fills these in.
    """

    name: str
    heading: str
    table: pd.DataFrame
    sentences: Sequence[str]
    result: Any = None
    notes: Sequence[str] = ()
    shown: pd.DataFrame | None = None
    titles: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, Callable[[], go.Figure]] = field(default_factory=dict)
    equilibrium: Any = None
    fit: mc.BackTest | None = None
    warnings: Sequence[Warning] = ()

    @property
    def rows(self) -> pd.DataFrame:
        """The rows that a page or a report shows."""
        return self.table if self.shown is None else self.shown

    @property
    def flags(self) -> pd.DataFrame:
        """A row for each borderline or thin buyer, with an explanation."""
        return getattr(self.result, "flags", pd.DataFrame(columns=["buyer", "flag", "explanation"]))

    @property
    def allows_for_flags(self) -> bool:
        """Only the default method widens its intervals for borderline and thin buyers."""
        return getattr(self.result, "method", "auto") == "auto"

    @property
    def statistical_doubts(self) -> list[str]:
        """The warnings, without the reader's and without those that the intervals allow for."""
        left_out = (mc.ReadingWarning, *(BorderlineWarning, ThinWarning) * self.allows_for_flags)
        return [str(warning) for warning in self.warnings if not isinstance(warning, left_out)]
