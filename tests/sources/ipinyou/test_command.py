import contextlib
import io

import pandas as pd
import pytest

from market_core.sources.ipinyou import load_click_model
from tests.sources.commands import run_in_process
from tests.sources.ipinyou.logs import simulated_log, write_csv


def fit_ipinyou(folder, *arguments):
    with contextlib.chdir(folder):
        return run_in_process("fit-ipinyou", *arguments)


def test_the_command_writes_a_model_and_prints_its_quality(tmp_path):
    log = simulated_log(2000)
    first = write_csv(tmp_path / "first.csv", log)
    write_csv(tmp_path / "second.csv", simulated_log(10, advertiser="88"))
    run = fit_ipinyou(tmp_path, first, "second.csv", "--out", "model.json")
    assert run.returncode == 0, run.stderr
    assert load_click_model(tmp_path / "model.json").source == "first.csv, second.csv"
    table = pd.read_csv(io.StringIO(run.stdout))
    assert table[["advertiser", "clicks"]].to_numpy().tolist() == [[77, log.click.sum()]]
    assert "Warning: Too few clicks" in run.stderr


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("model.json", "77 has 1 click in 3 impressions"),
        ("absent/model.json", "does not exist"),
        ("log.csv", "would overwrite"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, out, message):
    log = write_csv(tmp_path / "log.csv", simulated_log(3).assign(click=[1, 0, 0]))
    run = fit_ipinyou(tmp_path, "log.csv", "--out", out)
    assert run.returncode == 2
    assert message in run.stderr
    assert "Traceback" not in run.stderr
    assert list(tmp_path.iterdir()) == [log]
