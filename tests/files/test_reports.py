"""The shared budget reports and logs, each with one trait, against their known answers."""

import numpy as np
import pytest

import market_core as mc
from market_core.files.api import read_log
from tests.files.helpers import says

# The budgets for the log, smallest first, and the revenue of the days solved as one market.
ANSWERS = {
    "budget-mode-day": ([52, 72, 92, 368], 423.57),
    "budget-mode-infinite": ([48, 72, 88, np.inf], 459.97),
    "flight-dates-daily": ([14, 36, 96, 360], 413.66),
    "budget-history": ([68, 72, 92, 360], 450.17),
    "deleted-namesake": ([52, 76, 88, 368], 474.57),
    "report-by-device": ([52, 72, 96, 368], 448.3),
    "bulk-sheet": ([48, 72, 96, 364], 434.06),
    "compact-report-dates": ([48, 72, 88, 368], 448.16),
    "account-time-zone": ([56, 68, 88, 360], 434.78),
    "report-window-shorter": ([52, 68, 96, 368], 449.84),
    "epoch-zero-time": ([48, 76, 96, 364], 452.31),
    "retried-wins": ([56, 76, 92, 368], 460.44),
    "click-rate-in-percent": ([52, 76, 88, 364], 447.95),
    "mixed-bid-types": ([52, 72, 88, 368], 444.92),
    "athena-metadata": ([56, 68, 96, 368], 464.4),
}
FITTING = ("report-by-device", "bulk-sheet", "retried-wins")
CHECKS = {
    "budget-history": "pool_days",
    "report-window-shorter": "'Reporting starts'",
    "epoch-zero-time": "1970-01-01",
    "retried-wins": "more than once",
    "effective-budget": "'effective_budget'",
    "estimated-click-rate": "'estimated_CTR'",
}


def read(folder, **options):
    bids = folder / "export" if (folder / "export").is_dir() else folder / "bids.csv"
    return read_log(bids, folder / "budgets.csv", pool_days=True, **options)


@pytest.mark.parametrize("name", ANSWERS | CHECKS)
def test_the_known_answer(reports, name):
    log = read(reports / name, click_rate_column="pctr" if name == "mixed-bid-types" else None)
    assert len(log.doubts) == (name in CHECKS)
    assert name not in CHECKS or says(log.doubts, CHECKS[name])
    if name in ANSWERS:
        equilibrium, (budgets, revenue) = mc.solve(log.market), ANSWERS[name]
        assert sorted(log.market.budgets) == budgets
        assert equilibrium.revenue == pytest.approx(revenue, abs=0.02)
        assert mc.back_test(equilibrium).fits is (True if name in FITTING else None)


def test_a_budget_in_impressions(reports):
    with pytest.raises(mc.InputError, match="'Impressions' says that this budget is not money"):
        read(reports / "budget-in-impressions")
