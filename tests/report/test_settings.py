"""The settings file: each released version still opens, and says what it said."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core import questions
from market_core.files.export import bids_table, csv_text
from market_core.market import derive
from market_core.settings.digests import digest
from market_core.settings.file import Settings, load_settings
from tests.commands.runner import pacebound, table_of
from tests.report.test_takeaway import CONTROL, FILES, NAMES

V1, V2, V3, V4, V5 = (Path(__file__).with_name(f"settings_v{own}.json") for own in range(1, 6))
UNUSED = dict.fromkeys(
    ["quality_score_column", "account_column", "delivery_column", "throttled"], ""
)
RELEASES = Path(__file__).parents[1] / "release"
FEW = {"n_resamples": 20, "seed": 0, "confidence_level": 0.95}
WHAT_IF_3 = questions.WhatIf(
    changes={"return_targets": {"c": 2}, "traffic_scale": 1.1, "slots": (1, 0.6, 0.3)}, **FEW
)


def assert_opens_whole(path, question):
    old = json.loads(path.read_text())
    same = {name: old[name] for name in ("pacebound_version", "data_digests", "model")}
    expected = Settings(
        question=question, reading=UNUSED | old.get("reading", {}) | {"pool_days": True}, **same
    )
    assert load_settings(path) == expected


def test_a_version_1_file_opens_whole_and_knows_its_data(folder):
    changes = {"budgets": {"c": np.inf}, "value_scale": {"=2+2": 1.1}, "floor": 0.3}
    draws = {"n_resamples": 60, "seed": 3, "confidence_level": 0.9}
    assert_opens_whole(V1, questions.WhatIf(changes=changes, **draws))
    assert load_settings(V1).data_digests == (digest(CONTROL),)
    edited = np.array(CONTROL.values)
    edited[77, 1] += 1e-12
    Path("bids.csv").write_text(csv_text(bids_table(mc.Market(edited, CONTROL.budgets, NAMES))))
    run = pacebound("reproduce", *FILES, "--settings", V1)
    assert run.returncode == 2 and "not the data" in run.stderr


def test_a_version_2_file_opens_whole_and_says_how_its_data_were_read(folder):
    assert_opens_whole(V2, questions.Intervals(n_resamples=60))
    run = pacebound("reproduce", *FILES, "--settings", V2)
    assert run.returncode == 0 and "budgets were multiplied by 0.5" in run.stderr


def test_a_version_3_file_opens_whole_with_its_slots_and_targets(folder):
    assert_opens_whole(V3, WHAT_IF_3)
    scenario = mc.Scenario(slots=(1, 0.6, 0.3), return_targets={"c": 2}, traffic_scale=1.1)
    effect = mc.what_if(derive(CONTROL, slots=(1, 0.6)), scenario, 20, 0)
    assert pacebound("reproduce", *FILES, "--settings", V3).stdout == csv_text(effect.intervals())
    assert "not the data" in pacebound("reproduce", *FILES, "--settings", V3, "--slots", 1).stderr


def test_a_version_5_file_opens_whole_with_its_quality_scores(folder):
    assert json.loads(load_settings(V5).model_dump_json(exclude_unset=True)) == json.loads(
        V5.read_text()
    )
    effect = mc.what_if(CONTROL, mc.Scenario(quality_scores={"c": 2}), 20, 0)
    run = pacebound("reproduce", *FILES, "--settings", V5)
    assert run.stdout == csv_text(effect.intervals(relative=True))


def test_old_settings_go_on_ignoring_columns_that_their_version_did_not_read(folder):
    table = pd.read_csv("budgets.csv").assign(quality_score=2.0, account_id="A")
    table.to_csv("budgets.csv", index=False)
    assert pacebound("reproduce", *FILES, "--settings", V1).returncode == 0


def test_a_version_4_file_opens_whole_with_its_real_figures(folder):
    assert json.loads(load_settings(V4).model_dump_json(exclude_unset=True)) == json.loads(
        V4.read_text()
    ) | {"format_version": 5, "reading": UNUSED}
    run = pacebound("reproduce", *FILES, "--settings", V4)
    effect = mc.what_if(CONTROL, mc.Scenario(budgets={"c": np.inf}), 20, 0)
    assert run.stdout == csv_text(effect.intervals(relative=True))
    assert "does not fit" in run.stderr


METHOD = {"method": "normal", "options": {"hessian": "laplacian"}, "simultaneous": True, **FEW}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"kind": "intervals", "questions": {"budget_scale": 1.5}},
            [questions.Intervals(**FEW), questions.Opportunities(budget_scale=1.5, **FEW)],
        ),
        (
            {"kind": "intervals", **METHOD}
            | {"questions": {"budget_scale": 1.2, "buyer": "c", "goal": ["wins", 9], "by": "day"}},
            [
                questions.Opportunities(**FEW),
                questions.Intervals(**METHOD),
                questions.Rivals(buyer="c", **FEW),
                questions.Goal(buyer="c", measure="wins", amount=9, **FEW),
                questions.Segments(by="day", **METHOD),
            ],
        ),
        (
            {"treatment_share": 0.3, "questions": {"by": "day", "power": 0.9}},
            [
                WHAT_IF_3,
                WHAT_IF_3.as_kind("what-if", by="day"),
                WHAT_IF_3.as_kind("plan", power=0.9, treatment_share=0.3),
            ],
        ),
        (
            {"kind": "compare", "treatment_share": 0.3, "questions": {"by": "day"}},
            [questions.Compare(treatment_share=0.3, by=by, **FEW) for by in (None, "day")],
        ),
    ],
    ids=["opportunities", "campaign", "plan", "compare"],
)
def test_every_question_of_an_old_file_is_kept(changes, expected, tmp_path):
    (path := tmp_path / "old.json").write_text(json.dumps(json.loads(V3.read_text()) | changes))
    saved = load_settings(path)
    assert [*saved.further, saved.question] == expected


@pytest.mark.parametrize(
    ("report", "written", "flags"),
    [
        ("4127cf6/intervals", "intervals", []),
        ("4127cf6/what-if", "intervals", []),
        ("4127cf6/compare", "intervals", ["--arm-column", "arm"]),
        *(
            (f"c72990c/{own}", own, [])
            for own in ("forecast", "goal", "plan", "rivals", "segments")
        ),
        ("c72990c/what-if", "segments", []),
        # Its settings are those that `intervals --report` saved too, so the table must be named.
        ("c72990c/opportunities", "opportunities", ["--table", "opportunities"]),
    ],
)
def test_an_old_zip_gives_the_table_that_its_command_wrote(report, written, flags, tmp_path):
    saved, again = RELEASES / f"{report}.zip", tmp_path / "again.zip"
    files = saved.with_name("bids.csv"), "--budgets", saved.with_name("budgets.csv")
    new = table_of(pacebound("reproduce", *files, *flags, "--settings", saved, "--report", again))
    old = pd.read_csv(
        io.BytesIO(zipfile.ZipFile(saved).read(f"{written}.csv")), keep_default_na=False
    )
    # Later releases may add quantities and correct intervals, but estimates may not change.
    new = new[new.quantity.isin(old.quantity)].reset_index(drop=True) if "quantity" in old else new
    same = old.columns.difference(["lower", "upper", "std_error", "flag"])
    pd.testing.assert_frame_equal(new[same], old[same], atol=1e-9)
    assert set(zipfile.ZipFile(saved).namelist()) <= set(zipfile.ZipFile(again).namelist())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"not json", "is not a Pacebound"),
        (b"[]", "is not a Pacebound"),
        (b'{"format_version": 6}', "Upgrade Pacebound"),
        (V1.read_bytes().replace(b'"seed": 3', b'"seed": "x"'), "damaged at 'question.seed'"),
        (V1.read_bytes().replace(b'"auto"', b'"normal"'), "damaged at 'question.method'"),
        (V1.read_bytes().replace(b'"floor"', b'"flor"'), "damaged at 'flor'"),
        (V4.read_bytes().replace(b'"what-if"', b'"oracle"'), "kind of question must be one of"),
    ],
    ids=["text", "list", "newer", "damaged", "method", "misspelt", "unknown kind"],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "settings.json").write_bytes(content)
    with pytest.raises(mc.InputError, match=message):
        load_settings(tmp_path / "settings.json")
