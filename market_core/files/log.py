"""From a draft to a market: budgets are matched to advertisers, and checked against the bids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from market_core.errors import InputError, counted, name_some
from market_core.files.account import Account
from market_core.files.budgets import with_near_matches
from market_core.files.reader import Draft
from market_core.market import Market, Model

_FAR_APART = 200  # well under the 1,000 between CPM and plain money, and over any real market


@dataclass(frozen=True)
class Log:
    """A market, and what was understood on the way to it. The notes end with the doubts."""

    market: Market
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    taken: Mapping[str, Any]  # for each option, given or guessed


def make_log(
    draft: Draft, model: Model, sampled_share: float, typed: Mapping[str, float] | None = None
) -> Log:
    """``typed`` budgets stand in for the draft's."""
    account = Account(list(draft.account.facts), list(draft.account.doubts))
    bids, auctions = draft.bids, draft.bids.auctions
    if not bids.values.count_nonzero():
        raise InputError(f"{draft.name} has no bid above 0. Check the value column.")
    budgets = draft.budgets if typed is None else typed
    if budgets is None:
        budgets = _equal_budgets(draft, model, account)
    origin = draft.budgets_origin if typed is None else "the budget table"
    names = _all_advertisers(draft, budgets, origin, model, account)
    amounts = np.array([budgets[name] for name in names]) * sampled_share
    if sampled_share != 1:
        account.facts.append(
            f"The log holds {100 * sampled_share:g}% of the traffic, so budgets were multiplied "
            f"by {sampled_share:g}."
        )
    parts = bids.values.data, bids.values.indices, bids.values.indptr
    values = sparse.csr_array(parts, shape=(bids.values.shape[0], len(names)))
    # The choice rests on the market alone, so that the kind of file cannot change an answer.
    is_dense = 2 * values.count_nonzero() >= values.shape[0] * values.shape[1]
    market = Market(
        values.toarray() if is_dense else values,
        amounts,
        names,
        auctions.counts,
        auctions.clusters,
        floor=auctions.floor,
    )
    if model == "fppe":
        check_units(float(values.max(axis=1).toarray() @ market.supply), amounts, account)
        if not draft.account.taken.get("multiplier_column"):
            account.facts.append(
                "Bids are treated as values. If they were logged after pacing, give a pacing "
                "multiplier column."
            )
    else:
        _require_wants(values, names, draft.name)
    row, column = ("auction", "advertiser") if model == "fppe" else ("item", "buyer")
    account.facts.append(
        f"In all: {counted(market.n_auctions, row)}, {counted(market.n_buyers, column)}, "
        f"{counted(values.count_nonzero(), 'value')} above 0."
    )
    return Log(market, account.notes, tuple(account.doubts), draft.account.taken)


def _equal_budgets(draft: Draft, model: Model, account: Account) -> dict[str, float]:
    if model == "fppe":
        raise InputError(
            f"There are no budgets: {draft.name} has no budget column. Add one, or give a "
            "budgets file with the columns advertiser and budget (--budgets)."
        )
    account.facts.append("No budgets were given, so every buyer has the same budget, 1.")
    if draft.may_be_transposed:
        account.doubts.append(
            f"The columns of {draft.name} were taken as the buyers. If its rows are the buyers, "
            "choose the layout with buyers in rows."
        )
    return dict.fromkeys(draft.bids.advertisers, 1.0)


def _all_advertisers(
    draft: Draft, budgets: Mapping[str, float], origin: str, model: Model, account: Account
) -> list[str]:
    """Those who bid, then those who only have a budget."""
    bidders = draft.bids.advertisers
    known = set(bidders)
    idle = [name for name in budgets if name not in known]
    if missing := [name for name in bidders if np.isnan(budgets.get(name, np.nan))]:
        hint = ""
        if draft.account.taken["layout"] == "wide":
            hint = " If that is no advertiser, ignore the column, or check the layout and header."
        raise InputError(
            f"No budget in {origin} for {with_near_matches(missing, idle)}, found in {draft.name}. "
            f"Add one (inf for no limit), or spell the name the same way in both.{hint}"
        )
    if idle:
        named = f"No bids in {draft.name} for {with_near_matches(idle, bidders)}, found in {origin}"
        if model == "lfm":
            raise InputError(f"{named}. A Fisher buyer must value something: remove the budget.")
        account.doubts.append(f"{named}. They stay in the market and win nothing.")
    return [*bidders, *idle]


def _require_wants(values: sparse.csr_array, names: list[str], file: str) -> None:
    if idle := [names[at] for at in np.flatnonzero(values.sum(axis=0) == 0)]:
        raise InputError(
            f"{file} has no value above 0 for {name_some(idle)}. A Fisher buyer must value "
            "something: add a value, or remove the buyer."
        )


def check_units(worth: float, budgets: np.ndarray, account: Account) -> None:
    """Compare the budgets with what the auctions would fetch if nobody were paced."""
    limited = budgets[np.isfinite(budgets)]
    advice = "Bids and budgets may be in different units (micros, CPM)"
    if budgets.sum() * _FAR_APART < worth:
        account.doubts.append(
            f"The highest bids add up to {worth / limited.sum():,.0f} times all budgets, so "
            f"everyone is paced to almost nothing. {advice}."
        )
    elif len(limited) and limited.sum() > _FAR_APART * worth and limited.min() > worth:
        account.doubts.append(
            f"The budgets add up to {limited.sum() / worth:,.0f} times the highest bids, so nobody "
            f"is paced. {advice}, or the log is a sample: give the sampled share."
        )
