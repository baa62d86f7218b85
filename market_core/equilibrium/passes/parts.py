"""A log in parts, behind one interface that hides from the mathematics where the data lives.

Large logs are only ever read by ``fold``: a step on each part, whose results are merged.
``InMemory`` runs the steps on threads, and ``market_core.distributed`` on Dask's workers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from market_core.common.parallel import in_order
from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.bids import Bids, stacked
from market_core.equilibrium.rule import Tiers

Piece = TypeVar("Piece")
Result = TypeVar("Result")

BIDS_A_PART = 1_000_000


class Part(NamedTuple):
    """One part of a log, which holds whole auctions.

    ``keys`` identify the rows across all parts, and rows with equal ``units`` are one cluster.
    ``days`` has each row's position among the days of the market's daily budgets. Without daily
    budgets, all rows have 0.
    """

    bids: Bids
    weights: np.ndarray
    keys: np.ndarray
    units: np.ndarray
    days: np.ndarray

    @classmethod
    def of(
        cls,
        bids: Bids,
        weights: np.ndarray,
        clusters: np.ndarray | None = None,
        days: np.ndarray | None = None,
    ) -> "Part":
        keys = np.arange(bids.n_rows)
        days = np.zeros(bids.n_rows, np.int16) if days is None else days
        return cls(bids, weights, keys, keys if clusters is None else clusters, days)

    @classmethod
    def joined(cls, parts: Sequence["Part"]) -> "Part":
        bids, *columns = zip(*parts, strict=True)
        return cls(stacked(bids), *map(np.concatenate, columns))

    def in_tiers(self, tiers: Tiers, bidders: Bidders) -> "Part":
        labels = map(tiers.repeated, (self.keys, self.units, self.days))
        return Part(tiers.bids(self.bids, bidders), tiers.weights(self.weights), *labels)

    def rows(self, chosen: np.ndarray) -> "Part":
        return Part(self.bids.rows(chosen), *(column[chosen] for column in self[1:]))

    def span(self, first: int, end: int) -> "Part":
        return Part(self.bids.span(first, end), *(column[first:end] for column in self[1:]))


def spans(bids: Bids, n_tiers: int = 1) -> list[tuple[int, int]]:
    """Divide a log in memory into parts, and return each part's range of auctions (first, end)."""
    n_auctions = bids.n_rows // n_tiers
    n_parts = int(np.clip(np.ceil(bids.values.size / BIDS_A_PART), 1, n_auctions))
    ends = [n_auctions * number // n_parts for number in range(n_parts + 1)]
    return list(pairwise(ends))


def split(whole: Part) -> list[Part]:
    return [whole.span(*span) for span in spans(whole.bids)]


Steps = tuple[Callable[[Any], Any], ...]


def in_turn(steps: Steps, piece: Any) -> Any:
    for step in steps:
        piece = step(piece)
    return piece


def _both(first: Steps, second: Steps, piece: Any) -> tuple[Any, Any]:
    return in_turn(first, piece), in_turn(second, piece)


@dataclass(frozen=True, eq=False)
class Parts(ABC, Generic[Piece]):
    pieces: Sequence[Any]
    steps: Steps = ()

    def map(self, step: Callable[[Piece], Result]) -> "Parts[Result]":
        """Return these parts with ``step`` applied lazily, so that it runs anew in each fold."""
        return cast(Parts[Result], replace(self, steps=(*self.steps, step)))

    def beside(self, other: "Parts[Result]") -> "Parts[tuple[Piece, Result]]":
        """Pair each part with its counterpart in ``other``, which must come from the same parts."""
        assert self.pieces is other.pieces
        return cast(Any, replace(self, steps=(partial(_both, self.steps, other.steps),)))

    @abstractmethod
    def fold(
        self,
        title: str,
        step: Callable[[Piece], Result],
        merge: Callable[[Sequence[Result]], Result],
    ) -> Result:
        """Run ``step`` on every part, and combine the results with ``merge``.

        ``merge`` may also be given its own earlier results. ``title`` names the pass in reports of
        progress.
        """

    @abstractmethod
    def regroup(self, step: Callable[[Piece], pd.DataFrame], key: str) -> "Parts[pd.DataFrame]":
        """Run ``step`` on every part, and regroup its rows so that equal keys share a part."""


class InMemory(Parts[Piece]):
    @staticmethod
    def of(pieces: Sequence[Result]) -> Parts[Result]:
        return InMemory(pieces)

    def fold(
        self,
        title: str,
        step: Callable[[Piece], Result],
        merge: Callable[[Sequence[Result]], Result],
    ) -> Result:
        run = partial(in_turn, (*self.steps, step))
        n_jobs = 1 if len(self.pieces) == 1 else None
        results: list[Result] = list(in_order(run, self.pieces, n_jobs))
        return results[0] if len(results) == 1 else merge(results)

    def regroup(self, step: Callable[[Piece], pd.DataFrame], key: str) -> Parts[pd.DataFrame]:
        return InMemory.of([self.fold("", step, pd.concat)])


def summed(results: Sequence[Any]) -> Any:
    """Add up named tuples field by field."""
    return type(results[0])(*(sum(field[1:], field[0]) for field in zip(*results, strict=True)))
