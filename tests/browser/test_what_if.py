import numpy as np
import pandas as pd
from playwright.sync_api import expect

import market_core as mc
from market_core.questions.changes.change import effect_finding
from market_core.workspace import Sample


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
