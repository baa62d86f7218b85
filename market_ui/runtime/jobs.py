"""Long work on a thread of its own, which goes on while the visitor looks at other pages."""

import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from market_core import InputError, SolverError
from market_core.workspace import Progress
from market_ui.runtime import capacity

Result = TypeVar("Result")

REFUSALS = InputError, SolverError, MemoryError
ABSENCE_SECONDS = 15.0  # long enough for a browser to reconnect


def refusal(error: Exception) -> str:
    """The message to show the visitor for an expected error."""
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Ask for less, or try again later."
    return str(error)


class _Cancelled(Exception):
    pass


@dataclass
class Status(Generic[Result]):
    """A job's progress and outcome, shared between the job's thread and the page.

    The thread refers only to this object and not to the `Job`. The `Job` can therefore be freed
    when the page drops it, which stops the work.
    """

    is_attended: Callable[[], bool]
    stop: threading.Event = field(default_factory=threading.Event)
    last_attended: float = field(default_factory=time.monotonic)
    started: float | None = None  # None while the job waits in the queue
    fraction: float = 0.0
    is_over: bool = False
    result: Result | None = None
    error: str | None = None

    def run(self, work: Callable[[Progress], Result], queue: capacity.Queue) -> None:
        """Wait for a turn in the queue, do the work, and record its result or its error."""
        try:
            with queue.turn(lambda: self._report(0, 1)):
                self._report(0, 1)
                self.started = time.monotonic()
                self.result = work(self._report)
        except _Cancelled:
            pass
        except REFUSALS as error:
            self.error = refusal(error)
        except Exception:
            self.error = "The work failed unexpectedly; the server's log says why."
            raise
        finally:
            self.is_over = True

    def _report(self, done: int, total: int) -> None:
        """Record the progress, or stop the work if it was cancelled or the visitor has gone."""
        if self.is_attended():
            self.last_attended = time.monotonic()
        if self.stop.is_set() or time.monotonic() - self.last_attended > ABSENCE_SECONDS:
            raise _Cancelled
        self.fraction = done / total

    @property
    def seconds_left(self) -> float | None:
        """An estimate of the time that the work still needs, or None if it is too early to say."""
        elapsed = time.monotonic() - self.started if self.started else 0
        return elapsed * (1 / self.fraction - 1) if self.fraction and elapsed > 1 else None


class Job(Generic[Result]):
    """Work that waits for its turn in a queue, and stops when its visitor has gone."""

    def __init__(
        self,
        work: Callable[[Progress], Result],
        is_attended: Callable[[], bool],
        queue: capacity.Queue | None = None,
    ) -> None:
        self.status = Status[Result](is_attended)
        weakref.finalize(self, self.status.stop.set)
        arguments = work, queue or capacity.STUDIES
        self._thread = threading.Thread(target=self.status.run, args=arguments, daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Wait at most this long for the work to end, and say whether it has ended."""
        self._thread.join(seconds)
        return self.status.is_over

    @property
    def is_running(self) -> bool:
        return not (self.status.is_over or self.status.stop.is_set())

    def cancel(self) -> None:
        self.status.stop.set()
