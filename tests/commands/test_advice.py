"""Each question on the command line, in the report, and again from its settings."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import bids_table, budgets_table
from tests.commands.runner import pacebound
from tests.questions.test_agreement import python_in

RAISE = ("--scale-budget", "A3=1.5")
QUESTIONS = {
    "opportunities": (["opportunities"], "could spend more"),
    "rivals": (["rivals", "--advertiser", "A3"], "A3 meets"),
    "goal": (["budget-for", "--advertiser", "A3", "--wins", 60], "For 60 wins, A3 needs"),
    "segments": (["what-if", *RAISE, "--scale-traffic", 1.1, "--by", "device"], "changes most in"),
    "forecast": (["intervals", "--forecast", 500], "The next 500 auctions"),
    "plan": (["what-if", *RAISE, "--plan", 0.8], "To detect a rise"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, market = tmp_path_factory.mktemp("log"), mc.simulate("exponential", 3, 300, rng=0)
    bids = bids_table(market)
    spare = {
        "device": np.where(bids.auction_id % 3, "tv", "phone"),
        "size": np.arange(len(bids)) % 2,
    }
    bids.assign(**spare, currency="EUR").to_csv(folder / "bids.csv", index=False)
    budgets_table(market).to_csv(folder / "budgets.csv", index=False)
    return folder / "bids.csv", "--budgets", folder / "budgets.csv"


def run(*arguments):
    result = pacebound(*arguments)
    assert result.returncode == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout)), result.stderr


def test_the_reader_keeps_columns_of_few_levels_that_describe_auctions(files):
    market = mc.read_market(files[0], files[2])
    assert (list(market.attributes), market.currency) == (["device"], "EUR")
    assert mc.read_market(files[0], files[2], attribute_columns=[]).attributes is None


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question(files, name, tmp_path):
    command, sentence = QUESTIONS[name]
    page, saved = tmp_path / "report.html", tmp_path / "report.zip"
    table, said = run(*command, *files, "--resamples", 40, "--report", page, "--report", saved)
    assert sentence in said
    assert sentence in page.read_text()
    pd.testing.assert_frame_equal(pd.read_csv(zipfile.Path(saved, f"{name}.csv").open()), table)
    run("reproduce", *files, "--settings", saved, "--report", again := tmp_path / "again.zip")
    pd.testing.assert_frame_equal(pd.read_csv(zipfile.Path(again, f"{name}.csv").open()), table)

    exec(python_in(page.read_text()), names := {})
    assert list(names["table"]) == list(table)
