"""``Parts`` on a Dask cluster. Steps and merges run on the workers; one result comes back."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import call
from typing import Any, TypeVar

import pandas as pd

from market_core.distributed.cluster import results, shared
from market_core.equilibrium.passes.parts import Parts, in_turn

Piece = TypeVar("Piece")
Result = TypeVar("Result")

# Called with (title, done, total) on the caller's thread. An exception from it stops the work.
PassProgress = Callable[[str, int, int], None]

MERGED_AT_ONCE = 8


@dataclass(eq=False)
class Passes:
    """Runs passes over one log on a cluster, reports their progress, and records their cost."""

    client: Any
    progress: PassProgress | None = None
    titles: list[str] = field(default_factory=list)
    received_bytes: int = 0

    def run(self, title: str, futures: Sequence[Any], done: Callable[[], int], total: int) -> Any:
        self.titles.append(title)
        report = partial(self.progress or _ignore, f"Pass {len(self.titles)}. {title}")
        found = results(self.client, futures, lambda: report(min(done(), total), total))
        report(total, total)
        self.received_bytes += len(pickle.dumps(found, pickle.HIGHEST_PROTOCOL))
        return found


@dataclass(frozen=True, eq=False, kw_only=True)
class OnCluster(Parts[Piece]):
    """The parts of a log, held on Dask's workers. Each of its ``pieces`` is a future."""

    passes: Passes

    def fold(
        self,
        title: str,
        step: Callable[[Piece], Result],
        merge: Callable[[Sequence[Result]], Result],
    ) -> Result:
        level = leaves = self._submit(step)
        while len(level) > 1:
            starts = range(0, len(level), MERGED_AT_ONCE)
            groups = (level[first : first + MERGED_AT_ONCE] for first in starts)
            level = [self.passes.client.submit(merge, group, pure=False) for group in groups]
        found: list[Result] = self.passes.run(
            title, level, lambda: sum(leaf.done() for leaf in leaves), len(leaves)
        )
        return found[0]

    def regroup(self, step: Callable[[Piece], pd.DataFrame], key: str) -> Parts[pd.DataFrame]:
        import dask.dataframe as dd

        client, frames = self.passes.client, self._submit(step)
        empty = results(client, [client.submit(pd.DataFrame.head, frames[0], 0)], lambda: None)[0]
        with client.as_current():
            table = dd.from_delayed(frames, empty, verify_meta=False)
            return OnCluster(client.compute(shuffled(table, key)), passes=self.passes)

    def _submit(self, step: Callable[[Piece], Any]) -> list[Any]:
        client = self.passes.client
        chain = shared(client, partial(in_turn, (*self.steps, step)))
        return list(client.map(call, [chain] * len(self.pieces), self.pieces, pure=False))


def shuffled(table: Any, key: str) -> list[Any]:
    """Shuffle a Dask table so that rows with equal keys share a partition, and list those."""
    return list(table.shuffle(key, ignore_index=True, shuffle_method="p2p").to_delayed())


def _ignore(*_: object) -> None:
    pass
