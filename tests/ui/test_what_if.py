import numpy as np
import pandas as pd

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text
from market_core.workspace import Sample
from tests.browser.test_what_if import finding


def test_a_sweep_and_an_ab_test(visitor, tmp_path):
    visitor.open("what_if")
    visitor.click("Sweep")
    visitor.run_study("Run sweep")
    curve = visitor.chart("sweep")[-1]
    changed = mc.Scenario(budgets={"3427": curve["x"][0]}).apply(Sample().market())
    assert curve["y"][0] == mc.solve(changed).revenue

    visitor.click("A/B test")
    visitor.sees("Each arm must have had its own budget")
    whole = mc.simulate("uniform", 3, 900, unpaced_share=0.4, rng=0)
    arms = {
        "Control": mc.Market(whole.values[:600], whole.budgets * 2 / 3, whole.buyers),
        "Treatment": mc.Market(whole.values[600:] * 1.3, whole.budgets / 3, whole.buyers),
    }
    for arm, market in arms.items():
        for name, table in (("bids", bids_table(market)), ("budgets", budgets_table(market))):
            (path := tmp_path / f"{arm}_{name}.csv").write_text(csv_text(table))
            visitor.upload(f"{arm} {name}", path)
    visitor.click("Compare the arms")
    visitor.sees(finding(mc.compare(*arms.values(), rng=0)))


def test_an_ab_test_from_one_log_whose_columns_need_choosing(visitor, tmp_path):
    market = mc.simulate("uniform", 3, 400, rng=0)
    table = bids_table(market)
    table["Arm"] = np.where(pd.factorize(table.auction_id)[0] % 2, "b", "a")
    table["later"] = table.value * np.where(table.Arm == "b", 1.3, 1)
    bids, budgets = tmp_path / "bids.csv", tmp_path / "budgets.csv"
    bids.write_text(csv_text(table.rename(columns={"value": "earlier"})))
    budgets.write_text(csv_text(budgets_table(market)))
    visitor.open("what_if")
    visitor.click("A/B test")
    visitor.click("One log with an arm column")
    visitor.upload("Bids of both arms", bids)
    visitor.upload("Budgets", budgets)
    visitor.sees("See “Value column”")
    visitor.select("Value column", "later")
    visitor.click("Compare the arms")
    arms = mc.read_arms(bids, budgets, arm_column="Arm", value_column="later")
    visitor.sees(finding(mc.compare(*arms, rng=0)))
