import io
import pickle
import subprocess
import sys

import pytest

from market_core.common.errors import InputError
from market_core.sources.ipinyou import load_click_model, shipped_click_model


def test_a_version_1_file_opens(small_model):
    assert small_model.coefficients.loc["shoes"].to_dict() == {
        "intercept": -3.0,
        "exchange 2": 0.5,
        "region 15": -1.0,
        "tag 10006": 2.0,
        "tag 10063": 0.25,
    }
    assert small_model.advertisers[0].calibration_error == pytest.approx(0.01 / 0.05)


def test_a_model_survives_saving_exactly_and_cannot_be_changed():
    model = shipped_click_model()
    copy = load_click_model(io.BytesIO(model.to_json().encode()))
    assert copy == model
    assert hash(copy) == hash(model)
    with pytest.raises(ValueError, match="frozen"):
        copy.source = "elsewhere"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade"),
        ('"version": 1,', "", "damaged .version"),
        ("pacebound-click-model", "other", "not a click model"),
        ("}\n}", "", "not a click model, or is damaged"),
        ("-3.0", "NaN", "advertisers.0.coefficients.0"),
        ("-3.0", "-1e9", "advertisers.0.coefficients.0"),
        ("-3.0, ", "", "needs 5 coefficients"),
        ('"sim-03"', '"shoes"', "the same name"),
        ('"terms": "None.",', "", "terms: Field required"),
        ("[0.7, 0.0]", "[0.7]", "a row for each exchange"),
        ("[0.7, 0.0]", "[0.6, 0.0]", "add up to 1"),
        ("[0.7, 0.0]", "[0.8, -0.1]", "place_shares.1.1"),
        ('"11"', '"111"', "one digit for each tag"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(version_1_file, old, new, message):
    with pytest.raises(InputError, match=message):
        load_click_model(io.BytesIO(version_1_file.read_text().replace(old, new).encode()))


@pytest.mark.parametrize("content", [b"", b"[1]", pickle.dumps({"version": 1})])
def test_other_files_are_refused(content):
    with pytest.raises(InputError, match="not a click model"):
        load_click_model(io.BytesIO(content))


def test_the_shipped_model_carries_its_credit_and_opens_without_scikit_learn(tmp_path):
    assert "Liao, Peng, Liu and Shen" in shipped_click_model().source
    assert "non-commercial" in shipped_click_model().terms
    script = (
        "import sys; from market_core.sources.ipinyou import shipped_click_model; "
        "shipped_click_model(); assert 'sklearn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
