"""The difference between two equilibria, with intervals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, require_between
from market_core.equilibrium.result import Equilibrium
from market_core.inference.intervals.estimates import Estimates, Pairs, grouping
from market_core.inference.intervals.quantities import Quantities, worst_flag
from market_core.inference.outcome import Outcome
from market_core.inference.views.segments import require_one_at_a_time, segment_table
from market_core.market.accounts import account_of, require_accounts
from market_core.scenarios.segment_changes import segment_changes
from market_core.scenarios.signs import Signs

NEED_THE_SAME_BUYERS = ("multiplier_sum", "nash_welfare")


@dataclass(frozen=True, eq=False, repr=False)
class Effect:
    """The difference between two equilibria, from `what_if` or `compare`.

    Attributes
    ----------
    baseline, changed : Equilibrium
        Without and with the scenario; or the control and the treatment.
    notes : tuple of str
    unseen_budgets : mapping
        By advertiser, the part of a raise that the estimates leave out, because the advertiser is
        throttled or cut off and the log lacks the auctions that it would buy.
    flags : DataFrame
    warnings : tuple of InferenceWarning

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> mc.what_if(market, mc.Scenario(remove=["bolt"]), rng=0)
    Effect(revenue 6 to 2)
    """

    notes: tuple[str, ...]
    _names: tuple[str, str]
    _sides: tuple[Outcome, Outcome]
    _pairs: Pairs  # which sets of plausible values are set side by side
    _doubts: tuple[InferenceWarning, ...] = ()
    _signs: Signs = field(default_factory=dict)
    _moves: np.ndarray | None = None  # of the log bids, if both sides have the same auctions
    _traffic_scales: tuple[Any, Any] = (1.0, 1.0)  # by which each side's money is scaled
    unseen_budgets: Mapping[str, float] = field(default_factory=dict)
    _cautious: Equilibrium | None = None  # ``changed``, if throttled buyers run out of auctions

    @cached_property
    def baseline(self) -> Equilibrium:
        return self._at_its_traffic(0)

    @cached_property
    def changed(self) -> Equilibrium:
        return self._at_its_traffic(1)

    def _at_its_traffic(self, side: int) -> Equilibrium:
        at, scale = self._sides[side].observed.equilibrium, self._traffic_scales[side]
        return at if np.all(scale == 1) else replace(at, traffic_scale=scale)

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        """One that holds for a single side begins with that side's name."""
        found = {}
        for name, side, other in zip(self._names, self._sides, self._sides[::-1], strict=True):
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
            for name, side in zip(self._names, self._sides, strict=True)
        ]
        return pd.concat(tables[::-1]).drop_duplicates("buyer", ignore_index=True)

    def intervals(
        self,
        confidence_level: float = 0.95,
        *,
        relative: bool = False,
        by: str | None = None,
        simultaneous: bool = False,
        group: Literal["account"] | None = None,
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
        simultaneous : bool
            Whether each quantity's intervals cover all buyers at once. Use them to ask who is
            affected: among many ordinary intervals, some leave out 0 by chance.
        group : {"account"}, optional
            Give each account's ``spend`` and ``value``, with the account in the column ``buyer``.

        Returns
        -------
        DataFrame
            With the columns of `BootstrapResult.intervals`.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        flag_of = self.flags.set_index("buyer").flag.to_dict()
        if group is not None:
            require_accounts(group, by)
            accounts = account_of(self.baseline.market, self.changed.market)
            return self._widened(relative, accounts).intervals(confidence_level, simultaneous)
        if by is not None:
            require_one_at_a_time(simultaneous)
            sides = (side.segments(by) for side in self._sides)
            segments = segment_changes(tuple(sides), self._moves, self._traffic_scales, relative)
            return segment_table(segments, confidence_level, flag_of)
        flag_of[""] = worst_flag(flag_of.values())
        return self._widened(relative).flagged(flag_of).intervals(confidence_level, simultaneous)

    def _widened(self, relative: bool, group_of: Mapping[str, str] | None = None) -> Estimates:
        """The changes, whose ends allow for the auctions that the log lacks."""
        old, new = (side.levels for side in self._sides)
        if group_of is not None:
            old, new = old.in_groups(group_of), new.in_groups(group_of)
        # An account may have the name of a campaign, whose signs are not the account's.
        signs = {row: own for row, own in self._signs.items() if not (group_of and row[1])}
        changes = self._changes(old, new, relative, signs)
        if not self.unseen_budgets and self._cautious is None:
            return changes
        unseen = self._unseen()
        if group_of is not None:
            unseen = unseen @ grouping(self._sides[1].levels.rows, group_of)[1].T
        found = pd.DataFrame(unseen.T, new.index).reindex(changes.index, fill_value=0).to_numpy().T
        baselines = old.estimate[old.index.get_indexer(changes.index)] if relative else 1
        return changes.widened(*found / baselines)

    def _unseen(self) -> np.ndarray:
        """How much lower, and how much higher, each figure of the changed side could be."""
        before, after = (pd.Series(side.levels.estimate, side.levels.index) for side in self._sides)
        shift = 0 * after if self._cautious is None else Quantities(self._cautious).estimate - after
        down, up = (-shift).clip(0), shift.clip(0)
        for name, spend in self.unseen_budgets.items():
            for own, total, amount in (
                ("spend", "revenue", spend),
                ("value", "total_value", spend / before["multiplier", name]),
            ):
                up[[(own, name), (total, "")]] += amount
        return np.array([down, up])

    def _changes(self, old: Estimates, new: Estimates, relative: bool, known: Signs) -> Estimates:
        change = new.minus(old, self._pairs, relative, are_independent=self._moves is None)
        left_out = ["nash_welfare"] * relative  # a logarithm has no share
        if set(self.baseline.market.buyers) != set(self.changed.market.buyers):
            left_out += NEED_THE_SAME_BUYERS
        order = np.argsort(pd.factorize(change.rows.quantity)[0], kind="stable")
        change = change.only(order[~change.rows.quantity.iloc[order].isin(left_out)])
        signs = np.array([known.get(row, 0) for row in change.index])
        possible = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
        estimate, no_flags = np.clip(change.estimate, *possible), np.full(signs.size, "")
        return replace(change, estimate=estimate, feasible=possible, flags=no_flags)

    def __repr__(self) -> str:
        return f"Effect(revenue {self.baseline.revenue:,.6g} to {self.changed.revenue:,.6g})"


def changes_of(effect: Effect, group_of: Mapping[str, str]) -> Estimates:
    """The changes for groups of buyers, for callers that need more of them than a table."""
    return effect._widened(False, group_of)  # noqa: SLF001
