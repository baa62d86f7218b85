"""The draws of one bootstrap, from which intervals at any level follow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, InputError, require_between
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.intervals.quantities import Quantities, Sums
from market_core.inference.options import Method
from market_core.inference.outcome import Outcome
from market_core.inference.views.forecast import next_period
from market_core.inference.views.segments import segment_table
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
    _outcome: Outcome

    @property
    def equilibrium(self) -> Equilibrium:
        return self._outcome.observed.equilibrium

    @property
    def n_resamples(self) -> int:
        return len(self._outcome.levels.draws)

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

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        return self._outcome.warnings

    @property
    def draws(self) -> pd.DataFrame:
        """A row a draw; columns by (quantity, buyer). Each is the estimate plus an error."""
        return pd.DataFrame(self._outcome.levels.draws, columns=self._outcome.levels.index)

    @property
    def paced_share(self) -> pd.Series:
        """For each buyer, the share of draws in which it is paced."""
        buyers = pd.Index(self.equilibrium.market.buyers, name="buyer")
        return pd.Series(self._outcome.paced_share, buyers, name="paced_share")

    @property
    def flags(self) -> pd.DataFrame:
        """A row a flagged buyer: ``buyer``, ``flag`` and an ``explanation`` with the remedy."""
        return self._outcome.flags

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
            return _without_flags_on_constants(
                self._outcome.levels.intervals(confidence_level, simultaneous)
            )
        if simultaneous:
            raise InputError("Segments have no simultaneous intervals. Ask for one or the other.")
        flag_of = dict(zip(self.equilibrium.market.buyers, self._outcome.buyer_flags, strict=True))
        return segment_table(self._outcome.segments(by), confidence_level, flag_of)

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
        require_between("confidence_level", confidence_level, 0, 1)
        resamples = self._outcome.default_resamples("A forecast needs")
        estimates = next_period(resamples, n_auctions, progress)
        return _without_flags_on_constants(estimates.intervals(confidence_level))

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
        weights = numbers_by_buyer("coefficients", coefficients, self.equilibrium.market.buyers, 0)
        if np.isinf(weights).any():
            raise InputError("coefficients must be finite.")
        rows = pd.DataFrame({"quantity": ["linear_combination"], "buyer": ""})
        statistic = Sums(Quantities(self.equilibrium), "multiplier", rows, weights[None])
        return self._outcome.sums(statistic).intervals(confidence_level)

    def __repr__(self) -> str:
        return f"BootstrapResult({self.n_resamples:,} draws by {self.description})"


def _without_flags_on_constants(table: pd.DataFrame) -> pd.DataFrame:
    """A total that is the same in every draw is certain, whichever buyers are flagged."""
    table.loc[(table.buyer == "") & (table.lower == table.upper), "flag"] = ""
    return table
