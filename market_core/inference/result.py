"""The draws of one bootstrap, from which intervals at any level follow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from market_core.amounts import numbers_by_buyer
from market_core.equilibrium.result import Equilibrium
from market_core.errors import InferenceWarning, InputError, require_between
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.default.flags import buyer_flags, doubts, explain
from market_core.inference.intervals.outcome import Outcome
from market_core.inference.intervals.rules import NormalRule, Rule, spread
from market_core.inference.options import Method
from market_core.inference.resampling.observed import Observed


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

    def intervals(self, confidence_level: float = 0.95, simultaneous: bool = False) -> pd.DataFrame:
        """The table of intervals. It takes no new draws.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        simultaneous : bool
            Whether each quantity's intervals cover all buyers at once.

        Returns
        -------
        DataFrame
            ``quantity``, ``buyer`` (empty for the market), ``estimate``, ``lower``, ``upper``,
            ``std_error``, ``confidence_level``, ``method`` and ``flag``.
        """
        quantities, draws = self._outcome.quantities, self._outcome.draws
        lower, upper = self._outcome.bounds(confidence_level, simultaneous)
        flags = np.append(self._buyer_flags, self._worst_flag(np.True_)).astype(object)
        row_flags = np.where((quantities.buyer < 0) & (lower == upper), "", flags[quantities.buyer])
        table = quantities.index.to_frame(index=False).assign(
            estimate=quantities.estimate,
            lower=lower,
            upper=upper,
            std_error=_std_error(self._outcome.rule, draws),
            confidence_level=float(confidence_level),
            method=self.method,
            flag=row_flags,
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
        lower, upper = self._outcome.clipped(bounds, estimate, (extremes[:1], extremes[1:]))
        return pd.DataFrame({"quantity": ["linear_combination"], "buyer": ""}).assign(
            estimate=estimate,
            lower=lower,
            upper=upper,
            std_error=_std_error(rule, combine(self._outcome.draws)),
            confidence_level=float(confidence_level),
            method=self.method,
            flag=self._worst_flag(weights != 0),
        )

    @cached_property
    def _buyer_flags(self) -> np.ndarray:
        return buyer_flags(self._observed, self._outcome.is_borderline)

    def _worst_flag(self, among: Any) -> str:
        present = set(np.where(among, self._buyer_flags, ""))
        return next((flag for flag in ("borderline", "thin") if flag in present), "")

    def __repr__(self) -> str:
        return f"BootstrapResult({self.n_resamples:,} draws by {self.description})"


def _std_error(rule: Rule, draws: np.ndarray) -> np.ndarray:
    return rule.std_error if isinstance(rule, NormalRule) else spread(draws)
