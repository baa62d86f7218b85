"""Feed resampling weights to a statistic: in bounded memory, on threads, reproducibly."""

from collections.abc import Callable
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
    if count > (most := MOST_CELLS // (n_buyers * cells_a_buyer)):
        raise InputError(
            f"With {n_buyers:,} buyers, {name} can be at most {most:,} for the results "
            f"to fit in memory; got {count:,}."
        )


@dataclass(frozen=True)
class Sampler:
    n_draws: int
    seed: int
    n_jobs: int | None = None
    batch_size: int | None = None
    progress: Progress | None = None
    is_half_sampling: bool = False  # then draws come in pairs, the two halves of a split
    next_share: float | None = None  # then a draw is another log, of this many times the size

    @classmethod
    def checked(cls, observed: Observed, n_resamples: int, rng: Seed) -> "Sampler":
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
        """Stack ``statistic(weights, *by_draw)`` over the draws, which are the same each time."""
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

        blocks = []
        for block in in_order(run_block, range(0, self.n_draws, BLOCK), self.n_jobs):
            blocks.append(block)
            if self.progress:
                self.progress(min(len(blocks) * BLOCK, self.n_draws), self.n_draws)
        return np.concatenate(blocks)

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
        return replace(self, n_draws=2 * n_splits, progress=None, is_half_sampling=True)

    def normals(self, purpose: int, size: int) -> np.ndarray:
        """A row a draw. What one half has too much of, the other lacks."""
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
        """A generator that is independent of the weights, and of those for other purposes."""
        return np.random.default_rng([self.seed, 1, *purpose])


def in_blocks(
    function: Callable[..., np.ndarray], *by_draw: np.ndarray, n_jobs: int | None = 1
) -> np.ndarray:
    """``function`` of a block of draws at a time, so that its temporary arrays stay small."""
    n_draws = len(by_draw[0])
    size = max(1, CELLS_A_BLOCK // by_draw[0][0].size)
    if size >= n_draws:
        return function(*by_draw)

    def run_block(first: int) -> np.ndarray:
        return function(*(own[first : first + size] for own in by_draw))

    return np.concatenate(list(in_order(run_block, range(0, n_draws, size), n_jobs)))
