"""A visitor's results follow the market and the settings from page to page."""

import threading
from urllib.parse import urlencode

import pytest

import market_core as mc
from market_ui.runtime import capacity
from tests.browser.test_main_job import assert_download_is, downloaded
from tests.browser.test_visitors import assert_has_the_intervals_of


def test_results_follow_the_market_the_model_and_the_method(visitor):
    visitor.open("intervals")
    visitor.sees("its long-run level is")
    visitor.go_to("Data")
    visitor.click("Simulate")
    visitor.select("Values", "Uniform")
    visitor.click("Simulate this market")
    market = mc.simulate("uniform", rng=0)

    visitor.go_to("Intervals")
    visitor.select("Method", "proximal")
    visitor.select("Hessian", "finite-difference")
    visitor.fill("Step exponent d", 0.4)
    visitor.sees("assumes that every budget is spent, but 'A1', 'A2'")
    options = {"hessian": "finite-difference", "step_exponent": 0.4}
    assert_download_is(
        visitor, mc.bootstrap(mc.solve(market), "proximal", rng=0, **options).intervals()
    )

    visitor.go_to("Data")
    visitor.click("Fisher market")
    visitor.go_to("Intervals")
    visitor.click("Cover all buyers at once")
    fisher = mc.bootstrap(mc.solve(market, "lfm"), rng=0)
    assert_download_is(visitor, fisher.intervals(simultaneous=True))


def test_the_clean_export_gives_its_known_answer_with_intervals(visitor, exports):
    visitor.open()
    visitor.click("Upload")
    visitor.upload("Bids", exports / "clean" / "bids.csv")
    visitor.upload("Budgets", exports / "clean" / "budgets.csv")
    visitor.sees("Solved and in use")
    visitor.go_to("Intervals")
    table = downloaded(visitor, "Download intervals").set_index(["quantity", "buyer"])
    revenue = table.loc["revenue", ""]
    assert revenue.lower < revenue.estimate == pytest.approx(127.63) and revenue.upper > 127.63
    assert table.estimate["multiplier", "acme"] == pytest.approx(0.6871385)


def test_the_address_reproduces_a_simulated_market(visitor, new_visitor):
    visitor.open("?law=lottery")
    visitor.sees("so the sample is shown. law must be one of")
    visitor.click("Fisher market")
    visitor.click("Simulate")
    visitor.select("Values", "Exponential")
    visitor.fill("Buyers", 4)
    visitor.fill("Seed", 9)
    visitor.click("Simulate this market")
    visitor.go_to("Intervals")
    colleague = new_visitor()
    colleague.open(f"intervals?{urlencode(visitor.app.query_params, doseq=True)}")
    assert_has_the_intervals_of(colleague, mc.simulate("exponential", 4, rng=9), "lfm")


def test_a_refusal_names_the_limit_and_loses_nothing(visitor, monkeypatch):
    monkeypatch.setattr(capacity, "MEMORY", 0.1e9)
    visitor.open("intervals?law=uniform&buyers=10&auctions=300")
    visitor.fill("Draws", 90_000)
    visitor.sees("has room for 25,000 draws, not 90,000: its limit is 0.1 GB")
    visitor.fill("Draws", 1000)
    visitor.go_to("Data")
    visitor.click("Simulate")
    visitor.fill("Auctions", 9_000_000)
    visitor.click("Simulate this market")
    visitor.sees("has room for 500,000 auctions")

    visitor.go_to("Diagnostics")
    visitor.click("Coverage")
    visitor.fill("Markets to draw", 10)
    visitor.run_study("Run coverage study")
    visitor.sees("in 10 markets like this one")
    visitor.fill("Markets to draw", 10_000)
    visitor.click("Run coverage study")
    visitor.click("Cancel")
    visitor.sees("The study was cancelled")
    visitor.fill("Markets to draw", 10)
    visitor.sees("in 10 markets like this one")
    visitor.go_to("Intervals")
    assert_has_the_intervals_of(visitor, mc.simulate("uniform", 10, 300, rng=0))


@pytest.fixture
def costly_calls():
    """Each call, on a page's thread, of a function that reads the whole log."""
    names = {"solve", "bootstrap", "fold", "digest", "read_files", "simulate", "price_histogram"}
    calls, usual = [], threading.gettrace()

    def note(frame, event, _):
        if frame.f_code.co_name in names and "market_core" in frame.f_code.co_filename:
            calls.append(frame.f_code.co_name)

    threading.settrace(note)
    yield calls
    threading.settrace(usual)


@pytest.mark.slow
def test_looking_at_a_million_auctions_computes_nothing_anew(visitor, costly_calls):
    visitor.open()
    visitor.click("Simulate")
    assert "Large log" not in visitor.app.segmented_control[0].options
    visitor.select("Values", "Uniform")
    visitor.fill("Auctions", 1_000_000)
    visitor.click("Simulate this market")
    visitor.sees("1,000,000 auctions and 8 advertisers")
    visitor.go_to("Equilibrium")
    (prices,) = visitor.chart("prices")
    assert len(prices["y"]) == 40 and sum(prices["y"]) == pytest.approx(1e6)
    visitor.go_to("Intervals")
    visitor.sees("its long-run level is")
    before = list(costly_calls)
    assert {"simulate", "solve", "bootstrap", "fold"} <= set(before)

    visitor.select("Confidence level", "80%")
    visitor.select("Quantity", "Spend")
    for page in ("Data", "Equilibrium", "What-if", "Diagnostics", "Methods", "Intervals"):
        visitor.go_to(page)
    visitor.sees("(80% confidence)")
    assert costly_calls == before
