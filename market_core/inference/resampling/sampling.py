"""Draw resampling weights and evaluate a statistic on them, in batches and on several threads.

The memory that this takes is bounded, and the same seed always gives the same draws.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from market_core.common.errors import InputError, Seed, generator, require_count
from market_core.common.parallel import Progress, in_order
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.weights import Scheme

# Each block of draws has its own stream, so neither threads nor batches change a draw.
BLOCK = 50
SPLITS_A_TASK = 7
WEIGHTS_IN_MEMORY, CELLS_A_BLOCK = 500_000, 250_000
MOST_CELLS = 20_000_000  # resamples × buyers
MOST_DAILY_CELLS = 4 * MOST_CELLS  # a day has a quarter of the arrays that a buyer has in the table


def require_room(n_buyers: int, name: str, count: int, cells_a_buyer: int = 1) -> None:
    """Refuse a ``count`` of results for each buyer that would not fit in memory.

    ``name`` is the argument that the error blames.
    """
    if count > (most := MOST_CELLS // (n_buyers * cells_a_buyer)):
        raise InputError(
            f"With {n_buyers:,} buyers, {name} can be at most {most:,} for the results "
            f"to fit in memory; got {count:,}."
        )


@dataclass(frozen=True)
class Sampler:
    """The settings of a bootstrap run: how many draws, their seed, and how the work is divided."""

    n_draws: int
    seed: int
    n_jobs: int | None = None
    batch_size: int | None = None
    progress: Progress | None = None
    # If true, the draws come in pairs: the two half-samples of one random split of the log.
    is_half_sampling: bool = False
    # If set, each draw simulates a future log that is this many times as long as the present one.
    next_share: float | None = None

    @classmethod
    def checked(cls, observed: Observed, n_resamples: int, rng: Seed) -> "Sampler":
        """Make a sampler from a user's arguments, refusing more resamples than fit in memory."""
        require_count("n_resamples", n_resamples, 2)
        require_room(observed.n_buyers, "n_resamples", n_resamples)
        if n_resamples > (most := MOST_DAILY_CELLS // observed.n_columns):
            raise InputError(
                f"With {observed.n_columns:,} daily budgets, n_resamples can be at most {most:,} "
                f"for the results to fit in memory; got {n_resamples:,}."
            )
        return cls(n_resamples, int(generator(rng).integers(2**63)))

    def map(
        self, scheme: Scheme, statistic: Callable[..., np.ndarray], *by_draw: np.ndarray
    ) -> np.ndarray:
        """Evaluate ``statistic(weights, *by_draw)`` on every draw, and stack the results.

        Each array in ``by_draw`` has a row for each draw. Every call with the same ``scheme`` gets
        the same weights.
        """
        batch = self.batch_size or max(1, WEIGHTS_IN_MEMORY // scheme.units.group_of_row.size)
        if self.is_half_sampling:
            return self._map_half_samples(scheme, statistic, batch)
        scheme = replace(scheme, next_share=self.next_share)

        def run_block(first: int) -> np.ndarray:
            rng = np.random.default_rng([self.seed, 0, first])
            end = min(first + BLOCK, self.n_draws)
            return np.concatenate(
                [
                    statistic(scheme.draw(rng, stop - start), *(own[start:stop] for own in by_draw))
                    for start, stop in pairwise([*range(first, end, batch), end])
                ]
            )

        def reported_blocks() -> Iterator[np.ndarray]:
            firsts = range(0, self.n_draws, BLOCK)
            for first, block in zip(firsts, in_order(run_block, firsts, self.n_jobs), strict=True):
                yield block
                self.progress_in_draws(first + len(block), self.n_draws)

        return _stacked(reported_blocks(), self.n_draws)

    def _map_half_samples(
        self, scheme: Scheme, statistic: Callable[[np.ndarray], np.ndarray], batch: int
    ) -> np.ndarray:
        def run_splits(numbers: np.ndarray) -> np.ndarray:
            streams = (np.random.default_rng([self.seed, 2, number]) for number in numbers)
            return statistic(np.concatenate([scheme.half_samples(rng) for rng in streams]))

        n_splits, size = self.n_draws // 2, np.clip(batch // 2, 1, SPLITS_A_TASK)
        tasks = np.split(np.arange(n_splits), range(size, n_splits, size))
        return np.concatenate(list(in_order(run_splits, tasks, self.n_jobs)))

    def half_sampling(self, n_splits: int) -> "Sampler":
        """A sampler whose draws are the two half-samples of each of ``n_splits`` random splits."""
        return replace(self, n_draws=2 * n_splits, progress=None, is_half_sampling=True)

    def normals(self, purpose: int, size: int) -> np.ndarray:
        """Draw ``size`` normal numbers for each draw, from the random stream numbered ``purpose``.

        They are standard normal, but wider for a future log, which adds its own noise. The two
        half-samples of a split get opposite numbers, because what one has too much of, the other
        lacks.
        """
        if not self.is_half_sampling:
            spread = np.sqrt(1 + 1 / (self.next_share or np.inf))
            return np.asarray(spread * self.stream(purpose).standard_normal((self.n_draws, size)))
        first = self.stream(purpose).standard_normal((self.n_draws // 2, 1, size))
        return np.concatenate([first, -first], axis=1).reshape(self.n_draws, size)

    def reporting_to(self, progress: Progress | None) -> "Sampler":
        return replace(self, progress=progress)

    def phase(self, number: int, n_phases: int) -> "Sampler":
        """The same draws, with their progress reported as one of several equal parts."""
        if (report := self.progress) is None:
            return self
        return self.reporting_to(
            lambda done, total: report((number * total + done) // n_phases, total)
        )

    def progress_in_draws(self, done: int, total: int) -> None:
        """Report the progress of other work as if it were a share of these draws."""
        if self.progress:
            self.progress(done * self.n_draws // total, self.n_draws)

    def report_done(self) -> None:
        if self.progress:
            self.progress(self.n_draws, self.n_draws)

    def stream(self, *purpose: int) -> np.random.Generator:
        """A random generator that is independent of the weights and of other purposes' streams."""
        return np.random.default_rng([self.seed, 1, *purpose])


def in_blocks(
    function: Callable[..., np.ndarray], *by_draw: np.ndarray, n_jobs: int | None = 1
) -> np.ndarray:
    """Apply ``function`` to a block of draws at a time, so that its temporary arrays stay small."""
    n_draws = len(by_draw[0])
    size = max(1, CELLS_A_BLOCK // by_draw[0][0].size)
    if size >= n_draws:
        return function(*by_draw)

    def run_block(first: int) -> np.ndarray:
        return function(*(own[first : first + size] for own in by_draw))

    return _stacked(in_order(run_block, range(0, n_draws, size), n_jobs), n_draws)


def _stacked(blocks: Iterable[np.ndarray], n_draws: int) -> np.ndarray:
    """Join blocks of draws as they arrive, which takes half the memory of joining a list."""
    stacked, n_done = np.empty(0), 0
    for block in blocks:
        if not n_done:
            stacked = np.empty((n_draws, *block.shape[1:]), block.dtype)
        stacked[n_done : n_done + len(block)], n_done = block, n_done + len(block)
    return stacked
