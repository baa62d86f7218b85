"""Resolves the names in a scenario to the market's buyers.

A scenario may name an account, or a campaign that shares a budget with others, in place of a buyer.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from market_core.common.errors import InputError
from market_core.market.accounts import buyer_named, campaigns_of


def buyers_meant(market: Any, name: str) -> list[str]:
    """Return the buyers that a name stands for: one campaign, or all campaigns of an account.

    A name that belongs to both a campaign and an account means the campaign.
    """
    name = buyer_named(market, name)
    is_account = name not in market.buyers and name in (market.accounts or ())
    return campaigns_of(market, name) if is_account else [name]


def by_buyer(market: Any, field: str, given: Mapping[str, Any], exempt: set[str]) -> dict[str, Any]:
    """Return one field of a scenario, with each account's entry replaced by its campaigns' entries.

    A campaign that has an entry of its own keeps it, and a campaign in ``exempt`` gets nothing from
    its account's entry. An account's new budget is shared among its campaigns in proportion to
    their present budgets.
    """
    found: dict[str, Any] = {}
    for name, amount in given.items():
        if (buyers := buyers_meant(market, name)) == [buyer := buyer_named(market, name)]:
            found[buyer] = amount
            continue
        shares: Any = np.ones(len(buyers))
        if field in ("budgets", "daily_budgets") and np.all(np.isfinite(amount)):
            shares = _shares(market, field, name, buyers)
        for buyer, share in zip(buyers, shares, strict=True):
            if buyer not in exempt and share > 0:
                found.setdefault(
                    buyer, amount * share if np.ndim(amount) == 0 else np.multiply(amount, share)
                )
    return found


def _shares(market: Any, field: str, account: str, buyers: list[str]) -> np.ndarray:
    """Return each campaign's share of its account's present total or daily budgets."""
    present = market.budgets
    if field == "daily_budgets":
        present = np.full(market.n_buyers, np.inf) if market.daily is None else market.daily.typical
    present = present[np.isin(market.buyers, buyers)]
    if not 0 < present.sum() < np.inf:
        raise InputError(
            f"{field} cannot be shared among the campaigns of {account!r}, because not all of them "
            "have such a budget now. Use budget_scale, or name the campaigns."
        )
    return np.asarray(present / present.sum())
