"""What was released keeps working. Each folder here is one release, and is never edited."""

import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from market_core.cli import cli
from tests.release.interface import interface

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.json"))
PAGE_URLS = ("equilibrium", "intervals", "what_if", "diagnostics", "methods")


def breaks(released, current, place=""):
    """What is gone or has changed. Anything may be added, unless a caller would have to give it."""
    if not isinstance(released, dict):
        is_now_positional = place.endswith("position") and released is None
        if released != current and not is_now_positional:
            yield f"{place} was {released!r} and is {current!r}"
        return
    for name, part in released.items():
        if name in current:
            yield from breaks(part, current[name], f"{place}/{name}")
        else:
            yield f"{place}/{name} is gone"
    for name in current.keys() - released.keys():
        if isinstance(current[name], dict) and current[name].get("default") == "required":
            yield f"{place}/{name} is new and required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_names_keywords_flags_and_columns_are_still_there(release):
    assert list(breaks(json.loads((release / "interface.json").read_text()), interface())) == []


@pytest.mark.parametrize(
    ("current", "n_breaks"),
    [
        ({"seed": {"default": "0"}, "more": {"default": "1"}}, 0),
        ({"rng": {"default": "0"}}, 1),
        ({"seed": {"default": "1"}}, 1),
        ({"seed": {"default": "0"}, "more": {"default": "required"}}, 1),
    ],
)
def test_a_break_is_noticed(current, n_breaks):
    assert len(list(breaks({"seed": {"default": "0"}}, current))) == n_breaks


def test_every_page_keeps_its_url():
    assert set(PAGE_URLS) <= {path.stem for path in (HERE.parents[1] / "pages").glob("*.py")}


@pytest.mark.parametrize("report", sorted(HERE.glob("*/*.zip")), ids=lambda report: report.stem)
def test_a_released_report_still_knows_its_data(report):
    """The log has times, counts, clusters and floors. Intervals may be corrected; estimates not."""
    files = [report.with_name("bids.csv"), "--budgets", report.with_name("budgets.csv")]
    files += ["--arm-column", "arm"] * (report.stem == "compare")
    run = CliRunner().invoke(cli, ["reproduce", *map(str, files), "--settings", str(report)])
    assert run.exit_code == 0, run.exception
    saved, again = (
        pd.read_csv(io.BytesIO(table), keep_default_na=False).set_index(["quantity", "buyer"])
        for table in (zipfile.ZipFile(report).read("intervals.csv"), run.stdout_bytes)
    )
    pd.testing.assert_series_equal(again.estimate[saved.index], saved.estimate, atol=1e-9)
