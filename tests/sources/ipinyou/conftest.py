from pathlib import Path

import pytest

from market_core.sources.ipinyou import load_click_model


@pytest.fixture(scope="session")
def version_1_file():
    return Path(__file__).with_name("model_v1.json")


@pytest.fixture(scope="session")
def small_model(version_1_file):
    return load_click_model(version_1_file)
