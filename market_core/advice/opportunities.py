"""``opportunities``: who loses the most for lack of budget, and what more would bring."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from market_core.advice.accounts import GAINS, account_estimates, account_gains
from market_core.advice.budget_curves import BudgetCurves
from market_core.advice.budgets import BudgetChanges, place_of
from market_core.advice.gains import SHARES, Figure, Figures, Gains, lowest_gain
from market_core.advice.own_bids import OwnBids
from market_core.advice.selection import leaders_table
from market_core.common.errors import InferenceWarning, Seed, require_between
from market_core.common.parallel import Progress
from market_core.common.rounding import money, share, shares_with_interval
from market_core.equilibrium.result import Equilibrium, runs_out
from market_core.equilibrium.throttling import MODEST_RAISE, SURE_RAISE
from market_core.inference.bootstrap import finish
from market_core.inference.default.corrections import plausible_estimates
from market_core.inference.default.flags import are_borderline, buyer_flags, doubts, explain
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import as_daily_budget
from market_core.market.accounts import require_accounts
from market_core.scenarios.sweep import with_daily_budget
from market_core.scenarios.what_if import baseline_of

N_PHASES = 4


@dataclass(frozen=True, eq=False, repr=False)
class Opportunities:
    """What budgets cost each advertiser, from `opportunities`.

    Attributes
    ----------
    equilibrium : Equilibrium
    budget_scale : float
    flags : DataFrame
    warnings : tuple of InferenceWarning

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> mc.opportunities(mc.solve(market), rng=0).table().share_lost_to_budget.round(2).tolist()
    [0.67, 0.0]
    """

    budget_scale: float
    _changes: BudgetChanges
    _own: OwnBids
    _gains: Gains
    _figures: dict[str, Figure]

    @property
    def _observed(self) -> Observed:
        return self._changes.observed

    @property
    def equilibrium(self) -> Equilibrium:
        return self._observed.equilibrium

    @cached_property
    def _flags(self) -> np.ndarray:
        return buyer_flags(
            self._observed, are_borderline(self._observed, self._own.draws.multipliers)
        )

    @property
    def flags(self) -> pd.DataFrame:
        paced_share = np.mean(self._own.draws.multipliers < self._observed.limits.caps, axis=0)
        return explain(self._observed, self._flags, paced_share)

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        return tuple(doubts(self._observed, self._flags, is_corrected=True))

    @cached_property
    def _ranking(self) -> np.ndarray:
        at, gains = self.equilibrium, self._gains.revenue[: self._observed.n_buyers]
        return np.lexsort((-at.spend, ~runs_out(at), -gains))

    def _buyers_with(self, quantity: str) -> np.ndarray:
        market = self.equilibrium.market
        has_meaning = self._observed.summed(self._observed.program.total_values()) > 0
        if quantity not in SHARES:
            has_meaning &= np.isfinite(market.budgets) | self._observed.columns.has_daily_caps
        return self._ranking[has_meaning[self._ranking]]

    @cached_property
    def _of_accounts(self) -> pd.DataFrame:
        return account_gains(self._changes, self.budget_scale)

    def _rows_of_accounts(self, quantity: str, confidence_level: float) -> pd.DataFrame:
        by_buyer = {"flags": self._flags, "unseen": self._unseen(quantity)}
        found = account_estimates(
            self._changes, self._of_accounts, quantity, self._figures[quantity], by_buyer
        )
        return found.intervals(confidence_level)

    def intervals(
        self, confidence_level: float = 0.95, *, group: Literal["account"] | None = None
    ) -> pd.DataFrame:
        """The table of intervals, with advertisers in the order of the platform's gain.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        group : {"account"}, optional
            Give a row for each account, in the column ``buyer``. All of an account's budgets are
            raised together, so its gain allows for its campaigns outbidding each other.

        Returns
        -------
        DataFrame
            For ``share_won``, ``share_lost_to_budget``, ``share_lost_to_rank``,
            ``unpacing_budget``, ``value_gain`` and ``revenue_gain``. With no budget limit, only the
            shares have a row. For an advertiser that is throttled or cut off, the share lost to
            budget and the unpacing budget are lower bounds, whose upper ends are 1 and ``inf``.
            Accounts have only the two gains.
        """
        if group is not None:
            require_accounts(group, None)
            tables = [self._rows_of_accounts(quantity, confidence_level) for quantity in GAINS]
            return pd.concat(tables, ignore_index=True)
        tables = [
            self._rows(quantity, self._buyers_with(quantity), confidence_level)
            for quantity in self._figures
        ]
        return pd.concat(tables, ignore_index=True)

    def _rows(self, quantity: str, buyers: np.ndarray, confidence_level: float) -> pd.DataFrame:
        estimates = self._estimates(quantity, buyers)
        return estimates.widened(*self._unseen(quantity)[:, buyers]).intervals(confidence_level)

    def _unseen(self, quantity: str) -> np.ndarray:
        """How much lower and higher each figure could be, given the auctions that the log lacks."""
        at, hidden = self.equilibrium, self.equilibrium.state.hidden_demand
        is_hidden = hidden.is_throttled | hidden.stops_early
        if not quantity.endswith("gain"):
            is_open = is_hidden & (quantity in ("share_lost_to_budget", "unpacing_budget"))
            return np.array([np.zeros(is_open.size), np.where(is_open, np.inf, 0)])
        followed = np.where(hidden.is_throttled, MODEST_RAISE, 1)
        spend = at.spend * np.maximum(self.budget_scale - followed, 0) * is_hidden
        unsure = max(1 - (SURE_RAISE - 1) / (min(self.budget_scale, MODEST_RAISE) - 1), 0)
        gains = self._figures[quantity].estimate[: spend.size].clip(0) * hidden.is_assumed
        return np.array(
            [unsure * gains, spend / (at.multipliers if quantity == "value_gain" else 1)]
        )

    def _estimates(self, quantity: str, buyers: np.ndarray) -> Estimates:
        market, (estimate, sets) = self.equilibrium.market, self._figures[quantity]
        rows = pd.DataFrame({"quantity": quantity, "buyer": pd.array(market.buyers, "str")[buyers]})
        own = estimate[buyers], list(sets[:, :, buyers]), buyers, self._flags[buyers]
        least = lowest_gain(self.equilibrium) if quantity == "revenue_gain" else 0
        most = 1 if quantity in SHARES else np.inf
        return replace(plausible_estimates(self._observed, rows, *own), feasible=(least, most))

    def leaders(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The advertiser to ask first, and those whose gain cannot be told apart from its gain.

        The largest of many noisy gains is too high on average. These estimates are therefore shrunk
        towards the market's usual gain for each unit of extra spend, and the intervals hold for all
        of these advertisers at once.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        DataFrame
            The table of intervals for ``revenue_gain``, in the order of `table`. It has no rows if
            nobody could spend more.
        """
        require_between("confidence_level", confidence_level, 0, 1)
        buyers = self._buyers_with("revenue_gain")
        buyers = buyers[self._gains.spend[buyers] > 0]
        gains = self._estimates("revenue_gain", buyers)
        unseen = self._unseen("revenue_gain")[:, buyers]
        return leaders_table(gains, self._gains.spend[buyers], unseen, confidence_level)

    def table(self, *, group: Literal["account"] | None = None) -> pd.DataFrame:
        """The estimates, a row for each advertiser who bids and has a budget limit.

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
        market, buyers = self.equilibrium.market, self._buyers_with("revenue_gain")
        columns = {"buyer": np.array(market.buyers, dtype=object), "budget": market.budgets}
        columns |= {"extra_spend": self._gains.spend}
        columns |= {name: own.estimate for name, own in self._figures.items()} | {
            "flag": self._flags
        }
        table = pd.DataFrame({name: column[buyers] for name, column in columns.items()})
        if market.daily is None:
            return table
        return table.assign(
            daily_budget=as_daily_budget(market, buyers, table.budget),
            unpacing_daily_budget=as_daily_budget(market, buyers, table.unpacing_budget),
        )

    def finding(self, buyer: str, confidence_level: float = 0.95) -> str:
        """One advertiser's figures, in words.

        Parameters
        ----------
        buyer : str
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        str
        """
        at, place = self.equilibrium, place_of(self._observed, buyer)
        won, lost, _ = (self._figures[name].estimate[place] for name in SHARES)
        if place not in self._buyers_with(SHARES[0]):
            return f"{buyer} has no bid in this log."
        if at.state.hidden_demand.stops_early[place]:
            return (
                f"{buyer} stops bidding when it hits its cap, so the log lacks much of its day. "
                f"Its gain from more budget is a lower bound: the platform would gain at least "
                f"{money(self._gains.revenue[place], at.market.currency)}, and may gain much more."
            )
        if not runs_out(at)[place]:
            why = " Its return target holds it back." * (at.states[place] == "held by target")
            return f"{buyer} wins {share(won)} of its auctions, and loses none to budget.{why}"
        row = self._rows("value_gain", np.array([place]), confidence_level).iloc[0]
        spend = self._gains.spend[place]
        gain, ends = shares_with_interval(*row[["estimate", "lower", "upper"]] / at.value[place])
        enough, kind = self._gains.unpacing_budget[place], "budget"
        if np.isfinite(daily := as_daily_budget(at.market, place, enough)):
            enough, kind = float(daily), "daily budget"
        end = f"It stops being paced at a {kind} of {money(enough, at.market.currency)}."
        if not at.paced[place]:
            end = "It bids in full, but its budget ends among bids that tie with a rival's."
        start, rise = f"{buyer} loses {share(lost)} of its auctions to budget.", self.budget_scale
        if at.state.hidden_demand.is_throttled[place]:
            start = f"{buyer} is throttled, so the log lacks the auctions that it loses to budget."
            end = f"The log cannot tell what a raise beyond {share(MODEST_RAISE - 1)} would bring."
            gain = f"at least {gain}" if rise > MODEST_RAISE else gain
        return (
            f"{start} {share(rise - 1)} more {kind} would win it {gain} more value "
            f"({ends}), and the platform would keep "
            f"{self._gains.revenue[place] / (spend or 1):.2f} of each extra unit. {end}"
        )

    @cached_property
    def _curves(self) -> BudgetCurves:
        return BudgetCurves.of(self._changes, self._own)

    def curve(self, buyer: str, confidence_level: float = 0.95) -> pd.DataFrame:
        """The value that an advertiser wins, on budgets from half of its spend to twice it.

        The first call works out every advertiser's.

        Parameters
        ----------
        buyer : str
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        DataFrame
            As from `sweep`. It has no rows for one who spends nothing.
        """
        place, curves = place_of(self._observed, buyer), self._curves
        draws, levels = curves.draws[:, :, place].astype(float), curves.budgets[:, place]
        sets = [draws, draws + self._own.pseudo_wins.value[:, [place]]]
        rows = pd.DataFrame({"level": levels, "quantity": "value", "buyer": buyer})
        places = np.full(levels.size, place)
        own = curves.values[:, place], sets, places, self._flags[places]
        table = plausible_estimates(self._observed, rows, *own).intervals(confidence_level)
        most = self.equilibrium.state.hidden_demand.highest_budgets[place] * (1 + 1e-9)
        return with_daily_budget(
            table[np.isfinite(levels) & (levels <= most)], self.equilibrium.market, buyer
        )

    def __repr__(self) -> str:
        return f"Opportunities({runs_out(self.equilibrium).sum():,} advertisers held by budget)"


def opportunities(
    equilibrium: Equilibrium,
    budget_scale: float = 1.2,
    n_resamples: int = 1000,
    rng: Seed = None,
    *,
    progress: Progress | None = None,
) -> Opportunities:
    """For each advertiser, what its budget costs it, and what more would bring it and the platform.

    Each budget is raised alone. The estimates are exact for the log, with every rival responding.

    Parameters
    ----------
    equilibrium : Equilibrium
        From `solve`, for first-price auctions.
    budget_scale : float
        Above 1; 1.2 is a fifth more.
    n_resamples : int
        More give steadier ends.
    rng : int or Generator, optional
        The same seed gives the same result.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    Opportunities

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> best = mc.opportunities(mc.solve(market), budget_scale=2, rng=0).table().iloc[0]
    >>> print(best.buyer, round(best.value_gain), round(best.unpacing_budget))
    acme 10 30
    """
    require_between("budget_scale", budget_scale, 1, np.inf)
    changes = BudgetChanges(observed := baseline_of(equilibrium))
    sampler = Sampler.checked(observed, n_resamples, rng).reporting_to(progress)
    own = OwnBids.of(Resamples(observed, sampler.phase(0, N_PHASES)))
    gains = Gains.of(changes, budget_scale, own.ties_at_its_cap)
    figures = Figures(changes, own, gains, budget_scale, sampler.stream(4))
    found: dict[str, Figure] = {}
    for phase, work in enumerate(
        (figures.shares, figures.unpacing_budget, figures.value_and_revenue), 1
    ):
        found |= work()
        if progress:
            progress((phase + 1) * n_resamples // N_PHASES, n_resamples)
    result = Opportunities(float(budget_scale), changes, own, gains, found)
    finish(result.warnings, sampler)
    return result
