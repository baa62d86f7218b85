"""The arguments that commands share."""

import inspect

import pytest
import typer
from typer.testing import CliRunner

from market_core.commands.shared.running import asks
from market_core.files.api import read_log, read_market
from market_core.questions import Drift, Question
from tests.files.helpers import BUDGETS, LONG, assert_market, with_column, with_header


@pytest.fixture
def run(tmp_path):
    cli, received = typer.Typer(), {}

    @cli.command()
    @asks(Drift, "model")
    def command(run):
        received.update(market=run.workspace.markets[0], **run.fields)

    def invoke(bids, *arguments):
        (tmp_path / "bids.csv").write_text(bids)
        result = CliRunner().invoke(cli, [str(tmp_path / "bids.csv"), *arguments])
        assert result.exit_code == 0, result.exception
        return result, received

    return invoke


def test_the_command_gets_the_market_and_the_notes_go_to_standard_error(run, tmp_path):
    (tmp_path / "budgets.csv").write_text(BUDGETS)
    result, received = run(LONG, "--budgets", str(tmp_path / "budgets.csv"), "--seed", "3")
    assert_market(received["market"])
    assert received["seed"] == 3 and result.stdout == ""
    notes = read_log(tmp_path / "bids.csv", tmp_path / "budgets.csv").notes
    assert tuple(result.stderr.splitlines()) == notes


def test_flags_reach_the_reader(run):
    bids = with_column(with_header(LONG, "x,y,z"), "time", range(7, 0, -1)).replace(",", "\t")
    flags = "--model lfm --delimiter tab --auction-column x --value-column z --sampled-share 0.5"
    _, received = run(bids, *flags.split(), "--time-column", "", "--ignore-columns", "time")
    assert_market(received["market"], budgets=[0.5] * 3)


def test_every_option_of_the_reader_has_a_flag():
    flags = inspect.signature(asks(Question, "model")(lambda run: None)).parameters
    others = {"context", "out", "report", "save"}
    assert set(flags) - others == set(inspect.signature(read_market).parameters)
