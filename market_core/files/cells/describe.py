"""Guess the role of each column of the bids file."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from market_core.common.errors import name_some
from market_core.files.cells.columns import (
    CLUSTER_PERIODS,
    LAYOUT_NAMES,
    OF_AUCTIONS,
    ROLES,
    LogColumns,
    budget_roles,
    candidates,
    find_column,
    trait_columns,
)
from market_core.files.cells.labels import places
from market_core.files.cells.layouts import guess_layout, names_people
from market_core.files.cells.statuses import competes
from market_core.files.cells.table import Table
from market_core.files.cells.times.zones import zone_in_table
from market_core.files.cells.unused import warn_of_unused_in_bids
from market_core.files.cells.vocabulary import (
    CURRENCIES,
    PAIRED_IDS,
    PER_CLICK,
    bid_basis,
    is_number,
    is_text,
    is_total,
    key,
    role_of,
    unit_of,
    without_unit,
    words,
)
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, ReadingOptions, named_columns

_MAYBE_STATUS = {"status", "outcome", "result", "reason", "state", "event", "eventtype"}
_OF_PRICING = {"bid", "bidtype", "bidding", "price", "pricing", "cost", "billing", "charge", "buy"}
_HINTS = {"floor": {"floor", "reserve"}, "count": {"quantity", "qty", "supply"}}


def describe_columns(
    table: Table,
    options: ReadingOptions,
    names: Collection[str],
    notes: ReadingNotes,
    *,
    wants_budgets: bool,
) -> LogColumns:
    """Work out the layout of the bids file and the role of each of its columns.

    ``names`` are the advertisers that have budgets, which help to settle many guesses.
    """
    ignored, attributes = (
        [find_column(table, name, option) for name in named_columns(options, option) or ()]
        for option in ("ignore_columns", "attribute_columns")
    )
    ignored += [name for name in attributes if role_of(name) not in OF_AUCTIONS]
    rest, spare_index = [column for column in table.columns if column not in ignored], []
    if table.has_header and len(rest) > 1 and rest[0] in table.unnamed:
        index = table.sample(rest[0])
        spare_index = [rest[0]] if len(set(index)) == len(index) else []
    named = [column for column in rest if column not in spare_index]
    plan = LogColumns(
        options.get("layout") or guess_layout(table, named, options, names, notes), rest=rest
    )
    plan.attributes, plan.decimal = tuple(dict.fromkeys(attributes)), options.get("decimal")
    notes.taken["layout"] = plan.layout
    _assign_given(table, plan, options if wants_budgets else options | {"budget_column": None})
    if plan.layout == "long":
        plan.assign("bid_type", *[own for own in plan.rest if _has_click_bids(table, own)][:1])
    for role in ROLES[plan.layout]:
        if role not in plan.roles:
            _assign_by_header(table, plan, role, names, notes)
    spare_budgets = () if wants_budgets else plan.roles.pop("budget", ())
    if not wants_budgets:
        ignored += spare_budgets
    elif amounts := plan.columns("budget"):
        others = plan.rest if plan.layout == "long" else candidates(plan.rest, "budget_period")
        for role, columns in budget_roles(table, amounts, others, options, notes).items():
            plan.assign(role, *columns)
    free = [column for column in plan.rest if plan.layout == "long" or column not in names]
    plan.assign("currency", *(column for column in free if _is_currency(table, column, plan)))
    plan.time_zone = options.get("time_zone")
    # In a wide table, only the budgets' names show that such a column is no advertiser.
    if plan.layout == "long" or (plan.layout == "wide" and len(free) < len(plan.rest)):
        plan.assign("date", *candidates(free, "time"), *candidates(free, "date"))
        if plan.time_zone is None and (zone := zone_in_table(table, _of_account(free), notes)):
            plan.time_zone = zone
            plan.assign("time_zone", *_of_account(free))
    plan.roles = {
        role: own for role, own in plan.roles.items() if own or role in ROLES[plan.layout]
    }
    try:
        if plan.layout == "long":
            _complete_long(table, plan, spare_index, names, notes)
        else:
            _complete_matrix(table, plan, names)
    finally:
        for role in ROLES[plan.layout]:
            notes.taken.setdefault(f"{role}_column", plan.roles.get(role, ()))
    if plan.layout == "long":
        names_in = plan.roles["advertiser"][0]
        for trait, column in trait_columns(table, plan.rest, names_in, options, notes).items():
            plan.assign(trait, column)
    plan.ignored = ignored + (_remarks(table, plan, names) if plan.layout == "wide" else [])
    for role, said in _HINTS.items() if plan.layout == "long" else ():
        for column in plan.rest if role not in plan.roles else ():
            if said.intersection(words(column)) and is_number(table.sample(column, 1)[0] or "0"):
                notes.doubts.append(f"{column!r} was not used. It may be the {role} column.")
    plan.unit = notes.taken["value_unit"] = options.get("value_unit") or _unit_in_header(
        table, plan
    )
    if plan.layout == "long":
        has_times, has_budgets = bool(plan.columns("time", "date")), bool(plan.column("budget"))
        warn_of_unused_in_bids(table, [*plan.rest, *spare_budgets], has_times, has_budgets, notes)
    return plan


def _of_account(columns: list[str]) -> list[str]:
    """Return the time zone columns whose header says that the zone is the account's.

    A bare "timezone" beside the bids is often that of the visitor who saw the ad.
    """
    owners = {"account", "advertiser", "campaign", "customer", "budget", "billing", "reporting"}
    return [own for own in candidates(columns, "time_zone") if owners.intersection(words(own))]


def _is_currency(table: Table, column: str, plan: LogColumns) -> bool:
    """Whether a column gives the bids' currency, to judge by its header or its cells.

    Prebid's originalCurrency does not count, because it belongs to an amount that is not used.
    """
    if role_of(column) or plan.layout != "long" or key(column).startswith("orig"):
        return role_of(column) == "currency"
    cells = set(table.sample(column, 20)) - {""}
    return bool(cells) and cells <= CURRENCIES.keys()


def _has_click_bids(table: Table, column: str) -> bool:
    """Whether a column gives each bid's type, such as CPC or CPM, and some are per click."""
    if role_of(column) or column in table.repeated:
        return False
    cells = set(table.sample(column, 100)) - {""}
    is_named = _OF_PRICING.intersection(words(column)) and any(map(bid_basis, cells))
    if not (is_named or (cells and {cell.lower() for cell in cells} <= {"cpc", "cpm"})):
        return False
    return "click" in map(bid_basis, table.text(column).unique().to_pylist())


def _is_status(table: Table, column: str) -> bool:
    """Whether a column with a vague header, such as "result", marks some bids as rejected."""
    if not _MAYBE_STATUS.intersection(words(column)):
        return False
    return any(competes(column, cell) is False for cell in set(table.sample(column)))


def _unit_in_header(table: Table, plan: LogColumns) -> str:
    if column := plan.column("value"):
        return unit_of(column) or "plain"
    values = [column for column in plan.rest if not is_total(column)]
    units = {unit_of(column.removeprefix(without_unit(column))) or "plain" for column in values}
    if len(units) > 1:
        raise ChoiceNeededError(
            f"The headers of {table.name} name several units: {name_some(sorted(units))}. Convert "
            "all columns to one unit, and say which unit that is.",
            "value_unit",
        )
    return units.pop() if units else "plain"


def _assign_given(table: Table, plan: LogColumns, options: ReadingOptions) -> None:
    for role in ROLES["long"]:
        option = f"{role}_column"
        given = named_columns(options, option)
        if given and role not in ROLES[plan.layout]:
            raise ChoiceNeededError(
                f"{table.name} is read as {LAYOUT_NAMES[plan.layout]}, which has no "
                f"{role.replace('_', ' ')} column. Choose another layout, or leave that option "
                "out.",
                "layout",
                option,
            )
        if role == "cluster" and given and _is_period(table, given[0]):
            plan.cluster_period, given = given[0], ()
        if given is not None:
            plan.assign(role, *(find_column(table, name, option) for name in given))
    main = plan.columns("auction", "advertiser", "value")
    if len(set(main)) < len(main):
        raise ChoiceNeededError(
            "Auction, advertiser and value each need a column of their own.", "value_column"
        )


def _is_period(table: Table, name: str) -> bool:
    """Whether a cluster option of "day" or "hour" means that period of the auctions' times.

    It does not if the file has a column of that name.
    """
    return name in CLUSTER_PERIODS and name not in map(str.casefold, table.columns)


def _assign_by_header(
    table: Table, plan: LogColumns, role: str, names: Collection[str], notes: ReadingNotes
) -> None:
    free = [column for column in plan.rest if plan.layout == "long" or column not in names]
    keys = {key(column): column for column in free}
    pairs = [pair for pair in PAIRED_IDS if keys.keys() >= set(pair)]
    if role == "auction" and pairs and "auctionid" not in keys:
        plan.assign(role, *(keys[part] for part in pairs[0]))
        return
    found = candidates(free, role)
    if role == "count" and plan.layout == "wide":
        found += candidates(free, "quantity")
    # Beside another amount and a column of winners, a "price" is what the winner paid.
    prices = [column for column in free if key(column) == "price" and "price" in words(column)]
    if role == "value" and found[1:] and candidates(free, "won"):
        found = [column for column in found if column not in prices[:1]]
    if role == "paid" and plan.column("won"):
        found += prices
    if role == "status":
        found += [column for column in free if not role_of(column) and _is_status(table, column)]
    if role in ("status", "budget") and found:
        plan.assign(role, *found)
        return
    if role == "advertiser" and found[1:] and names:
        known = {own: np.mean(np.array(places(table.sample(own), names)) >= 0) for own in found}
        found = [max(found, key=known.__getitem__)] if any(known.values()) else found
    value = key(plan.column("value") or "")
    bid_type = plan.column("bid_type")
    # Beside a column of bid types, a "value" or an "eCPM" may have been converted already.
    is_raw = not value.startswith("valu") and "cpm" not in (
        unit_of(plan.column("value") or "") or ""
    )
    if role == "click_rate" and bid_type and not found:
        notes.doubts.append(
            f"{bid_type!r} says that some bids are per click, but there is no click rate column. "
            "Those bids were used unchanged, which is right only if they are already amounts for "
            "one auction."
        )
        return
    if role == "click_rate" and (value in PER_CLICK or bool(bid_type and is_raw)) != bool(found):
        notes.doubts.append(
            f"{found[0]!r} was not used. If the values are per click, choose it as the click rate."
            if found
            else f"{plan.column('value')!r} is per click, but there is no click rate column, so "
            "every auction counts as one click."
        )
        return
    if role == "multiplier" and found and value.startswith("valu"):
        notes.doubts.append(
            f"{found[0]!r} was not used, because {plan.column('value')!r} seems to hold values. "
            "If those are paced bids, choose it as the multiplier column."
        )
        return
    if found:
        plan.assign(role, found[0])
    if len(found) > 1 and role not in ("time", "auction", "won", "paid"):
        notes.doubts.append(
            f"The {role.replace('_', ' ')} column could also be {name_some(found[1:])}; "
            f"{found[0]!r} was taken."
        )


def _complete_long(
    table: Table,
    plan: LogColumns,
    spare_index: list[str],
    names: Collection[str],
    notes: ReadingNotes,
) -> None:
    """Assign by position any auction, advertiser or value column that no header identified.

    This is done only if exactly enough columns remain. Otherwise the user has to choose.
    """
    missing = [role for role in ("auction", "advertiser", "value") if not plan.column(role)]
    free = [column for column in plan.rest if column not in spare_index]
    if len(free) < len(missing) and missing != ["auction"]:
        free = plan.rest
    if not missing:
        return
    if len(free) != len(missing) or any(role in plan.roles for role in missing):
        raise ChoiceNeededError(
            f"{table.name} has no column that is clearly the {missing[0]}, among "
            f"{name_some(table.columns, 12)}. Choose one, or another layout.",
            f"{missing[0]}_column",
            "layout",
        )
    if missing[:2] == ["auction", "advertiser"]:
        first, second = (set(table.sample(column)) <= set(names) for column in free[:2])
        if first and not second:
            free[:2] = free[1], free[0]
    for role, column in zip(missing, free, strict=True):
        plan.assign(role, column)
    guesses = ", ".join(f"{plan.column(role)!r} as the {role}" for role in missing)
    notes.doubts.append(
        f"The headers of {table.name} do not say what every column holds, so Pacebound took "
        f"{guesses}."
    )


def _complete_matrix(table: Table, plan: LogColumns, names: Collection[str]) -> None:
    """Find the column that labels the rows of a matrix of values, if no header identified it."""
    role = "auction" if plan.layout == "wide" else "advertiser"
    while len(plan.rest) > 1 and table.has_header and plan.rest[0] in table.unnamed:
        if role in plan.roles:
            plan.rest.pop(0)  # pandas' index
        else:
            plan.assign(role, plan.rest[0])
    if role not in plan.roles and len(plan.rest) > 1 and plan.rest[0] not in names:
        first = plan.rest[0]
        cells = table.sample(first)
        steps = {float(b) - float(a) for a, b in pairwise(cells) if (a + b).isdecimal() and a and b}
        is_serial = len(cells) > 3 and steps == {1}
        is_only_extra = set(plan.rest[1:]) == set(names) and len(set(cells)) == len(cells)
        is_said = role == "advertiser" and names_people(first)
        is_wordy = sum(map(is_text, cells)) > sum(map(is_number, cells))
        if is_said or is_wordy or (is_serial and is_only_extra):
            plan.assign(role, first)
        elif is_serial and len(plan.rest) != len(names):
            raise ChoiceNeededError(
                f"The first column of {table.name}, {first!r}, counts up by one: it may hold ids "
                f"or values. Choose it as the {role} column, or say that there is none.",
                f"{role}_column",
            )
    budgets = [column for column in candidates(plan.rest, "budget") if column not in names]
    if budgets and plan.layout == "wide":
        raise ChoiceNeededError(
            f"{table.name} has a column {budgets[0]!r}, but its rows were taken as auctions. "
            "Choose the layout with buyers in rows, or ignore the column.",
            "layout",
            "ignore_columns",
        )
    if not plan.rest:
        raise ChoiceNeededError(
            f"{table.name} has no column left for values. Check the layout, and which columns are "
            "ignored.",
            "layout",
        )


def _remarks(table: Table, plan: LogColumns, names: Collection[str]) -> list[str]:
    """Remove and return a wide table's columns of remarks, which hold no advertiser's values.

    Such a column has words but no numbers, and its header has no budget.
    """
    if not any(column in names for column in plan.rest):
        return []
    samples = {column: table.sample(column) for column in plan.rest if column not in names}
    remarks = [
        column
        for column, cells in samples.items()
        if any(map(is_text, cells)) and not any(map(is_number, cells))
    ]
    plan.rest = [column for column in plan.rest if column not in remarks]
    return remarks
