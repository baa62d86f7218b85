"""A local cluster in a process of its own, which ends when the one that started it does.

Workers import their parent's main script again, and a dashboard's is whichever page ran last.
"""

import subprocess
import sys

from market_core.distributed.cluster import local_cluster, require_dask
from market_core.errors import InputError


class DetachedCluster:
    def __init__(self) -> None:
        require_dask()
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self._process.stdout
        self.address = self._process.stdout.readline().strip()
        if not self.address:
            raise InputError(
                "A local Dask cluster could not be started; the server's log says why."
            )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None


if __name__ == "__main__":
    with local_cluster() as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
