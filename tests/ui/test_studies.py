import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.workspace import Sample


@pytest.mark.slow
@pytest.mark.long
def test_the_drift_check_and_the_papers_experiments_draw_their_figures(visitor):
    visitor.open("diagnostics")
    visitor.click("Drift")
    visitor.run_study("Check for drift")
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
        visitor.run_study("Run experiment")
        visitor.sees("Download experiment")
        names = [trace["name"].removesuffix(" bootstrap") for trace in visitor.chart("experiment")]
        assert names == traces


def test_the_methods_page_shows_the_librarys_region_and_law(visitor):
    equilibrium = mc.solve(Sample().market())
    visitor.open("methods")
    visitor.click("Confidence region")
    ranges = pd.read_csv(visitor.download("Download ranges"), dtype={"buyer": str})
    region = mc.confidence_region(equilibrium, rng=0)
    np.testing.assert_allclose(ranges.lower, region.ranges(list(ranges.buyer)).lower)
    visitor.run_study("Plot the region")
    inside, estimate = visitor.chart("region")
    assert min(inside["x"]) < estimate["x"][0] < max(inside["x"])

    visitor.click("Limit law")
    titles = visitor.figure("limit_law")["layout"]["annotations"]
    assert "1458<br>leftover" in [title["text"] for title in titles]
    draws = pd.read_csv(visitor.download("Download draws"))
    np.testing.assert_allclose(draws, mc.limit_law(equilibrium).sample(2000, 0))

    visitor.go_to("Data")
    visitor.click("Fisher market")
    visitor.go_to("Methods")
    assert visitor.app.segmented_control[0].options == ["Side by side", "Limit law"]
