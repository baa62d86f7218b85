"""Estimates with their draws. This is the only code that makes a table of intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import require_between
from market_core.inference.intervals.rules import (
    Ends,
    NormalRule,
    PercentileRule,
    Rule,
    simultaneous_tail,
    spread,
)

ZERO_WHEN_ABSENT = ("spend", "value")  # an absent buyer's other quantities have no meaning
Pairs = Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some quantities of a market, with all that their intervals need at any confidence level."""

    rows: pd.DataFrame  # ``quantity``, ``buyer`` and any further key, such as ``segment``
    estimate: np.ndarray
    draws: np.ndarray  # draws × rows: the estimate plus a draw of its error
    rule: Rule
    flags: np.ndarray
    feasible: tuple[Any, Any] = (-np.inf, np.inf)
    method: str = "auto"
    holds_estimate: bool = True  # False only for the recipe of the paper's table
    known_std_error: np.ndarray | None = None  # where it is not the spread of the draws

    @property
    def percentile_rule(self) -> PercentileRule:
        """The kind of rule that the method "auto" has."""
        assert isinstance(self.rule, PercentileRule)
        return self.rule

    @property
    def std_error(self) -> np.ndarray:
        if self.known_std_error is not None:
            return self.known_std_error
        return self.rule.std_error if isinstance(self.rule, NormalRule) else spread(self.draws)

    @cached_property
    def index(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(self.rows)

    def plausible(self, quantity: str, buyer: str = "") -> np.ndarray:
        """One row's sets of plausible values: sets × draws."""
        row = self.index.get_loc((quantity, buyer))
        return np.array([values[:, row] for values in self.percentile_rule.plausible])

    def bounds(self, confidence_level: float, simultaneous: bool = False) -> Ends:
        """With ``simultaneous``, the intervals of each quantity cover all buyers at once."""
        require_between("confidence_level", confidence_level, 0, 1)
        tails = np.full(len(self.rows), (1 - confidence_level) / 2)
        for name in self.rows.quantity.unique() if simultaneous else ():
            chosen = (self.rows.quantity == name).to_numpy()
            tails[chosen] = simultaneous_tail(self.draws[:, chosen], confidence_level)
        return self.ends(tails)

    def ends(self, tails: np.ndarray) -> Ends:
        lower, upper = np.clip(self.rule.bounds(tails), *self.feasible)
        if not self.holds_estimate:
            return lower, upper
        return np.minimum(lower, self.estimate), np.maximum(upper, self.estimate)

    def intervals(self, confidence_level: float, simultaneous: bool = False) -> pd.DataFrame:
        lower, upper = self.bounds(confidence_level, simultaneous)
        table = self.rows.assign(
            estimate=self.estimate,
            lower=lower,
            upper=upper,
            std_error=self.std_error,
            confidence_level=float(confidence_level),
            method=self.method,
            flag=pd.array(self.flags, dtype="str"),
        )
        if simultaneous:
            table.loc[table.buyer != "", "method"] += ", simultaneous"
        return table

    def only(self, chosen: np.ndarray) -> "Estimates":
        if np.array_equal(chosen, np.arange(len(self.rows))):  # spare a copy of all the draws
            return self
        lowest, highest = (np.broadcast_to(end, len(self.rows))[chosen] for end in self.feasible)
        rows, rule = self.rows.iloc[chosen], self.percentile_rule.only(chosen)
        by_row = self.estimate[chosen], self.draws[:, chosen], rule, self.flags[chosen]
        return Estimates(rows.reset_index(drop=True), *by_row, (lowest, highest), self.method)

    def flagged(self, flag_of: Mapping[str, str]) -> "Estimates":
        """Rows that have no flag yet get the flag of their buyer."""
        of_buyers = [flag_of.get(buyer, "") for buyer in self.rows.buyer]
        return replace(self, flags=np.where(self.flags != "", self.flags, of_buyers))

    def minus(self, baseline: "Estimates", pairs: Pairs, relative: bool = False) -> "Estimates":
        """The change from a baseline, or that change as a share of the baseline.

        Each of the ``pairs`` names a set of the baseline's plausible values and a set of these,
        which are subtracted draw by draw. A share has no row where the baseline could be 0.
        """
        old, new = baseline.percentile_rule, self.percentile_rule
        rows = baseline.index.append(self.index).unique()
        places = np.array([side.index.get_indexer(rows) for side in (baseline, self)])
        keep = (places >= 0).all(axis=0) | rows.get_level_values("quantity").isin(ZERO_WHEN_ABSENT)
        if relative:
            lows = [values.min(axis=0) for values in (*old.plausible, baseline.draws)]
            keep &= (places[0] >= 0) & (np.min([*lows, baseline.estimate], axis=0) > 0)[places[0]]
        first, second = places[:, keep]

        def change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
            before, after = _taken(before, first, 0), _taken(after, second, 0)
            return np.asarray(after / before - 1 if relative else after - before)

        rule = PercentileRule(
            tuple(change(old.plausible[one], new.plausible[other]) for one, other in pairs),
            np.minimum(_taken(old.freedoms, first, np.inf), _taken(new.freedoms, second, np.inf)),
            max(old.inflation, new.inflation),
            shows_any_spread=True,
        )
        return Estimates(
            rows[keep].to_frame(index=False),
            change(baseline.estimate, self.estimate),
            change(baseline.draws, self.draws),
            rule,
            np.where(first >= 0, baseline.flags[first], self.flags[second]),
        )


@dataclass(frozen=True, eq=False)
class DerivedRule:
    """A rule whose ends are a function of the ends of other estimates' intervals."""

    sources: tuple[Estimates, ...]
    function: Callable[..., Any]

    def bounds(self, tails: np.ndarray) -> Ends:
        lower, upper = self.function(*(source.ends(tails) for source in self.sources))
        return lower, upper


def _taken(values: np.ndarray, places: np.ndarray, absent: float) -> np.ndarray:
    """The last axis at these places, where -1 is a row that this side lacks."""
    if np.array_equal(places, np.arange(values.shape[-1])):  # spare a copy of all the draws
        return values
    return np.where(places >= 0, values[..., places], absent)
