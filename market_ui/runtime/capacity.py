"""A server's limits: how many jobs run at once, their memory, and which logs may be read."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from market_core import InputError
from market_core.workspace import LogFolder, available_cores

JOBS = int(os.environ.get("PACEBOUND_JOBS") or available_cores())
MEMORY = float(os.environ.get("PACEBOUND_MEMORY") or 4) * 1e9
# The peak memory, in bytes, for one value in a market, for one draw of one buyer, for one row of a
# file that is read, and for one byte of such a file.
A_VALUE, A_BUYERS_DRAW, A_ROW_READ, A_BYTE_READ = 20, 400, 80, 2
A_DAYS_SHARE = 1 / 4  # what each day with daily budgets adds to the memory of a buyer's draw

READING_LIMITS = {
    "rows": int(MEMORY / A_ROW_READ),
    "cells": int(MEMORY / A_VALUE),
    "bytes": int(MEMORY / A_BYTE_READ),
}

_LOGS, _DASK = os.environ.get("PACEBOUND_LOGS"), os.environ.get("PACEBOUND_DASK") or "local"
LOG_FOLDER = LogFolder(Path(_LOGS), _DASK, READING_LIMITS) if _LOGS else None


class Queue:
    """Lets a few pieces of work run at once, in the order in which they came."""

    def __init__(self, places: int) -> None:
        self._places, self._line, self._moved = places, deque[object](), threading.Condition()

    @contextmanager
    def turn(self, while_waiting: Callable[[], object]) -> Iterator[None]:
        """Wait for a free place, and hold it for the duration of the ``with`` block.

        ``while_waiting`` is called a few times a second during the wait. If it raises an exception,
        the place in the line is given up.
        """
        with self._moved:
            self._line.append(ticket := object())
        try:
            while not self._is_called(ticket):
                while_waiting()
            yield
        finally:
            with self._moved:
                self._line.remove(ticket)
                self._moved.notify_all()

    def _is_called(self, ticket: object) -> bool:
        """Whether this ticket's turn has come, after waiting for at most a quarter of a second."""
        with self._moved:
            return self._moved.wait_for(lambda: list(self._line).index(ticket) < self._places, 0.25)


# Pages and studies have separate queues, so that long studies cannot keep a page from answering.
PAGES, STUDIES = Queue(JOBS), Queue(JOBS)


def require_room_for_values(n_buyers: int, n_auctions: int) -> None:
    """Refuse a market whose values would exceed the server's memory limit for one job."""
    _require(n_buyers, n_auctions, "auctions", A_VALUE)


def require_room_for_draws(n_buyers: int, n_draws: int, n_sets: float = 1) -> None:
    """Refuse ``n_sets`` sets of draws that would exceed the server's memory limit for one job."""
    _require(n_buyers, n_draws, "draws", A_BUYERS_DRAW * n_sets)


def _require(n_buyers: int, count: int, what: str, bytes_each: float) -> None:
    if count > (most := int(MEMORY / bytes_each / n_buyers)):
        raise InputError(
            f"With {n_buyers:,} advertisers, this server has room for {most:,} {what}, not "
            f"{count:,}: its limit is {MEMORY / 1e9:g} GB for one piece of work. Ask for fewer."
        )
