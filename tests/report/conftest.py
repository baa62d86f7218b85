from pathlib import Path

import pytest

from market_core.files.export import bids_table, budgets_table, csv_text
from tests.report.test_takeaway import CONTROL, TREATMENT


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for prefix, market in (("", CONTROL), ("control_", CONTROL), ("treatment_", TREATMENT)):
        Path(f"{prefix}bids.csv").write_text(csv_text(bids_table(market)))
        Path(f"{prefix}budgets.csv").write_text(csv_text(budgets_table(market)))
    return tmp_path
