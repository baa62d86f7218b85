"""The upload panel, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.files.helpers import BUDGETS, LONG


@pytest.fixture
def panel(visitor):
    visitor.open()
    # The page has an "Upload" in its text too, and the control may be drawn after it.
    visitor.page.locator(".st-key-source").get_by_text("Upload", exact=True).click()
    visitor.settle()
    return visitor


@pytest.fixture
def save(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def use(panel, size):
    """A market without a doubt loads by itself."""
    panel.sees(re.compile("Solved and in use|with these doubts"))
    if button(panel).count():
        panel.click("Use this market")
    panel.sees(size)
    panel.sees("Solved and in use")


def button(panel):
    return panel.page.get_by_role("button", name="Use this market")


def test_the_templates_load(panel):
    panel.upload("Bids", panel.download("Bids template (wide)"))
    panel.sees("Upload a budgets file, or type the budgets")
    expect(button(panel)).to_have_count(0)
    panel.upload("Budgets", panel.download("Budgets template"))
    panel.sees("one column per advertiser (wide)")
    use(panel, "3 auctions and 3 advertisers")


def test_a_bad_cell_is_placed_and_shown_as_text(panel, save):
    panel.upload("Bids", save("bids.csv", LONG.replace("0.75", "**$x$** <b>y</b>")))
    panel.sees("bids.csv, row 6, column 'value': '**$x$** <b>y</b>' is not a number")
    expect(button(panel)).to_have_count(0)
    expect(panel.page.get_by_text("Sample data")).to_have_count(0)
    panel.upload("Bids", save("mended.csv", LONG))
    panel.upload("Budgets", save("budgets.csv", BUDGETS.replace("bolt", "bolt *")))
    panel.sees("'bolt' (is it 'bolt *'?)")
    expect(button(panel)).to_have_count(0)


def test_a_budget_typed_in_the_table_is_used(panel, save):
    panel.upload("Bids", save("bids.csv", "auction,acme\na1,1\na2,3\n"))
    grid = panel.page.get_by_test_id("stDataFrame").first
    grid.locator("canvas").first.wait_for()
    grid.scroll_into_view_if_needed()
    panel.settle()
    grid.click(position={"x": grid.bounding_box()["width"] / 2, "y": 53})
    expect(grid.locator('td[aria-selected="true"]')).to_have_id("glide-cell-1-0")
    panel.page.keyboard.press("Enter")
    editor = panel.page.locator("#portal textarea")
    editor.fill("8,000")
    editor.press("Enter")
    panel.sees("The budgets add up to 2,000 times the highest bids")
    use(panel, "2 auctions and 1 advertiser")
