import gc
import os
from pathlib import Path

import pytest
from xdist.scheduler import LoadFileScheduling

SHARED = Path(__file__).resolve().parents[2] / "shared"
SLOW_FIXTURES = {"browser", "client", "site", "shared_data"}
# The tests of each folder share a browser and a server, or a cluster, which are slow to start.
RUN_TOGETHER = ("browser", "distributed")
# By default Python looks for cycles after every 700 new objects, and often among all modules.
GC_THRESHOLD = 50_000


def pytest_configure():
    gc.set_threshold(GC_THRESHOLD)


def pytest_collection_finish():
    gc.collect()
    gc.freeze()  # modules and tests stay until the end, so later collections can skip them


class ByFileOrFolder(LoadFileScheduling):
    def _split_scope(self, nodeid):
        file = super()._split_scope(nodeid)
        folder = Path(file).parent.name
        return folder if folder in RUN_TOGETHER else file


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return ByFileOrFolder(config, log) if config.getvalue("dist") == "loadfile" else None


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The longest groups start first, so that no process is left with one at the end.
    items.sort(key=lambda item: item.path.parent.name not in RUN_TOGETHER)


def skip_unless_required(variable, reason):
    if os.environ.get(variable):
        pytest.fail(f"{reason} (with {variable} set, this test may not skip)")
    pytest.skip(reason)


def _shared(name):
    if not (SHARED / name).is_dir():
        skip_unless_required("PACEBOUND_REQUIRE_SHARED", f"There is no folder ../shared/{name}")
    return SHARED / name


@pytest.fixture(scope="session")
def shared_data():
    return _shared("data")


@pytest.fixture(scope="session")
def exports():
    return _shared("exports")


@pytest.fixture(scope="session")
def reports():
    return _shared("reports")
