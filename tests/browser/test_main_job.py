import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text


def downloaded(visitor, label):
    return pd.read_csv(visitor.download(label), keep_default_na=False, dtype={"buyer": str})


def assert_download_is(visitor, expected):
    pd.testing.assert_frame_equal(
        downloaded(visitor, "Download intervals"), expected, check_dtype=False, rtol=1e-12
    )


def upload(visitor, market, folder):
    for name, table in (("Bids", bids_table(market)), ("Budgets", budgets_table(market))):
        (folder / f"{name}.csv").write_text(csv_text(table))
    visitor.click("Upload")
    visitor.upload("Bids", folder / "Bids.csv")
    visitor.upload("Budgets", folder / "Budgets.csv")
    visitor.sees("Solved and in use")


def test_an_analyst_uploads_two_files_and_leaves_with_the_librarys_intervals(visitor, tmp_path):
    market = mc.simulate("exponential", 5, 400, rng=11)
    equilibrium = mc.solve(market)
    visitor.open()
    visitor.sees("7 of 10 advertisers are held back by budget")
    upload(visitor, market, tmp_path)
    visitor.sees("400 auctions and 5 advertisers")

    visitor.go_to("Equilibrium")
    paced, unpaced = visitor.chart("multipliers")
    assert (sum(paced["y"]), unpaced["y"]) == (4, [1])
    spend = [bar for trace in visitor.chart("spend")[1:] for bar in trace["x"]]
    np.testing.assert_allclose(sorted(spend), sorted(equilibrium.spend))
    assert sum(visitor.chart("prices")[0]["y"]) == pytest.approx(400)

    visitor.go_to("Intervals")
    visitor.fill("Seed", 42)
    result = mc.bootstrap(equilibrium, rng=42)
    assert_download_is(visitor, result.intervals())
    dots = [dot for trace in visitor.chart("forest") for dot in trace["x"]]
    np.testing.assert_allclose(sorted(dots), sorted(equilibrium.multipliers))
    draws = downloaded(visitor, "Download draws")
    np.testing.assert_allclose(draws["multiplier:A2"], result.draws["multiplier", "A2"])

    visitor.select("Quantity", "Revenue")
    visitor.select("Confidence level", "80%")
    revenue = result.intervals(0.8).set_index("quantity").loc["revenue"]
    bars, estimate, ends = visitor.chart("draws")
    assert sum(bars["y"]) == 1000
    assert [estimate["x"][0], ends["x"][0], ends["x"][-1]] == pytest.approx(
        [revenue.estimate, revenue.lower, revenue.upper]
    )

    visitor.go_to("Data")
    visitor.go_to("Intervals")
    assert_download_is(visitor, result.intervals(0.8))


def test_names_stay_text_flags_are_explained_and_a_refusal_keeps_the_market(visitor, tmp_path):
    names = ["<b>bold</b>", "$5 and $6 *x*", "%{x}"]
    values = np.random.default_rng(0).random((200, 3))
    visitor.open()
    upload(visitor, mc.Market(values, [np.inf, 0.5, 20], names), tmp_path)
    visitor.click("Fisher market")
    visitor.sees("A Fisher market needs finite budgets")
    visitor.go_to("Intervals")
    visitor.sees("First-price auctions: 200 auctions and 3 advertisers")
    visitor.sees("$5 and $6 *x* is thin")
    visitor.chart("forest")
    labels = visitor.page.locator(".st-key-forest .ytick text").all_text_contents()
    assert sorted(labels) == sorted(names)
