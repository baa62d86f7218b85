import html
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core import questions
from market_core.files.export import csv_text
from market_core.market import derive
from market_core.takeaway.files import Takeaway
from market_core.workspace import Workspace
from tests.commands.runner import pacebound

NAMES = ["=2+2", "<script>b</script>", "c"]
CONTROL, TREATMENT = (
    mc.Market(np.random.default_rng(seed).random((200, 3)), [200, 20, 15], NAMES) for seed in (0, 1)
)
SHARED = {"n_resamples": 60, "seed": 3, "confidence_level": 0.9}
CHANGES = {"budgets": {"c": np.inf}, "value_scale": {"=2+2": 1.1}, "floor": 0.3}
QUESTIONS = [
    questions.Intervals(method="proximal", options={"step_exponent": 0.4}, **SHARED),
    questions.WhatIf(changes=CHANGES, **SHARED),
    questions.Compare(treatment_share=0.5, **SHARED),
]


def takeaway(question):
    markets = [CONTROL, TREATMENT][: 1 + (question.kind == "compare")]
    return Takeaway(Workspace(markets), question)


FILES = "bids.csv", "--budgets", "budgets.csv"
ARM = "--treatment", "treatment_bids.csv", "--treatment-budgets", "treatment_budgets.csv"


@pytest.mark.parametrize("question", QUESTIONS, ids=lambda question: question.kind)
def test_the_zip_and_the_python_lines_give_the_same_numbers_again(folder, question):
    made = takeaway(question)
    (folder / "saved.zip").write_bytes(made.file("zip"))
    arm = ARM if question.kind == "compare" else ()
    run = pacebound("reproduce", *FILES, *arm, "--settings", "saved.zip")
    assert run.stdout == zipfile.ZipFile("saved.zip").read("intervals.csv").decode(), run.stderr
    exec(made.python, namespace := {})
    pd.testing.assert_frame_equal(namespace["table"], made.tables["intervals"], check_exact=True)


def test_the_commands_give_the_librarys_tables_and_write_reports(folder):
    same = "--resamples", 60, "--seed", 3, "--confidence-level", 0.9
    scenario = "--set-budget", "c=inf", "--scale-values", "=2+2=1.1", "--floor", 0.3
    run = pacebound("what-if", *FILES, *scenario, *same, "--report", "r.xlsx", "--report", "r.html")
    expected = takeaway(QUESTIONS[1])
    assert (
        run.stdout == csv_text(expected.tables["intervals"])
        and expected.answers[0].sentences[0] in run.stderr
    )
    sheet = pd.read_excel("r.xlsx", "intervals", keep_default_na=False)
    np.testing.assert_allclose(sheet.upper, expected.tables["intervals"].upper)
    assert sheet.buyer[0] == "=2+2"
    report = Path("r.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;b" in report and "<script>b" not in report

    run = pacebound("compare", *FILES, *ARM, *same, "--relative")
    assert run.stdout == csv_text(takeaway(QUESTIONS[2]).tables["relative"])
    assert "its own budget" in run.stderr
    run = pacebound("sweep", *FILES, "--advertiser", "c", "--level", 9, "--resamples", 20)
    assert run.stdout == csv_text(mc.sweep(mc.solve(CONTROL), "c", [9], n_resamples=20, rng=0))


def test_a_reports_python_lines_carry_the_reading_flags(folder):
    flags = "--sampled-share", 0.5, "--floor", 0.6, "--resamples", 20
    run = pacebound("what-if", *FILES, *flags, "--report", "r.html")
    code = Path("r.html").read_text(encoding="utf-8").rpartition("<pre>")[2].partition("</pre>")[0]
    exec(html.unescape(code), namespace := {})
    assert csv_text(namespace["table"]) == run.stdout


def test_the_python_lines_carry_the_markets_slots(folder):
    made = Takeaway(Workspace([derive(CONTROL, slots=(1, 0.6))]), QUESTIONS[1])
    exec(made.python, namespace := {})
    pd.testing.assert_frame_equal(namespace["table"], made.tables["intervals"], check_exact=True)


def test_the_readers_warnings_reach_the_report_and_the_workbook(folder):
    with Path("budgets.csv").open("a") as budgets:
        budgets.write("dune,5\n")
    run = pacebound("intervals", *FILES, "--resamples", 20, "--report=r.html", "--report=r.xlsx")
    (doubt,) = (line[7:] for line in run.stderr.splitlines() if line.startswith("Check: "))
    assert "'dune'" in doubt and doubt in html.unescape(Path("r.html").read_text("utf-8"))
    assert f"Warning: {doubt}" in list(pd.read_excel("r.xlsx", "summary").summary)


def test_another_table_of_a_zip_is_reproduced_by_name(folder):
    (folder / "saved.zip").write_bytes((made := takeaway(QUESTIONS[1])).file("zip"))
    again = "reproduce", *FILES, "--settings", "saved.zip"
    assert pacebound(*again, "--table", "changed").stdout == csv_text(made.tables["changed"])
    assert pacebound(*again, "--relative").stdout == csv_text(made.tables["relative"])
    run = pacebound(*again, "--table", "other")
    assert run.returncode == 2 and "--table must be one of intervals, relative" in run.stderr
