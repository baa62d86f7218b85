"""Decide who is in the market: match the log's names with the budgets', and drop totals."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from market_core.common.errors import InputError, counted, name_some
from market_core.files.assembly.bids import adds_up
from market_core.files.assembly.budgets.totals import Amounts, Totals
from market_core.files.cells.labels import places, plain_spelling, without_fraction
from market_core.files.cells.vocabulary import is_total
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError
from market_core.market.model import Model


@dataclass(frozen=True)
class Roster:
    """The advertisers who bid, in order of first appearance, and the budgets that were read.

    Some bidders may still lack a budget, and some budgets a bidder.
    """

    bidders: dict[str, str]  # each name, with the file in which it first bids
    bidder_of: dict[str, str]  # the bidder for each of the log's spellings that is kept
    budgets: dict[str, float] | None
    origin: str  # where the budgets came from, for messages
    log_name: str
    budget_places: dict[str, int]  # each budget's position in ``Totals.amounts``

    def places_of(self, spellings: Iterable[str]) -> list[int]:
        """Return each spelling's position among the ``bidders``, or -1 if it was dropped."""
        place = {name: at for at, name in enumerate(self.bidders)}
        return [place.get(self.bidder_of.get(name, ""), -1) for name in spellings]


def unlike_totals(values: sparse.csr_array, names: list[str]) -> set[str]:
    """Return the names such as "Total" whose values are not the sum of the others' values.

    Such a name may be a real advertiser, since Total is also a company.
    """
    others = [at for at, name in enumerate(names) if not is_total(name)]
    return {
        name
        for at, name in enumerate(names)
        if is_total(name) and not (others and adds_up(values[:, [at]].T, values[:, others].T))
    }


def make_roster(
    spellings: Mapping[str, str],
    bidders: Collection[str],
    not_sums: Collection[str],
    totals: Totals,
    log_name: str,
    notes: ReadingNotes,
) -> Roster:
    """Match the advertisers of the log with their budgets, and drop names that are totals.

    ``spellings`` maps each name in the log to its file. ``bidders`` are the names that have a bid,
    and ``not_sums`` is the result of ``unlike_totals``.
    """
    amounts, origin = totals.amounts, totals.origin
    kept = [name for name in spellings if name and _stays(name, not_sums, amounts, notes)]
    found = dict(zip(kept, places(kept, amounts), strict=True)) if isinstance(amounts, dict) else {}
    absent = {name: None for name, place in found.items() if place < 0 and name not in bidders}
    if absent and max(found.values()) >= 0:
        notes.facts.append(f"Left out {name_some(absent)}, with neither bids nor a budget.")
        kept = [name for name in kept if name not in absent]
    budget_places = list(range(len(amounts or ())))
    if isinstance(amounts, dict):
        bidding = set(map(plain_spelling, kept))
        sums = [name for name in amounts if is_total(name) and plain_spelling(name) not in bidding]
        notes.facts += [f"Dropped the total {name!r} from the budgets." for name in sums]
        budget_places = [at for at, name in enumerate(amounts) if name not in sums]
        amounts = {name: amount for name, amount in amounts.items() if name not in sums}
    budgets = _by_name(kept, amounts, origin, notes)
    names, groups = list(budgets or ()), defaultdict(list)
    for spelling, place in zip(kept, places(kept, names), strict=True):
        groups[names[place] if place >= 0 else without_fraction(spelling)].append(spelling)
    # The log's spelling is shown, unless it only adds a fraction to the budgets'.
    shown = {
        name: name if name in (*own, without_fraction(own[0])) else own[0]
        for name, own in groups.items()
    }
    for own in groups.values():
        if len(own) > 1:
            notes.doubts.append(f"{name_some(own)} were taken as one advertiser.")
    if respelled := [own for name, own in shown.items() if own != name]:
        notes.facts.append(
            f"The budgets spell {name_some(respelled)} differently from the log (in capitals, "
            "spaces or a final '.0'). The names were matched, and the log's spelling is shown."
        )
    times = Counter(map(plain_spelling, shown.values()))
    if twins := [name for name in shown.values() if times[plain_spelling(name)] > 1]:
        notes.doubts.append(
            f"{name_some(twins)} differ only in capitals, and were taken as different advertisers."
        )
    return Roster(
        {shown[name]: spellings[own[0]] for name, own in groups.items()},
        {spelling: shown[name] for name, own in groups.items() for spelling in own},
        budgets and {shown.get(name, name): amount for name, amount in budgets.items()},
        origin,
        log_name,
        {shown.get(name, name): at for name, at in zip(names, budget_places, strict=True)},
    )


def pooled(roster: Roster, pool_of: Mapping[str, str], notes: ReadingNotes) -> Roster:
    """Return a roster in which the campaigns that share a budget are merged into one buyer.

    Such campaigns get one multiplier, so the buyer bids their highest value. The result's
    ``bidder_of`` is keyed by the names of the given roster.
    """
    names = list(dict.fromkeys([*roster.bidders, *(roster.budgets or ())]))
    members, buyers = list(pool_of), list(pool_of.values())
    buyer_of = {
        name: buyers[at] if at >= 0 else name
        for name, at in zip(names, places(names, members), strict=True)
    }
    if pools := list(dict.fromkeys(buyers)):
        notes.doubts.append(
            f"Campaigns with a shared budget are one buyer each: {name_some(pools)}. Each bids "
            "its campaigns' highest value."
        )
    return replace(
        roster,
        bidders={buyer_of[name]: file for name, file in roster.bidders.items()},
        bidder_of=buyer_of,
        budgets=roster.budgets and {buyer_of[name]: own for name, own in roster.budgets.items()},
        budget_places={buyer_of[name]: at for name, at in roster.budget_places.items()},
    )


def _stays(
    name: str, not_sums: Collection[str], amounts: Amounts | None, notes: ReadingNotes
) -> bool:
    if not is_total(name):
        return True
    if name not in not_sums:
        notes.facts.append(f"Dropped {name!r}: it is the total of the advertisers' values.")
        return False
    if isinstance(amounts, dict) and places([name], amounts) == [-1]:
        notes.doubts.append(
            f"Dropped {name!r} as a total, though the other values do not add up to it. "
            "If it is an advertiser, give it a budget."
        )
        return False
    note = f"{name!r} is not the sum of the others, so it is an advertiser."
    notes.add(note, is_doubt=not isinstance(amounts, dict))
    return True


def _by_name(
    names: list[str], amounts: Amounts | None, origin: str, notes: ReadingNotes
) -> dict[str, float] | None:
    """Return the budgets by advertiser. Budgets without names are matched to ``names`` in order."""
    if (
        isinstance(amounts, dict)
        and _is_numbered(amounts)
        and max(places(names, amounts), default=0) < 0
    ):
        amounts = list(amounts.values())
    if not isinstance(amounts, list):
        return amounts
    if len(amounts) != len(names):
        raise ChoiceNeededError(
            f"There are {counted(len(amounts), 'budget')} in {origin}, without names, for "
            f"{counted(len(names), 'advertiser')}. Give one budget for each advertiser.",
            "layout",
        )
    # In a long file the order of first appearance is a matter of chance.
    note = (
        "The budgets have no names, so they were matched to the advertisers in order, starting "
        f"with {names[0]!r}."
    )
    notes.add(note, is_doubt=notes.taken["layout"] == "long")
    return dict(zip(names, amounts, strict=True))


def _is_numbered(names: Collection[str]) -> bool:
    """Whether the names are just 0, 1, 2 and so on, as in a default pandas index."""
    return list(names) == [str(position) for position in range(len(names))]


def final_budgets(
    roster: Roster, model: Model, share: float, notes: ReadingNotes
) -> dict[str, float]:
    """Return each advertiser's budget, multiplied by the log's ``share`` of the traffic.

    The bidders come first, and then those who only have a budget. A bidder without a budget is an
    error.
    """
    bidders, budgets, origin = roster.bidders, roster.budgets, roster.origin
    if budgets is None:
        if model.has_pacing:
            raise InputError(
                f"There are no budgets: {roster.log_name} has no budget column. Add one, or give "
                "a budgets file with the columns advertiser and budget (--budgets)."
            )
        notes.facts.append("No budgets were given, so every buyer has the same budget, 1.")
        budgets = dict.fromkeys(bidders, 1.0)
    idle = [name for name in budgets if name not in bidders]
    if missing := [name for name in bidders if np.isnan(budgets.get(name, np.nan))]:
        hint = " If that column is not an advertiser, ignore it, or check the layout and header."
        raise InputError(
            f"No budget in {origin} for {with_near_matches(missing, idle)}, found in "
            f"{bidders[missing[0]]}. Add one (inf for no limit), or spell the name the same way "
            f"in both.{hint * (notes.taken['layout'] == 'wide')}"
        )
    if idle:
        names = with_near_matches(idle, bidders)
        named = f"No bids in {roster.log_name} for {names}, found in {origin}"
        if not model.has_pacing:
            raise InputError(
                f"{named}. In a Fisher market every buyer must value something, so remove the "
                "budget."
            )
        notes.doubts.append(f"{named}. They stay in the market and win nothing.")
    if share != 1:
        notes.facts.append(
            f"The log holds {100 * share:g}% of the traffic, so budgets were multiplied "
            f"by {share:g}."
        )
    return {name: budgets[name] * share for name in (*bidders, *idle)}


def with_near_matches(names: list[str], others: Collection[str], most: int = 5) -> str:
    """List names for a message, each with the similar name in ``others`` that may be meant."""
    folded = {_folded(other): other for other in others}
    shown = []
    for name in names[:most]:
        near = difflib.get_close_matches(_folded(name), folded, n=1, cutoff=0.7)
        shown.append(f"{name!r} (is it {folded[near[0]]!r}?)" if near else repr(name))
    return ", ".join(shown) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _folded(name: str) -> str:
    return name.casefold().removesuffix(".0").lstrip("0")
