import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import market_core as mc
from docs.extensions import reference
from market_core.cli import cli
from market_core.questions import question

CHECKOUT = Path(__file__).resolve().parents[1]
README, DOCS = CHECKOUT / "README.md", CHECKOUT / "docs"
TUTORIAL = DOCS / "start" / "tutorial.md"
# make docs runs the worked examples, and tests/distributed runs the one that needs a cluster.
RUN_ELSEWHERE = [*DOCS.glob("examples/*.md"), DOCS / "guides" / "scale.md"]
PAGES = [README, *sorted(set(DOCS.rglob("*.md")) - set(RUN_ELSEWHERE))]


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


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python")],
    ids=lambda page: page.relative_to(CHECKOUT).as_posix(),
)
def test_the_examples_run(page, users_files, capsys, monkeypatch):
    # An example may define a kind of question, which other tests must not meet.
    monkeypatch.setattr(question, "KINDS", dict(question.KINDS))
    if page in (README, TUTORIAL):
        run_commands(page)
    for code in blocks(page, "python"):
        exec(code, names := {})
        assert capsys.readouterr().out or isinstance(names["market"], mc.Market)


def test_the_tutorial_quotes_what_its_commands_give(users_files):
    run_commands(TUTORIAL)
    tables = (
        pd.read_csv(name, keep_default_na=False) for name in ("intervals.csv", "opportunities.csv")
    )
    table = pd.concat(tables).set_index(["quantity", "buyer"])
    assert list(table.xs("revenue_gain").index[:2]) == ["A4", "A2"]
    text = " ".join(TUTORIAL.read_text(encoding="utf-8").split())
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


def generated(part):
    return reference.filled(f"<!-- generated: {part} -->")


def test_the_reference_has_every_public_name():
    assert sorted(re.findall(r"(?m)^## (?:class )?`(\w+)`", generated("api"))) == mc.__all__


def test_the_reference_has_public_methods_and_no_private_ones():
    text = generated("api")
    assert re.findall(r"### `Workspace\.(\w+)`", text) == ["open", "save"]
    assert "### `BootstrapResult.forecast`" in text
    assert not re.search(r"(?m)^(### `\w+\.|`)_", text)


def test_the_reference_has_every_command_with_its_flags():
    *sections, reading = re.split(r"(?m)^## ", generated("commands"))[1:]
    commands = typer.main.get_command(cli).commands
    for section, (name, command) in zip(sections, commands.items(), strict=True):
        assert section.startswith(f"`pacebound {name}`")
        text = section + reading if "#flags-for-reading-files" in section else section
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
        assert [flag for flag in flags if not re.search(rf"(?m)^`.*{flag}[ `]", text)] == []


# make docs checks the links between the site's pages. These two files are not on the site.
@pytest.mark.parametrize("page", [README, CHECKOUT / "data" / "README.md"], ids=["top", "data"])
def test_the_links_of_a_readme_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)#?([^)]*)", page.read_text(encoding="utf-8"))
    assert [path for path, _ in links if not (page.parent / path).exists()] == []
    for path, anchor in links:
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / path).read_text(encoding="utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
