"""Record what the columns of a log mean, and find a column by its header."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from market_core.common.errors import name_some
from market_core.files.cells.table import Table
from market_core.files.cells.vocabulary import (
    NO_BID,
    PERIODS,
    TRAITS,
    is_number,
    key,
    period_of,
    rank_of,
    role_of,
    says_no_limit,
    says_throttled,
    words,
)
from market_core.files.notes import ReadingNotes
from market_core.files.options import ChoiceNeededError, ReadingOptions, named_columns

OF_AUCTIONS = ("count", "cluster", "time", "floor")
OF_BIDS = ("multiplier", "click_rate", "status", "won", "paid")
ROLES = {
    "long": ("auction", "advertiser", "value", "budget", *OF_BIDS, *OF_AUCTIONS),
    "wide": ("auction", *OF_AUCTIONS),
    "buyers-in-rows": ("advertiser", "budget"),
}
CLUSTER_PERIODS = {"day": "M8[D]", "hour": "M8[h]"}
LAYOUT_NAMES = {
    "long": "one row per bid (long)",
    "wide": "one row per auction and one column per advertiser (wide)",
    "buyers-in-rows": "one row per buyer and one column per item",
}
_OPTIONAL = (
    "currency",
    "date",
    "time_zone",
    "won",
    "paid",
    "account",
    "delivery",
)  # another file of the log may lack these
_PERIOD_WORDS = {"campaign", "per", "period", "budget", "mode", "type", "dynamic", "average"}
_PERIOD_WORDS |= {"recurring"}.union(*PERIODS.values())


@dataclass
class LogColumns:
    """The layout of a log, the role of each column, and how its cells are to be read.

    This is worked out from the log's first table, and then applied to all the others.
    """

    layout: str
    roles: dict[str, tuple[str, ...]] = field(default_factory=dict)
    rest: list[str] = field(default_factory=list)  # the values, unless the layout is long
    ignored: list[str] = field(default_factory=list)
    attributes: tuple[str, ...] = ()
    unit: str = "plain"
    decimal: str | None = None
    day_first: bool | None = None
    time_zone: str | None = None  # in which a day begins
    is_utc: bool = False  # whether times that name no zone are in UTC
    is_cpm_per_thousand: bool | None = None  # of the bids whose type is CPM; None until it is seen
    ids_restart_daily: bool = False
    cluster_period: str | None = None  # "day" or "hour", if the clusters come from the time
    repeats_hint: str = ""  # a note on columns that might belong to the auction's id

    def column(self, role: str) -> str | None:
        return next(iter(self.roles.get(role, ())), None)

    def columns(self, *roles: str) -> list[str]:
        return [column for role in roles for column in self.roles.get(role, ())]

    @property
    def has_clusters(self) -> bool:
        return bool(self.column("cluster") or self.cluster_period)

    def assign(self, role: str, *columns: str) -> None:
        self.roles[role] = columns
        self.rest = [column for column in self.rest if column not in columns]

    def in_table(self, table: Table) -> "LogColumns":
        """Return this plan with the headers as another file of the same long log spells them."""
        roles = {
            role: tuple(
                find_column(table, column, f"{role}_column")
                for column in columns
                if role not in _OPTIONAL or column in table.columns
            )
            for role, columns in self.roles.items()
        }
        return replace(self, roles=roles)

    def note(self, options: ReadingOptions, notes: ReadingNotes) -> None:
        notes.taken["auction_column"] = auction = self.roles.get("auction", ())
        parts = [
            f"{role.replace('_', ' ')} from {' and '.join(map(repr, columns))}"
            + " and the day" * (role == "auction" and self.ids_restart_daily)
            for role, columns in (self.roles | {"attributes": self.attributes}).items()
            if columns
        ]
        parts += [f"a cluster for each {self.cluster_period}"] * bool(self.cluster_period)
        spare = self.rest if self.layout == "long" else []
        unused = [name for name in self.ignored + spare if name not in self.attributes]
        parts += [f"not used: {name_some(unused, 8)}"] * bool(unused)
        notes.facts.append(f"Read as {'; '.join([LAYOUT_NAMES[self.layout], *parts])}.")
        others = candidates(self.rest, "auction")
        if others and len(auction) == 1 and "auction_column" not in options:
            notes.doubts.append(
                f"The auction column could also be {name_some(others)}; {auction[0]!r} was taken."
            )


def find_column(table: Table, wanted: str, option: str) -> str:
    alike = [name for name in table.columns if name.casefold() == wanted.strip().casefold()]
    if wanted not in table.columns and len(alike) != 1:
        raise ChoiceNeededError(
            f"{table.name} has no column {wanted!r}. It has {name_some(table.columns, 12)}.", option
        )
    return wanted if wanted in table.columns else alike[0]


def candidates(columns: Collection[str], role: str) -> list[str]:
    """Return the columns whose header suits a role, best first."""
    found = [column for column in columns if role_of(column) == role]
    return sorted(found, key=lambda column: rank_of(column, role))


def trait_columns(
    table: Table, free: list[str], name_column: str, options: ReadingOptions, notes: ReadingNotes
) -> dict[str, str]:
    """Find a file's columns of quality scores, accounts and delivery methods, if it has them.

    If the file names campaigns, a column of advertisers is taken to hold their accounts.
    """
    found, is_campaign = {}, key(name_column).startswith(("campaign", "adset"))
    for trait, pattern in TRAITS.items():
        option, pattern = (
            f"{trait}_column",
            pattern + "|advertiser(id|name)?" * (trait == "account" and is_campaign),
        )
        notes.offered[option] = list(
            dict.fromkeys([*notes.offered.get(option, ()), *table.columns])
        )
        if (given := named_columns(options, option)) is not None:
            wanted = {name.strip().casefold() for name in given}
            columns = [own for own in table.columns if own.casefold() in wanted]
        else:
            columns = [own for own in free if re.fullmatch(pattern, key(own))]
            columns = [
                own for own in columns if own not in table.repeated and _tells(table, own, trait)
            ]
        if columns:
            found[trait] = columns[0]
            notes.taken[option] = notes.taken.get(option) or (columns[0],)
    return found


def _tells(table: Table, column: str, trait: str) -> bool:
    if trait == "quality_score":
        return any(map(is_number, table.sample(column, 1000)))
    cells = [own.strip() for own in table.text(column).unique().to_pylist() if own]
    if trait == "delivery":
        return any(says_throttled(column, cell) for cell in cells)
    return any(cell.lower() not in NO_BID for cell in cells)


def require_traits(options: ReadingOptions, notes: ReadingNotes) -> None:
    """Raise an error if neither file has a score, account or delivery column that was named."""
    for option in (f"{trait}_column" for trait in TRAITS):
        if (given := named_columns(options, option)) and not notes.taken.get(option):
            raise ChoiceNeededError(
                f"No column {given[0]!r} was found in the budgets file, or in a bids file with one "
                "row per bid.",
                option,
            )


def budget_roles(
    table: Table, amounts: list[str], free: list[str], options: ReadingOptions, notes: ReadingNotes
) -> dict[str, tuple[str, ...]]:
    """Return the columns of a budgets table that play each of three roles, by role.

    The roles are the amounts, a column that says whether an amount is daily or total, and the id
    that marks the campaigns which share one budget. ``amounts`` lists the columns whose headers
    look like a budget, with the likeliest first. The first for each period, such as a day, is
    taken. The other two roles are looked for among the ``free`` columns, which have no role yet.
    """
    by_period: dict[str, str] = {}
    for column in amounts:
        by_period.setdefault(period_of(column) or "total", column)
    if others := [column for column in amounts if column not in by_period.values()]:
        notes.doubts.append(
            f"The budget column of {table.name} could also be {name_some(others)}; "
            f"{amounts[0]!r} was taken."
        )
    free = [column for column in free if column not in amounts]
    kinds = candidates(free, "budget_period") or [own for own in free if _names_periods(table, own)]
    given = named_columns(options, "budget_id_column")
    pools = [find_column(table, name, "budget_id_column") for name in given or ()]
    roles = {
        "budget": tuple(by_period.values()),
        "budget_period": tuple(kinds[:1]),
        "budget_id": tuple(candidates(free, "budget_id")[:1] if given is None else pools),
    }
    notes.taken |= {f"{role}_column": columns for role, columns in roles.items()}
    return roles


def _names_periods(table: Table, column: str) -> bool:
    cells = [cell for cell in table.sample(column, 20) if words(cell)]
    is_rate = any(period_of(cell) in ("day", "week", "month") for cell in cells)
    return is_rate and all(
        _PERIOD_WORDS.issuperset(words(cell)) or says_no_limit(cell) for cell in cells
    )
