"""The forms that platforms export: the shared ones with their known answers, and mixtures."""

import io
import warnings

import pandas as pd
import pytest
from typer.testing import CliRunner

import market_core as mc
from market_core.cli import cli
from market_core.files.api import read_log
from tests.conftest import SHARED
from tests.files.mixtures import assert_read_back, save_random_market

FOLDERS = sorted(path.parent.name for path in SHARED.glob("exports/*/budgets.csv")) or ["clean"]
USUAL = 127.63, [0.5841482, 0.6871385, 0.7784464, 1]
ANSWERS = {
    "reserve-price-header": (121.73, [0.6363152, 0.7485030, 0.8479651, 1]),
    "shared-budget": (113.45, [0.427520, 0.502895, 1]),
}
REFUSALS = {"two-currencies": "USD .* JPY"}
# Neither an upload nor Dask reads a Delta table.
REFUSALS_WITH_DELTA = REFUSALS | {"delta-table": "Delta"}
DOUBTS = {
    "shared-budget": "shared budget",
    "budgets-in-cents": 'budget_unit="cents"',
    "an-id-for-each-bid": "auction column",
}


def files_of(folder):
    return next(folder.glob("bids*")), folder / "budgets.csv"


def assert_answer(name, solve, refusals=REFUSALS):
    """``solve`` gives the equilibrium's table, and all that was said."""
    if name in refusals:
        with pytest.raises(mc.InputError, match=refusals[name]):
            solve()
        return
    table, said = solve()
    assert DOUBTS.get(name, "") in said
    if name in ANSWERS or name not in DOUBTS:
        revenue, multipliers = ANSWERS.get(name, USUAL)
        assert table.spend.sum() == pytest.approx(revenue, abs=0.005)
        assert sorted(table.multiplier) == pytest.approx(multipliers, abs=1e-6)


def solved(read, *arguments):
    """The known answers are those of the days solved as one market."""
    with warnings.catch_warnings(record=True, action="always") as doubts:
        return mc.solve(read(*arguments, pool_days=True)).table(), " ".join(
            str(each.message) for each in doubts
        )


@pytest.mark.parametrize("name", FOLDERS)
def test_in_python(exports, name):
    assert_answer(name, lambda: solved(mc.read_market, *files_of(exports / name)))


@pytest.mark.parametrize("name", FOLDERS)
def test_on_the_command_line(exports, name):
    def solve():
        bids, budgets = map(str, files_of(exports / name))
        run = CliRunner().invoke(
            cli, ["solve", bids, "--budgets", budgets, "--pool-days"], catch_exceptions=False
        )
        return pd.read_csv(io.StringIO(run.stdout)), run.stderr

    assert_answer(name, solve)


def test_budgets_in_cents_with_their_unit(exports):
    market = mc.read_market(*files_of(exports / "budgets-in-cents"), budget_unit="cents")
    assert mc.solve(market).revenue == pytest.approx(USUAL[0])


@pytest.mark.parametrize("seed", range(120))
def test_a_random_mixture_of_forms_gives_the_market_back(tmp_path, seed):
    saved = save_random_market(seed, tmp_path)
    if saved.refusal:
        with pytest.raises(mc.InputError, match=saved.refusal):
            read_log(saved.bids, saved.budgets)
    else:
        assert_read_back(saved, read_log(saved.bids, saved.budgets).market)
