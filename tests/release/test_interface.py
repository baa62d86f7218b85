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


def breaks(released, current, place=""):
    """What is gone or has changed. Anything may be added, unless a caller would have to give it."""
    if not isinstance(released, dict):
        is_now_positional = place.endswith("position") and released is None
        is_now_optional = place.endswith("default") and released == "required"
        if released != current and not (is_now_positional or is_now_optional):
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


@pytest.fixture(scope="module")
def current():
    return interface()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_names_keywords_flags_columns_and_page_urls_are_still_there(release, current):
    assert list(breaks(json.loads((release / "interface.json").read_text()), current)) == []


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


@pytest.mark.parametrize(
    "report", sorted(HERE.glob("*/*.zip")), ids=lambda report: f"{report.parent.name}-{report.stem}"
)
def test_a_released_report_still_knows_its_data(report, tmp_path):
    """Intervals may be corrected in a later release, but estimates may not change.

    4127cf6's log has times, counts, clusters and floors. c72990c's has daily budgets and devices.
    """
    files = [report.with_name("bids.csv"), "--budgets", report.with_name("budgets.csv")]
    files += ["--arm-column", "arm"] * (report.stem == "compare")
    files += ["--settings", report, "--report", again := tmp_path / "again.zip"]
    run = CliRunner().invoke(cli, ["reproduce", *map(str, files)])
    assert run.exit_code == 0, run.exception
    for name in zipfile.ZipFile(report).namelist():
        if name.endswith(".csv") and "estimate" in (saved := table_in(report, name)):
            keys = [key for key in ("quantity", "buyer", "segment") if key in saved]
            old, new = (own.set_index(keys).estimate for own in (saved, table_in(again, name)))
            pd.testing.assert_series_equal(new[old.index], old, atol=1e-9)


def table_in(report, name):
    return pd.read_csv(io.BytesIO(zipfile.ZipFile(report).read(name)), keep_default_na=False)
