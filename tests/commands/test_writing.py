"""A command never destroys an input, and writes each file whole or not at all."""

import os
from pathlib import Path

import pytest

import market_core as mc
from market_core.commands.shared.reading import InputFiles
from market_core.commands.shared.running import Run
from market_core.common.writing import write_whole
from market_core.workspace import RealFigures
from tests.commands.runner import pacebound, table_of
from tests.files.helpers import BUDGETS, LONG

FILES = "bids.csv", "--budgets", "budgets.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bids.csv").write_text(LONG)
    Path("budgets.csv").write_text(BUDGETS)
    Path("book.xlsx").write_text("a workbook")
    Path("old.csv").write_text("earlier")
    Path("link.csv").symlink_to("bids.csv")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("solve bids.csv --out bids.csv", "overwrite an input"),
        ("solve bids.csv --budgets budgets.csv --out ./budgets.csv", "overwrite an input"),
        ("solve bids.csv --out link.csv", "overwrite an input"),
        ("solve b*.csv --out bids.csv", "overwrite an input"),
        ("intervals book.xlsx --report book.xlsx", "overwrite an input"),
        ("compare bids.csv --treatment old.csv --out old.csv", "overwrite an input"),
        ("fit-ipinyou old.csv --out old.csv", "overwrite an input"),
        ("intervals bids.csv --out r.zip --report r.zip", "Two results"),
        ("explain-change bids.csv --later old.csv --save w --out o.csv", "Drop --save"),
        ("compare bids.csv --arm-column arm --save w", "Drop --save"),
        ("intervals bids.csv --dask local --save w", "Drop --save"),
        ("intervals bids.csv --report nowhere/r.html", "folder does not exist"),
    ],
)
def test_a_bad_place_is_refused_before_anything_is_read(command, complaint, monkeypatch):
    before = contents()
    monkeypatch.delattr(InputFiles, "read")
    run = pacebound(*command.split())
    assert run.returncode == 2 and complaint in run.stderr and contents() == before


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_every_earlier_file(failure, monkeypatch):
    before, n_written = contents(), []

    def fail_on_the_second(_):
        if n_written:
            raise failure
        n_written.append(1)

    monkeypatch.setattr(os, "fsync", fail_on_the_second)
    run = pacebound("solve", *FILES, "--out", "old.csv", "--report", "book.xlsx")
    assert run.returncode != 0 and n_written and contents() == before


def test_a_replaced_file_keeps_its_link_and_its_permissions():
    Path("bids.csv").chmod(0o640)
    write_whole({Path("link.csv"): b"new"})
    assert Path("link.csv").is_symlink() and Path("bids.csv").read_text() == "new"
    assert Path("bids.csv").stat().st_mode & 0o777 == 0o640


def test_a_result_that_joins_a_folder_of_bids_gets_a_warning():
    Path("logs").mkdir()
    Path("logs/part.csv").write_text(LONG)
    for bids, out, joins in (
        ("logs", "logs/result.csv", True),
        ("logs/*.csv", "logs/result.csv", True),
        ("lo*", "logs/result.csv", True),
        ("logs", "logs/_skipped.csv", False),
        ("logs/part*", "logs/result.csv", False),
    ):
        run = pacebound("solve", bids, "--budgets", "budgets.csv", "--out", out)
        assert run.returncode == 0 and ("read as data next time" in run.stderr) == joins
        Path(out).unlink()


def test_saving_adds_to_a_workspace_of_the_same_market_and_replaces_nothing():
    assert pacebound("solve", *FILES, "--save", "w.pacebound").returncode == 0
    workspace = mc.Workspace.open("w.pacebound")
    workspace.scenarios["mine"], workspace.name = mc.Scenario(floor=1), "Week"
    workspace.real = RealFigures(spend={workspace.market.buyers[0]: 1}, tolerance=0.3)
    workspace.save("w.pacebound")
    for files in (FILES, ["w.pacebound"]):
        run = pacebound("solve", *files, "--allocation", "--save", "w.pacebound")
        after = mc.Workspace.open("w.pacebound")
        assert run.returncode == 0 and len(after.questions) == 2, run.stderr
        assert (after.name, after.real, [*after.scenarios]) == ("Week", workspace.real, ["mine"])
    before = contents()
    for flags in (["--slots", "1,0.5", "--save", "w.pacebound"], ["--save", "old.csv"]):
        run = pacebound("solve", *FILES, *flags)
        assert run.returncode == 2 and "another name" in run.stderr and contents() == before


def test_a_flag_typed_as_its_default_overrides_what_a_workspace_saved():
    market = mc.Market([[2, 1]] * 4, [1, 50], ["a", "b"])
    mc.Workspace(market, real=RealFigures(spend={"b": 3}, tolerance=0.3)).save("w.pacebound")
    for flags, tolerance in (([], 0.3), (["--tolerance", 0.1], 0.1)):
        assert pacebound("back-test", "w.pacebound", *flags, "--save", "w.pacebound").stdout
        assert mc.Workspace.open("w.pacebound").real.tolerance == tolerance
    mc.Workspace(market, "lfm").save("f.pacebound")
    for flags, revenue in (([], 51), (["--model", "fppe"], 4)):
        spend = table_of(pacebound("solve", "f.pacebound", *flags)).spend
        assert spend.sum() == pytest.approx(revenue)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--treatment-share 0.3", "--treatment-share had no effect"),
        ("--plan 0.8 --by day --relative", "--by and --relative had no effect"),
        ("--plan 0.8 --group account --simultaneous", "Drop --group and --simultaneous"),
    ],
)
def test_a_what_if_names_the_flags_that_it_cannot_use(flags, said, monkeypatch):
    monkeypatch.setattr(Run, "ask", lambda *_, **__: None)
    run = pacebound("what-if", *FILES, "--floor", 1, *flags.split())
    assert said in run.stderr and run.returncode == 2 * said.startswith("Drop")
