"""``opportunities``: who loses the most for lack of budget, and what more would bring."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from market_core.advice.accounts import GAINS, account_estimates, account_gains
from market_core.advice.budget_curves import BudgetCurves
from market_core.advice.gain_draws import GainDraws
from market_core.advice.gains import SHARES, Gains, lowest_gain
from market_core.advice.selection import leaders_table
from market_core.common.errors import InferenceWarning, Seed, require_between
from market_core.common.parallel import Progress, slow_property
from market_core.equilibrium.result import Equilibrium, runs_out
from market_core.equilibrium.throttling import MODEST_RAISE, SURE_RAISE
from market_core.inference.bootstrap import finish
from market_core.inference.default.corrections import plausible_estimates
from market_core.inference.default.flags import are_borderline, buyer_flags, doubts, explain
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market.accounts import require_accounts
from market_core.scenarios.sweep import with_daily_budget
from market_core.scenarios.what_if import baseline_of

N_PHASES = 3  # the exact gains, the resampled equilibria, and each buyer's best responses


@dataclass(frozen=True, eq=False, repr=False)
class Opportunities:
    """The result of `opportunities`: what each advertiser would gain from a larger budget.

    Attributes
    ----------
    equilibrium : Equilibrium
        The equilibrium that the advice starts from.
    budget_scale : float
        The factor by which each budget was raised.
    flags : DataFrame
        A row for each advertiser whose figures need care, with the ``flag`` and an ``explanation``.
    warnings : tuple of InferenceWarning
        The doubts about these intervals.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> mc.opportunities(mc.solve(market), rng=0).table().share_lost_to_budget.round(2).tolist()
    [0.67, 0.0]
    """

    budget_scale: float
    _gains: Gains
    _resamples: Resamples
    _plausible: dict[str, np.ndarray]  # for each quantity, 3 × draws × chosen buyers

    @property
    def _observed(self) -> Observed:
        return self._gains.observed

    @property
    def equilibrium(self) -> Equilibrium:
        return self._observed.equilibrium

    @cached_property
    def _flags(self) -> np.ndarray:
        """A flag for each buyer of the market. Buyers that were not chosen have none."""
        observed, multipliers = self._observed, self._resamples.reweighted.multipliers
        flags = buyer_flags(observed, are_borderline(observed, multipliers))
        return np.where(np.isin(np.arange(flags.size), self._gains.buyers), flags, "")

    @property
    def flags(self) -> pd.DataFrame:
        is_paced = self._resamples.reweighted.multipliers < self._observed.limits.caps
        return explain(self._observed, self._flags, is_paced.mean(axis=0))

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        return tuple(doubts(self._observed, self._flags, is_corrected=True))

    @slow_property
    def _of_accounts(self) -> pd.DataFrame:
        return account_gains(self._gains)

    def _rows_of_accounts(self, quantity: str, confidence_level: float) -> pd.DataFrame:
        flags, sets = self._flags[self._gains.buyers], self._plausible[quantity]
        found = account_estimates(
            self._gains, self._of_accounts, quantity, sets, flags, self._allowances(quantity)
        )
        return found.intervals(confidence_level)

    def intervals(
        self, confidence_level: float = 0.95, *, group: Literal["account"] | None = None
    ) -> pd.DataFrame:
        """Return the table of intervals, with the platform's largest gain in revenue first.

        Parameters
        ----------
        confidence_level : float
            How often an interval should hold the truth, between 0 and 1.
        group : {"account"}, optional
            Give a row for each account, in the column ``buyer``. All of an account's budgets are
            raised together, so its gain allows for its campaigns outbidding each other.

        Returns
        -------
        DataFrame
            The quantities are ``share_won``, ``share_lost_to_budget``, ``share_lost_to_rank``,
            ``unpacing_budget``, ``value_gain`` and ``revenue_gain``. An advertiser with no budget
            limit has only the shares. For an advertiser that is throttled or cut off, the share
            lost to budget and the unpacing budget are lower bounds, whose upper ends are 1 and
            ``inf``. Accounts have only the two gains.
        """
        if group is not None:
            require_accounts(group, None)
            tables = [self._rows_of_accounts(quantity, confidence_level) for quantity in GAINS]
            return pd.concat(tables, ignore_index=True)
        tables = [
            self._rows(quantity, self._gains.ranked(quantity), confidence_level)
            for quantity in self._gains.estimates
        ]
        return pd.concat(tables, ignore_index=True)

    def _rows(self, quantity: str, places: np.ndarray, confidence_level: float) -> pd.DataFrame:
        estimates = self._estimates(quantity, places)
        return estimates.widened(*self._allowances(quantity)[:, places]).intervals(confidence_level)

    def _allowances(self, quantity: str) -> np.ndarray:
        """How far to widen each interval down and up, for auctions that are missing from the log.

        They are missing for advertisers who are throttled, or who stop bidding when their budget
        ends.
        """
        at, buyers = self.equilibrium, self._gains.buyers
        hidden = at.state.hidden_demand
        is_hidden = (hidden.is_throttled | hidden.stops_early)[buyers]
        if not quantity.endswith("gain"):
            is_open = is_hidden & (quantity in ("share_lost_to_budget", "unpacing_budget"))
            return np.array([np.zeros(is_open.size), np.where(is_open, np.inf, 0)])
        followed = np.where(hidden.is_throttled[buyers], MODEST_RAISE, 1)
        spend = at.spend[buyers] * np.maximum(self.budget_scale - followed, 0) * is_hidden
        unsure = max(1 - (SURE_RAISE - 1) / (min(self.budget_scale, MODEST_RAISE) - 1), 0)
        gains = self._gains.estimates[quantity].clip(0) * hidden.is_assumed[buyers]
        price = at.multipliers[buyers] if quantity == "value_gain" else 1
        return np.array([unsure * gains, spend / price])

    def _estimates(self, quantity: str, places: np.ndarray) -> Estimates:
        """One quantity's estimates, for the buyers at these positions among the chosen buyers."""
        buyers, sets = self._gains.buyers[places], list(self._plausible[quantity][:, :, places])
        names = pd.array(self.equilibrium.market.buyers, "str")[buyers]
        rows = pd.DataFrame({"quantity": quantity, "buyer": names})
        estimate, flags = self._gains.estimates[quantity][places], self._flags[buyers]
        found = plausible_estimates(self._observed, rows, estimate, sets, buyers, flags)
        least = lowest_gain(self.equilibrium) if quantity == "revenue_gain" else 0
        return replace(found, feasible=(least, 1 if quantity in SHARES else np.inf))

    def leaders(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The advertiser whose raise earns the most, and those too close to tell apart from it.

        The largest of many noisy gains is too high on average. These estimates are therefore shrunk
        towards the market's usual gain for each unit of extra spend, and the intervals hold for all
        of these advertisers at once.

        Parameters
        ----------
        confidence_level : float
            How often the intervals should all hold the truth, between 0 and 1.

        Returns
        -------
        DataFrame
            The table of intervals for ``revenue_gain``, in the order of `table`. It has no rows if
            nobody could spend more.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        places, extra_spend = self._gains.ranked("revenue_gain"), self._gains.responses.spend
        places = places[extra_spend[places] > 0]
        gains = self._estimates("revenue_gain", places)
        allowances = self._allowances("revenue_gain")[:, places]
        return leaders_table(gains, extra_spend[places], allowances, confidence_level)

    def table(self, *, group: Literal["account"] | None = None) -> pd.DataFrame:
        """The estimates, with a row for each advertiser who bids and has a budget limit.

        Parameters
        ----------
        group : {"account"}, optional
            Give a row for each account, in the column ``buyer``. All of an account's budgets are
            raised together, so its gain allows for its campaigns outbidding each other.

        Returns
        -------
        DataFrame
            ``buyer``, ``budget``, ``extra_spend``, a column for each quantity of `intervals`, and
            ``flag``. The platform's largest gain comes first. Budgets are the most that may be
            spent in the log. With daily budgets, ``daily_budget`` and ``unpacing_daily_budget``
            give their mean for a day, or ``inf`` for an advertiser that has only a total.
            An account has ``n_campaigns``, ``n_held_by_budget``, ``spend``, ``extra_spend`` and
            the two gains.
        """
        if group is not None:
            require_accounts(group, None)
            return self._of_accounts.reset_index(drop=True)
        return self._gains.table(self._flags)

    def finding(self, buyer: str, confidence_level: float = 0.95) -> str:
        """Say in words what one advertiser loses for lack of budget, and what more would bring.

        Parameters
        ----------
        buyer : str
            The advertiser's name.
        confidence_level : float
            How often an interval should hold the truth, between 0 and 1.

        Returns
        -------
        str
            A few sentences, with the interval of the advertiser's gain in value.
        """
        place = self._gains.place_of(buyer)
        row = self._rows("value_gain", np.array([place]), confidence_level).iloc[0]
        return self._gains.finding(buyer, (row.lower, row.upper))

    @slow_property
    def _curves(self) -> BudgetCurves:
        return BudgetCurves.of(self._gains.changes, self._gains.own, self._resamples)

    def curve(self, buyer: str, confidence_level: float = 0.95) -> pd.DataFrame:
        """The value that an advertiser wins, on budgets from half of its spend to twice its spend.

        The first call works out the curves of all the advertisers in this result. For one curve
        alone, call `opportunities` with ``among``.

        Parameters
        ----------
        buyer : str
            The advertiser's name.
        confidence_level : float
            How often each point's interval should hold the truth, between 0 and 1.

        Returns
        -------
        DataFrame
            A table of intervals with the budget in ``level``, as `sweep` gives. It has no rows for
            an advertiser who spends nothing.
        """
        place = self._gains.place_of(buyer)
        levels, values, draws, pseudo_wins = (own[..., place] for own in self._curves)
        sets = [draws.astype(float), draws + pseudo_wins]
        rows = pd.DataFrame({"level": levels, "quantity": "value", "buyer": buyer})
        buyers = np.full(levels.size, self._gains.buyers[place])
        found = plausible_estimates(self._observed, rows, values, sets, buyers, self._flags[buyers])
        most = self.equilibrium.state.hidden_demand.highest_budgets[buyers] * (1 + 1e-9)
        table = found.intervals(confidence_level)[np.isfinite(levels) & (levels <= most)]
        return with_daily_budget(table, self.equilibrium.market, buyer)

    def __repr__(self) -> str:
        n_held = runs_out(self.equilibrium)[self._gains.buyers].sum()
        return f"Opportunities({n_held:,} advertisers held by budget)"


def opportunities(
    equilibrium: Equilibrium,
    budget_scale: float = 1.2,
    n_resamples: int = 1000,
    rng: Seed = None,
    *,
    among: str | Iterable[str] | None = None,
    progress: Progress | None = None,
) -> Opportunities:
    """Estimate what a larger budget would bring each advertiser, and bring the platform.

    Each budget is raised alone. The estimates are exact for the log, with every rival responding.

    Parameters
    ----------
    equilibrium : Equilibrium
        The result of `solve`, for first-price auctions.
    budget_scale : float
        The factor by which each budget is raised. It is above 1; 1.2 is a fifth more.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    among : str or list of str, optional
        The account, or the campaigns, to answer for. By default these are all campaigns. Naming a
        few is much faster, and gives them the same estimates and intervals.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    Opportunities
        The gains, as tables of estimates and intervals and as sentences.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> best = mc.opportunities(mc.solve(market), budget_scale=2, rng=0).table().iloc[0]
    >>> print(best.buyer, round(best.value_gain), round(best.unpacing_budget))
    acme 10 30
    """
    sampler = Sampler.checked(baseline_of(equilibrium), n_resamples, rng).reporting_to(progress)
    first, second, third = (sampler.phase(number, N_PHASES) for number in range(N_PHASES))
    gains = Gains.of(equilibrium, budget_scale, among, first.progress_in_draws)
    resamples = Resamples(gains.observed, second)
    plausible = GainDraws(gains, resamples, third.progress).by_quantity()
    result = Opportunities(float(budget_scale), gains, resamples, plausible)
    finish(result.warnings, sampler)
    return result
