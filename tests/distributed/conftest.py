import dask
import pytest

from market_core.distributed.cluster import connect, local_cluster

# Dask gives up on a killed worker after 15 seconds, and a busy machine takes longer to restart one.
PATIENCE = {"distributed.deploy.lost-worker-timeout": "10 minutes"}


@pytest.fixture(scope="session")
def client():
    with (
        dask.config.set(PATIENCE),
        local_cluster(2) as cluster,
        connect(cluster.scheduler_address) as connection,
    ):
        yield connection
