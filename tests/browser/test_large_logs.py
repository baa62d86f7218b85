"""A log on Dask."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import budgets_table
from market_core.workspace import LogFolder
from tests.browser.driver import serve
from tests.distributed.logs import long_tailed, write


@pytest.mark.long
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
        visitor.sees("the whole log were worked out from part-0.parquet")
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
            visitor.sees("this large log is processed on the cluster")


def test_nothing_outside_that_folder_can_be_opened(tmp_path):
    folder, private = tmp_path / "logs", tmp_path / "private.csv"
    (folder / "monday").mkdir(parents=True)
    private.write_text("")
    (folder / "link.csv").symlink_to(private)
    (folder / "monday" / "part.csv").symlink_to(private)
    logs = LogFolder(folder, "local", {})
    assert logs.entries() == ["monday"]
    for entry in ("link.csv", "../private.csv", str(private), "*"):
        with pytest.raises(mc.InputError, match="There is no file"):
            logs.files_in(entry)
    with pytest.raises(mc.InputError, match="leads out of the folder"):
        logs.files_in("monday")
