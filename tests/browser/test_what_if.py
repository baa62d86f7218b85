import re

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
    editor = visitor.page.locator("#portal textarea")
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
    np.testing.assert_allclose(table.upper, effect.intervals(simultaneous=True).upper)

    report = tmp_path / "report.html"
    report.write_bytes(visitor.download("Download report").read_bytes())
    with browser.new_context(offline=True) as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        expect(page.get_by_role("heading", name=finding(effect))).to_be_visible()
        expect(page.locator(".js-plotly-plot .point")).to_have_count(2 * market.n_buyers)
        assert requests == [report.as_uri()]


def test_a_floor_with_a_decimal_comma_and_a_rival_opened_from_far_down_the_page(visitor):
    visitor.page.set_viewport_size({"width": 1200, "height": 600})
    visitor.open("what_if?law=exponential&buyers=3&auctions=200")
    visitor.page.get_by_role("textbox", name="Floor price").press_sequentially("0,5\n")
    visitor.sees("the floor price is 0.5.")
    visitor.go_to("Campaign")
    visitor.sees("Its rivals")
    first, grid = (
        visitor.page.url,
        visitor.page.get_by_test_id("stDataFrame").first,
    )
    grid.scroll_into_view_if_needed()
    grid.locator("canvas").first.wait_for()
    visitor.settle()
    grid.click(position={"x": 30, "y": 53})
    expect(visitor.page).not_to_have_url(first)
    expect(visitor.page).to_have_url(re.compile("campaign=A"))
    name = visitor.page.url.rpartition("=")[2]
    expect(visitor.page.get_by_role("heading", name=f"data: {name} ")).to_be_in_viewport()


def test_on_a_phone_a_tables_first_columns_are_the_name_and_a_figure(visitor):
    visitor.page.set_viewport_size({"width": 390, "height": 800})
    visitor.open("equilibrium?law=exponential&buyers=3&auctions=200")
    headers = visitor.page.get_by_test_id("stDataFrame").locator("th")
    expect(headers.nth(1)).to_have_text("Pacing multiplier")
