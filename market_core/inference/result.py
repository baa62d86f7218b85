"""The draws of one bootstrap, from which intervals at any level follow."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, InputError, require_between, require_choice
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.forecast import check_on_later_days, forecast_of
from market_core.inference.intervals.quantities import Quantities, Sums
from market_core.inference.options import Method
from market_core.inference.outcome import Outcome
from market_core.inference.resamples import Resamples
from market_core.inference.views.segments import require_one_at_a_time, segment_table
from market_core.market.accounts import membership, require_accounts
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
        self,
        confidence_level: float = 0.95,
        simultaneous: bool = False,
        *,
        by: str | None = None,
        group: Literal["account"] | None = None,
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
        group : {"account"}, optional
            Give each account's ``spend`` and ``value``, with the account in the column ``buyer``.
            Where real spend is known, the ends also allow for how far the model misses it.

        Returns
        -------
        DataFrame
            ``quantity``, ``buyer`` (empty for the market), ``estimate``, ``lower``, ``upper``,
            ``std_error``, ``confidence_level``, ``method`` and ``flag``.
        """
        if group is not None:
            require_accounts(group, by)
            return self._of_accounts(confidence_level, simultaneous)
        if by is None:
            return self._outcome.levels.without_flags_on_constants(confidence_level, simultaneous)
        require_one_at_a_time(simultaneous)
        flag_of = dict(zip(self.equilibrium.market.buyers, self._outcome.buyer_flags, strict=True))
        return segment_table(self._outcome.segments(by), confidence_level, flag_of)

    def _of_accounts(self, confidence_level: float, simultaneous: bool) -> pd.DataFrame:
        (names, members), tables = membership(self.equilibrium.market), []
        # A real pacer leaves some of each cap unspent, and those small misses add up in an account
        # while its noise does not. So the ends move out by the miss that this log shows.
        at, real = self.equilibrium, self.equilibrium.market.actuals.spend
        misses = np.zeros(at.spend.size) if real is None else np.nan_to_num(real - at.spend)
        for quantity in ("spend", "value"):
            rows = pd.DataFrame({"quantity": quantity, "buyer": pd.array(names, "str")})
            sums = self._outcome.sums(Sums(Quantities(self.equilibrium), quantity, rows, members))
            # Value won is taken to miss by the same share as spend.
            scale = 1 if quantity == "spend" else 1 / at.multipliers
            missed = members @ (misses * scale)
            sums = sums.widened((-missed).clip(0), missed.clip(0))
            tables.append(sums.intervals(confidence_level, simultaneous))
        totals = self.intervals(confidence_level).query("quantity in ('revenue', 'total_value')")
        return pd.concat([*tables, totals], ignore_index=True)

    def forecast(
        self,
        n_auctions: int | None = None,
        confidence_level: float = 0.95,
        *,
        days: int | None = None,
        daily_budgets: Any = None,
        budgets: Any = None,
        by: Literal["day"] | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Intervals for what another period's own log will show.

        They are wider than the intervals for the long run, because that period has luck of its own.
        If the log is in memory and has three whole days or more, they also allow for how days
        differ. They know nothing of trends, holidays or new campaigns.

        Parameters
        ----------
        n_auctions : int, optional
            Forecast a period of this many auctions, with all budgets in proportion.
        confidence_level : float
            Between 0 and 1.
        days : int, optional
            Or forecast this many days after the log's last day. With neither, it is seven days.
        daily_budgets : mapping or DataFrame, optional
            The daily budgets on those days, in any form that `Market` takes. 0 means that the
            campaign is not running. An advertiser who is not named keeps its last day's budget.
            `read_next_budgets` reads them from a file.
        budgets : mapping, optional
            Caps on all of those days together. By default a total budget carries on at its rate.
        by : {"day"}, optional
            Give the revenue of each day, with the date in the column ``segment``.
        progress : callable, optional
            Called with (done, total). An exception from it stops the work.

        Returns
        -------
        DataFrame
            The table of intervals, with the method "auto, forecast".
        """
        require_between("confidence_level", confidence_level, 0, 1)
        if by is not None:
            require_choice("by", by, ["day"])
            if n_auctions is not None:
                raise InputError("A forecast by day is for a number of days, not of auctions.")
        found = forecast_of(resamples_of(self), n_auctions, days, daily_budgets, budgets, progress)
        for doubt in found.warnings:
            warnings.warn(doubt, stacklevel=2)
        if by is not None and found.by_day is not None:
            return found.by_day.intervals(confidence_level)
        return found.table(confidence_level)

    def check_forecast(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Forecast the log's last week from its earlier days, and set it beside what happened.

        The log needs two whole weeks. The forecast is given the last week's true budgets.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        DataFrame
            The table of intervals for revenue, with a ``segment`` for "all days" and for each day.
            ``observed`` is the real spend if the files give it by day, and else the equilibrium's
            revenue on those days. ``held`` says whether the interval holds it.
        """
        check = check_on_later_days(self.equilibrium, resamples_of(self).sampler)
        if check is None:
            raise InputError("Checking a forecast needs a log in memory with two whole weeks.")
        return check.table(confidence_level)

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


def resamples_of(result: BootstrapResult) -> Resamples:
    """For the forecast's question, which needs more of a forecast than its table."""
    return result._outcome.default_resamples("A forecast needs")  # noqa: SLF001
