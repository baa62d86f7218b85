"""A million auctions in memory, and a log on Dask."""

import sys

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import budgets_table
from market_ui.runtime import log_folder
from tests.browser.driver import serve
from tests.distributed.logs import long_tailed, write

# Serves the dashboard, and notes each call of a function that reads the whole log.
WATCHED_SERVER = """
import sys, threading
from streamlit.web import cli
from market_ui.runtime.launcher import first_page

calls, port = open(sys.argv[1], "w", buffering=1), sys.argv[sys.argv.index("--port") + 1]
COSTLY = {"solve", "bootstrap", "fold", "digest", "read_files", "simulate", "price_histogram"}

def note(frame, event, _):
    if frame.f_code.co_name in COSTLY and "market_core" in frame.f_code.co_filename:
        print(frame.f_code.co_name, file=calls)

threading.settrace(note)
cli.main(["run", str(first_page()), f"--server.port={port}", "--server.headless=true"])
"""


def test_looking_at_a_million_auctions_computes_nothing_anew(new_visitor, tmp_path):
    calls = tmp_path / "calls"
    with serve([sys.executable, "-c", WATCHED_SERVER, calls]) as url:
        visitor = new_visitor(url)
        visitor.open()
        visitor.click("Simulate")
        assert visitor.page.get_by_text("Large log").count() == 0
        visitor.select("Values", "Uniform")
        visitor.fill("Auctions", 1_000_000)
        visitor.click("Simulate this market")
        visitor.sees("1,000,000 auctions and 8 advertisers")
        visitor.go_to("Equilibrium")
        (prices,) = visitor.chart("prices")
        assert len(prices["y"]) == 40 and sum(prices["y"]) == pytest.approx(1e6)
        visitor.go_to("Intervals")
        visitor.sees("its long-run level is")
        before = calls.read_text()
        assert {"simulate", "solve", "bootstrap", "fold"} <= set(before.split())

        visitor.select("Confidence level", "80%")
        visitor.select("Quantity", "Spend")
        for page in ("Data", "Equilibrium", "What-if", "Diagnostics", "Methods", "Intervals"):
            visitor.go_to(page)
        visitor.sees("(80% confidence)")
        assert calls.read_text() == before


def test_a_log_in_the_operators_folder(new_visitor, tmp_path):
    market = long_tailed(12_000)
    write(market, tmp_path / "monday", 3, scattered=True)
    budgets_table(market).to_csv(tmp_path / "monday" / "budgets.csv", index=False)
    with serve(flags=["--logs", tmp_path]) as url:
        visitor = new_visitor(url)
        visitor.open()
        visitor.click("Large log")
        visitor.page.get_by_role("button", name="Open this log").first.click()
        visitor.sees("Pass 1. Reading the log")
        visitor.sees("The whole log is read as part-0.parquet is")
        visitor.go_to("Equilibrium")
        visitor.sees("Certified")
        visitor.go_to("Intervals")
        table = pd.read_csv(visitor.download("Download intervals"))
        np.testing.assert_allclose(table.estimate[:7], mc.solve(market).multipliers, rtol=1e-8)
        visitor.go_to("Diagnostics")
        visitor.sees("Not checked against real spend")
        visitor.click("Coverage")
        for page in ("Diagnostics", "Opportunities", "Methods"):
            visitor.go_to(page)
            visitor.sees("this log stays on the cluster")


def test_nothing_outside_that_folder_can_be_opened(tmp_path):
    folder, private = tmp_path / "logs", tmp_path / "private.csv"
    (folder / "monday").mkdir(parents=True)
    private.write_text("")
    (folder / "link.csv").symlink_to(private)
    (folder / "monday" / "part.csv").symlink_to(private)
    assert log_folder.entries(folder) == ["monday"]
    for entry in ("link.csv", "../private.csv", str(private), "*"):
        with pytest.raises(mc.InputError, match="There is no file"):
            log_folder.files_in(folder, entry)
    with pytest.raises(mc.InputError, match="leads out of the folder"):
        log_folder.files_in(folder, "monday")
