"""Resolves the names in a scenario to the market's buyers.

A scenario may name an account, or a campaign that shares a budget with others, in place of a buyer.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from market_core.common.errors import InputError, name_some
from market_core.market.accounts import buyer_named, campaigns_by_account, campaigns_of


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
    their present budgets. Campaigns that share a budget are one buyer, so their entries must agree.
    """
    found: dict[str, Any] = {}
    first_name: dict[str, str] = {}
    for name, amount in given.items():
        if (buyers := buyers_meant(market, name)) == [buyer := buyer_named(market, name)]:
            if (other := first_name.setdefault(buyer, name)) != name and not _are_equal(
                given[other], amount
            ):
                raise InputError(
                    f"{field} has different entries for {other!r} and {name!r}, but they share the "
                    f"budget {buyer!r}, and so bid as one advertiser. Give one entry, for "
                    f"{buyer!r}."
                )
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


def _are_equal(one: Any, other: Any) -> bool:
    """Whether two entries are equal. Each is a number, a sequence or a mapping by date."""
    if hasattr(one, "items") and hasattr(other, "items"):
        return dict(one.items()) == dict(other.items())
    return np.array_equal(one, other)


def require_apart(market: Any, these: Collection[str], those: Collection[str], fault: str) -> None:
    """Refuse one of ``these`` names and one of ``those`` if the two stand for the same buyer.

    ``fault`` says what the scenario would then do to that buyer, such as "changes and removes".
    """
    name_of = {buyer_named(market, name): name for name in these}
    for name in those:
        if (buyer := buyer_named(market, name)) in name_of:
            raise InputError(
                f"The scenario both {fault} {buyer!r}, because {name_of[buyer]!r} and {name!r} "
                "share that budget, and so bid as one advertiser. Keep only one of the two entries."
            )


def meanings(
    market: Any, field: str, names: Collection[str], exempt: Collection[str]
) -> tuple[str, ...]:
    """Say what each name in one field of a scenario means, unless it is plainly one campaign.

    ``exempt`` is as for `by_buyer`.
    """
    notes, named = [], {*exempt, *(buyer_named(market, name) for name in names)}
    accounts = {} if market.accounts is None else campaigns_by_account(market)
    for name in names:
        buyer, campaigns = buyer_named(market, name), accounts.get(name, [])
        if buyer != name or market.shared_budgets.get(name) == name:
            sharing = [own for own, pool in market.shared_budgets.items() if pool == buyer]
            if len(sharing) > 1 or buyer != name:
                notes.append(
                    f"{name!r} was taken to mean the whole shared budget {buyer!r}, whose "
                    f"campaigns bid as one advertiser. The change applies to {name_some(sharing)}."
                )
        if buyer not in market.buyers and campaigns:
            note = f"{name!r} was taken to mean the account, which has {name_some(campaigns)}."
            if field != "remove" and (own_entries := [own for own in campaigns if own in named]):
                note += (
                    f" Its entry is not applied to {name_some(own_entries)}, which the scenario "
                    "names separately. The other campaigns get only their own parts."
                )
            notes.append(note)
        elif others := [own for own in campaigns if own not in named]:
            notes.append(
                f"{name!r} is the name of both a campaign and an account, and was taken to mean "
                f"the campaign. To change the whole account, also name {name_some(others)}."
            )
    return tuple(notes)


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
