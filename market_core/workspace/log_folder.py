"""The folder of large logs that a server's operator named, and the cluster that reads them."""

import threading
from pathlib import Path
from typing import Any

from market_core.common.errors import InputError
from market_core.distributed.cluster import connect
from market_core.distributed.detached import DetachedCluster
from market_core.distributed.reading import IN_MEMORY_ONLY, read_partitioned_log
from market_core.files.formats.folders import files_of
from market_core.files.limits import lowered_to
from market_core.files.options import OPTIONS
from market_core.workspace.workspace import AnyMarket, Reading


class LogFolder:
    """A server's folder of large logs, which all visitors share, and its Dask cluster.

    The cluster starts when the first visitor opens a log.
    """

    OPTIONS = tuple(name for name in OPTIONS if name not in (*IN_MEMORY_ONLY, "slots"))

    def __init__(self, path: Path, address: str, limits: dict[str, int]) -> None:
        self.path, self._address, self._limits = path.resolve(), address, limits
        self._lock = threading.Lock()
        self._cluster: DetachedCluster | None = None
        self._client: Any = None

    def entries(self) -> list[str]:
        """List the folder's files and subfolders, and the subfolders' files named like budgets."""
        found = [*self.path.glob("*"), *self.path.glob("*/*budget*")]
        inside = (path.relative_to(self.path) for path in found if self._holds(path))
        return sorted(str(path) for path in inside if not str(path).startswith((".", "_")))

    def files_in(self, entry: str) -> list[Path]:
        files = files_of(self.path / entry) if entry in self.entries() else []
        if not files:
            raise InputError(f"There is no file at {entry!r} in the folder of logs.")
        if not all(map(self._holds, files)):
            raise InputError(f"{entry!r} holds a link that leads out of the folder of logs.")
        return files

    def read(self, log: str, budgets: str, options: Any, report: Any) -> tuple[AnyMarket, Reading]:
        bids = [file for file in self.files_in(log) if "budget" not in file.name.lower()]
        files = bids, self.files_in(budgets)[0]
        with lowered_to(self._limits):
            market, notes = read_partitioned_log(*files, self._connected(), report, options)
        return market, Reading(options, notes.facts, notes.doubts)

    def _holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.path)

    def _connected(self) -> Any:
        with self._lock:
            if self._client is None or self._client.status != "running":
                if self._address == "local" and not (self._cluster and self._cluster.is_running):
                    self._cluster = DetachedCluster()
                self._client = connect(self._cluster.address if self._cluster else self._address)
            return self._client
