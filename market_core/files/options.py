"""What a user can say about their files, and the error that asks them to."""

import codecs
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import IO, Annotated, Any, NamedTuple, TypedDict, cast, get_type_hints

import numpy as np

from market_core.common.errors import InputError, require_choice, require_count
from market_core.market.amounts import checked_slots
from market_core.market.days import checked_time_zone

Source = str | os.PathLike[str] | IO[bytes]
BidSource = Any  # also a folder, a pattern, a list of sources, or a pandas, Polars or Arrow table


class ChoiceNeededError(InputError):
    """A file can be read in more than one way, and ``options`` would settle it."""

    def __init__(self, reason: str, *options: str) -> None:
        super().__init__(reason, *options)
        self.reason, self.options = reason, options

    def __str__(self) -> str:
        spelled = (f"{name} (--{name.replace('_', '-')})" for name in self.options)
        return f"{self.reason} See the option {' or '.join(spelled)}."


class Option(NamedTuple):
    help: str
    choices: Mapping[str, str] = {}  # each with its words for the screen
    kind: Any = str
    default: Any = None
    label: str = ""  # on the screen, where its name would not do


_LAYOUTS = {
    "long": "A row a bid",
    "wide": "A column an advertiser",
    "buyers-in-rows": "Buyers in rows",
}
_PERIODS = {"total": "The whole log", "day": "A day", "week": "A week", "month": "A month"}
_BUDGET_UNITS = {"plain": "Money", "cents": "Cents", "micros": "Micros"}
_UNITS = {"plain": "Money", "cpm": "CPM", "micros": "Micros", "cpm-micros": "CPM micros"}
_MARKS = {".": "Point (1,234.5)", ",": "Comma (1.234,5)"}
Name = str | None


class ReadingOptions(TypedDict, total=False):
    """The one list of options. Keywords, their docs, flags, pickers and settings follow from it."""

    layout: Annotated[Name, Option("What a row of the bids file is.", _LAYOUTS)]
    auction_column: Annotated[Sequence[str] | None, Option("The auction's id.", kind=list[str])]
    advertiser_column: Annotated[Name, Option("Who bids.")]
    value_column: Annotated[Name, Option("The auction's worth, or the bid.")]
    value_unit: Annotated[
        Name,
        Option("CPM is divided by 1,000, micros by a million.", _UNITS, label="Unit of values"),
    ]
    multiplier_column: Annotated[
        Name,
        Option("Bids logged after pacing are divided by this.", label="Pacing multiplier column"),
    ]
    click_rate_column: Annotated[Name, Option("Values per click are multiplied by this.")]
    quality_score_column: Annotated[
        Name, Option("Bids are ranked by bid × this score. It may be in the budgets file.")
    ]
    account_column: Annotated[Name, Option("The account that owns each campaign, in either file.")]
    delivery_column: Annotated[
        Name, Option("Says 'throttled' of campaigns that skip auctions, in either file.")
    ]
    throttled: Annotated[
        Sequence[str] | None,
        Option(
            "The campaigns that are paced by skipping auctions. By default they are detected.",
            kind=list[str],
            label="Throttled campaigns",
        ),
    ]
    status_column: Annotated[
        Sequence[str] | None,
        Option("Says which bids were rejected before the auction.", kind=list[str]),
    ]
    keep_statuses: Annotated[
        Sequence[str] | None,
        Option(
            "The statuses of bids that competed, won or lost.",
            kind=list[str],
            label="Statuses that compete",
        ),
    ]
    won_column: Annotated[Name, Option("Says which bids won, for a back-test.")]
    paid_column: Annotated[Name, Option("What the winner paid, for a back-test.")]
    count_column: Annotated[Name, Option("How many identical auctions one stands for.")]
    cluster_column: Annotated[
        Name,
        Option(
            "Auctions that are resampled as one, such as a user's. The name day or hour "
            "takes them from the time."
        ),
    ]
    time_column: Annotated[Name, Option("Auctions are sorted by it, and keep it.")]
    floor_column: Annotated[
        Name, Option("The lowest price. Blank is 0.", label="Floor price column")
    ]
    attribute_columns: Annotated[
        Sequence[str] | None,
        Option(
            "Kept for each auction, to split results by. By default those with few levels.",
            kind=list[str],
        ),
    ]
    ignore_columns: Annotated[
        Sequence[str], Option("Left out of the bids file.", {}, list[str], ())
    ]
    budget_column: Annotated[Name, Option("The budgets, in the budgets file if there is one.")]
    budget_name_column: Annotated[Name, Option("Whose it is, in the budgets file.")]
    budget_unit: Annotated[
        Name,
        Option(
            "Cents are divided by 100, micros by a million.", _BUDGET_UNITS, label="Unit of budgets"
        ),
    ]
    budget_period: Annotated[
        Name,
        Option("What one budget is for. It is scaled to the time that the log spans.", _PERIODS),
    ]
    time_zone: Annotated[
        Name,
        Option("Where a day begins and daily budgets reset, such as America/New_York."),
    ]
    daily_overspend: Annotated[
        float | None,
        Option(
            "The share by which a day may run over its daily budget, such as 0.25, while the days "
            "together may not.",
            kind=float,
        ),
    ]
    pool_days: Annotated[
        bool,
        Option(
            "Add daily budgets up into one for the log, so that money can move between days.",
            {},
            bool,
            False,
        ),
    ]
    budget_id_column: Annotated[Name, Option("Campaigns with the same id in it share one budget.")]
    return_target_column: Annotated[
        Name, Option("In the budgets file: a target for value ÷ spend, such as 4 or 400%.")
    ]
    spend_column: Annotated[Name, Option("In the budgets file: real spend, for a back-test.")]
    sampled_share: Annotated[
        float, Option("The share of the budgets' traffic in the log.", {}, float, 1.0)
    ]
    slots: Annotated[
        Sequence[float] | str | None,
        Option("Each position's share of the top one's clicks, such as 1,0.6,0.35. Never guessed."),
    ]
    header_row: Annotated[int | None, Option("Counted from 1; 0 for no header.", kind=int)]
    delimiter: Annotated[Name, Option("The sign between two cells of the bids file.")]
    decimal: Annotated[
        Name, Option("It settles numbers such as 1,234.", _MARKS, label="Decimal mark")
    ]
    encoding: Annotated[Name, Option("Of text that is not UTF-8, such as cp1252.")]
    sheet: Annotated[Name, Option("In a workbook or a zip.", label="Sheet or file with the bids")]
    budget_sheet: Annotated[
        Name, Option("In a workbook or a zip.", label="Sheet or file with the budgets")
    ]


OPTIONS: dict[str, Option] = {
    name: option._replace(label=option.label or name.replace("_", " ").capitalize())
    for name, hint in get_type_hints(ReadingOptions, include_extras=True).items()
    for option in hint.__metadata__
}


def checked(given: Mapping[str, Any]) -> ReadingOptions:
    """Without those left at None, which are guessed."""
    options = {name: value for name, value in given.items() if value is not None}
    for name, value in options.items():
        require_choice("An option for reading", name, OPTIONS)
        option = OPTIONS[name]
        names = value if option.kind == list[str] and isinstance(value, Sequence) else [value]
        if name == "slots":
            options[name] = checked_slots(value)
        elif name == "time_zone":
            options[name] = checked_time_zone(value)
        elif option.kind is bool:
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be True or False; got {value!r}.")
        elif option.choices:
            require_choice(name, value, option.choices)
        elif option.kind is int:
            require_count(name, value, 0)
        elif option.kind is not float and not all(isinstance(each, str) for each in names):
            raise InputError(f"{name} takes a name as text; got {value!r}.")
    share, mark = options.get("sampled_share", 1), options.get("delimiter", ",")
    if not (isinstance(share, Real) and 0 < float(share) <= 1):
        raise InputError(
            f"sampled_share must be above 0 and at most 1 (0.01 for a 1% sample); got {share!r}."
        )
    overspend = options.get("daily_overspend", 0)
    is_number = isinstance(overspend, Real) and not isinstance(overspend, bool)
    if not (is_number and 0 <= float(overspend) < np.inf):
        raise InputError(
            "daily_overspend must be a number from 0 up (0.25 lets a day run 25% over its "
            f"budget); got {overspend!r}."
        )
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise InputError(f"delimiter must be one character, such as ';'; got {mark!r}.")
    try:
        "".encode(codecs.lookup(encoding := options.get("encoding", "utf-8")).name)
    except (LookupError, ValueError):
        raise InputError(f"encoding must be a name such as cp1252; got {encoding!r}.") from None
    return cast(ReadingOptions, options)


def named_columns(options: Mapping[str, Any], option: str) -> tuple[str, ...] | None:
    """The columns that an option names: None to guess, and none at all for ""."""
    if (given := options.get(option)) is None:
        return None
    return tuple(name for name in ([given] if isinstance(given, str) else given) if name)
