import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from tests.commands.runner import pacebound, table_of


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market") / "new"
    settings = "--buyers", 4, "--auctions", 300, "--seed", 3
    assert pacebound("simulate", "exponential", *settings, "--out", folder).returncode == 0
    return folder / "bids.csv", "--budgets", folder / "budgets.csv"


@pytest.fixture(scope="module")
def equilibrium():
    return mc.solve(mc.simulate("exponential", 4, 300, rng=3))


def test_intervals_writes_the_librarys_table_and_talks_on_standard_error(files, equilibrium):
    assert files[0].read_text().startswith("auction_id,advertiser,value\n")
    assert files[2].read_text().startswith("advertiser,budget\n")
    run = pacebound("intervals", *files, "--resamples", 200, "--seed", 7)
    expected = mc.bootstrap(equilibrium, n_resamples=200, rng=7).intervals()
    pd.testing.assert_frame_equal(table_of(run), expected, check_dtype=False, check_exact=True)
    assert "Resampling: 100%" in run.stderr


def test_the_papers_knobs_and_warnings_reach_the_command(files, equilibrium):
    knobs = "--method", "proximal", "--step-exponent", 0.4, "--hessian", "finite-difference"
    run = pacebound("intervals", *files, *knobs, "--combination", "A2=1", "--combination", "A3=-1")
    result = mc.bootstrap(equilibrium, "proximal", rng=0, step_exponent=0.4, hessian=knobs[-1])
    expected = pd.concat([result.intervals(), result.linear_combination([0, 1, -1, 0])])
    np.testing.assert_allclose(table_of(run).upper, expected.upper)
    assert "Warning: This method assumes that every budget is spent" in run.stderr


def test_the_other_commands_give_the_librarys_numbers(files, equilibrium):
    region = mc.confidence_region(equilibrium, rng=0)
    study = mc.coverage_study(equilibrium, n_markets=20, rng=0)
    rough = mc.solve(equilibrium.market, solver="dual-averaging")
    for arguments, column, expected in [
        (["solve", "--solver", "dual-averaging"], "multiplier", rough.multipliers),
        (["region"], "lower", region.ranges().lower),
        (["region", "--multiplier", "A2=0.01", "--kappa", 9], "inside", [False]),
        (["limit-law", "--draws", 5], "A2", mc.limit_law(equilibrium).sample(5, 0)[:, 1]),
        (["coverage", "--markets", 20], "mean_width", study.table().mean_width),
        (["drift"], "upper", mc.drift_check(equilibrium, rng=0).table.upper),
    ]:
        run = pacebound(arguments[0], *files, *arguments[1:])
        np.testing.assert_allclose(table_of(run)[column], expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "lfm", "--method", "adaptive"], "does not exist for a Fisher market"),
        (["--confidence-level", 95], "between 0 and 1"),
        (["--combination", "A1"], "NAME=NUMBER"),
        (["--budgets", "absent.csv"], "absent.csv"),
        (["--out", "absent/table.csv"], "absent/table.csv"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_no_traceback(files, arguments, message):
    run = pacebound("intervals", *files, *arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr and "Traceback" not in run.stderr


@pytest.mark.slow
def test_a_real_process_says_what_the_runner_says(files):
    for flags in (["--method", "proximal", "--resamples", 20], ["--confidence-level", 95]):
        command = [
            sys.executable,
            "-m",
            "market_core.cli",
            "intervals",
            *map(str, [*files, *flags]),
        ]
        real = subprocess.run(command, capture_output=True, text=True, check=False)
        run = pacebound("intervals", *files, *flags)
        assert (real.returncode, real.stdout, real.stderr) == (
            run.returncode,
            run.stdout,
            run.stderr,
        )


@pytest.mark.slow
def test_help_lists_the_commands_without_loading_the_library():
    script = "import sys; from market_core.cli import build; build(()); print(sorted(sys.modules))"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "'numpy'" not in loaded
    assert "Solve a market, and write each advertiser" in pacebound("--help").stdout
