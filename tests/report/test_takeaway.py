import html
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text
from market_core.inference.options import MethodOptions
from market_core.market import derive
from market_core.report.takeaway import Takeaway
from market_core.settings.analysis import Analysis, Questions, load_analysis
from market_core.settings.digests import digest
from tests.commands.test_cli import pacebound

VERSION_1 = Path(__file__).with_name("settings_v1.json")
SINCE_2 = {
    "format_version": 3,
    "traffic_scale": 1,
    "slots": None,
    "questions": Questions().model_dump(),
}
NAMES = ["=2+2", "<script>b</script>", "c"]
CONTROL, TREATMENT = (
    mc.Market(np.random.default_rng(seed).random((200, 3)), [200, 20, 15], NAMES) for seed in (0, 1)
)
SHARED = {"model": "fppe", "n_resamples": 60, "seed": 3, "confidence_level": 0.9}
ANALYSES = [
    Analysis(
        kind="intervals", method="proximal", options=MethodOptions(step_exponent=0.4), **SHARED
    ),
    Analysis(kind="what-if", budgets={"c": np.inf}, value_scale={"=2+2": 1.1}, floor=0.3, **SHARED),
    Analysis(kind="compare", treatment_share=0.5, **SHARED),
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for prefix, market in (("", CONTROL), ("control_", CONTROL), ("treatment_", TREATMENT)):
        Path(f"{prefix}bids.csv").write_text(csv_text(bids_table(market)))
        Path(f"{prefix}budgets.csv").write_text(csv_text(budgets_table(market)))
    return tmp_path


def takeaway(analysis):
    markets = [CONTROL, TREATMENT][: 1 + (analysis.kind == "compare")]
    return Takeaway(analysis, markets, analysis.run(markets))


FILES = "bids.csv", "--budgets", "budgets.csv"
ARM = "--treatment", "treatment_bids.csv", "--treatment-budgets", "treatment_budgets.csv"


@pytest.mark.parametrize("analysis", ANALYSES, ids=lambda analysis: analysis.kind)
@pytest.mark.slow
def test_the_zip_and_the_python_lines_give_the_same_numbers_again(folder, analysis):
    made = takeaway(analysis)
    (folder / "saved.zip").write_bytes(made.file("zip"))
    arm = ARM if analysis.kind == "compare" else ()
    run = pacebound("reproduce", *FILES, *arm, "--settings", "saved.zip")
    assert run.stdout == zipfile.ZipFile("saved.zip").read("intervals.csv").decode(), run.stderr
    exec(analysis.python(), namespace := {})
    pd.testing.assert_frame_equal(namespace["table"], made.tables["intervals"], check_exact=True)


@pytest.mark.slow
def test_the_commands_give_the_librarys_tables_and_write_reports(folder):
    same = "--resamples", 60, "--seed", 3, "--confidence-level", 0.9
    scenario = "--set-budget", "c=inf", "--scale-values", "=2+2=1.1", "--floor", 0.3
    run = pacebound("what-if", *FILES, *scenario, *same, "--report", "r.xlsx", "--report", "r.html")
    expected = takeaway(ANALYSES[1])
    assert run.stdout == csv_text(expected.tables["intervals"]) and expected.finding in run.stderr
    sheet = pd.read_excel("r.xlsx", "intervals", keep_default_na=False)
    np.testing.assert_allclose(sheet.upper, expected.tables["intervals"].upper)
    assert sheet.buyer[0] == "=2+2"
    report = Path("r.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;b" in report and "<script>b" not in report

    run = pacebound("compare", *FILES, *ARM, *same, "--relative")
    assert run.stdout == csv_text(takeaway(ANALYSES[2]).tables["relative"])
    assert "its own budget" in run.stderr
    run = pacebound("sweep", *FILES, "--advertiser", "c", "--level", 9, "--resamples", 20)
    assert run.stdout == csv_text(mc.sweep(mc.solve(CONTROL), "c", [9], n_resamples=20, rng=0))


@pytest.mark.slow
def test_a_reports_python_lines_carry_the_reading_flags(folder):
    flags = "--sampled-share", 0.5, "--floor", 0.6, "--resamples", 20
    run = pacebound("what-if", *FILES, *flags, "--report", "r.html")
    code = Path("r.html").read_text(encoding="utf-8").rpartition("<pre>")[2].partition("</pre>")[0]
    exec(html.unescape(code), namespace := {})
    assert csv_text(namespace["table"]) == run.stdout


@pytest.mark.slow
def test_a_version_2_file_opens_whole_and_says_how_its_data_were_read(folder):
    saved = VERSION_1.with_name("settings_v2.json")
    assert (
        json.loads(load_analysis(saved).model_dump_json())
        == json.loads(saved.read_text()) | SINCE_2
    )
    run = pacebound("reproduce", *FILES, "--settings", saved)
    assert run.returncode == 0 and "budgets were multiplied by 0.5" in run.stderr


@pytest.mark.slow
def test_a_version_3_file_opens_whole_with_its_slots_and_targets(folder):
    saved = VERSION_1.with_name("settings_v3.json")
    assert json.loads(load_analysis(saved).model_dump_json()) == json.loads(saved.read_text())
    scenario = mc.Scenario(slots=(1, 0.6, 0.3), return_targets={"c": 2}, traffic_scale=1.1)
    effect = mc.what_if(derive(CONTROL, slots=(1, 0.6)), scenario, 20, 0)
    assert pacebound("reproduce", *FILES, "--settings", saved).stdout == csv_text(
        effect.intervals()
    )
    assert (
        "not the data" in pacebound("reproduce", *FILES, "--settings", saved, "--slots", 1).stderr
    )


def test_the_python_lines_carry_the_markets_slots(folder):
    markets = [derive(CONTROL, slots=(1, 0.6))]
    made = Takeaway(ANALYSES[1], markets, ANALYSES[1].run(markets))
    exec(made.python, namespace := {})
    pd.testing.assert_frame_equal(namespace["table"], made.tables["intervals"], check_exact=True)


def test_a_version_1_file_opens_whole_and_knows_its_data():
    analysis = load_analysis(VERSION_1)
    added = SINCE_2 | {"reading": {}, "return_targets": {}}
    assert json.loads(analysis.model_dump_json()) == json.loads(VERSION_1.read_text()) | added
    assert analysis.scenario.budgets == {"c": np.inf}
    assert analysis.data_digests == (digest(CONTROL),)
    edited = np.array(CONTROL.values)
    edited[77, 1] += 1e-12
    with pytest.raises(mc.InputError, match="not the data"):
        analysis.run([mc.Market(edited, CONTROL.budgets, NAMES)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"not json", "is not a Pacebound"),
        (b"[]", "is not a Pacebound"),
        (b'{"format_version": 4}', "Upgrade Pacebound"),
        (VERSION_1.read_bytes().replace(b'"seed": 3', b'"seed": "x"'), "damaged at 'seed'"),
    ],
    ids=["text", "list", "newer", "damaged"],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "settings.json").write_bytes(content)
    with pytest.raises(mc.InputError, match=message):
        load_analysis(tmp_path / "settings.json")
