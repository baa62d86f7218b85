"""The options that say how to read the files, and the error that asks the user for one."""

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
    """A file can be read in more than one way, and the user must set one of ``options``."""

    def __init__(self, reason: str, *options: str) -> None:
        super().__init__(reason, *options)
        self.reason, self.options = reason, options

    def __str__(self) -> str:
        spelled = (f"{name} (--{name.replace('_', '-')})" for name in self.options)
        return f"{self.reason} See the option {' or '.join(spelled)}."


class Option(NamedTuple):
    help: str
    choices: Mapping[str, str] = {}  # each choice, with its label on the screen
    kind: Any = str
    default: Any = None
    label: str = ""  # the label on the screen, if not made from the option's name


_LAYOUTS = {
    "long": "One row per bid",
    "wide": "One column per advertiser",
    "buyers-in-rows": "Buyers in rows",
}
_PERIODS = {"total": "The whole log", "day": "A day", "week": "A week", "month": "A month"}
_BUDGET_UNITS = {"plain": "Money", "cents": "Cents", "micros": "Micros"}
_UNITS = {"plain": "Money", "cpm": "CPM", "micros": "Micros", "cpm-micros": "CPM micros"}
_MARKS = {".": "Point (1,234.5)", ",": "Comma (1.234,5)"}
Name = str | None


class ReadingOptions(TypedDict, total=False):
    """All the options for reading files.

    The readers' keywords and docstrings, the command's flags, the dashboard's pickers and the saved
    settings are all generated from this list.
    """

    layout: Annotated[
        Name,
        Option(
            "How the bids file is arranged: with a row for each bid, for each auction, or for each "
            "buyer.",
            _LAYOUTS,
        ),
    ]
    auction_column: Annotated[
        Sequence[str] | None,
        Option(
            "The column of auction ids. Several columns may identify an auction together.",
            kind=list[str],
        ),
    ]
    advertiser_column: Annotated[
        Name, Option("The column that names the advertiser who made each bid.")
    ]
    value_column: Annotated[
        Name,
        Option("The column with the bid, or with what the auction is worth to the advertiser."),
    ]
    value_unit: Annotated[
        Name,
        Option(
            "The unit of the bids. CPM is divided by 1,000, and micros by a million.",
            _UNITS,
            label="Unit of values",
        ),
    ]
    multiplier_column: Annotated[
        Name,
        Option(
            "The column of pacing multipliers. Bids that were logged after pacing are divided by "
            "it to recover their values.",
            label="Pacing multiplier column",
        ),
    ]
    click_rate_column: Annotated[
        Name,
        Option(
            "The column of click rates. Values per click are multiplied by it to give values per "
            "auction."
        ),
    ]
    quality_score_column: Annotated[
        Name,
        Option(
            "The column of quality scores, in the bids or the budgets file. Bids are then ranked "
            "by bid × score."
        ),
    ]
    account_column: Annotated[
        Name,
        Option(
            "The column that names the account which owns each campaign, in the bids or the "
            "budgets file."
        ),
    ]
    delivery_column: Annotated[
        Name,
        Option(
            "The column that says 'throttled' for campaigns which are paced by skipping auctions, "
            "in the bids or the budgets file."
        ),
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
        Option("The column that says which bids were rejected before the auction.", kind=list[str]),
    ]
    keep_statuses: Annotated[
        Sequence[str] | None,
        Option(
            "The statuses of the bids that competed in the auction, whether they won or lost. Bids "
            "with other statuses are left out.",
            kind=list[str],
            label="Statuses that compete",
        ),
    ]
    won_column: Annotated[
        Name, Option("The column that says which bids won. It is used for a back-test.")
    ]
    paid_column: Annotated[
        Name, Option("The column with the price that the winner paid. It is used for a back-test.")
    ]
    count_column: Annotated[
        Name,
        Option(
            "The column that says how many identical auctions each auction in the file stands for."
        ),
    ]
    cluster_column: Annotated[
        Name,
        Option(
            "The column that groups auctions which belong together, such as one user's. Each group "
            "is resampled as a whole. Give day or hour to group auctions by their time."
        ),
    ]
    time_column: Annotated[
        Name,
        Option(
            "The column that says when each auction ran. Auctions are sorted by it, and it is kept "
            "as the attribute 'time'."
        ),
    ]
    floor_column: Annotated[
        Name,
        Option(
            "The column with each auction's floor price, which is the lowest bid that can win. A "
            "blank is read as 0.",
            label="Floor price column",
        ),
    ]
    attribute_columns: Annotated[
        Sequence[str] | None,
        Option(
            "Columns that describe an auction, such as its device, and are kept so that results "
            "can be split by them. By default, those with few distinct entries are kept.",
            kind=list[str],
        ),
    ]
    ignore_columns: Annotated[
        Sequence[str], Option("Columns of the bids file to leave out.", {}, list[str], ())
    ]
    budget_column: Annotated[
        Name,
        Option(
            "The column of budgets. It is looked for in the budgets file if there is one, and "
            "otherwise in the bids file."
        ),
    ]
    budget_name_column: Annotated[
        Name, Option("The column of the budgets file that names the advertiser.")
    ]
    budget_unit: Annotated[
        Name,
        Option(
            "The unit of the budgets. Cents are divided by 100, and micros by a million.",
            _BUDGET_UNITS,
            label="Unit of budgets",
        ),
    ]
    budget_period: Annotated[
        Name,
        Option(
            "The period that each budget is for. A daily budget applies to each day, and a weekly "
            "or monthly one is scaled to the time that the log spans.",
            _PERIODS,
        ),
    ]
    time_zone: Annotated[
        Name,
        Option(
            "The time zone in which a day begins and daily budgets reset, such as America/New_York."
        ),
    ]
    daily_overspend: Annotated[
        float | None,
        Option(
            "The share by which one day's spend may run over its daily budget, such as 0.25. The "
            "spend of all days together must still stay within the sum of the daily budgets.",
            kind=float,
        ),
    ]
    pool_days: Annotated[
        bool,
        Option(
            "Add up each advertiser's daily budgets into one budget for the whole log, so that "
            "money can move between days.",
            {},
            bool,
            False,
        ),
    ]
    budget_id_column: Annotated[
        Name, Option("The column of budget ids. Campaigns with the same id share one budget.")
    ]
    return_target_column: Annotated[
        Name,
        Option(
            "The column of the budgets file with each advertiser's target for value ÷ spend, such "
            "as 4 or 400%."
        ),
    ]
    spend_column: Annotated[
        Name,
        Option(
            "The column of the budgets file with what each advertiser really spent. It is used for "
            "a back-test."
        ),
    ]
    sampled_share: Annotated[
        float,
        Option(
            "The share of all traffic that the log holds, such as 0.01 for a 1% sample. Budgets "
            "are multiplied by it.",
            {},
            float,
            1.0,
        ),
    ]
    slots: Annotated[
        Sequence[float] | str | None,
        Option(
            "For auctions that sell several positions, each position's share of the top position's "
            "clicks, such as 1,0.6,0.35. This is never guessed, and the default is one position."
        ),
    ]
    header_row: Annotated[
        int | None,
        Option(
            "The row of the bids file that holds the header, counted from 1. Give 0 if there is no "
            "header.",
            kind=int,
        ),
    ]
    delimiter: Annotated[Name, Option("The character that separates the cells of the bids file.")]
    decimal: Annotated[
        Name,
        Option(
            "The decimal mark, which settles how numbers such as 1,234 are read.",
            _MARKS,
            label="Decimal mark",
        ),
    ]
    encoding: Annotated[
        Name, Option("The encoding of a text file that is not UTF-8, such as cp1252.")
    ]
    sheet: Annotated[
        Name,
        Option(
            "In a workbook or a zip.",
            label="The sheet of a workbook, or the file in a zip archive, that holds the bids.",
        ),
    ]
    budget_sheet: Annotated[
        Name,
        Option(
            "In a workbook or a zip.",
            label="The sheet of a workbook, or the file in a zip archive, that holds the budgets.",
        ),
    ]


OPTIONS: dict[str, Option] = {
    name: option._replace(label=option.label or name.replace("_", " ").capitalize())
    for name, hint in get_type_hints(ReadingOptions, include_extras=True).items()
    for option in hint.__metadata__
}


def checked(given: Mapping[str, Any]) -> ReadingOptions:
    """Validate the reading options, and return them without those that are None."""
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
    """Return the columns that an option names, or None if it is unset and should be guessed.

    The option "" gives an empty tuple, which means that there is no such column.
    """
    if (given := options.get(option)) is None:
        return None
    return tuple(name for name in ([given] if isinstance(given, str) else given) if name)
