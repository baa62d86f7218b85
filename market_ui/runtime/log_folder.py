"""The folder of large logs that the operator named, and the cluster that reads them."""

import os
import threading
from pathlib import Path
from typing import Any

from market_core.common.errors import InputError
from market_core.distributed.cluster import connect
from market_core.distributed.detached import DetachedCluster
from market_core.files.formats.folders import files_of

_lock = threading.Lock()
_cluster: DetachedCluster | None = None
_client: Any = None


def root() -> Path | None:
    named = os.environ.get("PACEBOUND_LOGS")
    return Path(named).resolve() if named else None


def entries(folder: Path) -> list[str]:
    """Its files and folders, and the files in those that may hold budgets."""
    found = [*folder.glob("*"), *folder.glob("*/*budget*")]
    inside = (path.relative_to(folder) for path in found if _is_inside(folder, path))
    return sorted(str(path) for path in inside if not str(path).startswith((".", "_")))


def files_in(folder: Path, entry: str) -> list[Path]:
    files = files_of(folder / entry) if entry in entries(folder) else []
    if not files:
        raise InputError(f"There is no file at {entry!r} in the folder of logs.")
    if not all(_is_inside(folder, file) for file in files):
        raise InputError(f"{entry!r} holds a link that leads out of the folder of logs.")
    return files


def _is_inside(folder: Path, path: Path) -> bool:
    return path.resolve().is_relative_to(folder)


def client() -> Any:
    """One for all visitors, started when the first of them needs it."""
    global _client, _cluster
    with _lock:
        if _client is None or _client.status != "running":
            address = os.environ.get("PACEBOUND_DASK") or "local"
            if address == "local":
                _cluster = _cluster if _cluster and _cluster.is_running else DetachedCluster()
                address = _cluster.address
            _client = connect(address)
        return _client
