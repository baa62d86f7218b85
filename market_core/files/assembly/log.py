"""Turn a draft into a market, and check that its budgets suit its bids."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError, counted, name_some
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.files.assembly.advertisers import final_budgets
from market_core.files.assembly.bids import BidLog
from market_core.files.assembly.days import Caps, caps_by_day, undated_error, warn_of_overspend
from market_core.files.assembly.reader import Draft
from market_core.files.limits import within_memory
from market_core.files.notes import ReadingNotes
from market_core.market import Market
from market_core.market.amounts import ONE_SLOT
from market_core.market.days import DailyBudgets, days_of
from market_core.market.model import Model

# Bids this many times the budgets suggest different units. It is well under the 1,000 between CPM
# and plain money, and above any real market.
_FAR_APART = 200
_TOO_AMPLE, _NEARLY_ALL = 20, 0.9  # likewise for the 100 between cents and money
_AMPLE = 2  # enough for a doubt, where the headers suggest cents as well


@dataclass(frozen=True)
class Log:
    """A market that was read, with the reader's notes on how it understood the files.

    ``doubts`` are the warnings. They also stand at the end of ``notes``.
    """

    market: Market
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


class BidSums(NamedTuple):
    """Totals of a log's bids, for the final checks. They can be added up over a log's parts."""

    n_values: int
    n_contested: int  # auctions with more than one bid
    worth: float  # what the auctions would fetch if nobody were paced
    total_values: np.ndarray  # one for each buyer

    @classmethod
    def of(cls, values: sparse.csr_array, supply: np.ndarray) -> "BidSums":
        worth = values.max(axis=1).toarray() @ supply if values.nnz else 0.0
        n_contested = int(np.sum(np.diff(values.indptr) > 1))
        return cls(values.count_nonzero(), n_contested, float(worth), supply @ values)


@within_memory()
def make_log(
    draft: Draft,
    model: Model,
    sampled_share: float,
    typed: Mapping[str, float] | None = None,
    slots: Any = ONE_SLOT,
    typed_daily: Mapping[str, float] | None = None,
) -> Log:
    """Build the market, and return it with the notes on how its files were read.

    The ``draft`` holds the bids and budgets as the files gave them. ``sampled_share`` is the share
    of the traffic that the log holds, by which the budgets are scaled.

    ``typed`` has total budgets that the user typed, which replace the draft's. ``typed_daily`` has
    typed daily budgets, for a draft that has budgets by day.
    """
    notes = replace(draft.notes, facts=list(draft.notes.facts), doubts=list(draft.notes.doubts))
    bids, roster, totals_typed = draft.bids, draft.roster, typed or {}
    require_bids(bids.values.count_nonzero(), roster.log_name)
    if typed_daily and draft.days:  # a total for now, so that these buyers have a budget
        totals = {name: amount * draft.days.shares.sum() for name, amount in typed_daily.items()}
        typed = totals | dict((roster.budgets or {}) if typed is None else typed)
    if typed is not None:
        roster = replace(roster, budgets=dict(typed), origin="the budget table")
    budgets = final_budgets(roster, model, sampled_share, notes)
    if roster.budgets is None and draft.may_be_transposed:
        notes.doubts.append(
            f"The columns of {roster.log_name} were taken as the buyers. If its rows are the "
            "buyers, choose the layout with buyers in rows."
        )
    caps = Caps(np.array(list(budgets.values())), None)
    if draft.schedule and draft.days and model.has_pacing:
        files = draft.roster, draft.schedule, draft.days
        caps = caps_by_day(
            *files, list(budgets), sampled_share, totals_typed, typed_daily or {}, notes
        )
        warn_of_overspend(*files, draft.figures, sampled_share, notes)
    if caps.daily:
        bids = _in_order_of_dates(bids, roster.log_name)
        caps = caps._replace(daily=_on_days_with_auctions(caps.daily, bids))
    auctions = bids.auctions
    parts = bids.values.data, bids.values.indices, bids.values.indptr
    values = sparse.csr_array(parts, shape=(bids.values.shape[0], len(budgets)))
    # The choice rests on the market alone, so that the kind of file cannot change an answer.
    is_dense = 2 * values.count_nonzero() >= values.shape[0] * values.shape[1]
    targets = draft.figures.return_targets(list(budgets), notes)
    if targets is not None and not model.has_pacing:
        notes.doubts.append("A Fisher market has no return targets, so they were not used.")
    labels = draft.figures.labels(list(budgets), draft.options, notes)
    scores: Any = bids.scores
    if scores is None:
        scores = draft.figures.quality_scores(list(budgets), notes)
    else:
        scores = sparse.csr_array((scores.data, scores.indices, scores.indptr), values.shape)
    if not model.has_pacing:
        if scores is not None or labels["throttled"]:
            notes.doubts.append(
                "A Fisher market has no quality scores and no throttling, so they were not used."
            )
        scores, labels["throttled"] = None, ()
    market = Market(
        values=values.toarray() if is_dense else values,
        budgets=caps.total,
        buyers=list(budgets),
        counts=auctions.counts,
        clusters=auctions.clusters,
        floor=None if auctions.floor is None else np.nan_to_num(auctions.floor),
        attributes=auctions.attributes,
        return_targets=targets if model.has_pacing else None,
        actuals=draft.figures.actuals(
            list(budgets), sampled_share, caps.daily.days if caps.daily else None
        ),
        currency=notes.currency,
        slots=slots,
        daily_budgets=caps.daily,
        time_zone=draft.time_zone,
        items=auctions.ids.to_pandas(),
        quality_scores=scores,
        **labels,
    )
    note_throttled(market, labels["throttled"] is None, notes)
    if not model.has_pacing:
        _require_wants(values, list(budgets), roster.log_name)
    conclude(market, BidSums.of(values, market.supply), model, notes)
    return Log(market, notes.lines, tuple(notes.doubts))


def _in_order_of_dates(bids: BidLog, log_name: str) -> BidLog:
    """Sort the auctions by date, and store the dates as the attribute "time".

    Daily budgets need that attribute, whichever column the dates came from.
    """
    dates = pd.Series(bids.auctions.dates)
    if dates.hasnans:
        raise undated_error(bids.auctions.ids.filter(dates.isna().to_numpy()).to_pylist(), log_name)
    if not dates.is_monotonic_increasing:
        bids = bids.of_auctions(np.argsort(dates.to_numpy(), kind="stable"))
    return replace(bids, auctions=bids.auctions.dated())


def _on_days_with_auctions(daily: DailyBudgets, bids: BidLog) -> DailyBudgets:
    """Drop the budgets of days without auctions, which a file of counts may have emptied."""
    _, days = days_of(pd.Series(bids.auctions.dates))
    return daily.of_traffic(np.isin(daily.days, days).astype(float))


def note_throttled(market: AnyMarket, are_detected: bool, notes: ReadingNotes) -> None:
    if not (names := market.throttled):
        return
    notes.taken["throttled"] = (f"{len(names):,} {'detected' if are_detected else 'in the files'}",)
    note = f"Taken to be throttled, that is, paced by skipping auctions: {name_some(names)}."
    if are_detected:
        note += (
            " Their real spend reaches a cap while their logged multiplier stays at 1. If that is "
            "wrong, name the throttled campaigns yourself, or say that there are none (throttled)."
        )
    notes.add(note, is_doubt=are_detected)


def require_bids(n_values: int, log_name: str) -> None:
    if not n_values:
        raise InputError(f"{log_name} has no bid above 0. Check the value column.")


def conclude(market: AnyMarket, sums: BidSums, model: Model, notes: ReadingNotes) -> None:
    is_lone = not sums.n_contested and sums.n_values == market.n_rows > 20 and market.n_buyers > 1
    if is_lone and notes.taken["layout"] == "long":
        notes.doubts.append(
            "No auction has more than one bid. Is the auction column right? All bids in one "
            "auction must have the same id."
        )
    if model.has_pacing:
        notes.doubts += market.actuals.rules.other_auction(market.slots)
        _check_units(sums, market.budgets, notes)
        if not notes.taken.get("multiplier_column"):
            notes.facts.append(
                "Bids are treated as values. If they were logged after pacing, give a pacing "
                "multiplier column."
            )
    notes.facts.append(
        f"In all: {counted(market.n_auctions, model.auction)}, "
        f"{counted(market.n_buyers, model.buyer)}, {counted(sums.n_values, 'value')} above 0."
    )


def _require_wants(values: sparse.csr_array, names: list[str], file: str) -> None:
    if idle := [names[at] for at in np.flatnonzero(values.sum(axis=0) == 0)]:
        raise InputError(
            f"{file} has no value above 0 for {name_some(idle)}. In a Fisher market every buyer "
            "must value something: add a value, or remove the buyer."
        )


def _check_units(sums: BidSums, budgets: np.ndarray, notes: ReadingNotes) -> None:
    """Warn if budgets and bids are so far apart in size that their units may differ.

    The budgets are compared with what the auctions would fetch if nobody were paced.
    """
    limited, worth = budgets[np.isfinite(budgets)], sums.worth
    out_of_reach = (budgets > sums.total_values)[np.isfinite(budgets)]
    advice = "Bids and budgets may be in different units (cents, micros, CPM)"
    if budgets.sum() * _FAR_APART < worth:
        notes.doubts.append(
            f"The highest bids add up to {worth / limited.sum():,.0f} times all budgets, so "
            f"everyone is paced to almost nothing. {advice}."
        )
    elif limited.sum() > _TOO_AMPLE * worth and out_of_reach.mean() >= _NEARLY_ALL:
        notes.doubts.append(
            f"The budgets add up to {limited.sum() / worth:,.0f} times the highest bids, so "
            f"{'almost ' * (not out_of_reach.all())}nobody is paced. {advice}: Meta's API gives "
            'budgets in cents (budget_unit="cents"). For a sample, give the sampled share.'
        )
    elif notes.taken.get("may_be_cents") and limited.sum() > _AMPLE * worth:
        notes.doubts.append(
            f"The budgets add up to {limited.sum() / worth:.2g} times the highest bids, and are "
            "whole numbers under the headers of Meta's API, which gives budgets in cents. Give "
            'budget_unit="cents" if they are, or "plain" if they are money.'
        )
