"""The draws of one bootstrap, from which intervals at any level follow."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, InputError, require_between
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.default.flags import buyer_flags, doubts, explain, worst_flag
from market_core.inference.intervals.outcome import Outcome
from market_core.inference.intervals.rules import NormalRule, Rule, spread
from market_core.inference.intervals.table import interval_table
from market_core.inference.options import Method
from market_core.inference.resampling.observed import Observed
from market_core.inference.views.forecast import next_period, scaled_to
from market_core.inference.views.segments import KeptSegments, segment_table
from market_core.market.amounts import numbers_by_buyer


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult:
    """The draws of one bootstrap, from `bootstrap`.

    Attributes
    ----------
    equilibrium : Equilibrium
    draws, flags : DataFrame
    paced_share : Series
    warnings : tuple of InferenceWarning
    method, engine, description : str
        How the ``n_resamples`` draws were made.
    hessian : Hessian or None

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> result = mc.bootstrap(equilibrium, n_resamples=200, rng=0)
    >>> result.draws["multiplier"].shape
    (200, 4)
    """

    method: Method
    _observed: Observed
    _outcome: Outcome
    _segments: KeptSegments = field(default_factory=KeptSegments)

    @property
    def equilibrium(self) -> Equilibrium:
        return self._observed.equilibrium

    @property
    def n_resamples(self) -> int:
        return len(self._outcome.draws)

    @property
    def engine(self) -> str:
        """How the draws were made: "re-solve", "piecewise", "quadratic" or "normal"."""
        return self._outcome.engine

    @property
    def description(self) -> str:
        return f"{self.method}: {self._outcome.description}"

    @property
    def hessian(self) -> Hessian | None:
        return self._outcome.hessian

    @cached_property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        repairs = self.hessian.warnings if self.hessian else ()
        general = doubts(self._observed, self._buyer_flags, self.method == "auto")
        return (*self._outcome.warnings, *repairs, *general)

    @property
    def draws(self) -> pd.DataFrame:
        """A row a draw; columns by (quantity, buyer). Each is the estimate plus an error."""
        return pd.DataFrame(self._outcome.draws, columns=self._outcome.quantities.index)

    @property
    def paced_share(self) -> pd.Series:
        """For each buyer, the share of draws in which it is paced."""
        caps = self._observed.bidders.without_floor(self._observed.limits.caps)
        shares = np.mean(self._outcome.draws[:, : caps.size] < caps, axis=0)
        buyers = pd.Index(self.equilibrium.market.buyers, name="buyer")
        return pd.Series(shares, buyers, name="paced_share")

    @property
    def flags(self) -> pd.DataFrame:
        """A row a flagged buyer: ``buyer``, ``flag`` and an ``explanation`` with the remedy."""
        return explain(self._observed, self._buyer_flags, self.paced_share.to_numpy())

    def intervals(
        self, confidence_level: float = 0.95, simultaneous: bool = False, *, by: str | None = None
    ) -> pd.DataFrame:
        """The table of intervals, for the long run. Only a new ``by`` takes new draws.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        simultaneous : bool
            Whether each quantity's intervals cover all buyers at once.
        by : str, optional
            An attribute of the auctions, or "day" or "hour". The table then has ``revenue``,
            ``mean_price`` and each buyer's ``spend`` and ``value``, for each ``segment``.

        Returns
        -------
        DataFrame
            ``quantity``, ``buyer`` (empty for the market), ``estimate``, ``lower``, ``upper``,
            ``std_error``, ``confidence_level``, ``method`` and ``flag``.
        """
        if by is None:
            return self._table(self._outcome, confidence_level, simultaneous)
        if simultaneous:
            raise InputError("Segments have no simultaneous intervals. Ask for one or the other.")
        flag_of = dict(zip(self.equilibrium.market.buyers, self._buyer_flags, strict=True))
        return segment_table(
            self._segments(self._observed, self._outcome, by), confidence_level, flag_of
        )

    def forecast(
        self, n_auctions: int, confidence_level: float = 0.95, *, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Intervals for what another period's own log will show, with budgets in proportion.

        They are wider than those for the long run, since that period has luck of its own. Traffic
        is taken to stay as it is; days differ only if they are the clusters.

        Parameters
        ----------
        n_auctions : int
            The size of that period.
        confidence_level : float
            Between 0 and 1.
        progress : callable, optional
            Called with (done, total). An exception from it stops the work.

        Returns
        -------
        DataFrame
            The table of intervals, with the method "auto, forecast".
        """
        long_run, sampler = self.intervals(confidence_level), self._outcome.sampler
        if sampler is None:
            raise InputError("A forecast needs the method 'auto'.")
        outcome = next_period(self._observed, sampler.reporting_to(progress), n_auctions)
        table = self._table(outcome, confidence_level, simultaneous=False)
        table = table.assign(
            lower=np.minimum(table.lower, long_run.lower),
            upper=np.maximum(table.upper, long_run.upper),
            method="auto, forecast",
        )
        return scaled_to(n_auctions, self._observed, table)

    def _table(self, outcome: Outcome, confidence_level: float, simultaneous: bool) -> pd.DataFrame:
        quantities, flags = outcome.quantities, buyer_flags(self._observed, outcome.is_borderline)
        lower, upper = outcome.bounds(confidence_level, simultaneous)
        flags = np.append(flags, worst_flag(flags)).astype(object)
        table = interval_table(
            quantities.index.to_frame(index=False),
            quantities.estimate,
            (lower, upper),
            _std_error(outcome.rule, outcome.draws),
            confidence_level,
            np.where((quantities.buyer < 0) & (lower == upper), "", flags[quantities.buyer]),
            self.method,
        )
        if simultaneous:
            table.loc[quantities.buyer >= 0, "method"] += ", simultaneous"
        return table

    def linear_combination(self, coefficients: Any, confidence_level: float = 0.95) -> pd.DataFrame:
        """An interval for Σ coefficient × multiplier.

        Parameters
        ----------
        coefficients : sequence or mapping
            In column order, or by name. Buyers who are not named get 0.
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        DataFrame
            One row of the table of intervals.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        weights = numbers_by_buyer("coefficients", coefficients, self.equilibrium.market.buyers, 0)
        if np.isinf(weights).any():
            raise InputError("coefficients must be finite.")

        def combine(rows: np.ndarray) -> np.ndarray:
            return np.sum(rows[:, : weights.size] * weights, axis=1, keepdims=True)

        special_rule = self._outcome.combination_rule
        rule = special_rule(weights) if special_rule else self._outcome.rule.of(combine)
        estimate = combine(self._outcome.quantities.estimate[None])[0]
        ends = np.array(self._outcome.quantities.feasible_range)[:, : weights.size]
        extremes = np.sort(np.where(weights == 0, 0, ends) * weights, axis=0).sum(axis=1)
        bounds = rule.bounds(np.array([(1 - confidence_level) / 2]))
        return interval_table(
            pd.DataFrame({"quantity": ["linear_combination"], "buyer": ""}),
            estimate,
            self._outcome.clipped(bounds, estimate, (extremes[:1], extremes[1:])),
            _std_error(rule, combine(self._outcome.draws)),
            confidence_level,
            worst_flag(self._buyer_flags[weights != 0]),
            self.method,
        )

    @cached_property
    def _buyer_flags(self) -> np.ndarray:
        return buyer_flags(self._observed, self._outcome.is_borderline)

    def __repr__(self) -> str:
        return f"BootstrapResult({self.n_resamples:,} draws by {self.description})"


def _std_error(rule: Rule, draws: np.ndarray) -> np.ndarray:
    return rule.std_error if isinstance(rule, NormalRule) else spread(draws)
