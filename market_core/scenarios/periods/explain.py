"""``explain_change``: why revenue moved between two periods."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import AssumptionWarning, Seed, generator
from market_core.common.parallel import Progress, in_order
from market_core.equilibrium.result import Equilibrium
from market_core.inference.forecast.history import LEAST_DAYS
from market_core.market import targets_or_ones
from market_core.scenarios.periods import caveats, uncertainty
from market_core.scenarios.periods.chain import CAUSES, Chain, Counts, Pair, bid_shifts, by_name
from market_core.scenarios.periods.pairs import (
    Day,
    paired,
    periods,
    with_equal_shares,
    with_same_daily_cap,
)
from market_core.scenarios.periods.responses import SPENT
from market_core.scenarios.periods.result import RevenueChange

__all__ = ["RevenueChange", "explain_change"]

ROUNDING = 1e-6  # of the earlier revenue


def explain_change(
    before: Equilibrium, after: Any, *, rng: Seed = None, progress: Progress | None = None
) -> RevenueChange:
    """Split the change in revenue between two periods into its causes.

    Each day is compared with the same weekday of the other period. Periods of unequal length are
    compared by their means for one day.

    Parameters
    ----------
    before : Equilibrium
        The equilibrium of the earlier period's log, or of one log that holds both periods.
    after : Equilibrium or date
        The equilibrium of the later period's log. With one log, it is the later period's first
        day, such as "2026-09-21".
    rng : int or Generator, optional
        The seed of the half-samples behind the intervals. The same seed gives the same result.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    RevenueChange

    Raises
    ------
    InputError
        If two logs are in different currencies, or the later one comes first.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("platform", 6, 1400, n_days=4, rng=0))
    >>> mc.explain_change(equilibrium, "2026-09-16", rng=0).intervals().quantity[:3].tolist()
    ['revenue', 'due_to_traffic', 'due_to_budgets']
    """
    earlier, later = periods(before, after)
    caveats.check_comparable(earlier, later)
    logs = [before, after] if isinstance(after, Equilibrium) else [before]
    places = paired(earlier, later)
    days = [(earlier[old], later[new]) for old, new in places]
    unreached = _unreached_totals(before) if len(logs) == 1 else set()
    pairs = [with_equal_shares(*own, unreached) for own in days]
    names = pd.Index(dict.fromkeys(name for pair in pairs for own in pair for name in own.buyers))
    is_per_day = len(earlier) != len(later)
    scale = 1 / len(pairs) if is_per_day else 1.0

    # Pairs that share a day are not independent, so they form a group, which is added up first.
    groups = pd.factorize(np.array(places)[:, int(len(later) < len(earlier))])[0]
    members = np.unique(groups)[:, None] == groups
    n_splits = -(-uncertainty.LEAST_FREEDOM // len(members))
    samples = _samples(days, n_splits, generator(rng))
    solved = _solved(pairs, samples, names, progress)
    spend, highest = scale * solved[:, :, :-2], solved[0, :, -2]
    stand_in_error = scale * solved[0, :, -1].sum()
    parts = members @ spend[:, :, 1:].sum(axis=3)  # samples × groups × causes
    parts = np.concatenate([parts.sum(axis=2, keepdims=True), parts], axis=2)

    # Half of the difference between two half-samples has the variance of the whole sample.
    deviations = (parts[1::2] - parts[2::2]).reshape(-1, parts.shape[2]) / (2 * np.sqrt(n_splits))
    estimates = uncertainty.student_t(parts[0].sum(axis=0), deviations, len(deviations))
    earlier_revenues = members @ spend[0, :, 0].sum(axis=1)
    if allows_for_days := len(members) >= LEAST_DAYS:
        estimates = uncertainty.with_days_that_differ(estimates, parts[0, :, 0], earlier_revenues)

    rounding = ROUNDING * earlier_revenues.sum()
    usable = scale * _usable_budget_changes(pairs, names, highest)
    is_shift = np.array([names.isin(with_same_daily_cap(*own)) for own in days])
    is_shift &= len(logs) == 1
    shifts = pd.Series((usable * is_shift).sum(axis=0), names).loc[lambda own: own.abs() > rounding]
    misses = [uncertainty.measured_miss(own) for own in logs]
    miss = max(uncertainty.ASSUMED_MISS if own is None else own for own in misses)
    estimates = uncertainty.with_model_error(
        estimates, spend[0], miss, shifts.sum(), stand_in_error
    )

    currency = before.market.currency or logs[-1].market.currency
    notes = (
        *caveats.period_notes(earlier, later, len(pairs)),
        *([caveats.shift_note(shifts, currency)] if len(shifts) else []),
        *caveats.model_notes(pairs, misses),
    )
    doubts = [
        *caveats.period_doubts(earlier, later, places),
        *caveats.rule_doubts(pairs),
        *caveats.unexplained_doubts(estimates, pairs, rounding),
    ]
    for doubt in doubts:
        warnings.warn(doubt, AssumptionWarning, stacklevel=2)
    return RevenueChange(
        is_per_day,
        allows_for_days,
        notes,
        tuple(map(AssumptionWarning, doubts)),
        estimates,
        _table(pairs, names, bid_shifts(pairs, samples[0], names), spend[0].sum(axis=0), scale),
        currency,
        pd.Series(usable.sum(axis=0), names),
        bool(len(shifts) and np.abs(usable * ~is_shift).sum() <= rounding),
    )


def _unreached_totals(at: Equilibrium) -> set[str]:
    """The campaigns that no total budget holds back in this log."""
    is_held = (at.spend >= SPENT * at.market.total_caps) | at.state.hidden_demand.is_throttled
    return set(np.array(at.market.buyers, dtype=object)[~is_held])


def _samples(
    days: list[tuple[Day, Day]], n_splits: int, rng: np.random.Generator
) -> list[list[Counts]]:
    """The whole of each pair of days, and then the two half-samples of each split."""
    samples = [[(old.market.supply, new.market.supply) for old, new in days]]
    markets = {id(day): day.market for pair in days for day in pair}
    for _ in range(n_splits):
        split = {key: uncertainty.half_samples(market, rng) for key, market in markets.items()}
        samples += [
            [(split[id(old)][half], split[id(new)][half]) for old, new in days] for half in (0, 1)
        ]
    return samples


def _solved(
    pairs: list[Pair], samples: list[list[Counts]], names: pd.Index, progress: Progress | None
) -> np.ndarray:
    """Samples × pairs × the rows of `Chain.spend_by_cause` × buyers."""
    chains: list[Chain] = []
    found: list[np.ndarray] = []

    def report() -> None:
        if progress:
            progress(len(chains) + len(found), len(pairs) * (1 + len(samples)))

    for chain in in_order(lambda pair: Chain.of(pair, names), pairs, None):
        chains.append(chain)
        report()
    work = (
        own
        for counts in samples
        for own in zip(chains, counts, bid_shifts(pairs, counts, names), strict=True)
    )
    for spend in in_order(lambda own: Chain.spend_by_cause(*own), work, None):
        found.append(spend)
        report()
    return np.reshape(found, (len(samples), len(pairs), -1, names.size))


def _budgets(pairs: list[Pair], names: pd.Index) -> np.ndarray:
    """Periods × pairs × buyers, with NaN where a campaign does not run."""
    return np.stack([[by_name(day, day.budgets, names) for day in pair] for pair in pairs], axis=1)


def _usable_budget_changes(pairs: list[Pair], names: pd.Index, highest: np.ndarray) -> np.ndarray:
    """Pairs by buyers: each change of budget, up to the most that the campaign could spend."""
    old, new = np.minimum(_budgets(pairs, names), highest)
    return np.asarray(np.nan_to_num(new - old))


def _table(
    pairs: list[Pair], names: pd.Index, shifts: np.ndarray, spend: np.ndarray, scale: float
) -> pd.DataFrame:
    old, new = _budgets(pairs, names)
    stays, are_finite = ~np.isnan(old) & ~np.isnan(new), np.isfinite(old) & np.isfinite(new)
    budget_changes = np.subtract(new, old, np.zeros(old.shape), where=are_finite)
    targets = np.log([[by_name(day, targets_or_ones(day), names) for day in own] for own in pairs])
    bid_changes = np.where(stays, shifts + targets[:, 0] - targets[:, 1], 0)
    table = pd.DataFrame(
        {
            "buyer": pd.array(names, "str"),
            "earlier_spend": spend[0],
            "later_spend": spend.sum(axis=0).clip(0),
            **dict(zip(CAUSES, spend[1:], strict=True)),
            "budget_change": scale * budget_changes.sum(axis=0),
            "bid_change": np.expm1(bid_changes.sum(axis=0) / stays.sum(axis=0).clip(1)),
            "days_entered": np.sum(np.isnan(old) & ~np.isnan(new), axis=0),
            "days_left": np.sum(~np.isnan(old) & np.isnan(new), axis=0),
        }
    )
    order = np.argsort(-np.abs(spend[1:].sum(axis=0)), kind="stable")
    return table.iloc[order].reset_index(drop=True)
