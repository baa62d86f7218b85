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
    """The difference between two equilibria, with intervals. `what_if` and `compare` return it.

    Attributes
    ----------
    baseline : Equilibrium
        The equilibrium without the scenario, or that of an experiment's control arm.
    changed : Equilibrium
        The equilibrium with the scenario, or that of an experiment's treatment arm.
    notes : tuple of str
        Sentences that say how the comparison was made, and how to read it.
    unseen_budgets : mapping
        For each advertiser, by name, the part of a budget raise that the estimates leave out. This
        happens when the advertiser is throttled or cut off, so that the log lacks the auctions
        which the extra money would buy.
    flags : DataFrame
        The advertisers whose intervals need care, in the columns ``buyer``, ``flag`` and
        ``explanation``.
    warnings : tuple of InferenceWarning
        Doubts about either equilibrium, or about the comparison.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> mc.what_if(market, mc.Scenario(remove=["bolt"]), rng=0)
    Effect(revenue 6 to 2)
    """

    notes: tuple[str, ...]
    _names: tuple[str, str]
    _sides: tuple[Outcome, Outcome]
    _pairs: Pairs  # which set of corrected draws on one side is compared with which on the other
    _doubts: tuple[InferenceWarning, ...] = ()
    _signs: Signs = field(default_factory=dict)
    # the change in each log bid; None if the sides are two separate logs
    _moves: np.ndarray | None = None
    _traffic_scales: tuple[Any, Any] = (1.0, 1.0)  # by which each side's money is scaled
    unseen_budgets: Mapping[str, float] = field(default_factory=dict)
    # the changed equilibrium if throttled buyers have few more auctions to enter
    _cautious: Equilibrium | None = None

    @cached_property
    def baseline(self) -> Equilibrium:
        return self._equilibrium_of_side(0)

    @cached_property
    def changed(self) -> Equilibrium:
        return self._equilibrium_of_side(1)

    def _equilibrium_of_side(self, side: int) -> Equilibrium:
        """Return one side's equilibrium, marked with the factor by which its traffic was scaled."""
        at, scale = self._sides[side].observed.equilibrium, self._traffic_scales[side]
        return at if np.all(scale == 1) else replace(at, traffic_scale=scale)

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        """The warnings of both sides. A warning for only one side begins with that side's name."""
        found = {}
        for name, side, other in zip(self._names, self._sides, self._sides[::-1], strict=True):
            for warning in side.warnings:
                is_shared = str(warning) in map(str, other.warnings)
                text = str(warning) if is_shared else f"{name}: {warning}"
                found[text] = type(warning)(text)
        return (*self._doubts, *found.values())

    @property
    def flags(self) -> pd.DataFrame:
        """The flagged buyers of both sides. One flagged on both keeps its row in ``changed``."""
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
        """Return the estimate and confidence interval of each change: ``changed`` − ``baseline``.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals, between 0 and 1.
        relative : bool
            Whether to give each change as a share of its baseline. A quantity whose baseline could
            be 0 then has no row.
        by : str, optional
            An attribute of the auctions by which to split the changes, as in
            `BootstrapResult.intervals`.
        simultaneous : bool
            Whether each quantity's intervals should cover all buyers at once. Use such intervals to
            ask who is affected, because among many ordinary intervals some exclude 0 by chance.
        group : {"account"}, optional
            With "account", the table gives the change in each account's ``spend`` and ``value``.
            The column ``buyer`` then holds the account's name.

        Returns
        -------
        DataFrame
            A row for each quantity and buyer, with the columns of `BootstrapResult.intervals`.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        flag_of = self.flags.set_index("buyer").flag.to_dict()
        if group is not None:
            require_accounts(group, by)
            accounts = account_of(self.baseline.market, self.changed.market)
            return self._estimated_changes(relative, accounts).intervals(
                confidence_level, simultaneous
            )
        if by is not None:
            require_one_at_a_time(simultaneous)
            sides = (side.segments(by) for side in self._sides)
            segments = segment_changes(tuple(sides), self._moves, self._traffic_scales, relative)
            return segment_table(segments, confidence_level, flag_of)
        flag_of[""] = worst_flag(flag_of.values())
        return (
            self._estimated_changes(relative)
            .flagged(flag_of)
            .intervals(confidence_level, simultaneous)
        )

    def _estimated_changes(
        self, relative: bool, group_of: Mapping[str, str] | None = None
    ) -> Estimates:
        """Return the changes, with intervals widened for the auctions that the log lacks.

        A log lacks the auctions that throttled and cut-off buyers did not enter. ``group_of`` maps
        buyers to groups, whose changes are then summed.
        """
        old, new = (side.levels for side in self._sides)
        if group_of is not None:
            old, new = old.in_groups(group_of), new.in_groups(group_of)
        # An account may share its name with a campaign. What theory says about the sign of the
        # campaign's change does not apply to the account.
        signs = {row: own for row, own in self._signs.items() if not (group_of and row[1])}
        changes = self._changes(old, new, relative, signs)
        if not self.unseen_budgets and self._cautious is None:
            return changes
        unseen = self._hidden_demand_margins()
        if group_of is not None:
            unseen = unseen @ grouping(self._sides[1].levels.rows, group_of)[1].T
        found = pd.DataFrame(unseen.T, new.index).reindex(changes.index, fill_value=0).to_numpy().T
        baselines = old.estimate[old.index.get_indexer(changes.index)] if relative else 1
        return changes.widened(*found / baselines)

    def _hidden_demand_margins(self) -> np.ndarray:
        """Return how much lower, and how much higher, each changed figure could be.

        These margins allow for the auctions that throttled and cut-off buyers did not enter. The
        result has two rows: the margins downwards and the margins upwards.
        """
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
        """Return ``new`` minus ``old``, with each change limited to its ``known`` sign, if any."""
        change = new.minus(old, self._pairs, relative, are_independent=self._moves is None)
        # it is a logarithm, so a relative change means nothing
        left_out = ["nash_welfare"] * relative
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
    """Return an effect's changes summed over groups of buyers, with their draws.

    ``group_of`` maps each buyer's name to its group. Unlike `Effect.intervals`, this returns
    estimates that the caller can correct further.
    """
    return effect._estimated_changes(False, group_of)  # noqa: SLF001
