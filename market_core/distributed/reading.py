"""``read_partitioned``: a long log, from files or a Dask DataFrame, onto a cluster's workers."""

import json
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from market_core.distributed.cluster import ready
from market_core.distributed.fragments import Assembled, Reader, assemble
from market_core.distributed.parts import OnCluster, Passes, PassProgress, shuffled
from market_core.distributed.sources import Source, reads_counted, source_of
from market_core.equilibrium.bids import top_two
from market_core.equilibrium.partitioned import Census, PartitionedMarket
from market_core.equilibrium.parts import summed
from market_core.errors import InputError, counted, name_some, require_choice
from market_core.files import containers
from market_core.files.account import Account, ReadingWarning
from market_core.files.bids import LONE_BIDS, NO_BID, read_bids
from market_core.files.budgets import BudgetFile
from market_core.files.columns import ROLES, plan_columns
from market_core.files.containers import Wanted
from market_core.files.log import check_units
from market_core.files.numbers import note_currency
from market_core.files.options import Options
from market_core.files.reader import Budgets, given_amounts
from market_core.files.tables import read_table
from market_core.files.vocabulary import is_total
from market_core.market import checked_budgets

MOST_DOUBTS = 10
_NO_OPTIONS = ("layout", "time_column", "sheet")


def read_partitioned(
    bids: Any,
    budgets: Budgets,
    client: Any = None,
    *,
    progress: PassProgress | None = None,
    **options: Any,
) -> PartitionedMarket:
    """A market whose log stays on the workers of a Dask ``client`` (by default the current one).

    bids: a row a bid, in a folder, a pattern or a list of Parquet or CSV files, or in a Dask
        DataFrame. An auction's bids may be anywhere.
    budgets: a file, or amounts by name. It sets the order of the buyers.
    progress: called with (title, done, total) in this pass over the log, and in later ones.
    options: as for ``read_market``. What they leave open is guessed from the first file.
    """
    market, account = read_partitioned_log(bids, budgets, client, progress, options)
    for doubt in account.doubts:
        warnings.warn(doubt, ReadingWarning, stacklevel=2)
    return market


def read_partitioned_log(
    bids: Any,
    budgets: Budgets,
    client: Any,
    progress: PassProgress | None,
    given: Mapping[str, Any],
) -> tuple[PartitionedMarket, Account]:
    allowed = [each.name for each in fields(Options) if each.name not in _NO_OPTIONS]
    for name in given:
        require_choice("An option for a partitioned log", name, allowed)
    passes, account = Passes(ready(client), progress), Account()
    options = Options(**given, layout="long", time_column="")
    amounts, origin = _budgets(budgets, options, account)
    checked = checked_budgets(amounts, tuple(amounts))
    source = source_of(bids, budgets, passes.client)
    reader = _understood(source, options, tuple(amounts), origin, account)
    has_floor, is_clustered = bool(reader.options.floor_column), bool(reader.options.cluster_column)

    with reads_counted(passes.client) as (topic, read):
        together = partial(assemble, len(amounts), has_floor, is_clustered)
        futures = shuffled(passes.client, source.fragments(reader, topic), "key", together)
        tallies = passes.client.map(partial(_tally, len(amounts)), futures, pure=False)

        def done() -> int:
            return len(read) + sum(tally.done() for tally in tallies)

        found = passes.run("Reading the log", tallies, done, 2 * len(futures))
    kept = [future for future, tally in zip(futures, found, strict=True) if tally]
    tallies = [tally for tally in found if tally]
    if not any(tally.worth for tally in tallies):
        raise InputError("The log has no bid above 0. Check the value column.")
    market = PartitionedMarket(
        reader.buyers,
        checked,
        OnCluster(passes, kept, (itemgetter(0),)),
        summed([tally.census for tally in tallies]),
        has_floor,
        is_clustered,
    )
    _conclude(market, tallies, account)
    return market, account


def _budgets(budgets: Any, options: Options, account: Account) -> tuple[dict[str, float], str]:
    amounts, origin = None, "the budgets given"
    if containers.is_source(budgets):
        wanted = Wanted("budget", "budget_sheet", options.budget_sheet)
        table = read_table(containers.load(budgets, wanted), wanted, options, account)
        amounts, origin = BudgetFile(table, options, account).read(()), table.name
    elif budgets is not None:
        amounts = given_amounts(budgets, options)
    if not isinstance(amounts, dict) or not amounts:
        raise InputError(
            "A partitioned log needs budgets by name: a file with the columns advertiser and "
            "budget (--budgets)."
        )
    if options.sampled_share != 1:
        account.facts.append(f"Budgets were multiplied by {options.sampled_share:g}.")
    kept = _without_totals(amounts, account)
    return {name: amount * options.sampled_share for name, amount in kept.items()}, origin


def _without_totals(amounts: dict[str, float], account: Account) -> dict[str, float]:
    """Total is a company too. The log is not read yet, so its budget alone has to tell."""
    others = sum(amount for name, amount in amounts.items() if not is_total(name))
    kept = dict(amounts)
    for name in filter(is_total, amounts):
        if not amounts[name] > 0 or 0.99 < amounts[name] / (others or np.nan) < 1.01:
            account.facts.append(f"Dropped the total {name!r} from the budgets.")
            del kept[name]
        else:
            account.doubts.append(
                f"The budget of {name!r} is not clearly the sum of the others, so it was taken "
                "as an advertiser. If it is a total, delete its rows."
            )
    return kept


def _understood(
    source: Source, options: Options, buyers: tuple[str, ...], origin: str, account: Account
) -> Reader:
    """The first chunk settles every guess, so that all chunks are read alike."""
    table = source.first_table(options, account, buyers)
    plan = plan_columns(table, options, buyers, account, wants_budgets=False)
    read_bids(table, plan, options, first := Account(decimals=account.decimals))
    account.facts += [fact for fact in first.facts if not fact.endswith(NO_BID)]
    settled: dict[str, Any] = {
        f"{role}_column": plan.column(role) or "" for role in ROLES["long"] if role != "budget"
    }
    settled |= {"auction_column": plan.roles["auction"], "ignore_columns": ()}
    settled |= {name: account.taken.get(name) for name in ("header_row", "delimiter")}
    settled |= {"decimal": first.taken.get("decimal", options.decimal)}
    return Reader(replace(options, **settled), buyers, origin, frozenset(table.columns))


class _Tally(NamedTuple):
    census: Census
    worth: float  # what the auctions would fetch if nobody were paced
    notes: list[str]


def _tally(n_buyers: int, assembled: Assembled) -> _Tally | None:
    if (part := assembled.part) is None:
        return None
    is_advertiser = np.arange(part.bids.n_buyers) < n_buyers
    worth = part.weights @ top_two(part.bids, is_advertiser.astype(float)).price
    return _Tally(Census.of(part), worth, assembled.notes)


def _conclude(market: PartitionedMarket, tallies: list[_Tally], account: Account) -> None:
    census, doubts = market._census, []
    for own, currencies in (json.loads(note) for tally in tallies for note in tally.notes):
        doubts += [doubt for doubt in own if doubt not in account.doubts]
        for sign, place in currencies.items():
            note_currency(sign, place, account)
    doubts = [
        doubt + f" This happened in {times:,} parts of the log." * (times > 1)
        for doubt, times in sorted(Counter(doubts).items())
    ]
    account.doubts += doubts[:MOST_DOUBTS]
    if n_more := len(doubts[MOST_DOUBTS:]):
        account.doubts.append(f"And {counted(n_more, 'more doubt')} from other parts of the log.")
    if census.n_bids <= census.n_rows and market.n_buyers > 1:
        account.doubts.append(LONE_BIDS)
    if idle := [
        name for name, total in zip(market.buyers, census.total_values, strict=False) if not total
    ]:
        account.doubts.append(f"No bids for {name_some(idle)}, who stay in the market.")
    check_units(sum(tally.worth for tally in tallies), market.budgets, account)
    sizes = counted(market.n_auctions, "auction"), counted(market.n_buyers, "advertiser")
    account.facts.append(f"In all: {', '.join(sizes)}.")
