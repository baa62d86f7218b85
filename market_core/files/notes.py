"""The notes and warnings in which the reader says how it understood the files."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from market_core.common.errors import counted


class ReadingWarning(UserWarning):
    """A warning that the files were read, but that a guess about their meaning may be wrong.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=mc.ReadingWarning):
    ...     mc.read_market("bids.csv", {"acme": 1, "bolt": 1, "cora": 1, "dune": 1})
    Traceback (most recent call last):
    market_core.files.notes.ReadingWarning: No bids in bids.csv for 'dune', ...
    """


class Tally(NamedTuple):
    """The wording of a note around a count, such as of dropped bids, summed over a log's parts."""

    before: str
    noun: str
    after: str
    is_doubt: bool = False


@dataclass
class ReadingNotes:
    """The facts, warnings and choices that the reader records as it works.

    They are filled in step by step, so they show how far reading got even if it failed.
    """

    facts: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    tallies: Counter[Tally] = field(default_factory=Counter)
    # Bids by column, status and whether they compete (None: unknown).
    statuses: Counter[tuple[str, str, bool | None]] = field(default_factory=Counter)
    # By option: what was taken for it, and what else it could be.
    taken: dict[str, Any] = field(default_factory=dict)
    offered: dict[str, list[str]] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    preview: pd.DataFrame | None = None
    # By delimiter: the decimal mark that a file has proved.
    decimals: dict[str | None, str] = field(default_factory=dict)
    # The first place where each currency sign stood.
    currencies: dict[str, str] = field(default_factory=dict)

    def add(self, note: str, *, is_doubt: bool) -> None:
        (self.doubts if is_doubt else self.facts).append(note)

    def sum_up(self, hints: Mapping[Tally, str]) -> None:
        """Turn the counts and currencies gathered over the whole log into notes."""
        for tally, count in (+self.tallies).items():
            before, noun, after, is_doubt = tally
            after = f"{after} {hints.get(tally, '')}"
            self.add(f"{before} {counted(count, noun)} {after}".strip(), is_doubt=is_doubt)
        if self.currencies:
            self.facts.append(f"Amounts are in {', '.join(self.currencies)}.")

    @property
    def currency(self) -> str | None:
        """The currency that the files name, or None. A sign such as $ is preferred to a code."""
        return min(self.currencies, key=len, default=None)

    @property
    def lines(self) -> tuple[str, ...]:
        return (*self.facts, *(f"Check: {doubt}" for doubt in self.doubts))
