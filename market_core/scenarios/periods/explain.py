"""``explain_change``: why revenue moved between two periods."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import AssumptionWarning, InputError, Seed, counted, generator
from market_core.common.parallel import Progress, in_order
from market_core.common.rounding import in_currency, money, percent, share, with_interval
from market_core.equilibrium.result import Equilibrium
from market_core.inference.forecast import History
from market_core.inference.forecast.history import LEAST_DAYS
from market_core.inference.intervals.estimates import Estimates, widest_of
from market_core.inference.intervals.rules import NormalRule
from market_core.inference.resampling.weights import Units
from market_core.market import derive
from market_core.scenarios.experiments.arm_noise import half_samples_of
from market_core.scenarios.periods.chain import CAUSES, Pair, bid_shifts, spend_by_cause
from market_core.scenarios.periods.pairs import Day, days_of_log, paired, parted

# Each split of a day into halves gives one degree of freedom. With 14, Student's t is a tenth wider
# than the normal, and more would cost a whole chain of solves each.
LEAST_FREEDOM = 14
WORDS = dict(
    zip(
        CAUSES,
        ("traffic", "budgets", "bids", "entrants", "leavers", "the unexplained rest"),
        strict=True,
    )
)


@dataclass(frozen=True, eq=False, repr=False)
class RevenueChange:
    """The change in revenue between two periods, split into its causes, from `explain_change`.

    Attributes
    ----------
    earlier_revenue : float
    is_per_day : bool
        Whether all figures are means for one day, because the periods differ in length.
    allows_for_days : bool
        Whether the whole change's interval allows for how days differ. That needs at least three
        pairs of days.
    notes : tuple of str
        How the periods were compared.
    warnings : tuple of InferenceWarning

    Examples
    --------
    >>> before = mc.solve(mc.Market([[10, 4]] * 50, [100, 500], ["acme", "bolt"]))
    >>> after = mc.solve(mc.Market([[10, 4]] * 50, [300, 500], ["acme", "bolt"]))
    >>> mc.explain_change(before, after, rng=0).intervals().estimate.round().tolist()
    [100.0, 0.0, 100.0, 0.0, 0.0, 0.0, 0.0]
    """

    is_per_day: bool
    allows_for_days: bool
    notes: tuple[str, ...]
    warnings: tuple[AssumptionWarning, ...]
    _estimates: Estimates
    _table: pd.DataFrame
    _currency: str | None

    @property
    def earlier_revenue(self) -> float:
        return float(self._table.earlier_spend.sum())

    def intervals(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The table of intervals for the whole change and for its causes, which add up to it.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        DataFrame
            Rows for ``revenue``, ``due_to_traffic``, ``due_to_budgets``, ``due_to_bids``,
            ``due_to_entrants``, ``due_to_leavers`` and ``unexplained``. The causes' intervals are
            about these days. The whole change exceeds ordinary day-to-day noise if its interval
            leaves out 0 and ``allows_for_days``.
        """
        return self._estimates.intervals(confidence_level)

    def table(self) -> pd.DataFrame:
        """The change in each campaign's spend, by cause, with the largest change first.

        Returns
        -------
        DataFrame
            ``buyer``, ``earlier_spend``, ``later_spend``, and a column for each cause, which adds
            up to that cause's estimate. What the campaign itself did follows: ``budget_change`` in
            money, ``bid_change`` as a share, ``days_entered`` and ``days_left``.
        """
        return self._table.copy()

    def campaigns(self, most: int = 5) -> pd.DataFrame:
        """The campaigns behind each cause, with the most important first.

        Parameters
        ----------
        most : int
            The most campaigns to list for one cause.

        Returns
        -------
        DataFrame
            ``cause``, ``buyer`` and ``amount``. The amount is the change in the campaign's budget,
            its earlier spend times the change in its bids, or its spend as an entrant or a leaver.
        """
        table = self._table.set_index("buyer")
        amounts = {
            "budgets": table.budget_change,
            "bids": table.bid_change * table.earlier_spend,
            "entrants": table.due_to_entrants * (table.days_entered > 0),
            "leavers": table.due_to_leavers * (table.days_left > 0),
        }
        rows = pd.concat(amounts, names=["cause"]).rename("amount").reset_index()
        rows = rows[rows.amount.abs() > 1e-6 * self.earlier_revenue]
        order = np.lexsort((-rows.amount.abs(), pd.factorize(rows.cause)[0]))
        return rows.iloc[order].groupby("cause").head(most).reset_index(drop=True)

    def finding(self, confidence_level: float = 0.95) -> str:
        """The change, whether it is more than noise, and its main causes, in words.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        str
        """
        table, currency = self.intervals(confidence_level).set_index("quantity"), self._currency
        whole, rounding = table.loc["revenue"], 1e-9 * self.earlier_revenue
        is_clear = (table.lower > rounding) | (table.upper < -rounding)
        estimate, ends = with_interval(whole.estimate, whole.lower, whole.upper)
        size = (
            f", or {share(whole.estimate / self.earlier_revenue, 3)}"
            if self.earlier_revenue
            else ""
        )
        verdict = "That is within ordinary day-to-day noise."
        if not self.allows_for_days:
            verdict = "There are too few days to say whether that exceeds day-to-day noise."
        elif is_clear["revenue"]:
            verdict = "That exceeds ordinary day-to-day noise."
        finding = (
            f"Revenue{' a day' * self.is_per_day} changed by {in_currency(estimate, currency)} "
            f"({in_currency(ends, currency)}, {percent(confidence_level)} confidence){size}. "
            f"{verdict}"
        )
        causes = table.estimate[is_clear].drop("revenue", errors="ignore")
        if causes.empty or (self.allows_for_days and not is_clear["revenue"] and causes.size == 1):
            return finding
        parts = (
            f"{WORDS[name]} ({'+' if amount > 0 else '−'}{money(abs(amount), currency)})"
            for name, amount in causes.sort_values(key=abs, ascending=False).head(3).items()
        )
        return f"{finding} The largest parts: {', '.join(parts)}."

    def __repr__(self) -> str:
        return f"RevenueChange({self._estimates.estimate[0]:+,.6g})"


def explain_change(
    before: Equilibrium, after: Any, *, rng: Seed = None, progress: Progress | None = None
) -> RevenueChange:
    """Split the change in revenue between two periods into its causes.

    Each day is set against the same weekday of the other period. Periods of unequal length are
    compared by their means for one day.

    Parameters
    ----------
    before : Equilibrium
        Of the earlier period's log, or of one log that holds both periods.
    after : Equilibrium or date
        Of the later period's log; or the later period's first day, such as "2026-09-21".
    rng : int or Generator, optional
        The same seed gives the same result.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    RevenueChange

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("platform", 6, 1400, n_days=4, rng=0))
    >>> mc.explain_change(equilibrium, "2026-09-16", rng=0).intervals().quantity[:3].tolist()
    ['revenue', 'due_to_traffic', 'due_to_budgets']
    """
    earlier, later = _periods(before, after)
    places = paired(earlier, later)
    pairs = [(earlier[old].market, later[new].market) for old, new in places]
    names = pd.Index(dict.fromkeys(name for pair in pairs for own in pair for name in own.buyers))
    is_per_day, random = len(earlier) != len(later), generator(rng)
    scale = 1 / len(pairs) if is_per_day else 1.0
    # Pairs that share a day are not independent, so they are added up first.
    groups = pd.factorize(np.array(places)[:, int(len(later) < len(earlier))])[0]
    members, n_groups = scale * (np.unique(groups)[:, None] == groups), groups.max() + 1
    n_splits = -(-LEAST_FREEDOM // n_groups)
    samples = [pairs]
    for _ in range(n_splits):
        half_samples = {id(own): _half_samples(own, random) for pair in pairs for own in pair}
        samples += [
            [(half_samples[id(a)][k], half_samples[id(b)][k]) for a, b in pairs] for k in (0, 1)
        ]
    spend = np.array(list(_chains(samples, names, progress))).reshape(
        len(samples), len(pairs), -1, names.size
    )
    parts = members @ spend[:, :, 1:].sum(axis=3)  # samples × groups × causes
    parts = np.concatenate([parts.sum(axis=2, keepdims=True), parts], axis=2)
    # Each half holds half of the money, so their difference has the variance of the whole.
    noise = (parts[1::2] - parts[2::2]).reshape(-1, parts.shape[2]) / np.sqrt(n_splits)
    estimates = _estimates(parts[0].sum(axis=0), noise, len(noise))
    if allows_for_days := n_groups >= LEAST_DAYS:
        estimates = widest_of(
            estimates,
            _between_days(estimates, parts[0, :, 0], members @ spend[0, :, 0].sum(axis=1)),
        )
    table = _campaigns(pairs, names, spend[0].sum(axis=0), scale)
    notes, doubts = _notes(earlier, later, places)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    currency = before.market.currency
    return RevenueChange(
        is_per_day, bool(allows_for_days), notes, doubts, estimates, table, currency
    )


def _periods(before: Equilibrium, after: Any) -> tuple[list[Day], list[Day]]:
    logs = [before, *[after] * isinstance(after, Equilibrium)]
    if not all(isinstance(own, Equilibrium) and own.model.has_pacing for own in logs):
        raise InputError("explain_change takes equilibria of first-price auctions, from solve.")
    if len(logs) == 1:
        return parted(before, after)
    has_dates = [History.of(own.market) is not None for own in logs]
    if has_dates[0] != has_dates[1] and any(own.market.daily for own in logs):
        raise InputError("One log has daily budgets, and the other has no dates. Give both dates.")
    return days_of_log(before, all(has_dates)), days_of_log(after, all(has_dates))


def _half_samples(market: Any, rng: np.random.Generator) -> list[Any]:
    if Units.of(market).count < 2:  # days are the clusters, whose noise shows between the pairs
        market = derive(market, clusters=None)
    if market.n_auctions < 2:
        raise InputError("Each day needs at least 2 auctions, for its noise to be measured.")
    return half_samples_of(market, rng)


def _chains(
    samples: list[list[Pair]], names: pd.Index, progress: Progress | None
) -> Iterator[np.ndarray]:
    work = [own for pairs in samples for own in zip(pairs, bid_shifts(pairs, names), strict=True)]
    for done, found in enumerate(in_order(lambda own: spend_by_cause(*own, names), work, None), 1):
        if progress:
            progress(done, len(work))
        yield found


def _estimates(estimate: np.ndarray, factor: np.ndarray, freedom: int) -> Estimates:
    rows = pd.DataFrame({"quantity": ["revenue", *CAUSES], "buyer": ""})
    rule, no_flags = NormalRule(estimate, factor, freedom), np.full(estimate.size, "")
    return Estimates(rows, estimate, estimate[None], rule, no_flags, method="auto, half-samples")


def _between_days(found: Estimates, changes: np.ndarray, earlier: np.ndarray) -> Estimates:
    """A paired t interval for the whole change, from how the days depart from one common rate."""
    residuals = changes - earlier * changes.sum() / (earlier.sum() or 1)
    factor = np.zeros((changes.size, found.estimate.size))
    factor[:, 0] = residuals * np.sqrt(changes.size / (changes.size - 1))
    return _estimates(found.estimate, factor, changes.size - 1)


def _campaigns(pairs: list[Pair], names: pd.Index, spend: np.ndarray, scale: float) -> pd.DataFrame:
    old, new = (
        np.array([pd.Series(own[side].budgets, own[side].buyers).reindex(names) for own in pairs])
        for side in (0, 1)
    )
    is_compared = np.isfinite(old) & np.isfinite(new)
    stays = ~np.isnan(old) & ~np.isnan(new)
    table = pd.DataFrame(
        {
            "buyer": pd.array(names, "str"),
            "earlier_spend": scale * spend[0],
            "later_spend": (scale * spend.sum(axis=0)).clip(0),
            **dict(zip(CAUSES, scale * spend[1:], strict=True)),
            "budget_change": scale
            * np.subtract(new, old, np.zeros(old.shape), where=is_compared).sum(0),
            "bid_change": np.expm1(
                (bid_shifts(pairs, names) * stays).sum(0) / stays.sum(0).clip(1)
            ),
            "days_entered": np.sum(np.isnan(old) & ~np.isnan(new), axis=0),
            "days_left": np.sum(~np.isnan(old) & np.isnan(new), axis=0),
        }
    )
    order = np.argsort(-np.abs(spend[1:].sum(axis=0)), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _notes(
    earlier: list[Day], later: list[Day], places: list[tuple[int, int]]
) -> tuple[tuple[str, ...], tuple[AssumptionWarning, ...]]:
    dates = [(old, new) for a, b in places if (old := earlier[a].date) and (new := later[b].date)]
    if not dates:
        return ("The logs have no dates, so each is taken as one period.",), ()
    spans = (f"{own[0].date:%Y-%m-%d} to {own[-1].date:%Y-%m-%d}" for own in (earlier, later))
    notes = ["The earlier period is {}, and the later one is {}.".format(*spans)]
    if len(earlier) != len(later):
        n_unused = max(len(earlier), len(later)) - len(places)
        notes.append(
            f"The periods have {len(earlier)} and {len(later)} days, so all figures are means for "
            "one day."
            + f" {counted(n_unused, 'day')} had no like weekday and did not count."
            * bool(n_unused)
        )
    doubts = []
    if any(old.day_of_week != new.day_of_week for old, new in dates):
        doubts.append(
            "Not all days meet the same weekday, so the weekly pattern counts as a change."
        )
    if cut := [f"{own.date:%Y-%m-%d}" for own in (*earlier, *later) if not own.is_whole]:
        doubts.append(
            f"The log covers only a part of {' and '.join(cut)}, which counts as less traffic and "
            "less budget. Use whole days."
        )
    return tuple(notes), tuple(map(AssumptionWarning, doubts))
