import numpy as np
import pandas as pd

import market_core as mc
from market_ui.runtime.simulation import Sample


def test_a_study_is_cancelled_then_run_across_a_page_change_and_downloaded(visitor):
    visitor.open("diagnostics")
    visitor.sees("Not checked against real spend")
    visitor.click("Coverage")
    visitor.sees("It cannot see traffic that the log does not contain")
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


def test_the_drift_check_and_the_papers_experiments_draw_their_figures(visitor):
    visitor.open("diagnostics")
    visitor.click("Drift")
    visitor.click("Check for drift")
    visitor.sees("No sign of drift")
    assert [len(trace["y"]) for trace in visitor.chart("drift")] == [4] * 4

    visitor.click("The paper's experiments")
    for experiment, traces in {
        "Bootstrap against true resampling": ["true resampling", "bootstrap"] * 8,
        "Where the ordinary bootstrap fails": ["true resampling", "multinomial", "proximal"],
        "Coverage against the step exponent d": ["adaptive-unscaled"] * 2
        + ["adaptive"] * 2
        + ["auto"] * 2,
    }.items():
        visitor.select("Experiment", experiment)
        visitor.click("Run experiment")
        visitor.sees("Download experiment")
        names = [trace["name"].removesuffix(" bootstrap") for trace in visitor.chart("experiment")]
        assert names == traces


def test_the_methods_page_shows_the_librarys_comparison_region_and_law(visitor):
    equilibrium = mc.solve(Sample().market())
    visitor.open("methods")
    visitor.fill("Draws", 40)
    visitor.click("Compare methods")
    visitor.sees("numerical, proximal: This method assumes that every budget is spent")
    methods = [trace["name"] for trace in visitor.chart("side_by_side")]
    assert methods == ["auto", "exchangeable", "numerical", "proximal", "adaptive", "normal"]

    visitor.click("Confidence region")
    ranges = pd.read_csv(visitor.download("Download ranges"), dtype={"buyer": str})
    region = mc.confidence_region(equilibrium, rng=0)
    np.testing.assert_allclose(ranges.lower, region.ranges(list(ranges.buyer)).lower)
    visitor.click("Plot the region")
    inside, estimate = visitor.chart("region")
    assert min(inside["x"]) < estimate["x"][0] < max(inside["x"])

    visitor.click("Limit law")
    visitor.sees("1458leftover")  # a panel's title, on two lines
    draws = pd.read_csv(visitor.download("Download draws"))
    np.testing.assert_allclose(draws, mc.limit_law(equilibrium).sample(2000, 0))

    visitor.go_to("Data")
    visitor.click("Fisher market")
    visitor.go_to("Methods")
    visitor.sees("Limit law")
    assert visitor.page.get_by_text("Confidence region", exact=True).count() == 0
