"""For every kind of question, each way of getting the answer gives the same table."""

import html
import io
import re
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core import questions
from market_core.common.rounding import number
from market_core.files.export import bids_table, budgets_table, csv_text
from market_core.settings.file import Settings, load_settings
from market_core.studies import experiments
from tests.commands.runner import pacebound

FILES = "bids.csv", "--budgets", "budgets.csv"
FEW, RAISE = "--resamples 40 --seed 3", "--scale-budget A3=1.5"
LEVEL = f"{FEW} --confidence-level 0.9"
DRAWS = {"n_resamples": 40, "seed": 3, "confidence_level": 0.9}
ARM = "--treatment other.csv --treatment-budgets budgets.csv"
# The kind; a command that asks it, or the question if only a page does; a column; and its title.
CASES = [
    ("equilibrium", "solve", "multiplier", "Pacing multiplier"),
    ("days", "solve --by day", "multiplier", "Pacing multiplier"),
    ("campaign-days", questions.CampaignDays(buyer="A3", **DRAWS), "upper", "Upper"),
    ("intervals", f"intervals {LEVEL} --simultaneous", "upper", "Upper"),
    ("combination", f"intervals {LEVEL} --combination A2=1 --combination A3=-1", "upper", "Upper"),
    ("segments", f"intervals {LEVEL} --by device", "upper", "Upper"),
    ("segments", questions.Segments(by="device", buyer="A3", **DRAWS), "upper", "Upper"),
    ("forecast", f"intervals {LEVEL} --forecast 500", "upper", "Upper"),
    ("forecast", f"intervals {LEVEL} --forecast-days 2", "upper", "Upper"),
    ("forecast", f"intervals {LEVEL} --forecast-days 2 --next-budgets next.csv", "upper", "Upper"),
    ("allocation", "solve --allocation --model lfm", "price", "Price"),
    ("allocation", questions.Allocation(buyer="A3"), "cost", "Cost"),
    ("opportunities", f"opportunities {LEVEL}", "upper", "Upper"),
    ("campaign", questions.Campaign(buyer="A3", **DRAWS), "upper", "Upper"),
    ("rivals", f"rivals {LEVEL} --advertiser A3", "value_change", "Value, with 20% more"),
    ("goal", f"budget-for {LEVEL} --advertiser A3 --wins 60", "upper", "Upper"),
    ("accounts", f"intervals {LEVEL} --group account", "upper", "Upper"),
    ("account-opportunities", f"opportunities {LEVEL} --group account", "upper", "Upper"),
    ("account", questions.Account(account="big", **DRAWS), "upper", "Upper"),
    ("what-if", f"what-if {LEVEL} --scale-budget big=1.5 --group account", "upper", "Upper"),
    ("split", f"split-budget {LEVEL} --amount 9 --upper-scale 1.4", "extra_budget", "Change"),
    ("causes", "explain-change --first-day 2026-10-06", "upper", "Upper"),
    ("causes", "explain-change --later other.csv", "upper", "Upper"),
    ("margins", "sweep --margins", "marginal_revenue", "Marginal revenue"),
    ("what-if", f"what-if {LEVEL} --set-budget A3=inf --floor 0.3", "estimate", "Change"),
    ("what-if", f"what-if {LEVEL} {RAISE} --relative", "upper", "Upper"),
    ("what-if", f"what-if {LEVEL} {RAISE} --by device", "upper", "Upper"),
    ("what-if", f"what-if {LEVEL} {RAISE} --by device --relative", "upper", "Upper"),
    ("plan", f"what-if {LEVEL} {RAISE} --plan 0.8 --treatment-share 0.3", "power", "Power"),
    ("compare", f"compare {LEVEL} {ARM} --relative --simultaneous", "upper", "Upper"),
    ("sweep", f"sweep {LEVEL} --advertiser A3 --level 9 --level 20", "upper", "Upper"),
    ("back-test", "back-test --spend A1=50 --tolerance 0.2", "predicted_spend", "Predicted spend"),
    ("back-test", "back-test --by day", "predicted_spend", "Predicted spend"),
    ("what-if", f"what-if {LEVEL} --set-daily-budget A3=9 --by day", "upper", "Upper"),
    ("coverage", f"coverage {LEVEL} --markets 10", "mean_width", "Mean width"),
    ("drift", f"drift {FEW} --slices 2", "upper", "Upper"),
    ("region", f"region {LEVEL}", "upper", "Upper"),
    ("region", f"region {LEVEL} --multiplier A3=0.2 --kappa 9", "statistic", "Statistic"),
    ("region", questions.Region(pair=("A2", "A3"), **DRAWS), "second", "Second"),
    ("limit-law", "limit-law --draws 5", "A3", "A3"),
    ("methods", questions.SideBySide(**DRAWS), "upper", "Upper"),
    (
        "experiment",
        questions.Experiment(name="multinomial failure"),
        "scaled_error",
        "Scaled error",
    ),
]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = partial(experiments.multinomial_failure, n_auctions=200, n_markets=4)
    monkeypatch.setattr(experiments, "multinomial_failure", small)
    market = mc.simulate("exponential", 3, 300, rng=0)
    bids = bids_table(market)
    bids["device"] = np.where(bids.auction_id % 3, "tv", "phone")
    Path("bids.csv").write_text(csv_text(bids))
    Path("other.csv").write_text(csv_text(bids.assign(value=1.1 * bids.value)))
    budgets = budgets_table(market).assign(account_id=["small", "big", "big"])
    Path("budgets.csv").write_text(csv_text(budgets))


def give_daily_budgets():
    bids, budgets = pd.read_csv("bids.csv"), pd.read_csv("budgets.csv")
    days = pd.DataFrame({"date": ["2026-10-05", "2026-10-06"]})
    bids.assign(date=days.date[bids.auction_id // 150].to_numpy()).to_csv("bids.csv", index=False)
    report = budgets.merge(days, how="cross").assign(
        daily_budget=lambda own: own.budget / 2, spend=5
    )
    report.drop(columns="budget").to_csv("budgets.csv", index=False)
    Path("next.csv").write_text("advertiser,daily_budget\nA3,9\n")


def html_tables(page):
    """Each table of a report, with its cells as they are written."""
    for table in re.findall(r"(?s)<table.*?</table>", page):
        header, *rows = (
            [html.unescape(cell) for cell in re.findall(r"<t[hd]>(.*?)</t[hd]>", row)]
            for row in re.findall(r"(?s)<tr.*?</tr>", table)
        )
        yield pd.DataFrame(rows, columns=header)


def python_in(page):
    return html.unescape(page.rpartition("<pre>")[2].partition("</pre>")[0])


def test_no_kind_of_question_is_left_out():
    assert {kind for kind, *_ in CASES} == set(questions.KINDS)


@pytest.mark.parametrize(("kind", "asked", "column", "title"), CASES, ids=[own[0] for own in CASES])
def test_the_command_the_reports_and_reproduce_agree(files, kind, asked, column, title):
    if "day" in f"{kind} {asked}":
        give_daily_budgets()
    if isinstance(asked, str):
        command = asked.split()
    else:
        Path("asked.json").write_text(Settings(model="fppe", question=asked).model_dump_json())
        command = ["reproduce", "--settings", "asked.json"]
    run = pacebound(*command, *FILES, *(f"--report=r.{own}" for own in ("html", "xlsx", "zip")))
    assert run.returncode == 0, run.stderr
    table = pd.read_csv(io.StringIO(run.stdout))
    assert len(table) and load_settings(Path("r.zip")).question.kind == kind

    arm = ARM.split() if kind == "compare" else []
    arm += command[1:] * ("--later" in command)
    assert pacebound("reproduce", *FILES, *arm, "--settings", "r.zip").stdout == run.stdout
    archive = zipfile.ZipFile("r.zip")
    assert archive.read(archive.namelist()[1]).decode() == run.stdout
    sheet = pd.read_excel("r.xlsx", sheet_name=1)
    pd.testing.assert_frame_equal(sheet, table, check_dtype=False, rtol=1e-15)

    page = Path("r.html").read_text(encoding="utf-8")
    shown = next(html_tables(page))
    assert len(shown) and set(shown[title]) <= {number(own, 4) for own in table[column]}
    assert [name for own in html_tables(page) for name in own if "_" in name] == []
    assert html.unescape(re.search("<h2>(.*?)</h2>", page)[1]) in run.stderr
    exec(python_in(page), names := {})
    assert csv_text(names["table"]) == run.stdout
