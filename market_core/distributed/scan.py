"""One reading of every chunk: auctions stay on the workers, and only findings come back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from market_core.distributed.fragments import assembled, no_fragments, packed
from market_core.distributed.parts import Passes, shuffled
from market_core.equilibrium.bidders import bids_with_floor
from market_core.equilibrium.passes.partitioned import Census
from market_core.equilibrium.passes.parts import Part
from market_core.errors import name_some
from market_core.files.assembly.advertisers import places, unlike_totals
from market_core.files.assembly.bids import read_bids
from market_core.files.assembly.log import BidSums
from market_core.files.cells.columns import LogColumns
from market_core.files.formats.chunks import Chunk
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions


class InChunk(NamedTuple):
    notes: ReadingNotes
    spellings: dict[str, str]  # of the advertisers' names, each with the file
    budgets: dict[str, float]


class InPart(NamedTuple):
    notes: ReadingNotes
    census: Census
    sums: BidSums
    not_sums: set[str]


class Scan(NamedTuple):
    parts: list[Any]  # futures of a ``Part`` and its ``InPart``
    in_chunks: list[InChunk]
    in_parts: list[InPart]


@dataclass(frozen=True, eq=False)
class Scanner:
    """Bids of anyone but the ``buyers`` are left out, and their names reported."""

    options: ReadingOptions
    plan: LogColumns
    headers: frozenset[str]
    buyers: list[str]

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
        found = passes.run(
            "Reading the log", small, lambda: sum(each.done() for each in small), len(small)
        )
        in_chunks, in_parts = found[: len(chunks)], found[len(chunks) :]
        kept = [part for part, own in zip(parts, in_parts, strict=True) if own]
        return Scan(kept, in_chunks, [own for own in in_parts if own])

    def _read(self, chunk: Chunk) -> tuple[pd.DataFrame, InChunk]:
        notes = ReadingNotes()
        with chunk.errors_placed(self.options.get("header_row")):
            if (table := chunk.table(self.options, notes, self.buyers)) is None:
                return no_fragments(), InChunk(notes, {}, {})
            if extra := [column for column in table.columns if column not in self.headers]:
                notes.doubts.append(
                    f"Not used, since the first file lacks them: {name_some(extra)}."
                )
            log = read_bids(table, self.plan.in_table(table), self.options, notes)
        found = InChunk(notes, dict.fromkeys(log.advertisers, table.name), log.budgets or {})
        return packed(
            log.of_advertisers(self.buyers, places(log.advertisers, self.buyers), notes)
        ), found

    def _assemble(self, frame: pd.DataFrame) -> tuple[Part | None, InPart | None]:
        if frame.empty:
            return None, None
        values, auctions = assembled(frame, len(self.buyers), notes := ReadingNotes())
        bids = bids_with_floor(values, auctions.floor if self.plan.column("floor") else None)
        keys, counts = auctions.ids.to_numpy(), np.asarray(auctions.counts)
        part = Part(
            bids,
            counts,
            keys,
            np.asarray(auctions.clusters) if self.plan.column("cluster") else keys,
        )
        not_sums = unlike_totals(values, self.buyers)
        return part, InPart(notes, Census.of(part), BidSums.of(values, counts), not_sums)
