"""The public functions that read files, and variants that also return the reader's notes."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, Unpack

from market_core.files.assembly.budgets import Budgets
from market_core.files.assembly.budgets.next_days import next_budgets
from market_core.files.assembly.log import Log, make_log
from market_core.files.assembly.reader import read_files
from market_core.files.notes import ReadingNotes, ReadingWarning
from market_core.files.options import OPTIONS, BidSource, ReadingOptions, Source, checked
from market_core.files.remote import fetched
from market_core.inference.forecast import History
from market_core.market import Market
from market_core.market.amounts import ONE_SLOT
from market_core.market.model import Model, ModelName

Reader = TypeVar("Reader", bound=Callable[..., Any])


def _spells_out_options(reader: Reader) -> Reader:
    """Add each reading option to a function's signature and docstring, for ``help`` to show."""
    signature, entries = inspect.signature(reader), ""
    *parameters, rest = signature.parameters.values()
    for name, option in OPTIONS.items():
        parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=option.default))
        choices = ", ".join(f'"{choice}"' for choice in option.choices)
        kind = f"{{{choices}}}" if choices else inspect.formatannotation(option.kind)
        entries += f"{name} : {kind}, optional\n    {option.help}\n"
    vars(reader)["__signature__"] = signature.replace(parameters=parameters)
    reader.__doc__ = (inspect.getdoc(reader) or "").replace("\nReturns\n", f"{entries}\nReturns\n")
    return reader


@_spells_out_options
def read_market(
    bids: BidSource,
    budgets: Budgets = None,
    *,
    model: ModelName = "fppe",
    counts: Source | None = None,
    **options: Unpack[ReadingOptions],
) -> Market:
    """Read a market from a log of bids and the advertisers' budgets.

    A file may be CSV, Parquet, ORC, JSON lines or xlsx, compressed or not. The layout, the columns
    and the units are guessed, and a guess that could be wrong is raised as a `ReadingWarning`.

    Parameters
    ----------
    bids : path, binary file or table
        The log of bids. A path may name a file, a folder or a pattern, and several files may be
        given as a list. A table may be one of pandas, Polars or Arrow.
    budgets : path, binary file, table, mapping or sequence, optional
        The advertisers' budgets: a file or table, amounts by name, or amounts in the advertisers'
        order. By default they are looked for in the bids file. A Fisher market without any gets
        equal budgets.
    model : {"fppe", "lfm"}
        The model that the market is for: first-price auctions with pacing, or a linear Fisher
        market.
    counts : path or binary file, optional
        A file that says how often each auction occurs. It has either a line with the auction's id
        for each occurrence, or the ids with their counts.
    **options
        The options below say how to read the files. What they leave open is guessed. For an
        option that names a column, "" says that the file has no such column.

    Returns
    -------
    Market
        The auctions and budgets, ready for `solve`.

    Examples
    --------
    >>> market = mc.read_market("bids.csv", "budgets.csv")
    >>> market.buyers, market.n_auctions
    (('acme', 'bolt', 'cora'), 3)
    """
    log = read_log(bids, budgets, model=model, counts=counts, **options)
    warn_of(log.doubts)
    return log.market


def read_log(
    bids: BidSource,
    budgets: Budgets = None,
    *,
    model: ModelName = "fppe",
    counts: Source | None = None,
    **given: Any,
) -> Log:
    """Read a market as `read_market` does, and return it with the reader's notes and warnings."""
    model, options = Model.of(model), checked(given)
    draft = read_files(bids, budgets, counts, options, ReadingNotes())
    return make_log(
        draft, model, options.get("sampled_share", 1.0), slots=options.get("slots", ONE_SLOT)
    )


def read_next_budgets(
    budgets: Budgets, market: Market, days: int = 7, **options: Unpack[ReadingOptions]
) -> dict[str, Any]:
    """Read the budgets, and the start and end dates, for a forecast of the days after a log.

    Parameters
    ----------
    budgets : path, binary file or table
        The budgets of the coming days, in any form that `read_market` takes, with the advertisers'
        names. An advertiser who is left out keeps its budgets.
    market : Market
        The log that these days follow. It needs the date of each auction.
    days : int
        The number of days to read, starting after the log's last day.
    **options
        The reading options of `read_market`, such as ``budget_unit``.

    Returns
    -------
    dict
        The keyword arguments ``daily_budgets`` and ``budgets`` for `BootstrapResult.forecast`.

    Examples
    --------
    >>> import pandas as pd
    >>> market = mc.simulate("platform", 5, 700, rng=0)
    >>> table = pd.DataFrame({"campaign": market.buyers[:1], "daily_budget": [9.5]})
    >>> [*mc.read_next_budgets(table, market, days=2)["daily_budgets"].values()]
    [[9.5, 9.5]]
    """
    found, notes = read_next(budgets, market, days, options)
    warn_of(notes.doubts)
    return found


def read_next(
    budgets: Budgets, market: Market, days: int, options: Mapping[str, Any]
) -> tuple[dict[str, Any], ReadingNotes]:
    """Read budgets as `read_next_budgets` does, and return them with the reader's notes."""
    dates, notes = History.required(market).next_dates(days), ReadingNotes()
    with fetched(budgets) as local:
        return next_budgets(local, market, dates, checked(options), notes), notes


def warn_of(doubts: Iterable[str]) -> None:
    """Raise each doubt as a `ReadingWarning` at the line that called the public function."""
    for doubt in doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=3)
