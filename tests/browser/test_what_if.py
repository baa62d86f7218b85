import numpy as np
import pandas as pd
from playwright.sync_api import expect

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text
from market_core.report.findings import effect_finding
from market_ui.runtime.simulation import Sample


def finding(effect):
    return effect_finding(effect.intervals(), effect.intervals(relative=True))


def type_budget(visitor, row, amount):
    grid = visitor.page.get_by_test_id("stDataFrame").first
    grid.locator("canvas").first.wait_for()
    visitor.settle()
    grid.click(position={"x": grid.bounding_box()["width"] / 4, "y": 53 + 35 * row})
    expect(grid.locator('td[aria-selected="true"]')).to_have_id(f"glide-cell-1-{row}")
    visitor.page.keyboard.press("Enter")
    editor = visitor.page.locator("#portal input")
    editor.fill(str(amount))
    editor.press("Enter")


def test_an_edited_budget_shows_its_effect_and_the_report_opens_offline(visitor, browser, tmp_path):
    market = Sample().market()
    effect = mc.what_if(market, mc.Scenario(budgets={market.buyers[3]: 70}), rng=0)
    assert finding(effect).startswith("Revenue rises")
    visitor.open("what_if")
    type_budget(visitor, 3, 70)
    visitor.sees(finding(effect))
    visitor.go_to("Equilibrium")
    visitor.go_to("What-if")
    visitor.sees(finding(effect))
    table = pd.read_csv(visitor.download("Download changes"))
    np.testing.assert_allclose(table.upper, effect.intervals().upper)

    report = tmp_path / "report.html"
    report.write_bytes(visitor.download("Download report").read_bytes())
    with browser.new_context(offline=True) as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        expect(page.get_by_role("heading", name=finding(effect))).to_be_visible()
        expect(page.locator(".js-plotly-plot .point")).to_have_count(2 * market.n_buyers)
        assert requests == [report.as_uri()]


def test_a_sweep_and_an_ab_test(visitor, tmp_path):
    visitor.open("what_if")
    visitor.click("Sweep")
    visitor.click("Run sweep")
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
