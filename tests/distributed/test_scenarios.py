"""What-if, A/B and reports on a partitioned log agree with those in memory."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import market_core as mc
from market_core.cli import cli
from market_core.files.export import budgets_table
from market_core.market import derive
from market_core.settings.digests import are_the_data, digest
from tests.distributed.logs import budgets_of, long_tailed, write
from tests.distributed.test_answers import assert_agree

DRAWS = 600


@pytest.fixture(scope="module")
def both(client, tmp_path_factory):
    rng = np.random.default_rng(1)
    market = long_tailed(clusters=np.arange(24_000) // 4, floor=rng.choice([0, 0.3], 24_000))
    market = derive(market, budgets=market.budgets * [1, 1, 1, 1, 1, 2, 1e3])
    folder = write(market, tmp_path_factory.mktemp("log"), 3, scattered=True)
    return market, mc.read_partitioned(folder, budgets_of(market), client), folder


@pytest.mark.parametrize(
    "scenario",
    [
        mc.Scenario(budget_scale={"a3": 1.3}, return_targets={"a0": 1.1}),
        mc.Scenario(remove=["a2"], value_scale={"a4": 1.5}, floor=0.5),
        mc.Scenario(slots=(1, 0.5)),
    ],
)
def test_a_what_if(both, scenario):
    expected, found = (mc.what_if(market, scenario, DRAWS, 0) for market in both[:2])
    assert isinstance(found.changed.market, mc.PartitionedMarket)
    assert found.notes == expected.notes
    moves = expected.intervals().std_error > 1e-6
    assert_agree(found.intervals()[moves], expected.intervals()[moves], DRAWS)


def test_a_floor_for_each_row_is_refused(both):
    with pytest.raises(mc.InputError, match="one finite number"):
        mc.what_if(both[1], mc.Scenario(floor=np.ones(24_000)))


def test_an_experiment(both):
    treatment = mc.Scenario(value_scale={"a0": 1.2})
    expected, found = (
        mc.compare(market, treatment.apply(market), DRAWS, 0, treatment_share=0.5).intervals()
        for market in both[:2]
    )
    assert_agree(found, expected, DRAWS)


def test_the_digest_knows_the_log_in_any_order_and_no_other(both):
    market, log, _ = both
    assert are_the_data([digest(log)], [market])
    assert not are_the_data([digest(log)], [mc.Scenario(value_scale={"a1": 1.01}).apply(log)])
    with pytest.raises(mc.InputError, match="without Dask"):
        are_the_data([digest(market)], [log])


def test_a_report_is_written_and_reproduced(client, both, tmp_path):
    market, _, folder = both
    budgets_table(market).to_csv(tmp_path / "budgets.csv", index=False)
    data = [folder, "--budgets", tmp_path / "budgets.csv", "--dask", client.scheduler.address]
    reports = [f"--report={tmp_path / name}" for name in ("report.html", "report.zip")]
    commands = (
        ["what-if", "--scale-budget", "a3=1.3", "--resamples", 50, *reports],
        ["reproduce", "--settings", tmp_path / "report.zip"],
    )
    for number, command in enumerate(commands):
        arguments = [*command, *data, "--out", tmp_path / f"{number}.csv"]
        assert (
            CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False).exit_code
            == 0
        )
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / f"{number}.csv") for number in (0, 1)))
    report = (tmp_path / "report.html").read_text()
    assert "Revenue rises" in report
    assert "read_partitioned" in report


def test_slots(client, both):
    market, log, folder = both
    with_slots = mc.read_partitioned(folder, budgets_of(market), client, slots=(1, 0.6, 0.35))
    expected, found = mc.solve(derive(market, slots=with_slots.slots)), mc.solve(with_slots)
    assert_agree(
        *(mc.bootstrap(at, "auto", DRAWS, 0).intervals() for at in (found, expected)), DRAWS
    )
    assert not are_the_data([digest(log)], [with_slots])
