import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.workspace import Sample


@pytest.mark.long
def test_a_study_is_cancelled_then_run_across_a_page_change_and_downloaded(visitor):
    visitor.open("diagnostics")
    visitor.sees("Not checked against real spend")
    visitor.click("Coverage")
    visitor.sees("It cannot detect traffic that is missing from the log")
    visitor.fill("Markets to draw", 10_000)
    visitor.click("Run coverage study")
    visitor.sees(" left. It goes on")
    visitor.go_to("Equilibrium")
    visitor.go_to("Diagnostics")
    visitor.click("Cancel")
    visitor.sees("The study was cancelled")

    visitor.fill("Markets to draw", 40)
    visitor.click("Run coverage study")
    visitor.go_to("Equilibrium")
    expected = mc.coverage_study(mc.solve(Sample().market()), n_markets=40, rng=0)
    visitor.go_to("Diagnostics")
    visitor.sees(expected.verdict)
    table = pd.read_csv(visitor.download("Download study"))
    np.testing.assert_allclose(table.mean_width, expected.table().mean_width)
    assert visitor.chart("calibration")[1]["y"] == list(expected.calibration()["mean"])

    visitor.fill("Seed", 1)
    visitor.sees("Run coverage study")
    assert visitor.page.get_by_text(expected.verdict).count() == 0


def test_the_methods_page_shows_the_librarys_comparison(visitor):
    visitor.open("methods")
    visitor.fill("Draws", 40)
    visitor.click("Compare methods")
    visitor.sees("numerical, proximal: This method assumes that every budget is spent")
    methods = [trace["name"] for trace in visitor.chart("side_by_side")]
    assert methods == ["auto", "exchangeable", "numerical", "proximal", "adaptive", "normal"]
