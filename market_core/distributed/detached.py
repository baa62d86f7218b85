"""Run a local Dask cluster in a separate process, which ends when its parent does.

Workers import their parent's main script again, and in the dashboard that is whichever page ran
last. A separate process avoids this, and its own session keeps a terminal's Ctrl-C from reaching
the workers.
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
    """Yield a client of the scheduler at this address, or of a new cluster if it is "local"."""
    with contextlib.ExitStack() as stack:
        if address == "local":
            address = stack.enter_context(contextlib.closing(DetachedCluster())).address
        yield stack.enter_context(connect(address))


if __name__ == "__main__":
    with local_cluster() as cluster, contextlib.suppress(BrokenPipeError):
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
