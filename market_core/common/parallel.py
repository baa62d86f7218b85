"""Run independent pieces of work on threads, with results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Called with (done, total) on the caller's thread. An exception from it stops the work.
Progress = Callable[[int, int], None]


class slow_property(cached_property[Result]):
    """A ``cached_property`` without a lock, so that several objects can compute theirs at once.

    Before Python 3.12, ``cached_property`` has one lock for all objects of a class. One visitor's
    resampling would then wait for every other visitor's.
    """

    if not TYPE_CHECKING:  # which keeps the types of ``cached_property``

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            result = vars(instance)[self.attrname] = self.func(instance)
            return result


@cache
def available_cores() -> int:
    """Return the number of usable cores, allowing for affinity and a container's CPU quota."""
    from joblib import cpu_count  # slow to import

    return int(cpu_count())


def started_ahead(futures: Iterable[Item], n_ahead: int) -> Iterator[Item]:
    """Yield lazily created futures in order, with at most ``n_ahead`` started in advance.

    The work then stops soon after the caller stops taking results.
    """
    running: deque[Item] = deque()
    for future in futures:
        running.append(future)
        if len(running) > n_ahead:
            yield running.popleft()
    yield from running


def in_order(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Result]:
    """Apply ``function`` to the items on ``n_jobs`` threads, and yield the results in order."""
    n_jobs = n_jobs or available_cores()
    if n_jobs == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(n_jobs)
    try:
        for future in started_ahead((pool.submit(function, item) for item in items), 2 * n_jobs):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
