"""Estimates with their draws. This is the only code that makes a table of intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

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
TINY = 1e-12
Pairs = Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Estimates:
    """Some quantities of a market, with all that their intervals need at any confidence level."""

    rows: pd.DataFrame  # ``quantity``, ``buyer`` and any further key, such as ``segment``
    estimate: np.ndarray
    draws: np.ndarray  # draws × rows: the estimate plus a draw of its error
    rule: Rule  # gives the ends of the intervals
    flags: np.ndarray
    feasible: tuple[Any, Any] = (-np.inf, np.inf)  # the range to which the ends are clipped
    method: str = "auto"
    holds_estimate: bool = True  # extend intervals to the estimate; not for "adaptive-unscaled"
    known_std_error: np.ndarray | None = None  # if given, it replaces the draws' standard deviation
    # For simultaneous intervals: the limits of an inverted test, at a tail too small for the draws.
    far_ends: Callable[[float], Ends] | None = None

    @property
    def percentile_rule(self) -> PercentileRule:
        """The rule, for callers that know it to be a `PercentileRule`, as that of "auto" is."""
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
        """The sets of values whose percentiles give one row's interval: sets × draws."""
        row = self.index.get_loc((quantity, buyer))
        return np.array([values[:, row] for values in self.percentile_rule.plausible])

    def bounds(self, confidence_level: float, simultaneous: bool = False) -> Ends:
        """The lower and the upper end of each row's interval, at this confidence level.

        With ``simultaneous``, the intervals of each quantity cover all buyers at once.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        tails = np.full(len(self.rows), (1 - confidence_level) / 2)
        for name in self.rows.quantity.unique() if simultaneous else ():
            chosen = (self.rows.quantity == name).to_numpy()
            tails[chosen] = simultaneous_tail(self.draws[:, chosen], confidence_level)
        lower, upper = self.ends(tails)
        n_buyers = self.rows.buyer[self.rows.buyer != ""].nunique()
        if not simultaneous or self.far_ends is None or n_buyers < 2:
            return lower, upper
        far = np.clip(self.far_ends((1 - confidence_level) / 2 / n_buyers), *self.feasible)
        return np.minimum(lower, far[0]), np.maximum(upper, far[1])

    def ends(self, tails: np.ndarray) -> Ends:
        """The ends that leave out these tail probabilities, clipped to the feasible range."""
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

    def without_flags_on_constants(
        self, confidence_level: float, simultaneous: bool = False
    ) -> pd.DataFrame:
        """The table of intervals, with no flag on a total whose interval has no width.

        Such a total is the same in every draw, so it is certain even if some buyers are flagged.
        """
        table = self.intervals(confidence_level, simultaneous)
        table.loc[(table.buyer == "") & (table.lower == table.upper), "flag"] = ""
        return table

    def only(self, chosen: np.ndarray) -> "Estimates":
        """The estimates of the rows at these positions."""
        if np.array_equal(chosen, np.arange(len(self.rows))):  # spare a copy of all the draws
            return self
        lowest, highest = (np.broadcast_to(end, len(self.rows))[chosen] for end in self.feasible)
        rows, rule = self.rows.iloc[chosen], self.percentile_rule.only(chosen)
        by_row = self.estimate[chosen], self.draws[:, chosen], rule, self.flags[chosen]
        kept = Estimates(rows.reset_index(drop=True), *by_row, (lowest, highest), self.method)
        if (far_ends := self.far_ends) is None:
            return kept
        return replace(kept, far_ends=lambda tail: tuple(np.array(far_ends(tail))[:, chosen]))

    def one_row(self, row: tuple[str, str], named: pd.DataFrame) -> "Estimates":
        """The estimate of one (quantity, buyer), relabelled as the single row of ``named``.

        Unlike `only`, this works with any kind of rule.
        """
        chosen = [self.index.get_loc(row)]

        def ends(tails: np.ndarray) -> Ends:
            lower, upper = self.ends(np.full(len(self.rows), tails[0]))
            return lower[chosen], upper[chosen]

        by_row = self.estimate[chosen], self.draws[:, chosen], GivenRule(ends), self.flags[chosen]
        return Estimates(named, *by_row, method=self.method)

    def in_groups(self, group_of: Mapping[str, str]) -> "Estimates":
        """Spend and value summed over each group of buyers, and then the market's two totals."""
        rows, sums = grouping(self.rows, group_of)
        rule = self.percentile_rule
        freedom = [rule.freedoms[own].min() for own in np.split(sums.indices, sums.indptr[1:-1])]
        sets = tuple(own @ sums.T for own in rule.plausible)
        rule = replace(rule, plausible=sets, freedom=np.array(freedom))
        return Estimates(
            rows, sums @ self.estimate, self.draws @ sums.T, rule, np.full(len(rows), "")
        )

    def flagged(self, flag_of: Mapping[str, str]) -> "Estimates":
        """Rows that have no flag yet get the flag of their buyer."""
        of_buyers = [flag_of.get(buyer, "") for buyer in self.rows.buyer]
        return replace(self, flags=np.where(self.flags != "", self.flags, of_buyers))

    def widened(self, down: np.ndarray, up: np.ndarray) -> "Estimates":
        """The same estimates, with each interval's ends moved outwards by ``down`` and ``up``.

        This allows for errors that resampling the log cannot show.
        """
        if not (down.any() or up.any()):
            return self
        rule = DerivedRule((self,), lambda ends: (ends[0] - down, ends[1] + up))
        return replace(self, rule=rule, known_std_error=self.std_error)

    def minus(
        self,
        baseline: "Estimates",
        pairs: Pairs,
        relative: bool = False,
        *,
        are_independent: bool = False,
    ) -> "Estimates":
        """The change from a baseline. With ``relative``, it is a share of the baseline.

        Each of the ``pairs`` has two numbers: that of a set of the baseline's plausible values, and
        that of a set of these estimates'. The two sets are subtracted draw by draw. A relative
        change has no row where the baseline could be 0. If the two sides ``are_independent``, their
        ``far_ends`` are combined into those of the change.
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

        def far_ends(tail: float) -> Ends:
            """Combine the two sides' limits by the MOVER method of Zou and Donner (2008).

            The distances from each side's estimate to its limit are added in quadrature.
            """
            assert baseline.far_ends is not None and self.far_ends is not None
            estimate = change(baseline.estimate, self.estimate)
            from_old = change(
                np.array(baseline.far_ends(tail))[::-1].clip(TINY if relative else -np.inf),
                self.estimate,
            )
            from_new = change(baseline.estimate, np.array(self.far_ends(tail)))
            reach = np.hypot(from_old - estimate, from_new - estimate)
            return estimate - reach[0], estimate + reach[1]

        return Estimates(
            rows[keep].to_frame(index=False),
            change(baseline.estimate, self.estimate),
            change(baseline.draws, self.draws),
            rule,
            np.where(first >= 0, baseline.flags[first], self.flags[second]),
            far_ends=far_ends if are_independent else None,
        )


@dataclass(frozen=True, eq=False)
class DerivedRule:
    """A rule whose ends are a function of the ends of other estimates' intervals."""

    sources: tuple[Estimates, ...]
    function: Callable[..., Any]

    def bounds(self, tails: np.ndarray) -> Ends:
        lower, upper = self.function(*(source.ends(tails) for source in self.sources))
        return lower, upper


@dataclass(frozen=True, eq=False)
class GivenRule:
    """A rule whose ends come from a given function of the tail probabilities."""

    function: Callable[[np.ndarray], Ends]

    def bounds(self, tails: np.ndarray) -> Ends:
        return self.function(tails)


def grouping(rows: pd.DataFrame, group_of: Mapping[str, str]) -> tuple[pd.DataFrame, Any]:
    """Prepare to add up the buyers' spend and value within groups, such as accounts.

    ``group_of`` gives each buyer's group, by the buyer's name. The first result labels the rows of
    the new table, which has a row for each quantity and group. The second is the matrix of zeros
    and ones that adds the old ``rows`` into the new ones.
    """
    order = {
        name: place for place, name in enumerate((*ZERO_WHEN_ABSENT, "revenue", "total_value"))
    }
    named = rows.assign(buyer=rows.buyer.map({**group_of, "": ""}), order=rows.quantity.map(order))
    groups = (named := named.dropna()).groupby(["order", "quantity", "buyer"])
    cells = groups.ngroup(), named.index
    sums = sparse.csr_array((np.ones(len(named)), cells), (groups.ngroups, len(rows)))
    return groups.size().index.to_frame(index=False)[["quantity", "buyer"]], sums


def widest_of(first: Estimates, *others: Estimates) -> Estimates:
    """The ``first`` estimates, with each interval widened to hold those of the ``others``."""

    def hull(*ends: Ends) -> Ends:
        lower, upper = zip(*ends, strict=True)
        return np.min(lower, axis=0), np.max(upper, axis=0)

    sources = first, *others
    std_error = np.max([own.std_error for own in sources], axis=0)
    return replace(first, rule=DerivedRule(sources, hull), known_std_error=std_error)


def _taken(values: np.ndarray, places: np.ndarray, absent: float) -> np.ndarray:
    """The entries at these places of the last axis. A place of -1 gives the value ``absent``."""
    if np.array_equal(places, np.arange(values.shape[-1])):  # spare a copy of all the draws
        return values
    return np.where(places >= 0, values[..., places], absent)
