"""The public readers, and their forms for front ends that show what was understood."""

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
    """Put each option in the signature and the docstring, for ``help`` and notebooks."""
    signature, entries = inspect.signature(reader), ""
    *parameters, rest = signature.parameters.values()
    for name, option in OPTIONS.items():
        parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=option.default))
        kind = (
            repr(list(option.choices)) if option.choices else inspect.formatannotation(option.kind)
        )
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
    """Read a market from CSV, Parquet, ORC, JSON lines or xlsx, compressed or not, or a table.

    A guess that could be wrong is raised as a `ReadingWarning`.

    Parameters
    ----------
    bids : path, binary file or table
        The path may be a folder or a pattern, and files may be listed. A table is one of
        pandas, Polars or Arrow.
    budgets : path, binary file, table, mapping or sequence, optional
        Amounts by name, or in the advertisers' order. None looks in the bids file; a Fisher
        market without any gets equal budgets.
    model : {"fppe", "lfm"}
        The model that the market is for.
    counts : path or binary file, optional
        How often each auction occurs: an id a line, or id and count.
    **options
        Each is guessed unless given. For a column, "" says that there is none.

    Returns
    -------
    Market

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
    model, options = Model.of(model), checked(given)
    draft = read_files(bids, budgets, counts, options, ReadingNotes())
    return make_log(
        draft, model, options.get("sampled_share", 1.0), slots=options.get("slots", ONE_SLOT)
    )


def read_next_budgets(
    budgets: Budgets, market: Market, days: int = 7, **options: Unpack[ReadingOptions]
) -> dict[str, Any]:
    """Read the budgets and flights of the days that follow a log, for a forecast.

    Parameters
    ----------
    budgets : path, binary file or table
        In any form that `read_market` takes. An advertiser who is left out keeps its budgets.
    market : Market
        The log, which needs the date of each auction.
    days : int
        The number of days after the log's last day.
    **options
        As for `read_market`, such as ``budget_unit``.

    Returns
    -------
    dict
        The keywords ``daily_budgets`` and ``budgets`` of `BootstrapResult.forecast`.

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
    dates, notes = History.required(market).next_dates(days), ReadingNotes()
    with fetched(budgets) as local:
        return next_budgets(local, market, dates, checked(options), notes), notes


def warn_of(doubts: Iterable[str]) -> None:
    """At the line that called the public function."""
    for doubt in doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=3)
