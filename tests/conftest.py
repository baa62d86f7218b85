import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
SLOW_FIXTURES = {"browser", "client", "site", "shared_data"}


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # An idle cluster takes a third of a core until the last test ends.
    items.sort(key=lambda item: item.path.parent.name == "distributed")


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
