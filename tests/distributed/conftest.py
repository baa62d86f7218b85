import pytest

from market_core.distributed.cluster import connect, local_cluster


@pytest.fixture(scope="session")
def client():
    with local_cluster(2) as cluster, connect(cluster.scheduler_address) as connection:
        yield connection
