"""Shrink a log by summing the auctions with a sure winner and merging proportional auctions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.equilibrium.active_set.program import Limits, Program
from market_core.equilibrium.active_set.screening import LEAST_MARGIN
from market_core.equilibrium.bids import Bids, stacked
from market_core.equilibrium.compiled import kernel, mixed
from market_core.equilibrium.passes.parts import Part
from market_core.equilibrium.rule import seated_and_contenders

BLURRED_BITS = 8  # ratios of values are rounded to 3e-14, so that equal ones are found
MOST_GROWTH = 4


class Box(NamedTuple):
    """A range for each buyer's multiplier, from ``low`` to ``high``.

    ``margins`` holds the step, in logs, by which each buyer's range is widened when necessary.
    """

    low: np.ndarray
    high: np.ndarray
    margins: np.ndarray

    @classmethod
    def around(
        cls, centre: np.ndarray, margins: np.ndarray, caps: np.ndarray, is_pinned: np.ndarray
    ) -> "Box":
        """The box within ``margins`` of ``centre``, up to the caps. Pinned buyers cannot fall."""
        low = np.where(is_pinned, centre, centre * np.exp(-margins))
        return cls(low, np.minimum(centre * np.exp(margins), caps), margins)

    def seated_and_contenders(self, bids: Bids) -> tuple[list[Bids], Bids]:
        return seated_and_contenders(bids, self.low * (1 - LEAST_MARGIN), self.high)

    def holds(self, multipliers: np.ndarray) -> np.ndarray:
        """For each row of multipliers, whether some multiple of the row lies within the box.

        A multiple is enough, because scaling all multipliers alike changes no winner.
        """
        room = np.max(multipliers / self.high, axis=-1) * np.max(self.low / multipliers, axis=-1)
        return np.asarray(room <= 1 + LEAST_MARGIN / 2)

    def widened(self, multipliers: np.ndarray) -> "Box":
        """A larger box, extended towards these rows of multipliers that fell outside this one.

        The growth is limited, because a solution outside the box overshoots the true one.
        """
        moves = np.log(np.atleast_2d(multipliers) / self.high)
        widths = np.log(self.high / np.maximum(self.low, 1e-100 * self.high))
        nearest = np.clip(0, moves, moves + widths)
        moves -= np.median(np.where(self.low > 0, moves + widths / 2, nearest), axis=1)[:, None]
        up, down = (
            np.where(excess > 0, np.minimum(excess + self.margins, MOST_GROWTH * self.margins), 0)
            for excess in (moves.max(axis=0), -moves.min(axis=0) - widths)
        )
        margins = np.minimum(np.maximum(self.margins, np.maximum(up, down)), 10)
        return Box(self.low * np.exp(-down), self.high * np.exp(up), margins)


class ReducedLog(NamedTuple):
    """A smaller log whose objective equals the full log's for all multipliers within a box."""

    bids: Bids
    weights: np.ndarray
    sure: np.ndarray  # the value of each buyer's sure wins

    @classmethod
    def within(cls, box: Box, part: Part) -> "ReducedLog":
        """Reduce one part of a log to the auctions that can change hands within the box."""
        seated, near = box.seated_and_contenders(part.bids)
        sure, contested = _sure_wins(near, part.weights)
        sure += sum(part.weights @ own.matrix() for own in seated)
        return _collapsed(near.rows(contested), part.weights[contested], sure)

    @classmethod
    def merged(cls, pieces: Sequence["ReducedLog"]) -> "ReducedLog":
        bids, weights, sure = zip(*pieces, strict=True)
        return _collapsed(stacked(bids), np.concatenate(weights), np.sum(sure, axis=0))

    def heaviest_first(self) -> "ReducedLog":
        """The same log with its rows in order of falling weight, which the solver handles faster.

        The solver tries the first of several tied auctions, and a heavy one can absorb a larger
        move before a share of it runs out.
        """
        order = np.argsort(-self.weights, kind="stable")
        return ReducedLog(self.bids.rows(order), self.weights[order], self.sure)

    def program(self, limits: Limits) -> Program:
        return Program(self.bids, self.weights, *limits, self.sure)


@kernel
def _sure_wins(near: Bids, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each buyer's value from the rows with only one bid left, and the rows that have several."""
    values, starts, columns, n_buyers, _ = near
    sure, contested, count = np.zeros(n_buyers), np.empty(weights.size, np.int64), 0
    for row in range(weights.size):
        first, length = starts[row], starts[row + 1] - starts[row]
        if length == 1:
            sure[columns[first]] += weights[row] * values[first]
        contested[count] = row
        count += length > 1
    return sure, contested[:count]


def _collapsed(bids: Bids, weights: np.ndarray, sure: np.ndarray) -> ReducedLog:
    """Merge the auctions whose values are proportional into one row, and add up their sizes."""
    shaped, sizes = shapes_of(bids)
    kinds, _ = pd.factorize(fingerprints(shaped, True))
    if kinds.size and kinds.max() + 1 < kinds.size:
        shaped = shaped.rows(first_of_each(kinds))
    return ReducedLog(shaped, np.bincount(kinds, weights * sizes).astype(float), sure)


def first_of_each(codes: np.ndarray) -> np.ndarray:
    """The position where each code first appears. Codes must be numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def shapes_of(bids: Bids) -> tuple[Bids, np.ndarray]:
    """Return the bids with each row divided by its first value and rounded, and those values."""
    shapes, sizes = _normalised(bids)
    return bids.with_values(shapes), sizes


@kernel
def _normalised(bids: Bids) -> tuple[np.ndarray, np.ndarray]:
    values, starts = bids.values, bids.starts
    shapes, sizes = np.empty(values.size), np.zeros(starts.size - 1)
    bits = shapes.view(np.int64)
    for row in range(sizes.size):
        for cell in range(starts[row], starts[row + 1]):
            sizes[row] = values[starts[row]]
            shapes[cell] = values[cell] / sizes[row]
            bits[cell] = (bits[cell] + (1 << BLURRED_BITS - 1)) >> BLURRED_BITS << BLURRED_BITS
    return shapes, sizes


@kernel
def fingerprints(bids: Bids, with_values: bool) -> np.ndarray:
    """A hash of each row's bidders and number of winners, and of its values if ``with_values``."""
    values, starts, columns, _, n_winners = bids
    prints = np.zeros(starts.size - 1, np.uint64)
    for row in range(n_winners.size):
        prints[row] = mixed(prints[row], np.uint64(n_winners[row]))
    for row in range(prints.size):
        for cell in range(starts[row], starts[row + 1]):
            prints[row] = mixed(prints[row], np.uint64(columns[cell]))
            if with_values:
                prints[row] = mixed(prints[row], np.float64(values[cell]).view(np.uint64))
    return prints
