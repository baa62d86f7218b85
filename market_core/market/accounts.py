"""Accounts, which own campaigns, and the names of campaigns that share one budget."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, name_some, require_choice
from market_core.market.amounts import is_keyed_by_name

NO_ACCOUNTS = (
    "This market has no accounts. Add a column such as 'account_id' to the bids or the budgets, "
    "or give the market its accounts."
)


def checked_accounts(given: Any, buyers: tuple[str, ...]) -> tuple[str, ...] | None:
    """Validate ``accounts``, and return the account of each buyer.

    A buyer who has none is an account of its own, under its own name.
    """
    if given is None:
        return None
    if isinstance(given, Mapping) or is_keyed_by_name(given, buyers):
        named = {str(buyer): account for buyer, account in given.items()}
        if unknown := sorted(named.keys() - set(buyers)):
            raise InputError(
                f"accounts names {name_some(unknown)}, who is not in the market. accounts must map "
                "each campaign to its account, as in {'acme spring': 'acme'}."
            )
        given = [named.get(buyer) for buyer in buyers]
    if isinstance(given, str) or not np.iterable(given) or len(list(given)) != len(buyers):
        raise InputError(
            "accounts must map each campaign to its account, as in {'acme spring': 'acme'}, or "
            f"list an account for each of the {len(buyers)} buyers."
        )
    return tuple(
        buyer if pd.isna(account) or not str(account).strip() else str(account)
        for buyer, account in zip(buyers, given, strict=True)
    )


def campaigns_by_account(market: Any) -> dict[str, list[str]]:
    if market.accounts is None:
        raise InputError(NO_ACCOUNTS)
    found: dict[str, list[str]] = {}
    for buyer, account in zip(market.buyers, market.accounts, strict=True):
        found.setdefault(account, []).append(buyer)
    return dict(sorted(found.items()))


def campaigns_of(market: Any, account: str) -> list[str]:
    if account not in (by_account := campaigns_by_account(market)):
        raise InputError(
            f"No account is named {account!r}. The accounts are {name_some(by_account, 8)}."
        )
    return by_account[account]


def membership(market: Any) -> tuple[list[str], np.ndarray]:
    """Return the accounts' names, and a matrix of accounts by buyers with 1 for ownership."""
    names = list(campaigns_by_account(market))
    return names, (np.array(names)[:, None] == np.array(market.accounts)).astype(float)


def buyer_named(market: Any, name: str) -> str:
    """Return the name of the buyer that a campaign bids as, which differs if it shares a budget."""
    return name if name in market.buyers else str(market.shared_budgets.get(name, name))


def require_accounts(group: Any, by: str | None) -> None:
    """Check the argument ``group`` of a table, which cannot also be split by segment."""
    require_choice("group", group, ["account"])
    if by is not None:
        raise InputError(
            "A table can be split either by account or by segment, but not by both. Ask for one or "
            "the other."
        )


def account_of(*markets: Any) -> dict[str, str]:
    """Map the name of each buyer in these markets to its account."""
    return {
        buyer: account
        for market in markets
        for account, buyers in campaigns_by_account(market).items()
        for buyer in buyers
    }


def buyers_named(argument: str, given: Any, market: Any) -> np.ndarray:
    """Mark the buyers that an argument names, by the names of campaigns or of accounts.

    A name that is both means the account if it is given alone, and the campaign if it is in a list.
    """
    names = [given] if isinstance(given, str) else given
    if not np.iterable(names):
        raise InputError(f"{argument} is an account, or a list of campaigns; got {given!r}.")
    found: list[str] = []
    for name in (buyer_named(market, str(own)) for own in names):
        is_account = market.accounts is not None and name in market.accounts
        if name in market.buyers and not (is_account and isinstance(given, str)):
            found.append(name)
        elif is_account:
            found += campaigns_of(market, name)
        else:
            hint = "Check the spelling." if market.accounts else "The market has no accounts."
            raise InputError(
                f"{argument} names {name!r}, which is neither a campaign nor an account. {hint}"
            )
    return np.isin(market.buyers, found)
