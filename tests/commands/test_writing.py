"""A command never destroys an input, and writes each file whole or not at all."""

import os
from pathlib import Path

import pytest

from market_core.commands.shared.reading import InputFiles
from market_core.common.writing import write_whole
from tests.commands.runner import pacebound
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
