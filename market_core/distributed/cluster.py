"""Connect to a Dask cluster, and wait for its results without hanging."""

import contextlib
import importlib.util
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from operator import call
from typing import Any, TypeVar

from market_core.common.errors import InputError
from market_core.common.parallel import available_cores, started_ahead

Item = TypeVar("Item")
Result = TypeVar("Result")

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS, FIRST_WORKER_SECONDS, NO_WORKER_SECONDS = 5, 10, 60
# A local cluster has no dashboard, so it need not take the measurements that a dashboard shows.
NO_DASHBOARD = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}
_LOST = (
    "The Dask cluster was closed or lost, and the log that it held is gone. Connect to a cluster, "
    "and read the log again."
)


def require_dask() -> None:
    if not all(map(importlib.util.find_spec, ("dask", "distributed"))):
        raise InputError(
            "This needs Dask, which is an optional extra. In Pacebound's folder, run: "
            "pip install '.[dask]'"
        )


def local_cluster(n_workers: int | None = None, memory_limit: int | str = "auto") -> Any:
    """Start a Dask cluster on this machine's loopback address, by default one worker per core."""
    require_dask()
    import dask
    from distributed import LocalCluster

    with dask.config.set(NO_DASHBOARD):
        return LocalCluster(
            n_workers=n_workers or available_cores(),
            threads_per_worker=1,
            memory_limit=memory_limit,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )


def connect(address: str) -> Any:
    require_dask()
    from distributed import Client

    try:
        if not address.rpartition(":")[2].isdecimal():
            raise ValueError("it has no port")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give 'local', or the address of "
            "a running scheduler, such as tcp://scheduler:8786."
        ) from None


def ready(client: Any) -> Any:
    """Return a client once it has a worker, and Pacebound is installed on all its workers.

    If ``client`` is None, Dask's current client is used.
    """
    require_dask()
    import distributed

    if client is None:
        with contextlib.suppress(ValueError):
            client = distributed.default_client()
    if not isinstance(client, distributed.Client) or client.status != "running":
        raise InputError("client must be a running dask.distributed.Client. Start one first.")
    with _failures_explained():
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError("The Dask cluster has no workers. Start some.") from None
        found = client.run(importlib.util.find_spec, "market_core")
    if lacking := [worker for worker, package in found.items() if package is None]:
        raise InputError(f"Pacebound is not installed on the Dask worker {lacking[0]}.")
    return client


@contextlib.contextmanager
def _failures_explained() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise InputError(
            "Dask's workers died again and again on one part of the log, most likely for lack of "
            "memory. Give them more memory, or write smaller files or row groups."
        ) from None
    except (CancelledError, OSError) as error:
        raise InputError(f"{_LOST} ({error})") from None


def _require_running(client: Any) -> None:
    if client.status != "running" or client.scheduler is None:
        raise InputError(_LOST)


def shared(client: Any, function: Callable[[Any], Any]) -> Any:
    """Send a function to the cluster once, and return a future that tasks can share.

    It is sent as a task because, unlike scattered data, a task survives the loss of a worker.
    """
    from market_core.distributed.sending import Portable

    _require_running(client)
    return client.submit(_itself, Portable(function), pure=False)


def _itself(thing: Item) -> Item:
    return thing


def results(client: Any, futures: Sequence[Any], tick: Callable[[], object]) -> list[Any]:
    """Wait for the futures, and return their results.

    ``tick`` is called repeatedly while waiting. An exception from it, or from a task, ends the
    wait.
    """
    had_workers, pause = time.monotonic(), 0.005
    with _failures_explained():
        while not all(future.done() for future in futures):
            for future in futures:
                if future.status in ("error", "cancelled"):
                    future.result()
            tick()
            _require_running(client)
            time.sleep(pause := min(1.1 * pause, 0.2))
            if time.monotonic() - had_workers > 1 and client.nthreads():
                had_workers = time.monotonic()
            if time.monotonic() - had_workers > NO_WORKER_SECONDS:
                raise InputError("The Dask cluster has lost all its workers. Start some again.")
        _require_running(client)
        return list(client.gather(list(futures)))


def on_workers(
    client: Any, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Apply ``function`` to the items on Dask's workers, and yield the results in order."""
    client = ready(client)
    sent, ahead = shared(client, function), 4 * sum(client.nthreads().values())
    futures = (client.submit(call, sent, item, pure=False) for item in items)
    for future in started_ahead(futures, ahead):
        yield from results(client, [future], lambda: None)
