import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import market_core as mc
from market_core.cli import cli
from market_core.questions import question

CHECKOUT = Path(__file__).resolve().parents[1]
README, DOCS = CHECKOUT / "README.md", CHECKOUT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run_commands(page):
    for line in re.findall(r"(?m)^(?:\.venv/bin/)?pacebound (.*)", "".join(blocks(page, "sh"))):
        run = CliRunner().invoke(cli, shlex.split(line.partition(">")[0]), catch_exceptions=False)
        assert run.exit_code == 0, run.output


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bids = pd.DataFrame({"auction_id": [1, 1, 2], "advertiser": ["acme", "bolt", "acme"]})
    bids.assign(value=[9, 4, 5]).to_csv("bids.csv", index=False)
    bids.assign(value=[9e6, 4e6, 5e6]).to_parquet("log.parquet")
    Path("budgets.csv").write_text("advertiser,budget\nacme,3\nbolt,8\n")
    Path("survey.csv").write_text("name,tea,cake\none,2,1\ntwo,1,2\n")


# The example on Dask is run by tests/distributed, which has a cluster.
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page.name != "scale.md"],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, users_files, capsys, monkeypatch):
    # An example may define a kind of question, which other tests must not meet.
    monkeypatch.setattr(question, "KINDS", dict(question.KINDS))
    if page.name in ("README.md", "tutorial.md"):
        run_commands(page)
    for code in blocks(page, "python"):
        exec(code, names := {})
        assert capsys.readouterr().out or isinstance(names["market"], mc.Market)


def test_the_tutorial_quotes_what_its_commands_give(users_files):
    run_commands(DOCS / "tutorial.md")
    tables = (
        pd.read_csv(name, keep_default_na=False) for name in ("intervals.csv", "opportunities.csv")
    )
    table = pd.concat(tables).set_index(["quantity", "buyer"])
    assert list(table.xs("revenue_gain").index[:2]) == ["A4", "A2"]
    text = " ".join((DOCS / "tutorial.md").read_text(encoding="utf-8").split())
    quoted = {
        ("revenue", ""): 0,
        ("multiplier", "A6"): 3,
        ("revenue_gain", "A4"): 1,
        ("revenue_gain", "A6"): 1,
    }
    for key, digits in quoted.items():
        row = table.iloc[list(table.index).index(key)]
        assert f"{row.estimate:,.{digits}f}" in text
        assert f"{row.lower:,.{digits}f} to {row.upper:,.{digits}f}" in text


def test_the_reference_has_every_public_name_and_command():
    text = (DOCS / "reference.md").read_text(encoding="utf-8")
    commands = [each.name or each.callback.__name__ for each in cli.registered_commands]
    names = [*mc.__all__, *(command.replace("_", "-") for command in commands)]
    assert [name for name in names if not re.search(rf"`(pacebound )?{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
