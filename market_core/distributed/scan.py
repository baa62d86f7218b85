"""Read every chunk of a log once. The auctions stay on the workers, and summaries come back."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.distributed.fragments import NO_DAY, REPORTED_IDS, assembled, no_fragments, packed
from market_core.distributed.parts import Passes, shuffled
from market_core.equilibrium.bidders import bids_with_floor
from market_core.equilibrium.passes.partitioned import Census
from market_core.equilibrium.passes.parts import Part
from market_core.files.actuals.logged import RESENT, Logged, spend_by_day
from market_core.files.assembly.advertisers import unlike_totals
from market_core.files.assembly.bids import REPEATS, BidLog, read_bids
from market_core.files.assembly.calendar import Calendar
from market_core.files.assembly.log import BidSums
from market_core.files.cells import repeats
from market_core.files.cells.columns import LogColumns
from market_core.files.cells.labels import places
from market_core.files.cells.table import NoRowsError, Table
from market_core.files.cells.times.parsing import Spans
from market_core.files.formats.chunks import Chunk
from market_core.files.formats.shards import with_blanks
from market_core.files.formats.tables import data_rows
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions


class InChunk(NamedTuple):
    notes: ReadingNotes
    spellings: dict[str, str]  # of the advertisers' names, each with the file
    bidders: set[str]
    repeated_ids: list[str]
    budgets: pd.DataFrame | None
    calendar: Calendar | None
    date_spans: Spans
    logged: Logged | None


class InPart(NamedTuple):
    notes: ReadingNotes
    census: Census
    sums: BidSums
    not_sums: set[str]
    repeated_ids: list[str]
    fault: str
    undated_ids: list[str]
    resent: pd.DataFrame  # by name: the ``spend`` that two chunks have counted, and its ``day``


class Scan(NamedTuple):
    parts: list[Any]  # futures of a ``Part`` and its ``InPart``; see ``with_days``
    in_chunks: list[InChunk]
    in_parts: list[InPart]

    @property
    def findings(self) -> list[InChunk | InPart]:
        return [*self.in_chunks, *self.in_parts]


@dataclass(frozen=True)
class Scanner:
    """The settings with which the workers read every chunk of a log.

    Only the bids of ``advertisers`` are kept. The names of any other bidders are reported.
    """

    options: ReadingOptions
    plan: LogColumns
    headers: tuple[str, ...]
    advertisers: tuple[str, ...]
    buyer_of: tuple[int, ...]  # each advertiser's buyer; the same for a shared budget

    def run(self, passes: Passes, chunks: list[Any]) -> Scan:
        import dask
        import dask.dataframe as dd

        client, read = passes.client, dask.delayed(self._read, nout=2)
        frames, findings = zip(*map(read, chunks), strict=True)
        with client.as_current():
            table = dd.from_delayed(frames, no_fragments(), verify_meta=False)
            parts = [dask.delayed(self._assemble)(each) for each in shuffled(table, "key")]
            futures = client.compute([*findings, *(part[1] for part in parts), *parts])
        small, parts = futures[: 2 * len(chunks)], futures[2 * len(chunks) :]
        found = passes.run("Reading the log", small, partial(_n_done, small), len(small))
        in_chunks, in_parts = found[: len(chunks)], found[len(chunks) :]
        kept = [part for part, own in zip(parts, in_parts, strict=True) if own]
        return Scan(kept, [own for own in in_chunks if own], [own for own in in_parts if own])

    def sample(self, passes: Passes, chunks: list[Any], ids: list[str]) -> pd.DataFrame:
        """Collect all the rows of the auctions with these ids, in one more pass over the log."""
        import dask

        futures = passes.client.compute(
            [dask.delayed(partial(self._sample, ids))(own) for own in chunks]
        )
        found = passes.run(
            "Looking into repeated bids", futures, partial(_n_done, futures), len(futures)
        )
        return pd.concat([own for own in found if len(own)])

    def _table(self, chunk: Chunk, notes: ReadingNotes) -> tuple[Table, LogColumns] | None:
        if (table := chunk.table(self.options, notes, self.advertisers)) is None:
            return None
        if extra := [
            own for own in table.columns if own.casefold() not in map(str.casefold, self.headers)
        ]:
            notes.doubts.append(
                f"These columns were not used, since the first file lacks them: {name_some(extra)}."
            )
        plan = self.plan.in_table(table := with_blanks(table, self.headers))
        try:
            return data_rows(table, plan, notes), plan
        except NoRowsError:
            return None

    def _sample(self, ids: list[str], chunk: Chunk) -> pd.DataFrame:
        found = self._table(chunk, ReadingNotes())
        return repeats.sample_of(*found, ids) if found else pd.DataFrame()

    def _read(self, chunk: Chunk) -> tuple[pd.DataFrame, InChunk | None]:
        notes = ReadingNotes(taken={"value_column": self.plan.roles["value"]})
        with chunk.errors_placed(self.options.get("header_row")):
            if (found := self._table(chunk, notes)) is None:
                return no_fragments(), None
            log = read_bids(*found, self.options, notes)
        ids = repeats.repeated_ids(*found)[:REPORTED_IDS] if notes.tallies[REPEATS] else []
        spellings = dict.fromkeys(log.advertisers, found[0].name)
        in_chunk = InChunk(
            notes,
            spellings,
            log.bidders,
            ids,
            log.budgets,
            log.calendar,
            log.date_spans,
            log.logged and log.logged._replace(wins=None),
        )
        columns = places(log.advertisers, self.advertisers)
        wins = log.logged.wins if log.logged else None
        if wins is not None:
            wins = wins._replace(advertisers=np.array(columns)[wins.advertisers])
        return packed(log.of_advertisers(list(self.advertisers), columns, notes), wins), in_chunk

    def _assemble(self, frame: pd.DataFrame) -> tuple[Part | None, InPart | None]:
        if frame.empty:
            return None, None
        values, auctions, repeated, fault, days, undated, resent = assembled(
            frame, len(self.advertisers), notes := ReadingNotes()
        )
        notes.tallies[RESENT] += resent.spend.size
        dates = np.where(days == NO_DAY, np.datetime64("NaT"), days.astype("M8[D]"))
        counted_twice = spend_by_day(resent, dates, self.advertisers)
        not_sums = unlike_totals(values, list(self.advertisers))
        buyers = list(map(str, set(self.buyer_of)))
        values = (
            BidLog(values, [], auctions)
            .of_advertisers(buyers, self.buyer_of, ReadingNotes())
            .values
        )
        bids = bids_with_floor(values, auctions.floor if self.plan.column("floor") else None)
        keys, counts = auctions.ids.to_numpy(), np.asarray(auctions.counts)
        units = np.asarray(auctions.clusters) if self.plan.has_clusters else keys
        part = Part(bids, counts, keys, units, days)
        return part, InPart(
            notes,
            Census.of(part),
            BidSums.of(values, counts),
            not_sums,
            repeated,
            fault,
            undated,
            counted_twice,
        )


def with_days(days: np.ndarray, found: tuple[Part, InPart]) -> Part:
    """Return a scanned part with each row's day as a position among the market's ``days``.

    The scan counts days from 1970. A stray time counts for the nearest of ``days``. If there are no
    days, every row has 0.
    """
    places = np.minimum(np.searchsorted(days, found[0].days), max(days.size - 1, 0))
    return found[0]._replace(days=places.astype(np.int16))


def _n_done(futures: list[Any]) -> int:
    return sum(future.done() for future in futures)
