"""``split_budget``: which campaigns should get extra budget, or should bear a budget cut."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from market_core.advice.budgets import BudgetChanges
from market_core.advice.splitting.pot import Pot
from market_core.advice.splitting.search import LEAST_FACTOR, ROUNDING, Search
from market_core.common.errors import InferenceWarning, Seed, counted, name_some, require_choice
from market_core.common.parallel import Progress
from market_core.common.rounding import in_currency, money, number, percent, with_interval
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import finish
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import as_daily_budget
from market_core.scenarios.effect import Effect, changes_of
from market_core.scenarios.experiments.arm_noise import random_half_samples
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.what_if import baseline_of, effect_of

METHOD = "auto, after selection"
# multiples of the amount, at which `curve` gives the gain
SIZES = np.array([0, 0.25, 0.5, 1, 1.5, 2])
N_PHASES = 5


@dataclass(frozen=True, eq=False, repr=False)
class BudgetSplit:
    """New budgets that share an amount out among campaigns. `split_budget` returns them.

    Attributes
    ----------
    equilibrium : Equilibrium
        The equilibrium under the present budgets.
    amount : float
        The money that was shared out, for the whole period of the log. A negative amount is a cut.
    objective : str
        What the split tries to maximise: "revenue" or "value".
    scenario : Scenario
        The new budgets, as a scenario that can be given to `what_if`. A campaign whose new budget
        is 0 is paused, and the scenario removes it.
    flags : DataFrame
        The advertisers whose intervals need care, in the columns ``buyer``, ``flag`` and
        ``explanation``.
    warnings : tuple of InferenceWarning
        Doubts about the equilibrium under the present or the new budgets.

    Examples
    --------
    >>> market = mc.Market([[10, 0, 0], [0, 10, 9]] * 20, [50, 50, 500], ["acme", "bolt", "cora"])
    >>> mc.split_budget(mc.solve(market), 40, rng=0).table().extra_budget.round().tolist()
    [40.0, 0.0, 0.0]
    """

    scenario: Scenario
    _search: Search
    _factors: np.ndarray
    _effect: Effect
    _gains: tuple[Estimates, ...]

    @property
    def equilibrium(self) -> Equilibrium:
        return self._effect.baseline

    @property
    def amount(self) -> float:
        return self._search.pot.amount

    @property
    def objective(self) -> str:
        return self._search.objective

    @property
    def flags(self) -> pd.DataFrame:
        return self._effect.flags

    @property
    def warnings(self) -> tuple[InferenceWarning, ...]:
        return self._effect.warnings

    def table(self) -> pd.DataFrame:
        """Return the new budgets, with a row for each chosen campaign and the largest change first.

        Returns
        -------
        DataFrame
            ``buyer``, ``budget``, ``extra_budget``, ``new_budget``, the ``extra_spend`` that
            follows, and ``pro_rata_extra``, which is what the simple split would give. Budgets are
            the most that may be spent in the log. With daily budgets, ``daily_budget`` and
            ``new_daily_budget`` give their mean for a day, or ``inf`` for a campaign that has only
            a total. A new budget of 0 means that the campaign is paused.
        """
        pot, at, market = self._search.pot, self.equilibrium, self.equilibrium.market
        after = self._effect.changed
        spend = pd.Series(after.spend, after.market.buyers).reindex(market.buyers, fill_value=0)
        table = pd.DataFrame(
            {
                "buyer": pd.array(market.buyers, "str")[pot.buyers],
                "budget": pot.budgets,
                "extra_budget": pot.budgets * (self._factors - 1),
                "new_budget": pot.budgets * self._factors,
                "extra_spend": (spend.to_numpy() - at.spend)[pot.buyers],
                "pro_rata_extra": pot.budgets * (self._search.pro_rata(pot.amount) - 1),
            }
        )
        if market.daily is not None:
            table["daily_budget"] = as_daily_budget(market, pot.buyers, pot.budgets)
            table["new_daily_budget"] = (
                table.daily_budget.where(self._factors > 0, 0) * self._factors
            )
        order = np.lexsort((-table.budget, -table.extra_budget.abs()))
        return table.iloc[order].reset_index(drop=True)

    def intervals(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return the split's gain and that of a pro rata split, with confidence intervals.

        A split that was chosen on a log looks better on that log than it is. The split's estimates
        and intervals allow for that, so they are lower than those of `what_if` for its scenario.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals, between 0 and 1.

        Returns
        -------
        DataFrame
            A table with the columns of `BootstrapResult.intervals`, and three rows.
            ``revenue_gain`` or ``value_gain`` is the gain from the chosen split, ``pro_rata_gain``
            is the gain from a split in proportion to the budgets, and ``gain_over_pro_rata`` is the
            difference.
        """
        return pd.concat(
            [own.intervals(confidence_level) for own in self._gains], ignore_index=True
        )

    def curve(self) -> pd.DataFrame:
        """Return the gain from splitting other amounts, from 0 to twice the given amount.

        Returns
        -------
        DataFrame
            The columns ``amount``, ``gain`` and ``pro_rata_gain``, for the amounts that the limits
            allow. These are the gains in this log, with no correction for the split having been
            chosen on the same log.
        """
        search, pot, rows = self._search, self._search.pot, []
        for amount in (own for own in _amounts(pot) if pot.of_size(own).is_feasible):
            simple = search.gain(search.pro_rata(amount))
            factors = self._factors if amount == pot.amount else search.by_slopes(amount)
            rows.append((amount, max(search.gain(factors), simple), simple))
        return pd.DataFrame(rows, columns=["amount", "gain", "pro_rata_gain"])

    def finding(self, confidence_level: float = 0.95) -> str:
        """Describe the split, its gain and the gain from a pro rata split in words.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals, between 0 and 1.

        Returns
        -------
        str
            A few sentences.
        """
        gain, simple, advantage = self.intervals(confidence_level).itertuples()
        table, currency = self.table(), self.equilibrium.market.currency
        if (changed := table[table.extra_budget != 0]).empty:
            return (
                "The search found no other split of these budgets that does better in this log, so "
                "they can stay as they are."
            )
        first, size = changed.iloc[0], money(abs(self.amount), currency)
        action = {1: f"Share {size} among", 0: "Move money between", -1: f"Cut {size} from"}
        gained = "Revenue" if self.objective == "revenue" else "The chosen campaigns' value won"
        estimate, ends = with_interval(gain.estimate, gain.lower, gain.upper)
        sentences = [
            f"{action[int(np.sign(self.amount))]} {counted(len(changed), 'campaign')}, with the "
            f"largest change for {first.buyer} ({'+' if first.extra_budget > 0 else '−'}"
            f"{money(abs(first.extra_budget), currency)}).",
            *self._cautions(changed),
            f"{gained} changes by {in_currency(estimate, currency)} "
            f"({in_currency(ends, currency)}, {percent(confidence_level)} confidence).",
        ]
        if unseen := self._effect.unseen_budgets:
            sentences.append(
                "That is a lower bound: the log cannot tell what all of the raise for "
                f"{name_some(unseen, 2)} would bring."
            )
        other = f"A pro rata split gives {money(simple.estimate, currency, 4)}"
        rounding = ROUNDING * table.budget.sum()
        if table.pro_rata_extra.abs().max() <= rounding:
            other = "Leaving the budgets alone gives 0"
        elif not self.amount:
            other = f"The limits do not let the budgets stay as they are. {other}"
        return " ".join([*sentences, f"{other}, {_verdict(gain, simple, advantage, rounding)}."])

    def _cautions(self, changed: pd.DataFrame) -> list[str]:
        """Say which ``changed`` campaigns are paused, and whether the raises go unspent."""
        said, currency = [], self.equilibrium.market.currency
        if paused := list(changed.buyer[changed.new_budget == 0]):
            said.append(f"This pauses {name_some(paused, 3)}.")
        raised = changed[changed.extra_budget > 0]
        given = raised.extra_budget.sum()
        spent = raised.extra_spend.clip(0, raised.extra_budget).sum()
        if money(spent, currency) != money(given, currency):
            how_much = f"only {money(spent, currency)}" if spent > ROUNDING * given else "none"
            verb = "can be shown to be" if self._effect.unseen_budgets else "would be"
            said.append(
                f"Of the {money(given, currency)} that is added to budgets, {how_much} {verb} "
                "spent."
            )
        return said

    def __repr__(self) -> str:
        return f"BudgetSplit({self.amount:,.6g} among {self._factors.size:,} campaigns)"


def split_budget(
    equilibrium: Equilibrium,
    amount: float,
    among: Any = None,
    objective: Literal["revenue", "value"] = "revenue",
    *,
    lower: Any = None,
    upper: Any = None,
    locked: Any = (),
    n_resamples: int = 400,
    rng: Seed = None,
    progress: Progress | None = None,
) -> BudgetSplit:
    """Share an amount out among campaigns' budgets, with every rival responding.

    Parameters
    ----------
    equilibrium : Equilibrium
        The solved market, from `solve`. It must be a market of first-price auctions.
    amount : float
        The extra money for the whole period of the log. With 0, the chosen campaigns' present total
        is redistributed among them, and a negative amount is a cut. A campaign's daily budgets all
        change in proportion.
    among : str or sequence of str, optional
        The campaigns that take part: an account, or a list of campaigns and accounts. By default,
        all campaigns that have a budget take part.
    objective : {"revenue", "value"}
        What to maximise: the platform's revenue, or the value that the chosen campaigns win.
    lower, upper : mapping or float, optional
        Limits on the new budgets. A mapping gives each named campaign's limit as an amount for the
        whole log. A single number is a factor on every present budget. By default, extra money
        lowers no budget, and a cut raises none. A cut, or an amount of 0, may take a budget down to
        0, which pauses the campaign.
    locked : sequence of str
        Campaigns or accounts whose budgets stay as they are.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    BudgetSplit
        The new budgets, and their gain with its confidence interval.

    Examples
    --------
    >>> market = mc.Market([[10, 0, 0], [0, 10, 9]] * 20, [50, 50, 500], ["acme", "bolt", "cora"])
    >>> split = mc.split_budget(mc.solve(market), 40, ["acme", "bolt"], upper={"acme": 80})
    >>> split.table().new_budget.round().tolist()
    [80.0, 60.0]
    """
    require_choice("objective", objective, ["revenue", "value"])
    changes = BudgetChanges(observed := baseline_of(equilibrium))
    at, market = observed.equilibrium, in_memory(equilibrium.market)
    pot = Pot.of(market, amount, among, lower, upper, locked)
    sampler = Sampler.checked(observed, n_resamples, rng).reporting_to(progress)
    search, names = Search(changes, pot, objective, _amounts(pot).max()), np.array(market.buyers)
    factors, simple = search.best(), search.pro_rata(pot.amount)
    factors, simple = _without_rounding(factors), _without_rounding(simple)
    sampler.phase(0, N_PHASES).report_done()
    optimism = np.array([_optimism(observed, search, sampler)])
    sampler.phase(1, N_PHASES).report_done()

    def scenario(factors: np.ndarray) -> Scenario:
        chosen = dict(zip(names[pot.buyers].tolist(), factors.tolist(), strict=True))
        return Scenario(
            budget_scale={name: own for name, own in chosen.items() if own not in (0, 1)},
            remove=[name for name, own in chosen.items() if own == 0],
        )

    def gain(effect: Effect, quantity: str, objective: str = objective) -> Estimates:
        found = changes_of(effect, dict.fromkeys(names[pot.buyers].tolist(), "chosen"))
        row = ("revenue", "") if objective == "revenue" else ("value", "chosen")
        return found.one_row(row, pd.DataFrame({"quantity": [quantity], "buyer": ""}))

    def after_selection(found: Estimates) -> Estimates:
        # A split looks too good on the log that chose it. That selection bias was measured on half
        # of the log, and is assumed to fall as 1 / √size.
        found = found.widened(optimism, 0 * optimism)
        return replace(found, estimate=found.estimate - optimism / np.sqrt(2), method=METHOD)

    chosen = effect_of(at, scenario(factors), sampler.phase(2, N_PHASES))
    pro_rata = effect_of(at, scenario(simple), sampler.phase(3, N_PHASES))
    # A comparison must start from a market that has every campaign that the chosen split keeps.
    start = scenario(np.where((simple == 0) & (factors > 0), LEAST_FACTOR, simple))
    between = effect_of(at, scenario(factors), sampler.phase(4, N_PHASES), start)
    # If every chosen campaign is paused, the two splits are the same, and neither has a row for
    # value. Their difference in revenue is then the 0 that is wanted.
    compared = objective if factors.any() else "revenue"
    gains = (
        after_selection(gain(chosen, f"{objective}_gain")),
        gain(pro_rata, "pro_rata_gain"),
        after_selection(gain(between, "gain_over_pro_rata", compared)),
    )
    finish(chosen.warnings, sampler)
    return BudgetSplit(scenario(factors), search, factors, chosen, gains)


def _without_rounding(factors: np.ndarray) -> np.ndarray:
    """Return the factors, with those that differ from 0 or 1 only by rounding made exact."""
    return np.select([factors <= ROUNDING, np.abs(factors - 1) <= ROUNDING], [0, 1], factors)


def _verdict(gain: Any, simple: Any, advantage: Any, rounding: float) -> str:
    """End a sentence on how the pro rata split compares, given the rows of the table of gains.

    A difference is clear only if its interval excludes 0, on the side that the estimates show.
    """
    difference = gain.estimate - simple.estimate
    is_clear = advantage.lower > rounding or advantage.upper < -rounding
    if is_clear and number(gain.estimate, 4) == number(simple.estimate, 4):
        return "which is about the same"
    if min(advantage.lower, difference) > rounding:
        return "which is clearly less"
    if max(advantage.upper, difference) < -rounding:
        return "which is clearly more, so prefer that to this split"
    return "and this log cannot tell the two apart"


def _amounts(pot: Pot) -> np.ndarray:
    """Return the amounts at which `BudgetSplit.curve` gives the gain.

    They go from 0 to twice the pot's amount. If that amount is 0, they go from a cut of a tenth of
    the budgets to a raise of a tenth.
    """
    return np.asarray(pot.amount * SIZES if pot.amount else (SIZES - 1) * pot.budgets.sum() / 10)


def _optimism(observed: Observed, search: Search, sampler: Sampler) -> float:
    """Estimate how much a split's gain is overstated because it was chosen on the same log.

    The log is split into two half-samples, and a split is chosen on each. The estimate is how much
    more those splits gain on the half-samples that chose them than on the opposite ones.
    """
    half_samples = []
    for market in random_half_samples(observed, sampler):
        pot, changes = search.pot.in_part_of_log(market), BudgetChanges(baseline_of(solve(market)))
        half_samples.append(Search(changes, pot, search.objective, pot.amount))
    # Each half has half of the money, so the sum over both is for the size of the whole log.
    splits = [half.best() for half in half_samples]
    own, others = (
        sum(half.gain(split) for half, split in zip(half_samples, order, strict=True))
        for order in (splits, splits[::-1])
    )
    return max(own - others, 0.0)
