import contextlib
import os
from unittest import mock

import dask
import pytest

from market_core.distributed.cluster import connect, local_cluster
from tests.conftest import GC_THRESHOLD

SETTINGS = {
    # Dask gives up on a killed worker after 15 seconds, and a busy machine restarts one later.
    "distributed.deploy.lost-worker-timeout": "10 minutes",
    # The logs are too small for memory to need watching ten times a second.
    "distributed.worker.memory.monitor-interval": "2s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.preload": [f"import gc; gc.set_threshold({GC_THRESHOLD})"],
}
CLIENT = pytest.StashKey()


@pytest.fixture(scope="module")
def client(request):
    """One cluster serves all files of this folder, and is closed before other tests run."""
    folder = request.node.parent
    if CLIENT not in folder.stash:
        folder.addfinalizer((opened := contextlib.ExitStack()).close)
        opened.enter_context(mock.patch.dict(os.environ))  # Dask sets variables for its workers
        opened.enter_context(dask.config.set(SETTINGS))
        cluster = opened.enter_context(local_cluster(2))
        folder.stash[CLIENT] = opened.enter_context(connect(cluster.scheduler_address))
        opened.callback(folder.stash.__delitem__, CLIENT)
    return folder.stash[CLIENT]
