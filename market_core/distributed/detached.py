"""A local cluster in a process of its own, which ends when the one that started it does.

Workers import their parent's main script again, and a dashboard's is whichever page ran last.
A session of its own also keeps a terminal's Ctrl-C from reaching them.
"""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from market_core.common.errors import InputError
from market_core.distributed.cluster import connect, local_cluster, require_dask


class DetachedCluster:
    def __init__(self) -> None:
        require_dask()
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        assert self._process.stdout
        self.address = self._process.stdout.readline().strip()
        if not self.address:
            raise InputError(
                "A local Dask cluster could not be started. The reason is in the terminal or the "
                "server's log (standard error)."
            )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self._process.communicate()


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address, or of a new cluster for "local"."""
    with contextlib.ExitStack() as stack:
        if address == "local":
            address = stack.enter_context(contextlib.closing(DetachedCluster())).address
        yield stack.enter_context(connect(address))


if __name__ == "__main__":
    with local_cluster() as cluster, contextlib.suppress(BrokenPipeError):
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
