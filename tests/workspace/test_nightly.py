"""``pacebound run``, on local files and on an S3 server, and the other places where logs live."""

import json
from datetime import date, timedelta
from pathlib import Path

import boto3
import deltalake
import numpy as np
import pandas as pd
import pytest
from moto.server import ThreadedMotoServer

import market_core as mc
from market_core import questions
from market_core.takeaway.files import Takeaway
from market_core.workspace import Reading, RealFigures
from tests.commands.runner import pacebound

pytestmark = pytest.mark.filterwarnings("ignore::market_core.ReadingWarning")
YESTERDAY = date.today() - timedelta(1)
BIDS = "auction,advertiser,worth\n" + "".join(f"{n},{'ab'[n % 2]},10\n" for n in range(40))
BUDGETS = "advertiser,budget,spend\na,50,50\nb,900,{}\n"
JOB = """
bids = "{place}/{{date:%Y%m%d}}/bids.csv"
budgets = "{place}/budgets.csv"
out = "out/{{date}}"
reports = ["zip"]
[reading]
value_column = "worth"
[questions.levels]
kind = "intervals"
n_resamples = 20
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day, bids in ((YESTERDAY, BIDS), (YESTERDAY - timedelta(1), "old")):
        Path(f"logs/{day:%Y%m%d}").mkdir(parents=True)
        Path(f"logs/{day:%Y%m%d}/bids.csv").write_text(bids)
    Path("logs/budgets.csv").write_text(BUDGETS.format(200))
    Path("job.toml").write_text(JOB.format(place="logs"))
    return tmp_path / "out" / str(YESTERDAY)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_job_reads_the_newest_period_and_is_safe_to_run_twice(folder):
    assert pacebound("run", "job.toml").returncode == 0
    first, table = summary(folder), (folder / "levels.csv").read_text()
    assert first["fits"] and "Revenue is 250" in first["questions"]["levels"]["headline"]
    workspace = mc.Workspace.open(path := folder / "workspace.pacebound")
    workspace.scenarios["mine"] = mc.Scenario(floor=1)
    workspace.save(path)

    assert pacebound("run", "job.toml").returncode == 0 and summary(folder) == first
    assert list(mc.Workspace.open(path).scenarios) == ["mine"]
    assert pacebound("reproduce", path, "--question", "levels").stdout == table


def test_a_model_that_does_not_fit_exits_3(folder):
    Path("logs/budgets.csv").write_text(BUDGETS.format(90))
    assert pacebound("run", "job.toml").returncode == summary(folder)["exit_status"] == 3
    assert summary(folder)["fits"] is False and "does not" in summary(folder)["verdict"]
    check = "back-test", folder / "workspace.pacebound"
    assert [pacebound(*check, *own).returncode for own in ([], ["--strict"])] == [0, 3]


def test_one_refused_question_does_not_stop_the_others(folder):
    Path("job.toml").write_text(
        JOB.format(place="logs") + '[questions.c]\nkind="campaign"\nbuyer="c"'
    )
    assert pacebound("run", "job.toml").returncode == 2
    assert "named 'c'" in summary(folder)["questions"]["c"]["error"]
    assert (folder / "levels.zip").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("n_resamples", "draws", "mistake at 'questions.levels.draws'"),
        ("%Y%m%d", "%Y-%m", "no bids at"),
        ("{date}", "{day}", "Use only {date}"),
        ("questions.levels", 'questions."../up"', "mistake at 'questions"),
        ("out =", "out", "not a TOML file"),
    ],
)
def test_a_mistake_in_a_job_is_named(folder, old, new, cause):
    Path("job.toml").write_text(JOB.format(place="logs").replace(old, new))
    run = pacebound("run", "job.toml")
    assert run.returncode == 2 and cause in run.stderr


def test_the_job_that_a_page_writes_gives_the_pages_table(folder):
    files, options = (
        (f"logs/{YESTERDAY:%Y%m%d}/bids.csv", "logs/budgets.csv"),
        {"value_column": "worth"},
    )
    workspace = mc.Workspace(mc.read_market(*files, **options), reading=Reading(options))
    question = questions.WhatIf(changes={"budgets": {"a": float("inf")}}, n_resamples=20)
    text = Takeaway(workspace, question).job.replace("logs/{date}/bids.csv", files[0])
    Path("job.toml").write_text(text.replace("{date}/budgets", "budgets"))
    assert pacebound("run", "job.toml", "--date", "2026-01-05").returncode == 0
    written = pd.read_csv("reports/2026-01-05/what-if.csv")
    assert list(written.upper) == pytest.approx(list(workspace.ask(question).table.upper))


@pytest.fixture
def s3(folder, monkeypatch):
    (server := ThreadedMotoServer("127.0.0.1", 0, verbose=False)).start()
    settings = {
        "ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "ACCESS_KEY_ID": "test",
        "SECRET_ACCESS_KEY": "test",
        "REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "SHARED_CREDENTIALS_FILE": "none",
        "CONFIG_FILE": "none",
    }
    for name, setting in settings.items():
        monkeypatch.setenv(f"AWS_{name}", setting)
    (client := boto3.client("s3")).create_bucket(Bucket="logs")
    for file in Path("logs").rglob("*.csv"):
        client.upload_file(str(file), "logs", file.relative_to("logs").as_posix())
    yield
    server.stop()


def test_a_job_reads_from_s3_and_says_what_is_missing(s3, folder, monkeypatch):
    Path("job.toml").write_text(JOB.format(place="s3://logs"))
    run = pacebound("run", "job.toml")
    assert run.returncode == 0, run.stderr
    assert "Revenue is 250" in summary(folder)["questions"]["levels"]["headline"]
    for bids in (f"s3://logs/{YESTERDAY:%Y%m%d}/", f"s3://logs/{YESTERDAY:%Y%m%d}/*.csv"):
        assert mc.read_market(bids, "s3://logs/budgets.csv", value_column="worth").n_auctions == 40

    assert (
        "no file or folder at s3://logs/gone.csv" in pacebound("solve", "s3://logs/gone.csv").stderr
    )
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    run = pacebound("solve", "s3://logs/budgets.csv")
    assert run.returncode == 2 and "check AWS_ACCESS_KEY_ID" in run.stderr


def test_a_delta_table_gives_only_its_current_rows(tmp_path):
    bids = pd.DataFrame({"auction": [1, 2, 3], "advertiser": "a", "value": [5.0, 6.0, 7.0]})
    deltalake.write_deltalake(tmp_path, bids)
    deltalake.DeltaTable(tmp_path).delete("auction = 2")
    assert mc.solve(mc.read_market(tmp_path, {"a": 99})).revenue == 12


@pytest.mark.parametrize(
    "budgets",
    [
        "advertiser,daily_budget,spend\na,{amount},{amount}\nb,900,\n",
        "advertiser;budget\na;{amount},0\nb;900\n",
        "a,{amount}\nb,900\n",
        "day,advertiser,budget\n2026-01-01,a,1\n{day},a,{amount}\n{day},b,900\n",
    ],
)
def test_each_day_of_a_job_gets_its_own_budgets_file(budgets, folder):
    for day, amount in (("2026-03-02", 20), ("2026-03-03", 60)):
        Path(day).mkdir()
        Path(day, "budgets.csv").write_text(budgets.format(day=day, amount=amount))
        rows = (f"{day}/{n},{'ab'[n % 2]},10,{day}\n" for n in range(20))
        Path(day, "bids.csv").write_text("auction,advertiser,bid,date\n" + "".join(rows))
    Path("job.toml").write_text(
        'bids = "{date}/bids.csv"\nbudgets = "{date}/budgets.csv"\ndays = 2\nout = "out"\n'
        'reports = []\nquestions.q.kind = "equilibrium"'
    )
    run = pacebound("run", "job.toml", "--date", day)
    assert run.returncode == 0, run.stderr
    market = mc.Workspace.open("out/workspace.pacebound").market
    assert np.asarray(market.daily_budgets).tolist() == [[20, 900], [60, 900]]
    Path("2026-03-02/budgets.csv").unlink()
    assert "no budgets at 2026-03-02" in pacebound("run", "job.toml", "--date", day).stderr


@pytest.mark.parametrize("broken", [f"logs/{YESTERDAY:%Y%m%d}/bids.csv", "job.toml"])
def test_a_refused_run_writes_a_summary_over_any_earlier_one(broken, folder):
    Path(broken).write_text('out = "out/{date}"')
    for _ in ("first run", "after a good run"):
        run = pacebound("run", "job.toml", "--date", YESTERDAY)
        assert run.returncode == summary(folder)["exit_status"] == 2
        assert summary(folder)["error"] in run.stderr
        (folder / "summary.json").write_text('{"exit_status": 0}')


def test_a_run_that_finds_no_period_says_so_in_todays_summary(folder):
    Path("job.toml").write_text(JOB.format(place="elsewhere"))
    assert pacebound("run", "job.toml").returncode == 2
    assert "no bids" in summary(folder.with_name(str(date.today())))["error"]


def test_a_second_run_keeps_the_name_and_is_judged_by_the_typed_spend(folder):
    market = mc.Market([[1, 1, 1]], [1, 1, 1], ["a", "b", "gone"])
    real = RealFigures(spend={"b": 90, "gone": 1}, tolerance=0.2)
    folder.mkdir(parents=True)
    mc.Workspace(market, name="mine", real=real).save(path := folder / "workspace.pacebound")
    assert pacebound("run", "job.toml").returncode == 3
    after = mc.Workspace.open(path)
    assert (after.name, after.real.spend, after.real.tolerance) == ("mine", {"b": 90}, 0.2)
    assert "typed for 'gone' were dropped" in summary(folder)["warnings"][-1]


def test_real_spend_for_another_period_does_not_judge_a_job_with_one_folder(folder):
    Path("job.toml").write_text(JOB.format(place="logs").replace("out/{date}", "out"))
    earlier = mc.Workspace(mc.Market([[1, 1]], [1, 1], ["a", "b"]), name="job, 2020-01-01")
    earlier.real, earlier.scenarios = RealFigures(spend={"b": 90}), {"x": mc.Scenario(floor=1)}
    folder.parent.mkdir()
    earlier.save(path := folder.parent / "workspace.pacebound")
    run, after = pacebound("run", "job.toml"), mc.Workspace.open(path)
    assert run.returncode == 0 and "were for another log" in run.stderr
    assert (after.name, list(after.scenarios)) == (f"job, {YESTERDAY}", ["x"])
