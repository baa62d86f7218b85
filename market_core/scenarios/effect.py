"""The difference between two equilibria, with intervals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, require_between
from market_core.equilibrium.result import Equilibrium
from market_core.inference.default.flags import worst_flag
from market_core.inference.intervals.outcome import Outcome
from market_core.inference.intervals.rules import PercentileRule, spread
from market_core.inference.intervals.table import interval_table
from market_core.inference.resampling.observed import Observed
from market_core.inference.result import BootstrapResult
from market_core.inference.views.segments import KeptSegments, Segments, segment_table
from market_core.scenarios.segment_changes import ZERO_WHEN_ABSENT, segment_changes
from market_core.scenarios.signs import Signs

NEED_THE_SAME_BUYERS = ("multiplier_sum", "nash_welfare")
DRAWS, ESTIMATE = -2, -1


class Side(NamedTuple):
    name: str
    result: BootstrapResult
    outcome: Outcome
    segments: Callable[[str], Segments]

    @classmethod
    def of(cls, name: str, observed: Observed, outcome: Outcome) -> "Side":
        return cls(
            name,
            BootstrapResult("auto", observed, outcome),
            outcome,
            partial(KeptSegments(), observed, outcome),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Effect:
    """The difference between two equilibria, from `what_if` or `compare`.

    Attributes
    ----------
    baseline, changed : Equilibrium
        Without and with the scenario; or the control and the treatment.
    notes : tuple of str
    flags : DataFrame
    warnings : tuple of InferenceWarning

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> mc.what_if(market, mc.Scenario(remove=["bolt"]), rng=0)
    Effect(revenue 6 to 2)
    """

    notes: tuple[str, ...]
    _sides: tuple[Side, Side]
    _pairs: tuple[tuple[int, int], ...]  # which sets of plausible values are set side by side
    _doubts: tuple[InferenceWarning, ...] = ()
    _signs: Signs = field(default_factory=dict)
    _moves: np.ndarray | None = None  # of the log bids, if both sides have the same auctions
    _traffic_scales: tuple[float, float] = (1.0, 1.0)  # by which each side's money is scaled

    @property
    def baseline(self) -> Equilibrium:
        return self._sides[0].result.equilibrium

    @property
    def changed(self) -> Equilibrium:
        return self._sides[1].result.equilibrium

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        """One that holds for a single side begins with that side's name."""
        found = {}
        for (name, side, *_), (_, other, *_) in (self._sides, self._sides[::-1]):
            for warning in side.warnings:
                is_shared = str(warning) in map(str, other.warnings)
                text = str(warning) if is_shared else f"{name}: {warning}"
                found[text] = type(warning)(text)
        return (*self._doubts, *found.values())

    @property
    def flags(self) -> pd.DataFrame:
        """A buyer flagged on both sides has the row of ``changed``."""
        tables = [
            side.flags.assign(explanation=lambda own, name=name: f"{name}: " + own.explanation)
            for name, side, *_ in self._sides
        ]
        return pd.concat(tables[::-1]).drop_duplicates("buyer", ignore_index=True)

    def intervals(
        self, confidence_level: float = 0.95, *, relative: bool = False, by: str | None = None
    ) -> pd.DataFrame:
        """The table of intervals, for ``changed`` minus ``baseline``.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        relative : bool
            Give each change as a share of the baseline, with no row where that could be 0.
        by : str, optional
            Split the changes by an attribute, as `BootstrapResult.intervals` does.

        Returns
        -------
        DataFrame
            With the columns of `BootstrapResult.intervals`.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        flag_of = self.flags.set_index("buyer").flag.to_dict()
        if by is not None:
            sides = (side.segments(by) for side in self._sides)
            changes = segment_changes(tuple(sides), self._moves, self._traffic_scales, relative)
            return segment_table(changes, confidence_level, flag_of, least=-np.inf)
        rows, rules = self._rows, [side.outcome.percentile_rule for side in self._sides]
        before, after = (self._sets(side) for side in self._sides)
        keep = np.full(len(rows), True)
        if relative:
            keep = np.all([values.min(axis=0) > 0 for values in before], axis=0)
            keep &= rows.get_level_values("quantity") != "nash_welfare"

        def change(first: int, second: int) -> np.ndarray:
            old, new = before[first], after[second]
            return np.asarray(new[:, keep] / old[:, keep] - 1 if relative else new - old)

        freedoms = [
            self._aligned(side, [np.atleast_2d(rule.freedom)], np.inf)[0][0, keep]
            for side, rule in zip(self._sides, rules, strict=True)
        ]
        rule = PercentileRule(
            tuple(change(*pair) for pair in self._pairs),
            np.minimum(*freedoms),
            max(rule.inflation for rule in rules),
            shows_any_spread=True,
        )
        lower, upper = rule.bounds(np.full(keep.sum(), (1 - confidence_level) / 2))
        draws, estimate = change(DRAWS, DRAWS), change(ESTIMATE, ESTIMATE)[0]
        signs = np.array([self._signs.get(row, 0) for row in rows[keep]])
        possible = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
        lower, estimate, upper = np.clip([lower, estimate, upper], *possible)
        table = rows[keep].to_frame(index=False)
        flag_of[""] = worst_flag(flag_of.values())
        ends = np.minimum(lower, estimate), np.maximum(upper, estimate)
        flags = [flag_of.get(buyer, "") for buyer in table.buyer]
        return interval_table(table, estimate, ends, spread(draws), confidence_level, flags)

    @cached_property
    def _rows(self) -> pd.MultiIndex:
        old, new = (side.outcome.quantities.index for side in self._sides)
        rows = old.append(new).unique()
        quantity = rows.get_level_values("quantity")
        is_kept = (rows.isin(old) & rows.isin(new)) | quantity.isin(ZERO_WHEN_ABSENT)
        if set(self.baseline.market.buyers) != set(self.changed.market.buyers):
            is_kept &= ~quantity.isin(NEED_THE_SAME_BUYERS)
        return rows[is_kept][np.argsort(pd.factorize(quantity[is_kept])[0], kind="stable")]

    def _aligned(self, side: Side, sets: list[np.ndarray], absent: float = 0) -> list[np.ndarray]:
        columns = side.outcome.quantities.index.get_indexer(self._rows)
        if np.array_equal(columns, np.arange(sets[0].shape[1])):
            return sets
        return [np.where(columns >= 0, values[:, columns], absent) for values in sets]

    def _sets(self, side: Side) -> list[np.ndarray]:
        """A side's plausible values, then its ``DRAWS`` and its ``ESTIMATE``."""
        draws, estimate = side.outcome.draws, side.outcome.quantities.estimate
        return self._aligned(side, [*side.outcome.percentile_rule.plausible, draws, estimate[None]])

    def __repr__(self) -> str:
        return f"Effect(revenue {self.baseline.revenue:,.6g} to {self.changed.revenue:,.6g})"
