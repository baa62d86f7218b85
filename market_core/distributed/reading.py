"""``read_partitioned``: a long log, from files or a Dask DataFrame, onto a cluster's workers."""

from collections.abc import Mapping
from functools import cache
from operator import itemgetter
from typing import Any, Unpack

from market_core.distributed.cluster import ready
from market_core.distributed.parts import OnCluster, Passes, PassProgress
from market_core.distributed.scan import Scan, Scanner
from market_core.distributed.sources import chunks_from, first_table
from market_core.equilibrium.passes.partitioned import PartitionedMarket
from market_core.equilibrium.passes.parts import summed
from market_core.errors import InputError, counted, name_some
from market_core.files.api import warn_of
from market_core.files.assembly.advertisers import final_budgets, make_roster, places
from market_core.files.assembly.bids import read_bids
from market_core.files.assembly.budgets import Budgets, budget_names, open_budgets
from market_core.files.assembly.log import conclude, require_bids
from market_core.files.cells.columns import describe_columns
from market_core.files.cells.numbers import note_currency
from market_core.files.cells.vocabulary import is_total
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, checked
from market_core.market import checked_budgets
from market_core.model import Model

MOST_DOUBTS = 10
IN_MEMORY_ONLY = ("layout", "attribute_columns", "sheet", "counts")


def read_partitioned(
    bids: Any,
    budgets: Budgets,
    client: Any = None,
    *,
    progress: PassProgress | None = None,
    **options: Unpack[ReadingOptions],
) -> PartitionedMarket:
    """Read a log that need not fit in memory onto the workers of a Dask cluster.

    Parameters
    ----------
    bids : folder, pattern, list of paths or Dask DataFrame
        A row a bid, in Parquet or CSV. An auction's bids may be anywhere.
    budgets : path, binary file or mapping
        As for `read_market`. They set the order of the buyers.
    client : distributed.Client, optional
        By default the current one.
    progress : callable, optional
        Called with (title, done, total) in this pass over the log, and in later ones.
    **options
        As for `read_market`. What they leave open is guessed from the first file.

    Returns
    -------
    PartitionedMarket

    Examples
    --------
    >>> market = mc.read_partitioned("bids*.csv", "budgets.csv", client)
    >>> mc.solve(market).paced
    array([ True,  True, False])
    """
    market, notes = read_partitioned_log(bids, budgets, client, progress, options)
    warn_of(notes.doubts)
    return market


def read_partitioned_log(
    bids: Any,
    budgets: Budgets,
    client: Any,
    progress: PassProgress | None,
    chosen: Mapping[str, Any],
) -> tuple[PartitionedMarket, ReadingNotes]:
    """The steps of ``read_files`` and ``make_log``, with the bids read on the workers."""
    if refused := [name for name in IN_MEMORY_ONLY if chosen.get(name)]:
        raise InputError(f"A partitioned log has a row a bid, and no option {name_some(refused)}.")
    options, notes = checked({**chosen, "layout": "long"}), ReadingNotes()
    passes, given = Passes(ready(client), progress), open_budgets(budgets, options, notes)
    (log_name, chunks), names = chunks_from(bids, budgets), budget_names(given)
    table = first_table(passes.client, chunks, options, notes, set(names))
    plan = describe_columns(table, options, set(names), notes, wants_budgets=not given)
    read_bids(table, plan, options, first := ReadingNotes(decimals=notes.decimals))
    notes.facts += first.facts
    plan.decimal = first.taken.get("decimal", plan.decimal)
    options |= checked({name: notes.taken.get(name) for name in ("header_row", "delimiter")})

    @cache
    def scan_for(*buyers: str) -> Scan:
        """The budgets' names nearly always serve, and then the log is read once."""
        return Scanner(options, plan, frozenset(table.columns), list(buyers)).run(passes, chunks)

    scan, spellings = scan_for(*names), dict[str, str]()
    for found in scan.in_chunks:
        spellings |= {name: file for name, file in found.spellings.items() if name not in spellings}
    not_sums = set[str]()
    if any(map(is_total, spellings)):
        not_sums = not_sums.union(*(part.not_sums for part in scan_for(*spellings).in_parts))
    origin = given.origin if given else f"column {plan.column('budget')!r} of {log_name}"
    amounts = given.read(spellings) if given else _budgets_beside_bids(scan, origin)
    roster = make_roster(spellings, not_sums, amounts, origin, log_name, notes)
    by_name = final_budgets(roster, Model.FPPE, options.get("sampled_share", 1.0), notes)
    buyers = tuple(roster.budgets or ())
    if [*places(buyers, names), len(names)] != list(range(len(buyers) + 1)):
        scan = scan_for(*buyers)
    sums = summed([part.sums for part in scan.in_parts])
    require_bids(sums.n_values, log_name)
    market = PartitionedMarket(
        buyers,
        checked_budgets(by_name, buyers),
        OnCluster(passes, scan.parts, (itemgetter(0),)),
        summed([part.census for part in scan.in_parts]),
        has_floor=bool(plan.column("floor")),
        is_clustered=bool(plan.column("cluster")),
    )
    _gather_notes(scan, notes)
    conclude(market, sums, Model.FPPE, notes)
    return market, notes


def _budgets_beside_bids(scan: Scan, origin: str) -> dict[str, float] | None:
    budgets: dict[str, float] = {}
    for name, amount in (pair for found in scan.in_chunks for pair in found.budgets.items()):
        if budgets.setdefault(name, amount) != amount:
            raise InputError(f"{origin} differs for the same advertiser, {name!r}. Give it one.")
    return budgets or None


def _gather_notes(scan: Scan, notes: ReadingNotes) -> None:
    doubts: dict[str, None] = {}
    for own in (*(each.notes for each in scan.in_chunks), *(each.notes for each in scan.in_parts)):
        doubts |= {doubt: None for doubt in own.doubts if doubt not in notes.doubts}
        notes.tallies += own.tallies
        for sign, place in own.currencies.items():
            note_currency(sign, place, notes)
    notes.doubts += list(doubts)[:MOST_DOUBTS]
    if (n_more := len(doubts) - MOST_DOUBTS) > 0:
        notes.doubts.append(f"And {counted(n_more, 'more doubt')} from other parts of the log.")
    notes.sum_up()
