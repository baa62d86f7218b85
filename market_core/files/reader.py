"""From files to a draft of the market. This is the slow part of reading."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from market_core.errors import InputError, counted, name_some
from market_core.files import containers
from market_core.files.account import Account
from market_core.files.bids import Bids, adds_up, read_bids
from market_core.files.budgets import BudgetFile
from market_core.files.columns import plan_columns
from market_core.files.containers import Wanted
from market_core.files.counts import with_counts
from market_core.files.numbers import DIVISORS
from market_core.files.options import ChoiceNeededError, Options, Source
from market_core.files.tables import read_table
from market_core.files.vocabulary import is_total

Budgets: TypeAlias = Source | Mapping[Any, float] | pd.Series | Iterable[float] | None
Amounts = dict[str, float] | list[float]


@dataclass(frozen=True)
class Draft:
    """Bids that were understood, with budgets that may be missing or not match them yet."""

    name: str
    bids: Bids
    budgets: dict[str, float] | None
    budgets_origin: str
    account: Account
    may_be_transposed: bool


def read_files(
    bids: Source, budgets: Budgets, counts: Source | None, options: Options, account: Account
) -> Draft:
    of_bids = Wanted("bid", "sheet", options.sheet)
    of_budgets = Wanted("budget", "budget_sheet", options.budget_sheet)
    file = containers.load(bids, of_bids)
    budget_file, amounts = None, None
    source: Any = budgets
    if containers.is_source(budgets):
        table = read_table(containers.load(source, of_budgets), of_budgets, options, account)
        budget_file = BudgetFile(table, options, account)
    elif budgets is not None:
        amounts = given_amounts(budgets, options)
    names = _names(budget_file, amounts)
    table = read_table(file, of_bids, options, account, names)
    account.preview, account.columns = table.preview(), list(table.columns)
    if budgets is None and _holds_budgets(options, account):
        budget_file = BudgetFile(read_table(file, of_budgets, options, account), options, account)
        names = _names(budget_file, amounts)
    del file  # as large as the log
    has_own_budgets = budget_file is not None or amounts is not None
    plan = plan_columns(table, options, names, account, wants_budgets=not has_own_budgets)
    log = read_bids(table, plan, options, account)
    origin = "the budgets given"
    if budget_file is not None:
        amounts, origin = budget_file.read(log.advertisers), budget_file.table.name
    elif log.budgets is not None:
        amounts, origin = log.budgets, f"column {plan.column('budget')!r} of {table.name}"
    log, amounts = _without_total_advertiser(log, amounts, account)
    log, by_name = _matched(log, amounts, origin, account)
    if counts is not None:
        of_counts = Wanted("count", None, None)
        counts_table = read_table(containers.load(counts, of_counts), of_counts, options, account)
        log = with_counts(log, counts_table, options, account)
    if account.currencies:
        account.facts.append(f"Amounts are in {', '.join(account.currencies)}.")
    return Draft(
        table.name,
        _in_time_order(log, account),
        by_name,
        origin,
        account,
        may_be_transposed=not options.layout and plan.layout == "wide" and not plan.roles,
    )


def _names(budget_file: BudgetFile | None, amounts: Amounts | None) -> frozenset[str]:
    names = budget_file.names if budget_file else amounts if isinstance(amounts, dict) else ()
    return frozenset(name for name in names if not is_total(name))


def _holds_budgets(options: Options, account: Account) -> bool:
    """Whether the bids' workbook or archive has a budgets table as well."""
    taken = options.sheet or account.taken.get("sheet")
    others = [part for part in account.offered.get("sheet", []) if part != taken]
    is_named = any("budget" in PurePosixPath(part).name.lower() for part in others)
    if others:
        account.offered["budget_sheet"] = others
    return is_named or options.budget_sheet is not None


def given_amounts(budgets: Any, options: Options) -> Amounts:
    divisor = DIVISORS[options.budget_unit or "plain"]
    try:
        if isinstance(budgets, bytes | set | pd.DataFrame):
            raise TypeError(f"got {type(budgets).__name__}")
        if not isinstance(budgets, Mapping | pd.Series):
            return [float(amount) / divisor for amount in budgets]
        amounts = {str(name).strip(): float(amount) / divisor for name, amount in budgets.items()}
    except (TypeError, ValueError) as error:
        raise InputError(
            f"budgets must be a file, numbers by advertiser, or a list of numbers ({error})."
        ) from None
    if len(amounts) < len(budgets):
        raise InputError("budgets names an advertiser twice. Keep one budget an advertiser.")
    return amounts


def _without_total_advertiser(
    bids: Bids, amounts: Amounts | None, account: Account
) -> tuple[Bids, Amounts | None]:
    """Total is a company too: it stays if it has a budget and is not the sum of the others."""
    others = [at for at, name in enumerate(bids.advertisers) if not is_total(name)]
    dropped = set()
    for at in sorted(set(range(len(bids.advertisers))) - set(others)) if others else ():
        name = bids.advertisers[at]
        if adds_up(bids.values[:, [at]].T, bids.values[:, others].T):
            account.facts.append(f"Dropped {name!r}: it is the total of the advertisers' values.")
        elif isinstance(amounts, dict) and name not in amounts:
            account.doubts.append(
                f"Dropped {name!r} as a total, though the other values do not add up to it. "
                "If it is an advertiser, give it a budget."
            )
        else:
            notes = account.facts if isinstance(amounts, dict) else account.doubts
            notes.append(f"{name!r} is not the sum of the others, so it is an advertiser.")
            continue
        dropped.add(at)
    if dropped:
        bids = bids.of_advertisers([at for at in range(len(bids.advertisers)) if at not in dropped])
    if isinstance(amounts, dict):
        totals = [name for name in amounts if is_total(name) and name not in bids.advertisers]
        account.facts += [f"Dropped the total {name!r} from the budgets." for name in totals]
        amounts = {name: amount for name, amount in amounts.items() if name not in totals}
    return bids, amounts


def _matched(
    bids: Bids, amounts: Amounts | None, origin: str, account: Account
) -> tuple[Bids, dict[str, float] | None]:
    """Budgets by name; where either side has no names, the order decides."""
    names = bids.advertisers
    in_bids = Counter(name.casefold() for name in names)
    if twins := [name for name in names if in_bids[name.casefold()] > 1]:
        account.doubts.append(
            f"{name_some(twins)} differ only in capitals, and were taken as different advertisers."
        )
    if amounts is None:
        return bids, None
    is_numbered = list(amounts) == [str(position) for position in range(len(amounts))]
    if isinstance(amounts, dict) and is_numbered and amounts.keys().isdisjoint(names):
        amounts = list(amounts.values())  # pandas' index, which names nobody
    if isinstance(amounts, dict):
        if bids.is_named or len(amounts) != len(names) or amounts.keys() == set(names):
            return bids, _in_any_case(amounts, names, account)
        account.doubts.append(
            f"The bids file names no advertisers, so they were named in the order of {origin}."
        )
        return replace(bids, advertisers=list(amounts)), amounts
    if len(amounts) != len(names):
        raise ChoiceNeededError(
            f"There are {counted(len(amounts), 'budget')} in {origin}, without names, for "
            f"{counted(len(names), 'advertiser')}. Give one budget an advertiser.",
            "layout",
        )
    # In a long file the order of first appearance is a matter of chance.
    notes = account.doubts if account.taken["layout"] == "long" else account.facts
    notes.append(f"Budgets have no names, and were matched in order, from {names[0]!r} on.")
    return bids, dict(zip(names, amounts, strict=True))


def _in_any_case(amounts: dict[str, float], names: list[str], account: Account) -> dict[str, float]:
    """Spell the budgets' names as the bids do, where only capitals differ and that is clear."""
    in_bids = Counter(name.casefold() for name in names)
    in_budgets = Counter(name.casefold() for name in amounts)
    spelled = {
        name.casefold(): name
        for name in names
        if name not in amounts and in_bids[name.casefold()] == in_budgets[name.casefold()] == 1
    }
    if spelled:
        account.facts.append(f"Budgets of {name_some(spelled.values())} have other capitals.")
    return {spelled.get(name.casefold(), name): amount for name, amount in amounts.items()}


def _in_time_order(bids: Bids, account: Account) -> Bids:
    times = bids.auctions.times
    if times is None or (np.diff(times) >= 0).all():
        return bids
    account.facts.append("Auctions were sorted by time.")
    return bids.of_auctions(np.argsort(times, kind="stable"))
