"""The result of a bootstrap, which gives intervals at any confidence level."""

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
    """The result of `bootstrap`: draws of the equilibrium, which give intervals at any level.

    Attributes
    ----------
    equilibrium : Equilibrium
        The equilibrium whose sampling error was drawn.
    draws : DataFrame
        A row for each draw, and a column for each pair of a quantity and a buyer.
    flags : DataFrame
        A row for each buyer whose figures need care, with the ``flag`` and an ``explanation``.
    paced_share : Series
        For each buyer, the share of the draws in which that buyer is paced.
    warnings : tuple of InferenceWarning
        The doubts about these intervals.
    n_resamples : int
        The number of draws.
    method : str
        The name of the method that was asked for, such as "auto".
    engine : str
        How each draw was computed: "re-solve", "piecewise", "quadratic" or "normal".
    description : str
        The method and the way in which the draws were made, in words.
    hessian : Hessian or None
        The estimate of the Hessian that the method used, or None if the method needs none.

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
        """The draws, with a row for each draw and a column for each quantity and buyer.

        Each number is the estimate plus one simulated sampling error.
        """
        return pd.DataFrame(self._outcome.levels.draws, columns=self._outcome.levels.index)

    @property
    def paced_share(self) -> pd.Series:
        """For each buyer, the share of the draws in which that buyer is paced."""
        buyers = pd.Index(self.equilibrium.market.buyers, name="buyer")
        return pd.Series(self._outcome.paced_share, buyers, name="paced_share")

    @property
    def flags(self) -> pd.DataFrame:
        """A row for each flagged buyer, with the ``buyer``, its ``flag`` and an ``explanation``."""
        return self._outcome.flags

    def intervals(
        self,
        confidence_level: float = 0.95,
        simultaneous: bool = False,
        *,
        by: str | None = None,
        group: Literal["account"] | None = None,
    ) -> pd.DataFrame:
        """Return the table of confidence intervals for the market's long-run figures.

        The existing draws are used again. Only a ``by`` that has not been asked for before needs
        new draws.

        Parameters
        ----------
        confidence_level : float
            How often an interval should hold the truth, between 0 and 1.
        simultaneous : bool
            Whether each quantity's intervals should hold for all buyers at once.
        by : str, optional
            Split the auctions into segments by this attribute, or by "day" or "hour". The table
            then has ``revenue``, ``mean_price`` and each buyer's ``spend`` and ``value``, for each
            ``segment``.
        group : {"account"}, optional
            Give each account's ``spend`` and ``value``, with the account in the column ``buyer``.
            Where real spend is known, the intervals are widened by the model's error in it.

        Returns
        -------
        DataFrame
            A row for each figure, with ``quantity``, ``buyer`` (empty for the whole market),
            ``estimate``, ``lower``, ``upper``, ``std_error``, ``confidence_level``, ``method`` and
            ``flag``.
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
        """The table of intervals for each account's spend and value, and for their totals."""
        (names, members), tables = membership(self.equilibrium.market), []
        # A real pacing system leaves a little of each budget unspent. Those small errors of the
        # model add up over an account's campaigns, while the sampling noise partly cancels. So each
        # interval is widened by the difference between the account's real and modelled spend.
        at, real = self.equilibrium, self.equilibrium.market.actuals.spend
        misses = np.zeros(at.spend.size) if real is None else np.nan_to_num(real - at.spend)
        for quantity in ("spend", "value"):
            rows = pd.DataFrame({"quantity": quantity, "buyer": pd.array(names, "str")})
            sums = self._outcome.sums(Sums(Quantities(self.equilibrium), quantity, rows, members))
            # The model's relative error in value won is taken to equal that in spend.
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
        """Return prediction intervals for the figures that a future period's log will show.

        They are wider than the intervals for the long run, because the future period has its own
        sampling noise. If the log is in memory and has three whole days or more, they also allow
        for how days differ. They do not allow for trends, holidays or new campaigns.

        Parameters
        ----------
        n_auctions : int, optional
            The number of auctions in the period to forecast. All budgets are scaled in proportion.
        confidence_level : float
            How often an interval should hold the future figure, between 0 and 1.
        days : int, optional
            The number of days to forecast after the log's last day, in place of ``n_auctions``. If
            neither is given, the forecast is for seven days.
        daily_budgets : mapping or DataFrame, optional
            The daily budgets on those days, in any form that `Market` takes. 0 means that the
            campaign is not running. An advertiser who is not named keeps its last day's budget.
            `read_next_budgets` reads them from a file.
        budgets : mapping, optional
            The most that each named advertiser may spend on all of those days together. By default
            a total budget continues at the same rate as in the log.
        by : {"day"}, optional
            Give the revenue of each day, with the date in the column ``segment``.
        progress : callable, optional
            A function that is called as ``progress(done, total)`` while the work goes on. If it
            raises an exception, the work stops.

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
        """Forecast the log's last week from its earlier days, and compare with what happened.

        The log needs two whole weeks. The forecast is given the last week's true budgets.

        Parameters
        ----------
        confidence_level : float
            How often an interval should hold the truth, between 0 and 1.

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
        """Return the interval for a weighted sum of the buyers' pacing multipliers.

        Parameters
        ----------
        coefficients : sequence or mapping
            The weight of each buyer's multiplier, in the order of the market's buyers or by the
            buyer's name. Buyers who are not named get 0.
        confidence_level : float
            How often an interval should hold the truth, between 0 and 1.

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
    """The default method's resamples behind a result, from which a forecast is made."""
    return result._outcome.default_resamples("A forecast needs")  # noqa: SLF001
