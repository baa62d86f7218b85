import bz2

import numpy as np
import pandas as pd

from market_core.sources.ipinyou import fit_click_model, load_click_model, shipped_click_model
from tests.sources.ipinyou.logs import RAW, click_rows, simulated_log, tab_text, write, write_csv


def open_panel(visitor):
    visitor.open()
    visitor.click("Simulate")
    visitor.sees("the shipped model of real iPinYou logs")


def expand(visitor, key):
    visitor.app.session_state[key] = True
    visitor.settle()


def model_in_use(visitor):
    return load_click_model(visitor.download("Download model"))


def test_a_model_fitted_from_uploads_is_used_and_kept(visitor, tmp_path):
    log = simulated_log(3000)
    imp = write(tmp_path / "imp.txt.bz2", bz2.compress(tab_text(log, RAW).encode()))
    clk = write(tmp_path / "clk.txt", tab_text(click_rows(log), RAW))
    open_panel(visitor)
    visitor.upload("iPinYou logs", imp, clk)
    visitor.click("Fit click model")
    visitor.sees("fitted from your logs")

    model = model_in_use(visitor)
    assert model.advertisers[0].clicks == log.click.sum()
    expected = fit_click_model(write_csv(tmp_path / "same.csv", log))
    np.testing.assert_allclose(model.coefficients, expected.coefficients, atol=1e-8)
    expand(visitor, "click_fit")
    assert [trace["name"] for trace in visitor.chart("click_calibration")] == ["77", "Perfect"]

    visitor.upload("iPinYou logs", write(tmp_path / "notes.txt", "not a log"))
    visitor.click("Fit click model")
    visitor.sees("notes.txt: This is not an iPinYou log")
    assert model_in_use(visitor) == model

    visitor.click("Simulate this market")
    assert pd.read_csv(visitor.download("Download budgets.csv")).advertiser[0] == "77"
    visitor.go_to("Intervals")
    assert "<h2>Simulated data: " in visitor.download("Download report").read_text("utf-8")
    visitor.go_to("Equilibrium")
    table = pd.read_csv(visitor.download("Download equilibrium"))
    assert table.buyer[:2].tolist() == ["77", "sim-02"]
    visitor.go_to("Data")
    assert model_in_use(visitor) == model

    visitor.click("Use shipped model")
    assert model_in_use(visitor) == shipped_click_model()


def test_a_saved_model_is_opened_and_a_damaged_one_refused(visitor, tmp_path):
    saved = shipped_click_model().model_copy(update={"source": "$5 *logs* of $mine"}).to_json()
    open_panel(visitor)
    visitor.sees("non-commercial use")
    expand(visitor, "click_pairs")
    assert len(visitor.chart("click_scatter_matrix")) == 25
    visitor.upload("Saved click model", write(tmp_path / "mine.json", saved))
    visitor.click("Use saved model")
    assert any(r"\$5 \*logs\* of \$mine" in own.value for own in visitor.app.caption)

    visitor.upload("Saved click model", write(tmp_path / "cut.json", saved[:500]))
    visitor.click("Use saved model")
    visitor.sees("cut.json is not a click model, or is damaged")
    visitor.sees("loaded from mine.json")
